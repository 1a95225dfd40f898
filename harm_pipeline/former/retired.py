"""Helpers that a release had, and that the product itself no longer calls."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harm_pipeline.audit.request import Request
from harm_pipeline.budgeting.profile import Values
from harm_pipeline.budgeting.rules.exact_sequential import exact_equal_shares_rounds, exact_phragmen_rounds
from harm_pipeline.budgeting.search.judged import INDIVIDUAL, Curve, JudgedOutcome, record
from harm_pipeline.budgeting.search.trimming import trim_curve
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.messages.errors import Problem
from harm_pipeline.messages.wording import percentage, stated
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.tables import Table, read_heads
from harm_pipeline.reading.words import Words
from harm_pipeline.reading.workbooks import MAX_WORKBOOK_BYTES, read_worksheets
from harm_pipeline.review import Conference, Instance
from harm_pipeline.review.seats import Panels
from harm_pipeline.view.conference_notes import Assumptions
from harm_pipeline.view.grades import lowest_ratio, times_as_much
from harm_pipeline.view.model import Point

EXTREME = Words("max maximum min minimum highest lowest")


class Leaning(Assumptions):
    """``Assumptions``, from a whole request."""

    def __init__(
        self, conference: Conference, instance: Instance, request: Request, panels: Panels, witness: Witness
    ) -> None:
        super().__init__(conference, instance, request.for_conference(), panels, witness)


def record_individual(judged: JudgedOutcome, funded: np.ndarray, curve: Curve) -> None:
    """``record``, for the individual measure."""
    record(judged._replace(measure=INDIVIDUAL), funded, curve)


def trim_individual(judged: JudgedOutcome, outcome: np.ndarray, curve: Curve) -> None:
    """``trim_curve``, for the individual measure."""
    trim_curve(judged._replace(measure=INDIVIDUAL), outcome, curve)


def avoidable(avoidance: Avoidance, whom: str = "anyone", groups: str = "") -> Point:
    """``lowest_ratio``, which has no need to say whom an outcome spares."""
    return lowest_ratio(avoidance, groups)


def headline(ratio: Ratio, labels: Sequence[str], nobody: str) -> str:
    """Who is harmed. ``labels`` name the agents, and ``nobody`` is the word for none of them."""
    if ratio.value > 1:
        return f"{labels[ratio.witness.gainers[0]]} is harmed."
    return f"{nobody} is harmed." if ratio.upper <= 1 else "No harm was found, but it is not ruled out."


def complaint_topic(ratio: Ratio) -> str:
    """The topic under which the witness's gainer is described."""
    return "Who is harmed" if ratio.value > 1 else "The strongest complaint, too weak to be harm"


def gain_in_words(witness: Witness) -> str:
    """The factor by which an agent who has something would gain."""
    return times_as_much(witness.gain)


def loser_in_words(witness: Witness, labels: Sequence[str], now: np.ndarray, then: np.ndarray) -> str:
    """Who would lose, and how much. ``now`` and ``then`` are each agent's shares."""
    if not witness.losers:
        return "Nobody would lose."
    (loser,) = witness.losers
    return f"{labels[loser]} alone would lose, going from {percentage(now[loser])} to {percentage(then[loser])}."


def ratio_point(ratio: Ratio, kind: str) -> Point:
    """The individual harm ratio. ``kind`` says what an agent is."""
    meaning = f"It is above 1 if one {kind} could get over twice as much while at most one other loses."
    return Point("Harm ratio", f"The individual harm ratio is {stated(ratio.value, ratio.upper)}. {meaning}")


def read_text(path: str | Path, limit: int, warnings: list[Problem]) -> str:
    """The text of a file's first worksheet."""
    return read_worksheets(path, limit, warnings, Hints())[0].text


def workbook_text(path: Path, warnings: list[Problem]) -> str:
    """A workbook's table as text."""
    return read_text(path, MAX_WORKBOOK_BYTES, warnings)


def read_head(path: str | Path) -> Table:
    """The first rows of a file's first worksheet."""
    return read_heads(path)[0]


def count_below(totals: np.ndarray, limits: np.ndarray, weights: np.ndarray) -> int:
    """The number of voters whose total is below their limit."""
    return int(weights[totals < limits].sum())


def count_above(totals: np.ndarray, base: np.ndarray, inverse: np.ndarray, weights: np.ndarray, factor: float) -> int:
    """The number of voters whose total is above their base by more than a factor. ``inverse`` is one over the base."""
    return int(weights[(totals > base) & (totals * inverse.astype(float) > factor)].sum())


def exact_equal_shares(values: Values, money: int, among: int) -> np.ndarray:
    """The mask of the projects that Equal Shares buys when each voter has ``money / among``."""
    return exact_equal_shares_rounds(values, money, among) > 0


def exact_phragmen(values: Values) -> np.ndarray:
    """The mask of the projects that sequential Phragmén funds."""
    return exact_phragmen_rounds(values) > 0
