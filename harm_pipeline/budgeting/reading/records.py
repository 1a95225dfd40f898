"""What a file says about an election and its projects, as text with line numbers."""

from dataclasses import dataclass
from fractions import Fraction

from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading.numbers import parse_fraction

Meta = dict[str, tuple[int | None, str]]
"""Each key's line and value. A value from an option has no line."""
PROJECT_COLUMNS = ("name", "selected", "votes", "score", "category", "neighborhood", "neighbourhood")
"""The optional columns of a project that are read."""
MISSING = "None"
"""What pabutools writes for an empty cell."""


@dataclass(frozen=True)
class Records:
    """The key-value pairs, and each project's line and cells."""

    file: str
    meta: Meta
    projects: list[tuple[int, dict[str, str]]]
    own_budget: str | None = None
    """Where the user has replaced the budget, the one that the file states, which may be empty."""

    def value(self, key: str) -> str:
        """A key's value, or an empty text."""
        return self.meta.get(key, (None, ""))[1]

    def has_column(self, name: str) -> bool:
        """Whether the projects have this column."""
        return name in self.projects[0][1]

    def column(self, name: str) -> list[str]:
        """Each project's cell, or an empty text."""
        return ["" if cells.get(name) == MISSING else cells.get(name, "") for _, cells in self.projects]

    def amount(self, cell: str, what: str, line: int | None) -> Fraction:
        """A number that is not negative."""
        try:
            return parse_fraction(cell)
        except ValueError as error:
            raise InputError(self.file, line, f"the {what} {error}.") from None
