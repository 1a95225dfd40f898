"""Filling seats with the highest total score, by successive shortest paths.

Potentials keep all lengths positive, and a reviewer's only ever falls. So a pair's *worth*, its score plus that
potential, only falls too. Each paper keeps a shortlist of the pairs that were worth most, and draws up a new one only
when the search has come as far as the last of them was then.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.kernels import kernel
from harm_pipeline.review.graph import EMPTY
from harm_pipeline.review.heap import ABSENT, lower, take_first
from harm_pipeline.review.network import Network, follow_path, holds

_SHORTLIST = 24
"""Longer lists take longer to draw up, and shorter ones run out more often."""
_ENTRY = np.dtype([("worth", np.float64), ("score", np.float64), ("pair", np.int64), ("reviewer", np.int64)])
_ROUNDING = 1e-12
"""Of the lengths, relative to their terms."""


class _Paths(NamedTuple):
    potential: np.ndarray
    distance: np.ndarray
    settled: np.ndarray
    """When each node got its final distance, or ``EMPTY``."""
    shortlists: np.ndarray
    """By falling worth, which is -inf past the last pair."""
    heap: tuple[np.ndarray, np.ndarray, np.ndarray]
    met: np.ndarray
    """The nodes that have a distance."""
    sizes: np.ndarray
    """Of the heap, and of ``met``."""


@kernel
def _shortlist(network: Network, paths: _Paths, paper: int, bar: float) -> None:
    starts, reviewers, scores, _, _ = network.graph
    potential, entries = paths.potential[len(starts) - 1 :], paths.shortlists[paper]
    worths, pairs = np.full(_SHORTLIST, -np.inf), np.zeros(_SHORTLIST, dtype=np.int64)
    for pair in range(starts[paper], starts[paper + 1]):
        if scores[pair] < bar or scores[pair] <= worths[-1]:
            break
        worth, at = scores[pair] + potential[reviewers[pair]], _SHORTLIST - 1
        if worth > worths[at]:
            while at and worths[at - 1] < worth:
                worths[at], pairs[at], at = worths[at - 1], pairs[at - 1], at - 1
            worths[at], pairs[at] = worth, pair
    for at in range(_SHORTLIST):
        entries[at]["worth"], entries[at]["pair"] = worths[at], pairs[at]
        if worths[at] > -np.inf:
            entries[at]["score"], entries[at]["reviewer"] = scores[pairs[at]], reviewers[pairs[at]]


@kernel
def _find_path(network: Network, paths: _Paths, start: int, bar: float) -> None:
    """Dijkstra's method from a paper. Ties go to the later node, by the earlier way."""
    starts, reviewers, scores, first_seats, paper_of = network.graph
    parent, through, seats, owed, room = network.parent, network.through, network.seats, network.owed, network.room
    first_seat, next_seat, pooled, has_spare = (
        network.first_seat,
        network.next_seat,
        network.pooled,
        network.spare[0] > 0,
    )
    potential, distance, settled, shortlists, (keys, queued, places), met, sizes = paths
    papers, sink = len(starts) - 1, len(parent) - 1
    pool, clock, far = sink - 1, 0, np.inf  # The sink is no further than ``far``.
    # In the heap, a paper's number beyond the sink's stands for its pairs off the shortlist.
    sizes[0], sizes[1], met[0], distance[start] = lower(keys, queued, places, 0, start, 0.0), 1, start, 0.0

    def relax(source: int, target: int, length: float, way: int) -> None:
        if settled[target] == EMPTY and length <= distance[target]:
            if distance[target] == np.inf:
                met[sizes[1]], sizes[1] = target, sizes[1] + 1
            if length < distance[target]:
                sizes[0] = lower(keys, queued, places, sizes[0], target, length)
            elif settled[source] > settled[parent[target]]:
                return
            distance[target], parent[target], through[target] = length, source, way

    def offer(paper: int, pair: int, reviewer: int, bare_length: float) -> float:
        """Relax a pair. Returns the length of the path that ends with it, if its reviewer has room."""
        length = bare_length - potential[papers + reviewer]
        if length > distance[papers + reviewer] or holds(seats, first_seats[paper], first_seats[paper + 1], pair):
            return np.inf
        relax(paper, papers + reviewer, length, pair)
        return bare_length if owed[reviewer] or (room[reviewer] and has_spare) else np.inf

    while sizes[0] and settled[sink] == EMPTY:
        node, sizes[0] = take_first(keys, queued, places, sizes[0]), sizes[0] - 1
        if node > sink:
            paper = node - sink - 1
            here = distance[paper] + potential[paper]
            margin = _ROUNDING * (abs(here) + scores[starts[paper]])
            for pair in range(starts[paper], starts[paper + 1]):
                if scores[pair] < bar or here - scores[pair] > far + margin:
                    break
                length = here - scores[pair] - potential[papers + reviewers[pair]]
                if length < np.inf and length <= far + margin:
                    far = min(far, offer(paper, pair, reviewers[pair], here - scores[pair]))
            _shortlist(network, paths, paper, bar)
            continue
        settled[node], clock, here = clock, clock + 1, distance[node] + potential[node]
        if node < papers:
            margin = _ROUNDING * (abs(here) + shortlists[node, 0]["score"])
            for at in range(_SHORTLIST):
                entry = shortlists[node, at]
                if entry["worth"] == -np.inf or here - entry["worth"] > far + margin:
                    break
                if here - entry["score"] - potential[papers + entry["reviewer"]] <= far + margin:
                    far = min(far, offer(node, entry["pair"], entry["reviewer"], here - entry["score"]))
            else:
                sizes[0] = lower(keys, queued, places, sizes[0], sink + 1 + node, here - entry["worth"] - margin)
        elif node < pool:
            seat = first_seat[node - papers]
            while seat != EMPTY:
                length = here + scores[seats[seat]] - potential[paper_of[seat]]
                relax(node, paper_of[seat], length, seat)
                seat = next_seat[seat]
            if owed[node - papers]:
                relax(node, sink, here, EMPTY)
            if room[node - papers]:
                relax(node, pool, here - potential[pool], EMPTY)
        elif node == pool and has_spare:
            relax(node, sink, here, EMPTY)
        elif node == pool:
            for target in range(papers, pool):
                if pooled[target - papers]:
                    relax(node, target, here - potential[target], EMPTY)
    for at in range(sizes[0]):
        places[queued[at]] = ABSENT


