"""The parts of the view that estates and conferences share. Both are judged by the individual harm ratio."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Generic

import numpy as np

from harm_pipeline.allocation.record import Outcome, Record
from harm_pipeline.fairness import Witness
from harm_pipeline.fairness.remedy import Remedy
from harm_pipeline.messages.wording import counted, percentage, span, stated
from harm_pipeline.view.grades import (
    CONCLUSION_OF_GRADE,
    at_least,
    capitalised,
    gain_and_loss,
    lowest_ratio,
)
from harm_pipeline.view.model import (
    CONCLUSION_TITLES,
    RATIO,
    WHO_GETS_WHAT,
    Bar,
    Conclusion,
    Picture,
    Point,
    Section,
    Segment,
    Table,
    View,
)

WORST_OFF_LISTED = 10


def change_bar(label: str, now: float, then: float, text_of: Callable[[float], str] = percentage) -> Bar:
    """An agent's share as it is, and as it would be."""
    segments = [
        Segment("same", float(min(now, then))),
        Segment("gain" if then > now else "loss", float(abs(then - now))),
    ]
    return Bar(label, segments, text_of(now) if now == then else f"{text_of(now)} → {text_of(then)}")


class IndividualView(ABC, Generic[Outcome]):
    """Puts a record into words. A subclass supplies its domain's advice and tables."""

    noun: str
    share_of: str
    """What an agent's share is a share of, as the end of a phrase."""
    most_bars: int
    """The most agents in the picture beside the harmed one. More would make the first screen too long."""

    def __init__(
        self, record: Record[Outcome], witness: Witness, labels: Sequence[str], shares: Callable[[Outcome], np.ndarray]
    ) -> None:
        """Keep what the sentences are made from.

        Args:
            record: The record of the judged outcome.
            witness: The swap to show.
            labels: The agents' names, as they stand at the start of a sentence.
            shares: Gives each agent's share of the most that she could get, with NaN for an agent who does not count.
        """
        self.record = record
        self.witness = witness
        self.labels = labels
        self.bar_labels = labels
        self.shares_under = shares
        self.shares = shares(record.outcome)
        self.witness_shares = shares(witness.outcome)
        self.is_harmed = record.grade.grade == "clear"

    @abstractmethod
    def advice(self) -> str:
        """The recommendation for an outcome that has clear harm or a remedy."""

    @abstractmethod
    def moves_table(self, heading: str, other: Outcome) -> Table:
        """All the moves that lead to another outcome."""

    @abstractmethod
    def tables(self) -> Iterator[Table]:
        """The domain's own tables."""

    def _worst_off(self, most: int = WORST_OFF_LISTED) -> list[int]:
        """The agents with the smallest shares, followed by the witness's gainer if she is not among them."""
        smallest = np.argsort(self.shares, kind="stable")[:most].tolist()
        counting = [at for at in smallest if not np.isnan(self.shares[at])]
        return list(dict.fromkeys([*counting, *self.witness.gainers]))

    def _own_ratio(self) -> str:
        return span(self.record.measures.ratio.value, self.record.measures.ratio.upper)

    def _people(self, count: float) -> str:
        return counted(int(count), self.noun)

    def _sides(self, change: Remedy[Outcome]) -> str:
        return gain_and_loss(self._people(change.gainers), f"{change.losers:,}" if change.losers else None)

    @property
    def alternative(self) -> Outcome | None:
        """The one other outcome on the first screen: the recommended one, or else the swap that shows the harm."""
        if self.record.remedy:
            return self.record.remedy.outcome
        return self.witness.outcome if self.is_harmed else None

    def _cause(self) -> str:
        if self.record.grade.grade == "unsettled":
            return "No harm was found, but the search could not rule it out."
        if not self.is_harmed:
            return f"No {self.noun} could get over twice as much unless at least two others lost."
        gainer = self.witness.gainers[0]
        return (
            f"{self.labels[gainer]} has {percentage(self.shares[gainer])} {self.share_of}, and could have "
            f"over twice as much with at most one other {self.noun} losing."
        )

    def _picture(self) -> Picture:
        """The shares of the worst off, each as it is and as it would be under the alternative."""
        after = self.shares if self.alternative is None else self.shares_under(self.alternative)
        bars = [change_bar(self.bar_labels[at], self.shares[at], after[at]) for at in self._worst_off(self.most_bars)]
        whose = f"Each {self.noun}'s share" if len(bars) == len(self.shares) else "The smallest shares"
        heading = whose if self.alternative is None else f"{whose}, before and after the changes below"
        return Picture(heading, bars, "" if self.is_harmed else f"Each has this much {self.share_of}.")

    def conclusion(self) -> Conclusion:
        """What the first screen says."""
        name = CONCLUSION_OF_GRADE[self.record.grade.grade]
        heading = "" if self.record.remedy else "The changes that show the harm, which are not recommended"
        return Conclusion(
            name=name,
            title=CONCLUSION_TITLES[name],
            cause=self._cause(),
            pictures=[self._picture()],
            recommendation=self.advice() if self.is_harmed or self.record.remedy else "",
            changes=None if self.alternative is None else self.moves_table(heading, self.alternative),
        )

    def _would_go(self, agent: int) -> str:
        shares = f"{percentage(self.shares[agent])} to {percentage(self.witness_shares[agent])}"
        return f"{self.labels[agent]} would go from {shares}."

    def _swap(self) -> str:
        changes = " ".join(map(self._would_go, (self.witness.gainers[0], *self.witness.losers)))
        return f"{changes} Nobody {'else ' if self.witness.losers else ''}would lose."

    def _points(self) -> Iterator[Point]:
        grade = self.record.grade
        if grade.gain_at_no_loss:
            gainers = at_least(self._people(grade.gain_at_no_loss), grade.no_loss_exact)
            yield Point("At nobody's cost", f"{capitalised(gain_and_loss(gainers, None))}.")

    def _ratio_in_words(self) -> str:
        ratio = self.record.measures.ratio
        meaning = f"It is above 1 if one {self.noun} could get over twice as much while at most one other loses."
        if ratio.exact and not self.witness.gainers:
            meaning = f"No {self.noun} can gain unless two others lose."
        return f"The individual harm ratio is {stated(ratio.value, ratio.upper)}. {meaning}"

    def _evidence(self) -> Iterator[Point]:
        yield Point("Harm ratio", self._ratio_in_words())
        if self.witness.gainers:
            yield Point("The swap" if self.is_harmed else "Too weak to be harm", self._swap())
        yield lowest_ratio(self.record.avoidance)

    def view(self) -> View:
        """The first screen, and then the details. Harm to groups is not measured for these domains."""
        swap = self.moves_table("The swap that proves the ratio", self.witness.outcome)
        free = self.moves_table("The changes at nobody's cost", self.record.grade.no_loss_outcome)
        sections = [
            Section(RATIO, list(self._evidence()), [swap]),
            Section(WHO_GETS_WHAT, list(self._points()), [free, *self.tables()]),
        ]
        return View(self.conclusion(), sections)
