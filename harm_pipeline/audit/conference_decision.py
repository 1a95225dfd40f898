"""Measuring the assignments of a conference, for their views and their rows."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from harm_pipeline import review
from harm_pipeline.audit import individual
from harm_pipeline.audit.answer import Answer, avoidance_columns
from harm_pipeline.audit.conference_notes import Leaning, reviewer_label
from harm_pipeline.audit.request import Request
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Rival
from harm_pipeline.progress import doing
from harm_pipeline.report.view import Point, Table, View, avoidable
from harm_pipeline.review.graph import Panels, best_seats, totals
from harm_pipeline.studies.allocation.columns import ratio_columns
from harm_pipeline.wording import counted, listed, number, percentage, span

MAX_PAIRS_FOR_ALL_RULES = 50_000
_RIVAL_RULE = "pr4a"
"""It serves the worst-off papers first, which are those that are harmed, and is much quicker than nash."""
_MOST_MOVES_NAMED = 3


class AssignmentJudge(individual.IndividualJudge[Panels]):
    """Answers for the assignments of one audit."""

    def __init__(self, request: Request, conference: review.Conference, instance: review.Instance) -> None:
        super().__init__()
        self.request, self.conference, self.instance = request, conference, instance
        self.papers = [f"Paper {paper}" for paper in instance.paper_ids]
        self.is_large = instance.papers * instance.reviewers > MAX_PAIRS_FOR_ALL_RULES
        self._known_shares: dict[Panels, np.ndarray] = {}

    def search(self, outcome: Panels) -> Ratio:
        return review.individual_harm(self.instance, outcome, work_limit=self.request.work_limit)

    def choose(self, rule: str) -> tuple[Panels, bool | None]:
        """A rule's assignment, and whether it is proved optimal."""
        outcome = review.run_rule(self.instance, rule, work_limit=self.request.work_limit)
        return tuple(tuple(map(int, panel)) for panel in outcome.reviewers), outcome.optimal

    def more_rivals(self, tried: Iterable[str]) -> Iterable[Rival]:
        if self.is_large or _RIVAL_RULE in tried:
            return []
        with doing("looking for a less harmful assignment"):
            return [self.rival(_RIVAL_RULE, self.choose(_RIVAL_RULE)[0])]

    def _by_ids(self, panels: Panels) -> dict[str, list[str]]:
        named = ([self.instance.reviewer_ids[at] for at in panel] for panel in panels)
        return dict(zip(self.instance.paper_ids, named, strict=True))

    def _reviewers(self, reviewers: Iterable[int]) -> str:
        return listed(reviewer_label(self.conference, self.instance, at) for at in sorted(reviewers))

    def _shares(self, panels: Panels) -> np.ndarray:
        """Each paper's total score over that of its best reviewers, whatever their loads. NaN if it needs none."""
        if panels not in self._known_shares:
            graph = self.instance.graph
            now, best = (totals(graph, graph.scores, of) for of in (self.instance.seats(panels), best_seats(graph)))
            self._known_shares[panels] = now / np.where(best > 0, best, np.nan)
        return self._known_shares[panels]

    def _moves(self, panels: Panels, witness: Witness) -> list[list[str]]:
        """Each paper whose reviewers change, the harmed one first, with whom it gets and whom it gives up."""
        papers = sorted(range(len(panels)), key=lambda at: (at not in witness.gainers, at not in witness.losers))
        changes = ((at, set(panels[at]), set(witness.outcome[at])) for at in papers)
        return [
            [self.papers[at], self._reviewers(new - old), self._reviewers(old - new)]
            for at, old, new in changes
            if old != new
        ]

    def _complaint(self, panels: Panels, ratio: Ratio, lacks: str | None) -> Iterator[Point]:
        witness = ratio.witness
        (gainer,), now, then = witness.gainers, self._shares(panels), self._shares(witness.outcome)
        has, would, best = percentage(now[gainer]), percentage(then[gainer]), "the total score of its best reviewers"
        if lacks:
            text = f"{self.papers[gainer]} has {lacks}, and would have {would} of {best}."
        else:
            text = f"{self.papers[gainer]} has {has} of {best}, and would have {would}: {individual.gain_in_words(witness)}."
        yield Point(individual.complaint_topic(ratio), text)
        moves = [f"{paper} is reviewed by {new} instead of {old}." for paper, new, old in self._moves(panels, witness)]
        if len(moves) > _MOST_MOVES_NAMED:
            moves[1:] = [f"To make room, {counted(len(moves) - 1, 'other paper')} change reviewers."]
        yield Point("The swap", " ".join([*moves, individual.loser_in_words(witness, self.papers, now, then)]))

    def _tables(self, panels: Panels, witness: Witness, envy: float) -> Iterator[Table]:
        yield Table("The swap", ["Paper", "Reviewed by", "Instead of"], self._moves(panels, witness), is_proof=True)
        shares = self._shares(panels)
        shown = individual.worst_off(shares, witness)
        rows = [[self.papers[at], percentage(shares[at]), self._reviewers(panels[at])] for at in shown]
        note = "A paper's share is its reviewers' total score over that of the best who have no conflict with it."
        yield Table("The worst-off papers", ["Paper", "Share", "Reviewers"], rows, note, bars=shares[shown].tolist())
        median = np.nanmedian(shares) if shown else None
        measures = [
            ["Shuffle envy ratio", number(envy), "Like the harm ratio, if two papers could only trade reviewers."]
        ]
        measures += [["Median share", percentage(float(median)), "Half of the papers have more."]] if median else []
        yield Table("Other measures", ["Measure", "Value", "Meaning"], measures)

    def answer(self, outcome: Panels, by_rule: Mapping[str, Panels]) -> Answer:
        """An assignment's view and its row."""
        instance, ratio, avoidance = self.instance, self.measure(outcome), self.avoidance(outcome, by_rule)
        envy, witness = review.shuffle_envy_ratio(instance, outcome), ratio.witness
        leaning = Leaning(self.conference, instance, self.request, outcome, witness)
        complaint = self._complaint(outcome, ratio, leaning.lacks()) if witness.gainers else ()
        view = View(
            individual.headline(ratio, self.papers, "No paper"),
            [*complaint, individual.ratio_point(ratio, "paper"), avoidable(avoidance, "any paper")],
            leaning.notes(),
            list(self._tables(outcome, witness, envy)),
        )
        row = {
            "dataset": self.conference.name,
            "reviewers": outcome,
            **ratio_columns(ratio, "reviewers"),
            "shuffle_envy_ratio": envy,
            "paper_ids": instance.paper_ids,
            "reviewer_ids": instance.reviewer_ids,
            "assignment": self._by_ids(outcome),
            "witness_assignment": self._by_ids(witness.outcome),
            **individual.own_ids(witness, instance.paper_ids),
            **avoidance_columns(avoidance, "ihr", "reviewers"),
        }
        cells = {"Harm ratio": span(ratio.value, ratio.upper), "Harm": avoidance.verdict}
        return Answer(ratio, cells | {"Shuffle envy ratio": number(envy)}, view, [row])
