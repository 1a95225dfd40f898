"""Choosing between the readings of a sheet. Where two remain and differ, neither is taken."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.reading.doubts import Choice, DoubtError, ambiguous
from harm_pipeline.reading.hints import typed
from harm_pipeline.reading.workbooks import Worksheet

Content = TypeVar("Content")


class MisfitError(InputError):
    """A sheet that is not of the kind that was asked for, as against one that is and has a fault."""


@dataclass(frozen=True)
class Candidate(Generic[Content]):
    """A layout that a sheet's structure allows."""

    choice: Choice
    doubt: int
    """How much in the whole sheet speaks against it. Only the order matters."""
    read: Callable[[], Content]


def weigh(
    candidates: Sequence[Candidate[Content]], file: str, line: int, are_alike: Callable[[Content, Content], bool]
) -> Content:
    """The least doubtful reading. Its faults are errors, and no reason to fall back on a more doubtful one."""
    least = min(candidate.doubt for candidate in candidates)
    best = [candidate for candidate in candidates if candidate.doubt == least]
    first, *others = (candidate.read() for candidate in best)
    if not all(are_alike(first, other) for other in others):
        raise ambiguous(file, line, "could hold", *(candidate.choice for candidate in best))
    return first


class FromWorksheet(NamedTuple, Generic[Content]):
    """What one worksheet holds, and why each of the others was set aside."""

    content: Content
    worksheet: Worksheet
    set_aside: list[str]


def one_worksheet(
    worksheets: Sequence[Worksheet], read: Callable[[Worksheet], Content], are_alike: Callable[[Content, Content], bool]
) -> FromWorksheet[Content]:
    """Read the worksheet that is of the right kind. A fault in the first such is never passed over for a later one."""
    if len(worksheets) == 1:
        return FromWorksheet(read(worksheets[0]), worksheets[0], [])
    found: list[tuple[Worksheet, Content]] = []
    errors: dict[str, InputError] = {}
    for worksheet in worksheets:
        try:
            found.append((worksheet, read(worksheet)))
        except InputError as error:
            if not found and not isinstance(error, MisfitError):
                raise _placed(error, worksheet.name) from None
            errors[worksheet.name] = error
    if not found:
        raise _placed(errors[worksheets[0].name], worksheets[0].name)
    chosen, content = found[0]
    if not all(are_alike(content, other) for _, other in found[1:]):
        choices = (Choice(quoted(sheet.name), typed("--worksheet", sheet.name)) for sheet, _ in found)
        raise ambiguous(chosen.file, None, "the table could be that of the worksheet", *choices)
    reasons = {sheet.name: "it holds the same" for sheet, _ in found[1:]}
    reasons |= {name: f"it does not fit ({error.problem.message.rstrip('.')})" for name, error in errors.items()}
    set_aside = [f"the worksheet {quoted(name)}, as {reason}" for name, reason in reasons.items()]
    return FromWorksheet(content, chosen, set_aside)


def _placed(error: InputError, worksheet: str) -> InputError:
    problem = error.problem
    if isinstance(error, DoubtError):
        return DoubtError(
            problem.file, problem.line, f"in the worksheet {quoted(worksheet)}: {error.subject}", error.choices
        )
    message = f"in the worksheet {quoted(worksheet)} (--worksheet takes another): {problem.message}"
    return type(error)(problem.file, problem.line, message)
