"""Measuring the assignments of a conference, for their views and their rows."""

from collections.abc import Iterable, Mapping

import numpy as np

from harm_pipeline import review
from harm_pipeline.audit import individual
from harm_pipeline.audit.answer import Answer
from harm_pipeline.audit.request import Request
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Rival, avoidance_columns
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.progress import doing
from harm_pipeline.review.conference import loses_by_raw_scores
from harm_pipeline.review.harm import gains_at_no_loss
from harm_pipeline.review.seats import Panels, best_seats, totals
from harm_pipeline.studies.allocation.columns import ratio_columns
from harm_pipeline.view.conference import ConferenceView
from harm_pipeline.view.conference_notes import Assumptions, reviewer_label

MAX_PAIRS_FOR_ALL_RULES = 50_000
"""Papers × reviewers. Up to this, running and measuring every rule is a short wait."""
_RIVAL_RULE = "pr4a"
"""It serves the worst-off papers first, which are those that are harmed, and is much quicker than nash."""
_SHARE_DIGITS = 12
"""Sums of the same scores in another order differ beyond so many digits."""


class AssignmentJudge(individual.IndividualJudge[Panels]):
    """Answers for the assignments of one audit."""

    def __init__(self, request: Request, conference: review.Conference, instance: review.Instance) -> None:
        super().__init__()
        self.request = request
        self.options = request.for_conference()
        self.conference = conference
        self.instance = instance
        self.is_large = instance.papers * instance.reviewers > MAX_PAIRS_FOR_ALL_RULES

    def search(self, outcome: Panels) -> Ratio:
        return review.individual_harm(self.instance, outcome, work_limit=self.request.work_limit)

    def choose(self, rule: str) -> tuple[Panels, bool | None]:
        """A rule's assignment, and whether it is proved optimal."""
        outcome = review.run_rule(self.instance, rule, work_limit=self.request.work_limit)
        return tuple(tuple(map(int, panel)) for panel in outcome.reviewers), outcome.optimal

    def more_rivals(self, tried: Iterable[str]) -> Iterable[Rival[Panels]]:
        if self.is_large or _RIVAL_RULE in tried:
            return []
        with doing("looking for a less harmful assignment"):
            return [self.rival(_RIVAL_RULE, self.choose(_RIVAL_RULE)[0])]

    def tried_witness(self, outcome: Panels) -> list[tuple[None, Panels]]:
        return [] if self.is_large else super().tried_witness(outcome)

    def change(self, outcome: Panels, other: Panels) -> np.ndarray:
        """A paper also loses where only the floor under the scores hides that."""
        change = np.sign(self.instance.utilities(other) - self.instance.utilities(outcome))
        for paper, (old, new) in enumerate(zip(outcome, other, strict=True)):
            if change[paper] == 0 and loses_by_raw_scores(self.conference, paper, old, new):
                change[paper] = -1
        return np.asarray(change)

    def improvement(self, outcome: Panels) -> tuple[Panels, bool]:
        if self.is_large:
            return outcome, False
        return gains_at_no_loss(self.instance, outcome, self.request.work_limit)

    def shares(self, outcome: Panels) -> np.ndarray:
        """Each paper's total score over that of its best reviewers, whatever their loads. NaN if it needs none."""
        graph = self.instance.graph
        now = totals(graph, graph.scores, self.instance.seats(outcome))
        best = totals(graph, graph.scores, best_seats(graph))
        return np.asarray(np.round(now / np.where(best > 0, best, np.nan), _SHARE_DIGITS))

    def _by_ids(self, panels: Panels) -> dict[str, list[str]]:
        named = ([self.instance.reviewer_ids[at] for at in panel] for panel in panels)
        return dict(zip(self.instance.paper_ids, named, strict=True))

    def _advice_notes(self, outcome: Panels, grade: Grade[Panels], witness: Witness) -> list[str]:
        """What the other assignments that the view names lean on."""
        free = grade.remedy.clear_free
        named = {grade.no_loss_outcome: "The change at nobody's cost"}
        if free and free.is_remedy:
            named[free.outcome] = "The remedy"
        return [
            note
            for other, name in named.items()
            if other not in (outcome, witness.outcome)
            for note in Assumptions(
                self.conference, self.instance, self.options, outcome, Witness(other), name
            ).on_limits()
        ]

    def answer(self, outcome: Panels, by_rule: Mapping[str, Panels]) -> Answer:
        """An assignment's view and its row."""
        instance = self.instance
        decision = self.decision(outcome, by_rule, review.shuffle_envy_ratio(instance, outcome))
        witness = decision.ratio.witness
        assumptions = Assumptions(self.conference, instance, self.options, outcome, witness)
        words = ConferenceView(
            decision,
            papers=instance.paper_ids,
            reviewers=[reviewer_label(self.conference, instance, at) for at in range(instance.reviewers)],
            lacks=assumptions.lacks() if witness.gainers else None,
            subtract_least=bool(self.request.subtract_least),
        )
        row = {
            "dataset": self.conference.name,
            "reviewers": outcome,
            **ratio_columns(decision.ratio, "reviewers"),
            "shuffle_envy_ratio": decision.envy_ratio,
            "paper_ids": instance.paper_ids,
            "reviewer_ids": instance.reviewer_ids,
            "assignment": self._by_ids(outcome),
            "witness_assignment": self._by_ids(witness.outcome),
            **individual.own_ids(witness, instance.paper_ids),
            **avoidance_columns(decision.avoidance, "ihr", "reviewers"),
            **individual.grade_columns(decision.grade, "reviewers"),
        }
        caveats = [*assumptions.notes(), *self._advice_notes(outcome, decision.grade, witness)]
        return Answer(decision.ratio, words.comparison_cells(), words.view(caveats), [row])
