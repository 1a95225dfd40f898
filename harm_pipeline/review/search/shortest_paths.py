"""Filling seats with the highest total score: a minimum-cost flow by successive shortest paths.

Potentials keep all lengths positive, and a reviewer's only ever falls. So a pair's *worth*, its score plus that
potential, only falls too. Each paper keeps a shortlist of the pairs that were worth most, and draws up a new one only
when the search has come as far as the last of them was then.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.kernels import kernel
from harm_pipeline.review.search.heap import ABSENT, lower, take_first
from harm_pipeline.review.search.network import Network, follow_path, holds
from harm_pipeline.review.seats import EMPTY

_SHORTLIST = 24
"""Longer lists take longer to draw up, and shorter ones run out more often."""
_ENTRY = np.dtype([("worth", np.float64), ("score", np.float64), ("pair", np.int64), ("reviewer", np.int64)])
_ROUNDING = 1e-12
"""Of the lengths, relative to their terms."""
_HEAP = 0
_MET = 1


class _Paths(NamedTuple):
    """The state of Dijkstra's method. The first three have an entry for each node."""

    potential: np.ndarray
    distance: np.ndarray
    settled: np.ndarray
    """When each node got its final distance, or ``EMPTY``."""
    shortlists: np.ndarray
    """Papers × entries, by falling worth, which is -inf past the last pair."""
    keys: np.ndarray
    queued: np.ndarray
    places: np.ndarray
    """These three are the heap. A paper's number beyond the sink's stands for its pairs off the shortlist."""
    met: np.ndarray
    """The nodes that have a distance."""
    sizes: np.ndarray
    """At ``_HEAP`` and ``_MET``."""


@kernel
def _shortlist(network: Network, paths: _Paths, paper: int, bar: float) -> None:
    """Draw up a paper's shortlist, by insertion."""
    reviewers = network.reviewers
    scores = network.scores
    potential = paths.potential[len(network.starts) - 1 :]
    worths = np.full(_SHORTLIST, -np.inf)
    pairs = np.zeros(_SHORTLIST, dtype=np.int64)
    for pair in range(network.starts[paper], network.starts[paper + 1]):
        if scores[pair] < bar or scores[pair] <= worths[-1]:
            break
        worth = scores[pair] + potential[reviewers[pair]]
        at = _SHORTLIST - 1
        if worth > worths[at]:
            while at and worths[at - 1] < worth:
                worths[at] = worths[at - 1]
                pairs[at] = pairs[at - 1]
                at -= 1
            worths[at] = worth
            pairs[at] = pair
    entries = paths.shortlists[paper]
    for at in range(_SHORTLIST):
        entries[at]["worth"] = worths[at]
        entries[at]["pair"] = pairs[at]
        if worths[at] > -np.inf:
            entries[at]["score"] = scores[pairs[at]]
            entries[at]["reviewer"] = reviewers[pairs[at]]


