"""The view of a conference's assignment."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from harm_pipeline.view.conference_notes import paper_label
from harm_pipeline.view.grades import TITLES, capitalised, times_as_much
from harm_pipeline.view.individual import MOST_MOVES_NAMED, IndividualDecision, IndividualView, worst_off
from harm_pipeline.view.model import Table
from harm_pipeline.wording import listed, number, percentage, span

Panels = tuple[tuple[int, ...], ...]


class ConferenceView(IndividualView[Panels]):
    """``lacks`` says what the witness's gainer has, if all of its reviewers count at the floor."""

    noun = "paper"
    plural = "papers"

    def __init__(
        self,
        decision: IndividualDecision[Panels],
        papers: Sequence[str],
        reviewers: Sequence[str],
        lacks: str | None,
        subtract_least: bool,
    ) -> None:
        super().__init__(decision, [capitalised(paper_label(paper)) for paper in papers])
        self.reviewers = reviewers
        self.lacks = lacks
        self.counted_from = ", counted from its lowest score" if subtract_least else ""

    def _named(self, reviewers: Iterable[int]) -> str:
        return listed(self.reviewers[at] for at in sorted(reviewers))

    def complaint(self, gainer: int) -> str:
        best = f"the total score of its best reviewers{self.counted_from}"
        would_have = f"would have {percentage(self.decision.witness_shares[gainer])}"
        if self.lacks:
            return f"{self.labels[gainer]} has {self.lacks}, and {would_have} of {best}."
        has = percentage(self.decision.shares[gainer])
        return f"{self.labels[gainer]} has {has} of {best}, and {would_have}: {times_as_much(self.witness.gain)}."

    def _moves(self, other: Panels) -> list[list[str]]:
        """Each paper whose reviewers change, the harmed one first, with whom it gets and whom it gives up."""
        gainers = self.witness.gainers
        losers = self.witness.losers
        moves = []
        for paper in sorted(range(len(other)), key=lambda at: (at not in gainers, at not in losers)):
            old = set(self.decision.outcome[paper])
            new = set(other[paper])
            if old != new:
                moves.append([self.labels[paper], self._named(new - old), self._named(old - new)])
        return moves

    def instruction(self, other: Panels) -> str:
        moves = [f"For {paper}, take {new} instead of {old}." for paper, new, old in self._moves(other)]
        if len(moves) > MOST_MOVES_NAMED:
            moves[1:] = [f"Change the reviewers of {len(moves) - 1:,} other papers too."]
        return " ".join(moves)

    def moves_table(self, heading: str, other: Panels) -> Table:
        return Table(heading, ["Paper", "Reviewed by", "Instead of"], self._moves(other), is_proof=True)

    def tables(self) -> Iterator[Table]:
        shares = self.decision.shares
        shown = worst_off(shares, self.witness)
        rows = [[self.labels[at], percentage(shares[at]), self._named(self.decision.outcome[at])] for at in shown]
        note = "A paper's share is its reviewers' total score over that of the best who have no conflict with it"
        columns = ["Paper", "Share", "Reviewers"]
        yield Table("The worst-off papers", columns, rows, f"{note}{self.counted_from}.", bars=shares[shown].tolist())
        meaning = "Like the harm ratio, if two papers could only trade reviewers."
        rows = [["Shuffle envy ratio", number(self.decision.envy_ratio), meaning]]
        if shown:
            median = percentage(float(np.nanmedian(shares)))
            rows.append(["Median share", median, "The middle one, with the papers in order of their shares."])
        yield Table("Other measures", ["Measure", "Value", "Meaning"], rows)

    def comparison_cells(self) -> dict[str, str]:
        """The assignment's line in the table that compares the rules."""
        return {
            "Grade": TITLES[self.decision.grade.grade],
            "Harm ratio": span(self.decision.ratio.value, self.decision.ratio.upper),
            "Shuffle envy ratio": number(self.decision.envy_ratio),
        }
