"""What a file was taken to hold. Every row, column and worksheet is either used, or set aside here with a reason."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from harm_pipeline.messages.errors import Problem
from harm_pipeline.messages.wording import agreeing, counted, joined, named

FIRST_ROWS = 10
"""So many are shown as they were understood."""
_LINES_NAMED = 8
"""More would only show that there are many."""


@dataclass
class Account:
    """One file, as it was read."""

    file: str
    layout: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    """By a noun in the singular, such as ``voter``."""
    set_aside: list[str] = field(default_factory=list)
    """Each names what was not used, and why."""
    remarks: list[str] = field(default_factory=list)
    """Sentences on how the rest was understood."""
    assumed: list[str] = field(default_factory=list)
    """Sentences on what was left out although it could matter. A view says them with its verdict."""

    def in_words(self) -> str:
        """The layout, the counts, the remarks and what was set aside."""
        counts = [counted(count, noun) for noun, count in self.counts.items()]
        opening = f"Read {Path(self.file).name} as {self.layout}{f': {joined(counts)}' if counts else ''}."
        return " ".join([opening, *self._details()])

    def _details(self) -> Iterator[str]:
        yield from self.remarks
        yield from self.assumed
        if self.set_aside:
            yield f"Set aside: {'; '.join(self.set_aside)}."

    def warnings(self) -> list[Problem]:
        """The remarks and what was set aside, for a reader who sees only a list of problems."""
        return [Problem(self.file, None, "warning", sentence) for sentence in self._details()]

    def fields(self) -> dict[str, object]:
        """For JSON."""
        counts = {f"{noun}s": count for noun, count in self.counts.items()}
        return {
            "file": self.file,
            "layout": self.layout,
            **counts,
            "set_aside": self.set_aside,
            "remarks": [*self.remarks, *self.assumed],
        }

    def set_lines_aside(self, lines: Sequence[int], reason: str) -> None:
        """Note some rows, if there are any. ``reason`` follows "as"."""
        if len(lines):
            self.set_aside.append(f"{lines_in_words(lines)}, as {reason}")

    def set_columns_aside(self, labels: Sequence[str], reason: str) -> None:
        """Note some columns, if there are any. ``reason`` follows "as"."""
        if labels:
            self.set_aside.append(f"{columns_in_words(labels)}, as {reason}")


def lines_in_words(lines: Sequence[int]) -> str:
    """Some line numbers.

    >>> lines_in_words([3]), lines_in_words([3, 7])
    ('line 3', 'lines 3 and 7')
    """
    return f"{agreeing(len(lines), 'line', 'lines')} {named([*map(str, lines)], _LINES_NAMED)}"


def columns_in_words(labels: Sequence[str]) -> str:
    """Some columns, by their quoted headings or their letters."""
    return f"the {agreeing(len(labels), 'column', 'columns')} {named(labels, most=40)}"
