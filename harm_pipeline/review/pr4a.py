"""PeerReview4All (Stelmakh, Shah and Singh, JMLR 2021)."""

from bisect import bisect_left

import numpy as np

from harm_pipeline.review.flow import best_assignment, extend
from harm_pipeline.review.instance import Instance, Outcome, reviewers_of


def _step(instance: Instance, held: np.ndarray, extra: np.ndarray) -> np.ndarray | None:
    """Admit pairs by falling score until every paper can get its extra reviewers, and take the best way to."""
    if not extra.any():
        return held
    scores = np.where(held | instance.conflicts, -1, instance.scores)[extra > 0]
    # No bar can be higher than what leaves each paper enough reviewers.
    highest = np.sort(scores)[np.arange(len(scores)), -extra[extra > 0]].min()
    bars = np.unique(scores[(scores >= 0) & (scores <= highest)])[::-1]

    def feasible(at: int) -> bool:
        return extend(instance, held, extra, instance.scores >= bars[at], scored=False) is not None

    first = 0 if len(bars) and feasible(0) else bisect_left(range(len(bars)), True, key=feasible)
    return extend(instance, held, extra, instance.scores >= bars[first]) if first < len(bars) else None


def _candidate(instance: Instance, fixed: np.ndarray, first: int) -> np.ndarray | None:
    missing = instance.demands - fixed.sum(axis=1)
    begun = _step(instance, fixed, np.minimum(first, missing))
    return None if begun is None else _step(instance, begun, instance.demands - begun.sum(axis=1))


def peer_review_for_all(instance: Instance, _work_limit: int) -> Outcome:
    """Make the worst-off papers as well off as the candidates allow, fix them, and repeat with the rest."""
    best_assignment(instance)
    fixed, is_open = instance.forced.copy(), np.ones(instance.papers, dtype=bool)
    previous: list[np.ndarray] = []
    while is_open.any():
        built = (_candidate(instance, fixed, first) for first in range(1, max(1, instance.demands.max()) + 1))
        candidates = [*previous, *(held for held in built if held is not None)]
        utilities = [
            np.round((instance.scores * held).sum(axis=1) / max(instance.scores.max(), 1e-300), 12)
            for held in candidates
        ]
        chosen = int(np.argmax([utility[is_open].min() for utility in utilities]))
        worst_off = is_open & (utilities[chosen] == utilities[chosen][is_open].min())
        fixed[worst_off], previous = candidates[chosen][worst_off], [candidates[chosen]]
        is_open &= ~worst_off
    return Outcome(reviewers_of(fixed))
