"""Repairs of one assignment with rising numbers of changes, each with bounds on its harm ratio."""

from dataclasses import dataclass

from harm_pipeline.fairness.avoidance import Rival
from harm_pipeline.messages.progress import doing
from harm_pipeline.messages.wording import counted
from harm_pipeline.review.instance import Instance
from harm_pipeline.review.measures.harm import individual_harm
from harm_pipeline.review.remedies.repair import repair
from harm_pipeline.review.seats import Panels

MAX_PAIRS_FOR_ALL_RULES = 50_000
"""The largest number of papers × reviewers for which running and measuring every rule is a short wait."""
_CHANGES_TRIED = (1, 5, 20, 100, 500)
_WORK_DIVISOR = 10
"""Each repair is measured with a tenth of the work limit, so that all together take no longer than the assignment."""
_LEAST_IMPROVEMENT = 1.001
"""A repair with more changes is listed only if it lowers the ratio by this factor."""
_LEAST_RATIO = 0.5
"""The ratio of an assignment in which no paper can gain. No assignment has a lower one."""


@dataclass(frozen=True, kw_only=True)
class MeasuredRepair(Rival[Panels]):
    """A repaired assignment with the bounds on its ratio."""

    changes: int
    """The number of pairs of paper and reviewer that are new."""
    score_share: float
    """The total score divided by that of the assignment that was repaired."""


def is_large(instance: Instance) -> bool:
    """Whether a conference is too large to run and measure every rule and every repair."""
    return instance.papers * instance.reviewers > MAX_PAIRS_FOR_ALL_RULES


def _measured(instance: Instance, outcome: Panels, changes: int, max_changes: int, work_limit: int) -> MeasuredRepair:
    """In a large conference only the repair with ``max_changes`` is searched for harm. The others keep their own bound."""
    found = repair(instance, outcome, changes)
    value = _LEAST_RATIO
    upper = found.ratio_at_most
    if changes == max_changes or not is_large(instance):
        limit = work_limit if is_large(instance) else -(-work_limit // _WORK_DIVISOR)
        ratio = individual_harm(instance, found.reviewers, work_limit=limit)
        value = ratio.value
        upper = max(value, min(ratio.upper, upper))
    return MeasuredRepair("repair", found.reviewers, value, upper, changes=found.changes, score_share=found.score_share)


def repair_series(
    instance: Instance, outcome: Panels, ratio: float, max_changes: int, work_limit: int
) -> list[MeasuredRepair]:
    """Repairs by rising number of changes, each with a lower ratio than the one before, until no harm is left.

    ``ratio`` is the proved ratio of the assignment itself. Unless the conference is large, the series goes on beyond
    ``max_changes``, to show what more changes would achieve.
    """
    most_tried = max_changes if is_large(instance) else int(instance.demands.sum())
    repairs: list[MeasuredRepair] = []
    for changes in sorted({max_changes, *(min(count, most_tried) for count in _CHANGES_TRIED)}):
        if ratio <= 1:
            break
        with doing(f"repairing with up to {counted(changes, 'change')}"):
            found = _measured(instance, outcome, changes, max_changes, work_limit)
        is_same = bool(repairs) and found.outcome == repairs[-1].outcome
        if is_same or found.upper * _LEAST_IMPROVEMENT < ratio:
            ratio = found.upper
            repairs = [*(earlier for earlier in repairs if earlier.changes < found.changes), found]
    return repairs
