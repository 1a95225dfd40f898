"""PeerReview4All (Stelmakh, Shah and Singh, JMLR 2021)."""

import numpy as np

from harm_pipeline.review.instance import Instance, Outcome
from harm_pipeline.review.search.flow import any_assignment, extend, highest_bar, missing
from harm_pipeline.review.seats import panels_of

_DIGITS = 12
"""Utilities that agree in this many digits are a tie."""
_TINY = 1e-300
"""Stands for 0 in a divisor."""


def _step(instance: Instance, seats: np.ndarray, extra: np.ndarray) -> np.ndarray | None:
    """Admit pairs by falling score until every paper can get its extra reviewers, and take the best way to."""
    if not extra.any():
        return seats
    bar = highest_bar(instance, seats, extra)
    return extend(instance, seats, extra, bar) if bar > -np.inf else None


def _candidate(instance: Instance, fixed: np.ndarray, first: int) -> np.ndarray | None:
    begun = _step(instance, fixed, np.minimum(first, missing(instance, fixed)))
    return None if begun is None else _step(instance, begun, missing(instance, begun))


def peer_review_for_all(instance: Instance, _work_limit: int) -> Outcome:
    """Make the worst-off papers as well off as the candidates allow, fix them, and repeat with the rest."""
    any_assignment(instance)
    graph = instance.graph
    papers = instance.seat_papers
    fixed = instance.forced_seats()
    is_open = np.ones(instance.papers, dtype=bool)
    top = max(graph.scores.max(initial=0), _TINY)
    previous: list[np.ndarray] = []
    while is_open.any():
        built = (_candidate(instance, fixed, first) for first in range(1, max(1, instance.demands.max()) + 1))
        candidates = [*previous, *(seats for seats in built if seats is not None)]
        totals = (np.bincount(papers, graph.scores[seats], instance.papers) for seats in candidates)
        utilities = [np.round(total / top, _DIGITS) for total in totals]
        chosen = int(np.argmax([utility[is_open].min() for utility in utilities]))
        worst_off = is_open & (utilities[chosen] == utilities[chosen][is_open].min())
        fixed = np.where(worst_off[papers], candidates[chosen], fixed)
        previous = [candidates[chosen]]
        is_open &= ~worst_off
    return Outcome(panels_of(graph, fixed))
