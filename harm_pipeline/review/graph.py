"""The pairs that a conference allows, and an assignment as a list of them. Both take room only for what is there."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from harm_pipeline.kernels import kernel

EMPTY = -1
_PLACE_BITS = 31
Panels = tuple[tuple[int, ...], ...]


class Graph(NamedTuple):
    """Paper ``p`` may have the pairs from ``starts[p]`` to ``starts[p + 1]``, by falling score and rising reviewer.

    An assignment is an array of *seats*, each of which holds a pair or is ``EMPTY``. Paper ``p`` has the seats from
    ``seats[p]`` to ``seats[p + 1]``, and fills them from the first.
    """

    starts: np.ndarray
    reviewers: np.ndarray
    scores: np.ndarray
    seats: np.ndarray
    papers: np.ndarray
    """The paper of each seat."""


def _ranking(scores: np.ndarray) -> np.ndarray:
    """The places by falling score, and ties in order. Two unstable sorts are several times faster than a stable one."""
    order = np.argsort(-scores)
    ranks = np.cumsum(np.diff(scores[order], prepend=np.inf) < 0)
    return np.sort(ranks << _PLACE_BITS | order) & (1 << _PLACE_BITS) - 1


def graph_of(starts: np.ndarray, reviewers: np.ndarray, scores: np.ndarray, demands: np.ndarray) -> Graph:
    """A graph from each paper's pairs by rising reviewer, with as many seats as the papers need reviews."""
    reviewers, scores = reviewers.astype(np.int32), scores.astype(float)
    for first, end in pairwise(starts.tolist()):
        order = _ranking(scores[first:end])
        reviewers[first:end], scores[first:end] = reviewers[first:end][order], scores[first:end][order]
    seats = np.append(0, np.cumsum(demands))
    return Graph(starts.astype(np.int64), reviewers, scores, seats, np.repeat(np.arange(len(demands)), demands))


@kernel
def pair_of(graph: Graph, paper: int, reviewer: int) -> int:
    """A paper's pair with a reviewer, or ``EMPTY``."""
    reviewers = graph.reviewers
    for pair in range(graph.starts[paper], graph.starts[paper + 1]):
        if reviewers[pair] == reviewer:
            return pair
    return EMPTY


def totals(graph: Graph, values: np.ndarray, seats: np.ndarray) -> np.ndarray:
    """Each paper's sum of the pairs' values in a whole assignment, in the values' own type."""
    sums = np.zeros(len(graph.starts) - 1, dtype=values.dtype)
    np.add.at(sums, graph.papers, values[seats])
    return sums


def best_seats(graph: Graph) -> np.ndarray:
    """Each paper with its best reviewers, whatever their loads."""
    return np.asarray(graph.starts[graph.papers] + np.arange(len(graph.papers)) - graph.seats[graph.papers])


def filled(graph: Graph, seats: np.ndarray) -> np.ndarray:
    """How many reviewers each paper has."""
    return np.bincount(graph.papers[seats != EMPTY], minlength=len(graph.starts) - 1)


def panels_of(graph: Graph, seats: np.ndarray) -> Panels:
    """Each paper's reviewers in a whole assignment."""
    return tuple(tuple(sorted(panel.tolist())) for panel in np.split(graph.reviewers[seats], graph.seats[1:-1]))
