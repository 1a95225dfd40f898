"""The opening that estates and conferences share. Their measure is one agent's harm, which is equal-sized already."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.fairness.grade import ClearFree, Grade, Remedy
from harm_pipeline.messages.wording import agreeing, counted, named, percentage, stated
from harm_pipeline.view.grades import (
    AT_NO_COST,
    WHAT_TO_DO,
    at_least,
    capitalised,
    gain_and_loss,
    lowest_ratio,
    proof_headings,
    what_to_do,
)
from harm_pipeline.view.model import Bar, Point, Table, View

Outcome = TypeVar("Outcome")
WORST_OFF_LISTED = 10
MOST_MOVES_NAMED = 3
"""More moves are counted, and left to a table."""


@dataclass(frozen=True)
class IndividualDecision(Generic[Outcome]):
    """An allocation or an assignment, with all that was measured of it."""

    outcome: Outcome
    ratio: Ratio
    grade: Grade[Outcome]
    avoidance: Avoidance
    envy_ratio: float
    shares: np.ndarray
    """What each agent gets of the most that she could. NaN marks who does not count."""
    witness_shares: np.ndarray
    up_to_one: Ratio | None = None


def worst_off(shares: np.ndarray, witness: Witness) -> list[int]:
    """The agents with the least shares, and the witness's gainer if she is not among them."""
    least = [at for at in np.argsort(shares, kind="stable")[:WORST_OFF_LISTED].tolist() if not np.isnan(shares[at])]
    return list(dict.fromkeys([*least, *witness.gainers]))


class IndividualView(ABC, Generic[Outcome]):
    """Words a decision. A subclass knows its domain's words for a complaint and for a move."""

    noun: str
    plural: str

    def __init__(self, decision: IndividualDecision[Outcome], labels: Sequence[str]) -> None:
        """``labels`` name the agents at the start of a sentence."""
        self.decision = decision
        self.witness = decision.ratio.witness
        self.labels = labels

    @abstractmethod
    def complaint(self, gainer: int) -> str:
        """What the witness's gainer has, and what she would have."""

    @abstractmethod
    def change(self, other: Outcome) -> str:
        """What another outcome changes, in whole sentences. They describe, and give no order."""

    @abstractmethod
    def advice(self) -> str:
        """The one thing to do about harm."""

    @abstractmethod
    def remedy(self) -> Outcome | None:
        """The outcome that the advice recommends, unless that is only the gain at nobody's cost."""

    @abstractmethod
    def moves_table(self, heading: str, other: Outcome) -> Table:
        """All the moves that lead to another outcome."""

    @abstractmethod
    def tables(self) -> Iterator[Table]:
        """The domain's own tables."""

    def _people(self, count: float) -> str:
        return counted(int(count), self.noun, self.plural)

    def _headline(self) -> str:
        if self.decision.grade.grade == "none":
            return f"No harm: no {self.noun} could get over twice as much unless two others lost."
        if self.decision.grade.grade == "unsettled":
            return "Unsettled: no harm was found, but it is not ruled out."
        loser = f"only {self.labels[self.witness.losers[0]]}" if self.witness.losers else None
        return f"Clear harm: with a swap, {gain_and_loss(self.labels[self.witness.gainers[0]], loser)}."

    def _picture(self) -> Iterator[Bar]:
        """The bars are the changes in share."""
        now = self.decision.shares
        then = self.decision.witness_shares
        most = max(abs(then[agent] - now[agent]) for agent in (*self.witness.gainers, *self.witness.losers)) or 1

        def change(agent: int) -> tuple[float, str]:
            text = f"{self.labels[agent]}, from {percentage(now[agent])} to {percentage(then[agent])}"
            return float(abs(then[agent] - now[agent]) / most), text

        yield Bar("gain", "Would gain", *change(self.witness.gainers[0]))
        yield Bar("loss", "Would lose", *(change(self.witness.losers[0]) if self.witness.losers else (0, "nobody")))

    def _swap(self) -> str:
        loser = "Nobody would lose."
        if self.witness.losers:
            (at,) = self.witness.losers
            shares = f"{percentage(self.decision.shares[at])} to {percentage(self.decision.witness_shares[at])}"
            loser = f"{self.labels[at]} alone would lose, going from {shares}."
        return f"{self.complaint(self.witness.gainers[0])} {self.change(self.witness.outcome)} {loser}"

    def _advice(self) -> Point:
        grade = self.decision.grade
        if grade.grade == "clear":
            return Point(WHAT_TO_DO, self.advice())
        if grade.grade == "unsettled":
            return what_to_do(grade, self.change, self._people)
        beside = " beyond the gain at nobody's cost" if grade.gain_at_no_loss else ""
        return Point(WHAT_TO_DO, f"This audit recommends no change{beside}. It does not measure harm to groups.")

    def _points(self) -> Iterator[Point]:
        grade = self.decision.grade
        if grade.gain_at_no_loss:
            gainers = at_least(self._people(grade.gain_at_no_loss), grade.no_loss_exact)
            step = self.change(grade.no_loss_outcome)
            yield Point(AT_NO_COST, f"{capitalised(gain_and_loss(gainers, None))}. {step}")
        if grade.grade == "clear":
            yield Point("The swap", self._swap())
        yield self._advice()
        if without := [self.labels[at] for at in np.flatnonzero(self.decision.shares == 0).tolist()]:
            yield Point(
                "Who is left out", f"{named(without)} {agreeing(len(without), 'gets', 'get')} nothing of value."
            )

    def _evidence(self) -> Iterator[Point]:
        ratio = self.decision.ratio
        meaning = f"It is above 1 if one {self.noun} could get over twice as much while at most one other loses."
        if ratio.exact and not self.witness.gainers:
            meaning = f"No {self.noun} can gain unless two others lose."
        yield Point("Harm ratio", f"The individual harm ratio is {stated(ratio.value, ratio.upper)}. {meaning}")
        if self.witness.gainers and ratio.value <= 1:
            yield Point("Too weak to be harm", self._swap())
        yield lowest_ratio(self.decision.avoidance)

    def _proofs(self) -> Iterator[Table]:
        grade = self.decision.grade
        remedy = self.remedy()
        grade = replace(grade, remedy=Remedy(True, ClearFree(remedy, None, 1, 0)) if remedy is not None else Remedy())
        for outcome, heading in proof_headings(grade, self.witness.outcome, "the strongest complaint").items():
            yield self.moves_table(heading, outcome)

    def view(self, caveats: Sequence[str] = ()) -> View:
        """The grade and what follows from it, and then the paper's ratio as evidence."""
        return View(
            headline=self._headline(),
            points=list(self._points()),
            caveats=caveats,
            tables=[*self._proofs(), *self.tables()],
            grade=self.decision.grade.grade,
            picture=list(self._picture()) if self.decision.grade.grade == "clear" else (),
            evidence=list(self._evidence()),
        )
