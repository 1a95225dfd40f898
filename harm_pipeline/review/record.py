"""The record of an assignment: its parts, its candidates and the choice of its remedy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from harm_pipeline.allocation.measures import MeasureParts
from harm_pipeline.allocation.record import Record, Recorder
from harm_pipeline.computing.parts import DirectSearches, Part
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio
from harm_pipeline.fairness.avoidance import Rival
from harm_pipeline.fairness.candidates import Candidate, best_of
from harm_pipeline.fairness.remedy import RemedySearch
from harm_pipeline.messages.formats import Row
from harm_pipeline.review.conferences.conference import Conference, loses_by_raw_scores
from harm_pipeline.review.instance import Assignment, Instance
from harm_pipeline.review.measures.harm import gains_at_no_loss, individual_harm, shuffle_envy_ratio
from harm_pipeline.review.remedies.series import MeasuredRepair, is_large, repair_series
from harm_pipeline.review.rules import run_rule
from harm_pipeline.review.seats import Panels, totals

_QUICK_RULES = ("pr4a", "tpms", "round_robin")
"""``pr4a`` is first because it serves the worst-off papers first, and those are the ones that are harmed."""
_MAX_PAIRS_FOR_NASH = 5_000
"""The largest number of papers × reviewers for which ``nash`` is a candidate. On larger tables of bids it can take a minute."""
_CHANGED_SHARE = 0.05
"""The share of all reviews that the remedy may change by default."""
_FEWEST_CHANGES = 5
"""The number of reviews that the remedy may change by default in a small conference."""


def _harm(instance: Instance, outcome: Assignment, work_limit: int) -> Ratio:
    return individual_harm(instance, outcome, work_limit=work_limit)


def _envy(instance: Instance, outcome: Assignment) -> float:
    return shuffle_envy_ratio(instance, outcome)


MEASURE_PARTS = MeasureParts(
    harm=Part("review_harm", 4, _harm),
    envy=Part("review_envy", 1, _envy),
    outcome_column="reviewers",
    envy_column="shuffle_envy_ratio",
)
_REPAIRS = Part("review_repairs", 2, repair_series)


@dataclass(frozen=True)
class ConferenceRecord(Record[Panels]):
    """Everything that an audit finds out about one assignment."""

    repairs: list[MeasuredRepair]
    """The repairs by rising number of changes, each with a lower ratio than the one before."""
    max_changes: int
    """The most reviews that the remedy may change."""
    chosen_repair: MeasuredRepair | None
    """The remedy: the least harmful repair within ``max_changes``, or else a gain at no paper's cost within them."""
    changes_to_end_harm: int | None
    """The fewest changes that were found to end the harm. ``None`` if there is no clear harm, or if none were found."""

    def columns(self) -> Row:
        """The record as the fields of ``harm audit --json``, without those that hold the user's own ids."""
        chosen = self.chosen_repair
        return {
            **self._shared_columns(MEASURE_PARTS),
            "remedy_changes": chosen and chosen.changes,
            "remedy_ihr": chosen and chosen.value,
            "remedy_ihr_upper": chosen and chosen.upper,
            "remedy_score_share": chosen and chosen.score_share,
            "changes_to_end_harm": self.changes_to_end_harm,
        }


def _changes(outcome: Panels, other: Panels) -> int:
    return sum(len(set(new) - set(old)) for old, new in zip(outcome, other, strict=True))


