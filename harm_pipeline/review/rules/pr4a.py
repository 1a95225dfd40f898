"""PeerReview4All (Stelmakh, Shah and Singh, JMLR 2021)."""

import numpy as np

from harm_pipeline.review.conferences.scaled_instance import with_given_scores
from harm_pipeline.review.instance import Instance, Outcome
from harm_pipeline.review.search.flow import FairestExtension, any_assignment, missing

_DIGITS = 12
"""Utilities that agree in this many digits are a tie."""
_TINY = 1e-300
"""Stands for 0 in a divisor."""


class _Candidate:
    """Builds an assignment in two steps: ``first`` reviewers for every paper, and then the remaining reviewers.

    Each step admits pairs by falling score until every paper can get its extra reviewers, and then takes the
    best such assignment.
    """

    def __init__(self, instance: Instance, first: int) -> None:
        self.instance = instance
        self.steps = [(FairestExtension(instance), most) for most in (first, instance.demands.max())]

    def completing(self, fixed: np.ndarray) -> np.ndarray | None:
        seats: np.ndarray | None = fixed
        for step, most in self.steps:
            if seats is not None and (extra := np.minimum(most, missing(self.instance, seats))).any():
                seats = step.extend(seats, extra)
        return seats


def peer_review_for_all(instance: Instance, _work_limit: int) -> Outcome:
    """PeerReview4All (Stelmakh, Shah and Singh, 2021).

    It makes the worst-off papers as well off as the candidates allow, fixes them, and repeats with the rest.
    """
    instance = with_given_scores(instance)
    any_assignment(instance)
    graph = instance.graph
    papers = instance.seat_papers
    fixed = instance.forced_seats()
    is_open = np.ones(instance.papers, dtype=bool)
    top = max(graph.scores.max(initial=0), _TINY)
    makers = [_Candidate(instance, first) for first in range(1, max(1, instance.demands.max()) + 1)]
    previous: list[np.ndarray] = []
    while is_open.any():
        built = (maker.completing(fixed) for maker in makers)
        candidates = [*previous, *(seats for seats in built if seats is not None)]
        totals = (np.bincount(papers, graph.scores[seats], instance.papers) for seats in candidates)
        utilities = [np.round(total / top, _DIGITS) for total in totals]
        chosen = int(np.argmax([utility[is_open].min() for utility in utilities]))
        worst_off = is_open & (utilities[chosen] == utilities[chosen][is_open].min())
        fixed = np.where(worst_off[papers], candidates[chosen], fixed)
        previous = [candidates[chosen]]
        is_open &= ~worst_off
    return Outcome(instance.panels(fixed))
