"""The individual harm ratio and the shuffle envy ratio of an assignment."""

from fractions import Fraction

import numpy as np

from harm_pipeline.allocation.coarse import is_coarse, loose_ratio
from harm_pipeline.allocation.harm import HarmSearch
from harm_pipeline.allocation.listing import END, as_bundles
from harm_pipeline.allocation.no_loss import pareto_improvement
from harm_pipeline.allocation.trimming import fewest_moves
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio
from harm_pipeline.fairness.exact import fraction_of
from harm_pipeline.fairness.proof import individual_claim
from harm_pipeline.review.graph import Panels, best_seats, panels_of, totals
from harm_pipeline.review.instance import Assignment, Instance
from harm_pipeline.review.shuffle import best_shuffle

_MOST_PAIRS_FOR_SOLVER = 200_000
"""Setting up a larger integer program would take more than the default work limit."""
_PAPERS_PER_WORK_LIMIT, _MOST_WORK_LIMITS = 500, 16
"""Each round of prices visits every paper, so a large conference gets several work limits, up to a few minutes' worth."""


def _is_coarse(instance: Instance, seats: np.ndarray, now: np.ndarray) -> bool:
    graph = instance.graph
    rows = (np.split(table[None], graph.starts[1:-1], axis=1) for table in (graph.scores, instance.pair_units))
    return any(is_coarse(scores, units, own) for scores, units, own in zip(*rows, now[:, None], strict=True) if own)


def _loose_ratio(instance: Instance, seats: np.ndarray, alternatives: list[np.ndarray]) -> Ratio:
    graph = instance.graph

    def sums(pairs: np.ndarray) -> np.ndarray:
        found = np.full(instance.papers, Fraction(0))
        np.add.at(found, graph.papers, np.array([*map(fraction_of, graph.scores[pairs].tolist())], dtype=object))
        return found

    best = best_seats(graph)
    return loose_ratio(sums(seats), sums(best), [(panels_of(graph, other), sums(other)) for other in alternatives])


def gains_at_no_loss(instance: Instance, reviewers: Assignment, work_limit: int) -> tuple[Panels, bool]:
    """The search's proposal for an assignment by which no paper loses, and whether none serves more papers."""
    seats = instance.seats(reviewers)
    listing = instance.listing()
    found = pareto_improvement(listing, as_bundles(listing, seats), work_limit)
    is_exact = found.is_exact and not _is_coarse(instance, seats, instance.utilities(reviewers))
    return panels_of(instance.graph, found.bundles[found.bundles != END]), is_exact


def shuffle_envy_ratio(instance: Instance, reviewers: Assignment) -> float:
    """Half the largest factor by which a paper gains when only its and one other paper's reviewers are dealt again.

    >>> shuffle_envy_ratio(Instance([[4, 1], [1, 1]], reviews=1, max_load=1), [[1], [0]])
    2.0
    """
    return best_shuffle(instance, instance.seats(reviewers))[0] / 2


def individual_harm(instance: Instance, reviewers: Assignment, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Ratio:
    """The individual harm ratio (Ebadian, Freeman and Shah, 2024) over all valid assignments.

    >>> ratio = individual_harm(Instance([[0, 1, 0.2], [1, 0, 1], [1, 0.3, 0]], reviews=1), [[2], [0], [1]])
    >>> ratio.value, ratio.exact, ratio.witness.outcome
    (2.5, True, ((1,), (2,), (0,)))
    """
    seats, listing = instance.seats(reviewers), instance.listing()
    shuffled, now = best_shuffle(instance, seats)[1], totals(instance.graph, instance.pair_units, seats)
    market = instance.market() if instance.papers * instance.reviewers <= _MOST_PAIRS_FOR_SOLVER else None
    work_limit = int(work_limit * np.clip(instance.papers / _PAPERS_PER_WORK_LIMIT, 1, _MOST_WORK_LIMITS))
    search = HarmSearch(listing, as_bundles(listing, seats), as_bundles(listing, shuffled), work_limit, market)
    upper, witness = search.run(), fewest_moves(listing, search.held, search.witness)
    if _is_coarse(instance, seats, now):
        return _loose_ratio(instance, seats, [witness[witness != END], shuffled])
    after = panels_of(instance.graph, witness[witness != END])
    return individual_claim(now, instance.utilities(after), after).bounded_by(upper / 2)