@dataclass
class ConferenceRecorder(Recorder[Panels]):
    """Makes the records of a conference's assignments. ``record_of`` describes the fields."""

    instance: Instance
    conference: Conference | None
    max_changes: int | None
    measure_parts = MEASURE_PARTS
    rule_part = Part("review_rule", 1, run_rule)
    no_loss_part = Part("review_no_loss", 1, gains_at_no_loss)

    def record(self, outcome: Panels) -> ConferenceRecord:
        """The record of an assignment. If the conclusion is withheld, it has the ratios and recommends nothing."""
        avoidance = self._avoidance(outcome)
        grade = self._grade(outcome, avoidance)
        repairs = self._repairs(outcome)
        if self.conference and self.conference.withheld:
            grade = replace(grade, grade="unsettled", clear_group=0, clear_losers=0, clear_outcome=outcome)
            grade = replace(
                grade, gain_at_no_loss=0, no_loss_outcome=outcome, no_loss_exact=False, remedy=RemedySearch()
            )
            repairs = []
        chosen = best_of(repairs, lambda repair: repair if repair.changes <= self._allowed_changes() else None)
        if not chosen and grade.grade == "clear" and grade.gain_at_no_loss:
            chosen = self._as_repair(outcome, grade.no_loss_outcome)
        harmless = [each.outcome for each in (*repairs, chosen) if each and each.upper <= 1]
        if grade.remedy.clear_free:
            harmless.append(grade.remedy.clear_free.outcome)
        return ConferenceRecord(
            outcome,
            self._measures(outcome),
            grade,
            avoidance,
            remedy=self._change_to(outcome, chosen) if chosen else None,
            repairs=repairs,
            max_changes=self._allowed_changes(),
            chosen_repair=chosen,
            changes_to_end_harm=min((_changes(outcome, other) for other in harmless), default=None),
        )

    def candidates(self, outcome: Panels) -> Iterator[Candidate[Panels] | Rival[Panels]]:
        """The rules' assignments, the repairs, the gain at nobody's cost and the witness. If large, only the repairs."""
        if is_large(self.instance):
            yield from self._repairs(outcome)
            return
        yield from (Candidate(self.choose(rule)[0], rule) for rule in _QUICK_RULES)
        yield from self._repairs(outcome)
        yield Candidate(self._gain_at_no_loss(outcome)[0].outcome)
        yield Candidate(self._ratio(outcome).witness.outcome)
        if self.instance.papers * self.instance.reviewers <= _MAX_PAIRS_FOR_NASH:
            yield Candidate(self.choose("nash")[0], "nash")

    def utility_signs(self, outcome: Panels, other: Panels) -> np.ndarray:
        """A paper also counts as a loser if it loses by the raw scores, and only the floor hides the loss."""
        signs = np.sign(self.instance.utilities(other) - self.instance.utilities(outcome))
        for paper in np.flatnonzero(signs == 0).tolist():
            if self.conference and loses_by_raw_scores(self.conference, paper, outcome[paper], other[paper]):
                signs[paper] = -1
        return np.asarray(signs)

    def _allowed_changes(self) -> int:
        return self.max_changes or max(_FEWEST_CHANGES, int(self.instance.demands.sum() * _CHANGED_SHARE))

    def _as_repair(self, outcome: Panels, other: Panels) -> MeasuredRepair | None:
        """Another assignment with the bounds on its ratio, unless it changes more reviews than are allowed."""
        changes = _changes(outcome, other)
        if changes > self._allowed_changes():
            return None
        graph = self.instance.graph
        before, after = (totals(graph, graph.scores, self.instance.seats(each)).sum() for each in (outcome, other))
        ratio = self._ratio(other)
        share = float(after / before) if before else 1.0
        return MeasuredRepair("repair", other, ratio.value, ratio.upper, changes=changes, score_share=share)

    def _repairs(self, outcome: Panels) -> list[MeasuredRepair]:
        return self.searches.start(
            _REPAIRS,
            outcome=outcome,
            ratio=self._ratio(outcome).value,
            max_changes=self._allowed_changes(),
            work_limit=self.work_limit,
        )()


def record_of(
    instance: Instance,
    reviewers: Assignment,
    *,
    conference: Conference | None = None,
    max_changes: int | None = None,
    work_limit: int = DEFAULT_WORK_LIMIT,
) -> ConferenceRecord:
    """Everything that ``harm audit`` finds out about an assignment: its ratios, its grade and its remedy.

    Args:
        instance: The scores, with the loads and the conflicts.
        reviewers: For each paper, the indices of its reviewers.
        conference: The conference that the instance was made from. As in an audit, a paper then also counts as a loser
            if it loses only by the raw scores.
        max_changes: The most reviews that the remedy may change. The default is 5% of all reviews, and at least 5.
        work_limit: The most steps that each search may take.

    Returns:
        The record. Its method ``columns`` gives the fields of ``harm audit --json``.

    >>> record = record_of(Instance([[9, 1], [3, 2]], reviews=1, max_load=1), [[1], [0]])
    >>> record.measures.grade, record.avoidance.verdict, record.remedy.outcome
    ('clear', 'avoidable', ((0,), (1,)))
    """
    recorder = ConferenceRecorder(DirectSearches(instance), work_limit, instance, conference, max_changes)
    return recorder.record(instance.checked(reviewers))
