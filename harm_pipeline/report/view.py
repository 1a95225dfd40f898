"""One view of a decision, which the terminal, an audit's page and the report all show."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.report.rules import outcome_of
from harm_pipeline.wording import number, span

MEANING = (
    "Someone is harmed if another allowed outcome would serve them so much better that this outweighs how many others "
    "would lose. The harm ratio says by how much, and above 1 there is harm. Often every outcome harms someone."
)
_NUMBER = re.compile(r"([\d.%– ]|,\d|to|under|over|infinite|hidden)+")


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
    """Whether it shows the witness, without which no accusation is printed."""

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold numbers, going by the first row. The first column holds labels."""
        return [False, *(bool(_NUMBER.fullmatch(cell)) for cell in self.rows[0][1:])]


class Point(NamedTuple):
    """A reader's question in a word or two, and the sentences that answer it."""

    topic: str
    text: str


@dataclass(frozen=True)
class View:
    """What happened, in a headline and a few points, and then the tables that show it."""

    headline: str
    points: Sequence[Point]
    caveats: Sequence[str] = ()
    tables: Sequence[Table] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "tables", [table for table in self.tables if table.rows])


def avoidable(avoidance: Avoidance, whom: str = "anyone", groups: str = "") -> Point:
    """Whether the harm could have been avoided. ``groups`` says which the ratios are for, as the end of a sentence."""
    verdict, least = avoidance.verdict, avoidance.least
    if verdict == "no harm":
        text = "There is no harm, avoidable or not."
    elif least is None:
        text = "Whether the harm was avoidable is unsettled: no other outcome was tried."
    elif verdict == "unavoidable" and math.isinf(least.value):
        text = f"The harm was unavoidable: every allowed outcome has an infinite ratio{groups}."
    elif verdict == "unavoidable":
        text = f"The harm was unavoidable: no allowed outcome has a ratio below {number(least.value)}{groups}."
    elif least.upper <= 1 and verdict == "avoidable":
        text = f"The harm was avoidable: {outcome_of(least.rule)} does not harm {whom}."
    elif verdict == "avoidable":
        rest = (
            "That is proved least, so no outcome avoids all of it."
            if least.proved_least
            else "That is not proved least."
        )
        ratio = span(least.value, least.upper)
        text = f"Some of the harm was avoidable: {outcome_of(least.rule)} has a ratio of {ratio}{groups}. {rest}"
    else:
        proof = "proved least" if least.proved_least else "not proved least"
        text = (
            "Whether the harm was avoidable is unsettled. The lowest ratio found for any outcome is "
            f"{span(least.value, least.upper)}{groups}, which is {proof}."
        )
    return Point("Was it avoidable?", text)
