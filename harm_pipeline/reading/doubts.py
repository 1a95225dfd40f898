"""A reader that cannot tell what something is raises a doubt. Each meaning is then tried, and only agreement gives an answer."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from harm_pipeline.messages.errors import HarmError, InputError
from harm_pipeline.reading.hints import Hints

Content = TypeVar("Content")
_MOST_TRIES = 40
"""Each reads the files again. Doubts multiply, and nobody would choose among more."""
_LONGEST_OPTIONS = 150
"""Nobody would type more."""
_MOST_ROWS = 3
"""If more rows must go one by one, the fault lies elsewhere."""


class Choice(NamedTuple):
    """A reading in words, and the options that ask for it, as they are typed."""

    meaning: str
    option: str


class DoubtError(InputError):
    """Something that could change the result, with each meaning that it may have."""

    def __init__(self, file: object, line: int | None, subject: str, choices: Sequence[Choice] = ()) -> None:
        self.subject = subject
        self.choices = choices
        meanings = ", or ".join(choice.meaning for choice in choices if choice.meaning)
        self.question = f"{subject} {meanings}".strip()
        options = " or ".join(choice.option for choice in choices)
        super().__init__(file, line, f"{self.question}; say which with {options}." if choices else subject)


def ambiguous(file: object, line: int | None, subject: str, *choices: Choice) -> DoubtError:
    """The refusal to guess. With one choice it offers a way on, which is never taken unasked."""
    return DoubtError(file, line, subject, choices)


class _Tried(NamedTuple, Generic[Content]):
    options: str
    outcome: Content | HarmError


@dataclass
class Settler(Generic[Content]):
    """Reads one kind of input."""

    read: Callable[[Hints], Content]
    are_alike: Callable[[Content, Content], bool]
    describe: Callable[[Content], str]
    note: Callable[[Content, str], None]
    """Adds a sentence to what is said of a reading."""
    is_confirmed: Callable[[Content], bool] = lambda _: False
    """Whether a reading gives counts that the files themselves state."""
    _tries: int = 0
    _has_all_meanings: bool = True

    def _readings(self, doubt: DoubtError, hints: Hints, before: str = "") -> Iterator[_Tried[Content]]:
        self._has_all_meanings &= len(doubt.choices) > 1
        for choice in doubt.choices:
            options = f"{before} {choice.option}".strip()
            self._tries += 1
            is_unwieldy = (
                self._tries > _MOST_TRIES or len(choice.option) > _LONGEST_OPTIONS or not choice.option.isprintable()
            )
            if is_unwieldy or choice.option in before or before.count("--row") >= _MOST_ROWS:
                self._has_all_meanings = False
                continue
            try:
                yield _Tried(options, self.read(hints.with_options(shlex.split(options))))
            except DoubtError as further:
                yield from self._readings(further, hints, options)
            except (HarmError, ValueError) as error:
                yield _Tried(options, error if isinstance(error, HarmError) else doubt)

    def _agree(self, contents: Sequence[Content]) -> bool:
        return bool(contents) and all(self.are_alike(contents[0], other) for other in contents[1:])

    def settled(self, hints: Hints) -> Content:
        """The one reading that there is. Otherwise a refusal, which offers only options that lead to a reading."""
        try:
            return self.read(hints)
        except DoubtError as error:
            doubt = error
        tried = dict(self._readings(doubt, hints))
        readings = {options: outcome for options, outcome in tried.items() if not isinstance(outcome, HarmError)}
        confirmed = {options: content for options, content in readings.items() if self.is_confirmed(content)}
        if self._has_all_meanings and len(readings) == len(tried) and self._agree([*readings.values()]):
            return self._first(readings, "every other reading gives the same")
        if self._has_all_meanings and self._agree([*confirmed.values()]):
            return self._first(confirmed, "only that gives the counts which the files state")
        faults = [outcome for outcome in tried.values() if isinstance(outcome, HarmError)]
        if self._has_all_meanings and faults and not readings:  # Then the file has a fault, whatever the doubt means.
            raise faults[0]
        raise _refusal(doubt, [f"{options} gives {self.describe(found)}" for options, found in readings.items()])

    def _first(self, readings: dict[str, Content], reason: str) -> Content:
        options, content = next(iter(readings.items()))
        self.note(content, f"It is read as with {options}, since {reason}.")
        return content


def _refusal(doubt: DoubtError, offers: Sequence[str]) -> InputError:
    ways_on = f"Say which: {'; '.join(offers)}." if offers else "No option leads to a reading, so mend the file."
    message = f"{doubt.question.rstrip('.')}. {ways_on}"
    return InputError(doubt.problem.file, doubt.problem.line, message)
