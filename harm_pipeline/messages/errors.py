"""The errors that users can mend, each one a sentence."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

_IS_REDACTING = ContextVar("redacting", default=False)
_SHORT_NUMBER = re.compile(r"[-+\d.,]{0,8}")
_LONGEST_QUOTE = 60
"""Enough to recognise a name, and short enough for one line."""


class HarmError(ValueError):
    """A request that cannot be met. The message says why."""


@dataclass(frozen=True)
class Problem:
    """Something wrong with an input file. An error sets the file aside and a warning does not."""

    file: str
    line: int | None
    severity: Literal["warning", "error"]
    message: str

    def __str__(self) -> str:
        if self.line is None:
            return f"{self.file}: {self.message}"
        return f"{self.file}, line {self.line}: {self.message}"


class InputError(HarmError):
    """A file that cannot be read, with the place and the cause."""

    def __init__(self, file: object, line: int | None, message: str) -> None:
        super().__init__(str(file), line, message)
        self.problem = Problem(str(file), line, "error", message)

    def __str__(self) -> str:
        return str(self.problem)


@contextmanager
def redacting() -> Iterator[None]:
    """Meanwhile messages quote only short numbers, since they will be stored and other text may be a person's name."""
    token = _IS_REDACTING.set(True)
    try:
        yield
    finally:
        _IS_REDACTING.reset(token)


def is_redacting() -> bool:
    """Whether messages must leave users' text out."""
    return _IS_REDACTING.get()


def quoted(text: object) -> str:
    """Users' text for a message: in quotes, on one line and short."""
    text = str(text)
    if is_redacting() and not _SHORT_NUMBER.fullmatch(text):
        return "(which `harm audit` shows)"
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - len("...")] + "..."
    return repr(text)
