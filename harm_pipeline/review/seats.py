"""An assignment as an array of *seats*, each of which holds a pair of the instance's listing or is ``EMPTY``.

Paper ``p`` has the seats from ``graph.seats[p]`` to ``graph.seats[p + 1]``, and fills them from the first.
"""

import numpy as np

from harm_pipeline.allocation.listing import END, Listing, listing_of, ranked

EMPTY = END
Panels = tuple[tuple[int, ...], ...]
"""Each paper's reviewers."""


def graph_of(starts: np.ndarray, reviewers: np.ndarray, scores: np.ndarray, demands: np.ndarray) -> Listing:
    """The listing of each paper's pairs, which come by rising reviewer. Its values are scores, and it has no loads."""
    reviewers, scores = ranked(starts, reviewers, scores)
    no_loads = np.zeros(0, dtype=np.int64)
    no_pairs = np.zeros(0, dtype=np.int64)
    return listing_of(starts, reviewers, scores, forced=no_pairs, sizes=demands, least=no_loads, most=no_loads)


def totals(graph: Listing, values: np.ndarray, seats: np.ndarray) -> np.ndarray:
    """Each paper's sum of the pairs' values in a whole assignment, in the values' own type."""
    sums = np.zeros(len(graph.sizes), dtype=values.dtype)
    np.add.at(sums, graph.papers, values[seats])
    return sums


def best_seats(graph: Listing) -> np.ndarray:
    """Each paper with its best reviewers, whatever their loads."""
    papers = graph.papers
    ranks = np.arange(len(papers)) - graph.seats[papers]
    return np.asarray(graph.starts[papers] + ranks)


def panels_of(graph: Listing, seated: np.ndarray) -> Panels:
    """Each paper's reviewers, from the reviewer in each seat of a whole assignment."""
    return tuple(tuple(sorted(panel.tolist())) for panel in np.split(seated, graph.seats[1:-1]))
