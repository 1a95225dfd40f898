"""The view of a conference's assignment."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from harm_pipeline.fairness.avoidance import Rival
from harm_pipeline.messages.wording import agreeing, counted, listed, number, percentage, span
from harm_pipeline.review.repair import HARMLESS_SHARE, Repair
from harm_pipeline.view.conference_notes import paper_label
from harm_pipeline.view.grades import TITLES, WHAT_TO_DO, capitalised, times_as_much
from harm_pipeline.view.individual import MOST_MOVES_NAMED, IndividualDecision, IndividualView, worst_off
from harm_pipeline.view.model import Point, Table
from harm_pipeline.view.rules import rule_title

Panels = tuple[tuple[int, ...], ...]
_MOST_AT_RISK = 8


@dataclass(frozen=True)
class Repaired:
    """A repair, and its ratio as far as that was measured."""

    repair: Repair
    value: float
    """0 if only the bound is known."""
    upper: float


@dataclass(frozen=True)
class Agenda:
    """What a chair has to deal with beside the swap."""

    unwanted: Sequence[int]
    """The papers with fewer willing reviewers than they need."""
    repairs: Sequence[Repaired]
    """By rising number of changes, each with a lower ratio than the one before."""
    chosen: Repaired | None
    max_changes: int
    are_bids: bool
    best_rule: Rival | None
    """Of the rules that were run, that with the lowest ratio."""


def _ratio(repaired: Repaired) -> str:
    if math.isclose(repaired.value, repaired.upper):
        return number(repaired.upper)
    upper = f"{math.ceil(repaired.upper * 1_000) / 1_000:,g}"
    return f"between {number(repaired.value)} and {upper}" if repaired.value > 1 else f"at most {upper}"


def _what_is_left(repaired: Repaired) -> str:
    if repaired.upper <= 1:
        return "which is no harm"
    return "so some harm remains" if repaired.value > 1 else "so some harm may remain"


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
        agenda: Agenda,
    ) -> None:
        super().__init__(decision, [capitalised(paper_label(paper)) for paper in papers])
        self.papers = papers
        self.reviewers = reviewers
        self.lacks = lacks
        self.counted_from = ", counted from its lowest score" if subtract_least else ""
        self.agenda = agenda

    def remedy(self) -> Panels | None:
        return self.agenda.chosen.repair.reviewers if self.agenda.chosen else None

    def advice(self) -> str:
        chosen = self.agenda.chosen
        if chosen is None:
            first = "Make the change at nobody's cost. " if self.decision.grade.gain_at_no_loss else ""
            more = "--max-changes allows more, and --rule pr4a starts afresh"
            allowed = counted(self.agenda.max_changes, "change")
            return f"{first}No repair with up to {allowed} was found that lowers the ratio noticeably; {more}."
        repair = chosen.repair
        pairs = sum(map(len, repair.reviewers))
        now = span(self.decision.ratio.value, self.decision.ratio.upper)
        return (
            f"Take the remedy, which changes {repair.changes:,} of the {pairs:,} reviews. "
            f"The ratio, now {now}, becomes {_ratio(chosen)}, {_what_is_left(chosen)}. "
            f"The total score becomes {repair.score_share:.1%} of today's. "
            "It keeps all loads and conflicts, but is not proved the best with so few changes. --save writes it."
        )

    def _points(self) -> Iterator[Point]:
        if unwanted := self.agenda.unwanted:
            willing = "who bid in favour" if self.agenda.are_bids else "with a score above the floor"
            papers = f"{self._people(len(unwanted))} ({listed(self.papers[at] for at in unwanted)})"
            has = agreeing(len(unwanted), "has", "have")
            yield Point(
                "First",
                f"{papers} {has} fewer reviewers {willing} than needed. No reassignment mends that; more reviewers would.",
            )
        for point in super()._points():
            if point.topic == WHAT_TO_DO and self.decision.grade.grade == "clear":
                yield self._at_risk()
            yield point

    def _at_risk(self) -> Point:
        shares = self.decision.shares
        poor = [at for at in np.argsort(shares, kind="stable").tolist() if shares[at] < HARMLESS_SHARE]
        worst = listed((f"{self.papers[at]} ({percentage(shares[at])})" for at in poor), _MOST_AT_RISK)
        return Point(
            "Who may be harmed",
            f"Only a paper with under half of its best reviewers' score can be. Worst first: {worst}.",
        )

    def _repairs_table(self) -> Table:
        ratio = self.decision.ratio
        rows = [["None", span(ratio.value, ratio.upper), "100.0%"]]
        rows += [
            [f"{each.repair.changes:,}", _ratio(each), f"{each.repair.score_share:.1%}"] for each in self.agenda.repairs
        ]
        note = "No rule was run for comparison; --rule pr4a does that."
        if least := self.agenda.best_rule:
            best = f"{rule_title(least.rule)}, with {span(least.value, least.upper)}"
            note = f"Of the rules that were run, which start afresh, the best is {best}."
        return Table(
            "What changes buy",
            ["Changed reviews", "Harm ratio", "Total score"],
            rows if rows[1:] else [],
            note,
            is_proof=True,
        )

    def _proofs(self) -> Iterator[Table]:
        yield self._repairs_table()
        yield from super()._proofs()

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

    def change(self, other: Panels) -> str:
        moves = [f"{paper} would be reviewed by {new} instead of {old}." for paper, new, old in self._moves(other)]
        if len(moves) > MOST_MOVES_NAMED:
            moves[1:] = [f"The reviewers of {len(moves) - 1:,} other papers would change too."]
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
