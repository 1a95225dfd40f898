"""The individual harm ratio and the shuffle envy ratio of an assignment."""

from fractions import Fraction

import numpy as np

from harm_pipeline.allocation.coarse import is_coarse, loose_ratio
from harm_pipeline.allocation.harm import HarmSearch
from harm_pipeline.allocation.listing import END, as_bundles, pairs_of
from harm_pipeline.allocation.no_loss import pareto_improvement
from harm_pipeline.allocation.trimming import fewest_moves
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio
from harm_pipeline.fairness.exact import fraction_of
from harm_pipeline.fairness.proof import individual_claim
from harm_pipeline.review.conferences.open_instance import relaxed, until_completed
from harm_pipeline.review.instance import Assignment, Instance
from harm_pipeline.review.search.shuffle import best_shuffle
from harm_pipeline.review.seats import Panels, best_seats, totals

_MOST_PAIRS_FOR_SOLVER = 200_000
"""Setting up a larger integer program would take more than the default work limit."""
_PAPERS_PER_WORK_LIMIT = 500
"""A large conference gets one work limit for this many papers, because each update of the prices visits every paper."""
_MOST_WORK_LIMITS = 16
"""The most work limits that one search gets, which take a few minutes."""


def _is_coarse(instance: Instance, now: np.ndarray) -> bool:
    for paper in np.flatnonzero(now).tolist():
        own = pairs_of(instance.graph, paper)
        if is_coarse(instance.graph.scores[None, own], instance.pair_units[None, own], now[None, paper]):
            return True
    return False


def _loose_ratio(instance: Instance, seats: np.ndarray, alternatives: list[np.ndarray]) -> Ratio:
    graph = instance.graph

    def sums(pairs: np.ndarray) -> np.ndarray:
        found = np.full(instance.papers, Fraction(0))
        np.add.at(found, graph.papers, np.array([*map(fraction_of, graph.scores[pairs].tolist())], dtype=object))
        return found

    best = best_seats(graph)
    return loose_ratio(sums(seats), sums(best), [(instance.panels(other), sums(other)) for other in alternatives])


@until_completed
def gains_at_no_loss(instance: Instance, outcome: Assignment, work_limit: int) -> tuple[Panels, bool]:
    """An assignment by which the search finds that no paper loses, and whether it is proved that none serves more."""
    instance = relaxed(instance, outcome)
    seats = instance.seats(outcome)
    listing = instance.listing()
    found = pareto_improvement(listing, as_bundles(listing, seats), work_limit)
    is_exact = found.is_exact and not _is_coarse(instance, instance.utilities(outcome))
    return instance.panels(found.bundles[found.bundles != END]), is_exact


def shuffle_envy_ratio(instance: Instance, reviewers: Assignment) -> float:
    """Half the largest factor by which a paper gains when only its and one other paper's reviewers are dealt again.

    Args:
        instance: The scores, with the loads and the conflicts.
        reviewers: For each paper, the indices of its reviewers.

    Returns:
        The ratio, which is at least 0.5.

    >>> shuffle_envy_ratio(Instance([[4, 1], [1, 1]], reviews=1, max_load=1), [[1], [0]])
    2.0
    """
    instance = relaxed(instance, reviewers)
    gain, _ = best_shuffle(instance, instance.seats(reviewers))
    return gain / 2


@until_completed
def individual_harm(instance: Instance, reviewers: Assignment, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Ratio:
    """The individual harm ratio (Ebadian, Freeman and Shah, 2024) over all valid assignments.

    Args:
        instance: The scores, with the loads and the conflicts.
        reviewers: For each paper, the indices of its reviewers.
        work_limit: The most steps that a search may take. If the steps run out, the result has bounds.

    Returns:
        The ratio, with its witness and a proved upper bound.

    >>> ratio = individual_harm(Instance([[0, 1, 0.2], [1, 0, 1], [1, 0.3, 0]], reviews=1), [[2], [0], [1]])
    >>> ratio.value, ratio.exact, ratio.witness.outcome
    (2.5, True, ((1,), (2,), (0,)))
    """
    instance = relaxed(instance, reviewers)
    seats = instance.seats(reviewers)
    listing = instance.listing()
    now = totals(instance.graph, instance.pair_units, seats)
    _, shuffled = best_shuffle(instance, seats)
    market = instance.market() if instance.papers * instance.reviewers <= _MOST_PAIRS_FOR_SOLVER else None
    work_limits = np.clip(instance.papers / _PAPERS_PER_WORK_LIMIT, 1, _MOST_WORK_LIMITS)
    held = as_bundles(listing, seats)
    search = HarmSearch(listing, held, as_bundles(listing, shuffled), int(work_limit * work_limits), market)
    upper = search.run()
    bundles = fewest_moves(listing, held, search.witness)
    witness = bundles[bundles != END]
    if _is_coarse(instance, now):
        return _loose_ratio(instance, seats, [witness, shuffled])
    after = instance.panels(witness)
    return individual_claim(now, instance.utilities(after), after).bounded_by(upper)
