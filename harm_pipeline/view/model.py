"""One view of a decision, which the terminal, an audit's page and the report all show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from harm_pipeline.fairness.grade import GradeName

_NUMBER = re.compile(r"([\d.%– ]|,\d|to|under|over|at least|infinite|hidden|≥)+")


@dataclass(frozen=True)
class Table:
    """Rows of text. A folded table is for the few who want it: a page shows it on request, and the terminal does not."""

    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    is_folded: bool = False
    bars: Sequence[float] = ()
    """Shares from 0 to 1, drawn behind the second column."""
    hints: Sequence[str] = ()
    """A line of explanation for each row's first cell."""
    is_proof: bool = False
    """Whether it shows a witness, without which no accusation is printed."""

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold numbers, going by the first row. The first column holds labels."""
        return [False, *(bool(_NUMBER.fullmatch(cell)) for cell in self.rows[0][1:])]


class Point(NamedTuple):
    """A reader's question in a word or two, and the sentences that answer it."""

    topic: str
    text: str


class Bar(NamedTuple):
    """One bar in the picture of those who gain against those who lose."""

    side: Literal["gain", "smaller-gain", "loss"]
    label: str
    length: float
    """From 0 to 1."""
    text: str


@dataclass(frozen=True)
class View:
    """What a reader is told of one outcome. It opens with the headline, the picture, the points and the caveats."""

    headline: str
    points: Sequence[Point]
    caveats: Sequence[str] = ()
    tables: Sequence[Table] = ()
    grade: GradeName | None = None
    picture: Sequence[Bar] = ()
    evidence: Sequence[Point] = ()
    standing: str | None = None
    """How far the verdict stands."""
    by_count: Table | None = None
    """The verdict under each way of counting, which follows the picture."""
    counts: Sequence[Table] = ()
    """The counts that led to the outcome, step by step."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "tables", [table for table in self.tables if table.rows])


@dataclass(frozen=True)
class Card:
    """A study's results in the summary, which is one screen for all studies."""

    headline: str
    text: str
    table: Table | None
    generated: bool