@kernel
def fill_best(network: Network, bar: float) -> bool:
    """Fill the wanted seats from the pairs that score at least ``bar``, or return false."""
    papers, nodes, start = len(network.graph.starts) - 1, len(network.parent), EMPTY
    shortlists = np.zeros((papers, _SHORTLIST), dtype=_ENTRY)
    potential, distance, settled = np.zeros(nodes), np.full(nodes, np.inf), np.full(nodes, EMPTY)
    heap = np.zeros(nodes + papers), np.zeros(nodes + papers, dtype=np.int64), np.full(nodes + papers, ABSENT)
    paths = _Paths(
        potential, distance, settled, shortlists, heap, np.zeros(nodes, dtype=np.int64), np.zeros(2, dtype=np.int64)
    )
    for reviewer in range(len(network.room)):
        if not network.owed[reviewer] + network.room[reviewer]:  # She is full of seats that cannot move.
            potential[papers + reviewer] = -np.inf
    for seat in network.wanted:
        if network.graph.papers[seat] != start:
            start = network.graph.papers[seat]
            _shortlist(network, paths, start, bar)
        network.through[start] = seat
        _find_path(network, paths, start, bar)
        if settled[-1] == EMPTY:
            return False
        length = distance[-1]
        for node in paths.met[: paths.sizes[1]]:
            if settled[node] != EMPTY:
                potential[node] += distance[node] - length
            distance[node], settled[node] = np.inf, EMPTY
        follow_path(network, start)
    return True
