"""The view of a conference's assignment."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from harm_pipeline.fairness import Witness
from harm_pipeline.messages.wording import agreeing, counted, listed, named, number, percentage
from harm_pipeline.review import Conference, ConferenceRecord, Instance
from harm_pipeline.review.conferences.conference import ConferenceOptions
from harm_pipeline.review.measures.shares import paper_shares
from harm_pipeline.review.remedies.series import MeasuredRepair
from harm_pipeline.review.seats import Panels
from harm_pipeline.view.conference_notes import Assumptions, paper_label, reviewer_label
from harm_pipeline.view.individual import IndividualView
from harm_pipeline.view.model import CONCLUSION_TITLES, Conclusion, Table, View

_MOST_UNWANTED_NAMED = 3


def _ratio(repaired: MeasuredRepair) -> str:
    if math.isclose(repaired.value, repaired.upper):
        return number(repaired.upper)
    upper = f"{math.ceil(repaired.upper * 1_000) / 1_000:,g}"
    return f"between {number(repaired.value)} and {upper}" if repaired.value > 1 else f"at most {upper}"


class ConferenceView(IndividualView[Panels]):
    """Puts the record of an assignment into words."""

    noun = "paper"
    share_of = "of its best possible score"
    most_bars = 4
    record: ConferenceRecord

    def __init__(
        self,
        record: ConferenceRecord,
        conference: Conference,
        instance: Instance,
        options: ConferenceOptions,
        unwanted: Sequence[str],
    ) -> None:
        """``unwanted`` has the ids of the papers with fewer willing reviewers than they need."""
        labels = [paper_label(paper, "Paper") for paper in instance.paper_ids]
        super().__init__(record, record.measures.ratio.witness, labels, partial(paper_shares, instance))
        self.conference = conference
        self.instance = instance
        self.unwanted = unwanted
        self.assumptions_of = partial(Assumptions, conference, instance, options, record.outcome)
        self.counted_from = ", counted from its lowest score" if options.subtract_least else ""

    def view(self) -> View:
        """The view, with caveats on the assumptions that the witness and the recommended changes depend on."""
        caveats = self.assumptions_of(self.witness).notes()
        if self.alternative and self.alternative != self.witness.outcome:
            caveats += self.assumptions_of(Witness(self.alternative), "The remedy").on_limits()
        return replace(super().view(), notes=caveats)

    def _total_score(self, panels: Panels) -> str:
        """The sum of the assigned pairs' scores as they were read, which is what a matching tool maximises."""
        papers = np.repeat(np.arange(len(panels)), [len(panel) for panel in panels])
        reviewers = np.concatenate(panels).astype(int)
        return f"{round(float(self.conference.scores[papers, reviewers].sum()), 2):,.10g}"

    def _way_to_end_harm(self) -> str:
        if changes := self.record.changes_to_end_harm:
            return f"A repair that replaces {counted(changes, 'review')} would end the harm."
        return "No repair was found that is sure to end the harm."

    def advice(self) -> str:
        chosen = self.record.chosen_repair
        remedy = self.record.remedy
        if chosen is None or remedy is None:
            allowed = counted(self.record.max_changes, "review")
            return f"None. No way was found to lessen the harm by replacing up to {allowed}. {self._way_to_end_harm()}"
        result = "That ends the harm."
        if chosen.upper > 1:
            result = f"Some harm {'would' if chosen.value > 1 else 'may'} remain. {self._way_to_end_harm()}"
        return (
            f"Make the changes below, which replace {chosen.changes:,} of {self.instance.demands.sum():,} reviews: "
            f"{self._sides(remedy)}. "
            f"The total score goes from {self._total_score(self.record.outcome)} to "
            f"{self._total_score(chosen.outcome)}. {result}"
        )

    def conclusion(self) -> Conclusion:
        """Papers that too few reviewers want are named on the first screen, since no assignment serves them."""
        if reasons := self.conference.withheld:
            findings = (reason.partition(". ")[0] for reason in reasons)
            cause = ". ".join([*findings, "No conclusion can be drawn until that is settled."])
            return Conclusion(name="unsettled", title=CONCLUSION_TITLES["unsettled"], cause=cause)
        if not self.unwanted:
            return super().conclusion()
        papers = f"{agreeing(len(self.unwanted), 'paper', 'papers')} {named(self.unwanted, _MOST_UNWANTED_NAMED)}"
        caveat = f"Too few reviewers {'bid for' if self.conference.are_bids else 'suit'} {papers}; recruit more."
        return replace(super().conclusion(), caveats=[caveat])

    def _repairs(self) -> Iterator[Table]:
        if self.record.repairs:
            rows = [
                [f"{each.changes:,}", _ratio(each), self._total_score(each.outcome)] for each in self.record.repairs
            ]
            yield Table(
                "What more changes would achieve",
                ["Changed reviews", "Harm ratio", "Total score"],
                [["None", self._own_ratio(), self._total_score(self.record.outcome)], *rows],
                "Each repair starts from this assignment and keeps all loads and conflicts. It is not proved the best "
                "of its size. --max-changes sets how many reviews the remedy may change, and --rule pr4a starts afresh.",
            )

    def _named(self, reviewers: Iterable[int]) -> str:
        return listed(reviewer_label(self.conference, self.instance, at) for at in sorted(reviewers))

    def moves_table(self, heading: str, other: Panels) -> Table:
        """Each paper whose reviewers change, the harmed one first, with whom it gets and whom it gives up."""
        gainers = self.witness.gainers
        losers = self.witness.losers
        moves = []
        for paper in sorted(range(len(other)), key=lambda at: (at not in gainers, at not in losers)):
            old = set(self.record.outcome[paper])
            new = set(other[paper])
            if old != new:
                moves.append([self.labels[paper], self._named(new - old), self._named(old - new)])
        return Table(heading, ["Paper", "Reviewed by", "Instead of"], moves)

    def tables(self) -> Iterator[Table]:
        yield from self._repairs()
        shares = self.shares
        shown = self._worst_off()
        rows = [[self.labels[at], percentage(shares[at]), self._named(self.record.outcome[at])] for at in shown]
        note = "A paper's share is its reviewers' total score over that of the best who have no conflict with it"
        columns = ["Paper", "Share", "Reviewers"]
        yield Table("The worst-off papers", columns, rows, f"{note}{self.counted_from}.", bars=shares[shown].tolist())
        meaning = "Like the harm ratio, if two papers could only trade reviewers."
        rows = [["Shuffle envy ratio", number(self.record.measures.envy_ratio), meaning]]
        if shown:
            median = percentage(float(np.nanmedian(shares)))
            rows.append(["Median share", median, "The middle one, with the papers in order of their shares."])
        yield Table("Other measures", ["Measure", "Value", "Meaning"], rows)

    def comparison_cells(self) -> dict[str, str]:
        """The assignment's line in the table that compares the rules."""
        return {
            "Conclusion": self.conclusion().title,
            "Total score": self._total_score(self.record.outcome),
            "Worst paper's share": percentage(np.nanmin(self.shares, initial=1)),
            "Harm ratio": self._own_ratio(),
            "Shuffle envy ratio": number(self.record.measures.envy_ratio),
        }
