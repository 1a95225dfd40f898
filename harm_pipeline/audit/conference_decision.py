"""Measuring the assignments of a conference, for their views and their rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from harm_pipeline import review
from harm_pipeline.audit import individual
from harm_pipeline.audit.answer import Answer, Saved
from harm_pipeline.audit.request import Request
from harm_pipeline.fairness import Witness
from harm_pipeline.fairness.avoidance import Avoidance, Rival, avoidance_columns, least_of
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.messages.progress import doing
from harm_pipeline.review.conference import loses_by_raw_scores
from harm_pipeline.review.harm import gains_at_no_loss
from harm_pipeline.review.record import RECORDER
from harm_pipeline.review.seats import Panels, best_seats, totals
from harm_pipeline.review.writing import assignment_text
from harm_pipeline.view.conference import Agenda, ConferenceView, Repaired
from harm_pipeline.view.conference_notes import Assumptions, reviewer_label
from harm_pipeline.view.rules import REPAIR

MAX_PAIRS_FOR_ALL_RULES = 50_000
"""Papers × reviewers. Up to this, running and measuring every rule is a short wait."""
_RIVAL_RULE = "pr4a"
"""It serves the worst-off papers first, which are those that are harmed, and is much quicker than nash."""
_CHANGES_SHOWN = (1, 5, 20, 100, 500)
_CHANGED_SHARE = 0.05
"""Of all reviews, so many may change unless the user says otherwise."""
_FEWEST_CHANGES = 5
_REPAIR_PART = 10
"""Each repair is measured with a tenth of the work limit, so that all take no longer than the assignment itself."""
_WORTH_A_ROW = 1.001
"""More changes are offered only if they lower the ratio by this factor."""
_LEAST_RATIO = 0.5
"""That of an assignment in which no paper can gain."""
_SHARE_DIGITS = 12
"""Sums of the same scores in another order differ beyond so many digits."""


def _with_repairs(avoidance: Avoidance, repairs: Sequence[Repaired]) -> Avoidance:
    """A repair is an allowed assignment too, and may harm less than any rule's."""
    rivals = [Rival(REPAIR, each.repair.reviewers, max(_LEAST_RATIO, each.value), each.upper) for each in repairs]
    return replace(avoidance, least=least_of([avoidance.least, *rivals] if avoidance.least else rivals))


class AssignmentJudge(individual.IndividualJudge[Panels]):
    """Answers for the assignments of one audit."""

    def __init__(self, request: Request, conference: review.Conference, instance: review.Instance) -> None:
        super().__init__(RECORDER, instance, request.work_limit)
        self.request = request
        self.options = request.for_conference()
        self.conference = conference
        self.instance = instance
        self.is_large = instance.papers * instance.reviewers > MAX_PAIRS_FOR_ALL_RULES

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

    def _repaired(self, outcome: Panels, changes: int, is_measured: bool) -> Repaired:
        found = review.repair(self.instance, outcome, changes)
        if not is_measured:
            return Repaired(found, 0, found.ratio_at_most)
        work_limit = -(-self.request.work_limit // (1 if self.is_large else _REPAIR_PART))
        ratio = review.individual_harm(self.instance, found.reviewers, work_limit=work_limit)
        return Repaired(found, ratio.value, max(ratio.value, min(ratio.upper, found.ratio_at_most)))

    def _agenda(self, outcome: Panels, by_rule: Mapping[str, Panels]) -> Agenda:
        """In a large conference, only the repair with the most changes that are allowed is searched for harm."""
        graph = self.instance.graph
        willing = np.diff(np.append(0, np.cumsum(graph.scores > self.options.floor, dtype=np.int32))[graph.starts])
        pairs = int(self.instance.demands.sum())
        most = self.request.max_changes or max(_FEWEST_CHANGES, int(pairs * _CHANGED_SHARE))
        repairs: list[Repaired] = []
        lowest = self.measure(outcome).value
        for changes in sorted({most, *(count for count in _CHANGES_SHOWN if count <= pairs)}):
            if lowest <= 1 or (self.is_large and changes > most):
                break
            with doing(f"repairing with up to {changes:,} changes"):
                found = self._repaired(outcome, changes, is_measured=not self.is_large or changes == most)
            is_same = bool(repairs) and found.repair.reviewers == repairs[-1].repair.reviewers
            if is_same or found.upper * _WORTH_A_ROW < lowest:
                lowest = found.upper
                repairs = [*(each for each in repairs if each.repair.changes < found.repair.changes), found]
        chosen = next((each for each in reversed(repairs) if each.repair.changes <= most), None)
        unwanted = np.flatnonzero(willing < self.instance.demands).tolist()
        best_rule = least_of(rival for rival in self.rivals(by_rule) if rival.rule in review.RULES)
        return Agenda(unwanted, repairs, chosen, most, self.conference.are_bids, best_rule)

    def _advice_notes(
        self, outcome: Panels, grade: Grade[Panels], witness: Witness, remedy: Panels | None
    ) -> list[str]:
        """What the other assignments that the view names lean on."""
        named = {grade.no_loss_outcome: "The change at nobody's cost"}
        if remedy:
            named[remedy] = "The remedy"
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
        decision = self.decision(outcome, by_rule)
        witness = decision.ratio.witness
        assumptions = Assumptions(self.conference, instance, self.options, outcome, witness)
        agenda = self._agenda(outcome, by_rule)
        decision = replace(decision, avoidance=_with_repairs(decision.avoidance, agenda.repairs))
        words = ConferenceView(
            decision,
            papers=instance.paper_ids,
            reviewers=[reviewer_label(self.conference, instance, at) for at in range(instance.reviewers)],
            lacks=assumptions.lacks() if witness.gainers else None,
            subtract_least=bool(self.request.subtract_least),
            agenda=agenda,
        )
        remedy = words.remedy()
        row = {
            "dataset": self.conference.name,
            **self.columns(decision),
            "paper_ids": instance.paper_ids,
            "reviewer_ids": instance.reviewer_ids,
            "assignment": self._by_ids(outcome),
            "witness_assignment": self._by_ids(witness.outcome),
            **individual.own_ids(witness, instance.paper_ids),
            **avoidance_columns(decision.avoidance, "ihr", "reviewers"),
            **individual.grade_columns(decision.grade, "reviewers"),
            "unwanted_paper_ids": [instance.paper_ids[at] for at in agenda.unwanted],
            "remedy_assignment": remedy and self._by_ids(remedy),
            "remedy_changes": agenda.chosen and agenda.chosen.repair.changes,
            "remedy_ihr": (agenda.chosen and agenda.chosen.value) or None,
            "remedy_ihr_upper": agenda.chosen and agenda.chosen.upper,
            "remedy_score_share": agenda.chosen and agenda.chosen.repair.score_share,
        }
        advised = remedy or decision.grade.no_loss_outcome

        def saved(wants_remedy: bool) -> Saved | None:
            if wants_remedy and advised == outcome:
                return None
            panels = self._by_ids(advised if wants_remedy else outcome)
            return Saved(*assignment_text(self.conference, panels, self._by_ids(outcome)))

        caveats = [*assumptions.notes(), *self._advice_notes(outcome, decision.grade, witness, remedy)]
        return Answer(decision.ratio, words.comparison_cells(), words.view(caveats), [row], saved=saved)