@kernel
def _find_path(network: Network, paths: _Paths, start: int, bar: float) -> None:
    """Dijkstra's method from a paper. Ties go to the later node, by the earlier way."""
    starts = network.starts
    reviewers = network.reviewers
    scores = network.scores
    seat_starts = network.seat_starts
    seats = network.seats
    parent = network.parent
    through = network.through
    owed = network.owed
    room = network.room
    pooled = network.pooled
    first_seat = network.first_seat
    next_seat = network.next_seat
    seat_papers = network.seat_papers
    has_spare = network.spare[0] > 0
    potential = paths.potential
    distance = paths.distance
    settled = paths.settled
    shortlists = paths.shortlists
    keys = paths.keys
    queued = paths.queued
    places = paths.places
    met = paths.met
    sizes = paths.sizes
    papers = len(starts) - 1
    sink = len(parent) - 1
    pool = sink - 1
    clock = 0
    far = np.inf  # The sink is no further than this.
    sizes[_HEAP] = lower(keys, queued, places, size=0, node=start, key=0.0)
    sizes[_MET] = 1
    met[0] = start
    distance[start] = 0.0

    def relax(source: int, target: int, length: float, way: int) -> None:
        if settled[target] == EMPTY and length <= distance[target]:
            if distance[target] == np.inf:
                met[sizes[_MET]] = target
                sizes[_MET] += 1
            if length < distance[target]:
                sizes[_HEAP] = lower(keys, queued, places, sizes[_HEAP], target, length)
            elif settled[source] > settled[parent[target]]:
                return
            distance[target] = length
            parent[target] = source
            through[target] = way

    def offer(paper: int, pair: int, reviewer: int, bare_length: float) -> float:
        """Relax a pair. Returns the length of the path that ends with it, if its reviewer has room."""
        length = bare_length - potential[papers + reviewer]
        if length > distance[papers + reviewer] or holds(seats, seat_starts[paper], seat_starts[paper + 1], pair):
            return np.inf
        relax(paper, papers + reviewer, length, pair)
        return bare_length if owed[reviewer] or (room[reviewer] and has_spare) else np.inf

    while sizes[_HEAP] and settled[sink] == EMPTY:
        node = take_first(keys, queued, places, sizes[_HEAP])
        sizes[_HEAP] -= 1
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
        settled[node] = clock
        clock += 1
        here = distance[node] + potential[node]
        if node < papers:
            margin = _ROUNDING * (abs(here) + shortlists[node, 0]["score"])
            for at in range(_SHORTLIST):
                entry = shortlists[node, at]
                if entry["worth"] == -np.inf or here - entry["worth"] > far + margin:
                    break
                if here - entry["score"] - potential[papers + entry["reviewer"]] <= far + margin:
                    far = min(far, offer(node, entry["pair"], entry["reviewer"], here - entry["score"]))
            else:
                sizes[_HEAP] = lower(
                    keys, queued, places, sizes[_HEAP], sink + 1 + node, here - entry["worth"] - margin
                )
        elif node < pool:
            seat = first_seat[node - papers]
            while seat != EMPTY:
                paper = seat_papers[seat]
                relax(node, paper, here + scores[seats[seat]] - potential[paper], seat)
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
    for at in range(sizes[_HEAP]):
        places[queued[at]] = ABSENT


@kernel
def fill_best(network: Network, bar: float) -> bool:
    """Fill the wanted seats from the pairs that score at least ``bar``, or return false."""
    papers = len(network.starts) - 1
    nodes = len(network.parent)
    sink = nodes - 1
    potential = np.zeros(nodes)
    distance = np.full(nodes, np.inf)
    settled = np.full(nodes, EMPTY)
    paths = _Paths(
        potential=potential,
        distance=distance,
        settled=settled,
        shortlists=np.zeros((papers, _SHORTLIST), dtype=_ENTRY),
        keys=np.zeros(nodes + papers),
        queued=np.zeros(nodes + papers, dtype=np.int64),
        places=np.full(nodes + papers, ABSENT),
        met=np.zeros(nodes, dtype=np.int64),
        sizes=np.zeros(2, dtype=np.int64),
    )
    for reviewer in range(len(network.room)):
        if not network.owed[reviewer] + network.room[reviewer]:  # She is full of seats that cannot move.
            potential[papers + reviewer] = -np.inf
    start = EMPTY
    for seat in network.wanted:
        if network.seat_papers[seat] != start:
            start = network.seat_papers[seat]
            _shortlist(network, paths, start, bar)
        network.through[start] = seat
        _find_path(network, paths, start, bar)
        if settled[sink] == EMPTY:
            return False
        length = distance[sink]
        for node in paths.met[: paths.sizes[_MET]]:
            if settled[node] != EMPTY:
                potential[node] += distance[node] - length
            distance[node] = np.inf
            settled[node] = EMPTY
        follow_path(network, start)
    return True
