"""One shortest path through the network of papers, reviewers, the pool and the sink, by Dijkstra's method.

Potentials keep all lengths positive, and a reviewer's only ever falls. So a pair's *worth*, its score plus that
potential, only falls too. Each paper keeps a shortlist of the pairs that were worth most, and draws up a new one only
when the search has come as far as the last of them was then.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.computing.kernels import nonallocating_kernel
from harm_pipeline.review.search.heap import ABSENT, lower, take_first
from harm_pipeline.review.search.network import Network, holds
from harm_pipeline.review.seats import EMPTY

SHORTLIST = 24
"""Longer lists take longer to draw up, and shorter ones run out more often."""
_ENTRY = np.dtype([("worth", np.float64), ("score", np.float64), ("pair", np.int64), ("reviewer", np.int64)])
ROUNDING = 1e-12
"""Of the lengths, relative to their terms."""
_HEAP = 0
MET = 1


class Paths(NamedTuple):
    """The state of Dijkstra's method. The first three have an entry for each node."""

    potential: np.ndarray
    distance: np.ndarray
    settled: np.ndarray
    """When each node got its final distance, or ``EMPTY``."""
    shortlists: np.ndarray
    """Papers × entries, by falling worth, which is -inf past the last pair."""
    drawn_worths: np.ndarray
    drawn_pairs: np.ndarray
    """``drawn_worths`` and ``drawn_pairs`` are a shortlist while it is drawn up."""
    keys: np.ndarray
    queued: np.ndarray
    places: np.ndarray
    """The heap, with ``keys`` and ``queued``. A paper's number beyond the sink's stands for its pairs off the shortlist."""
    met: np.ndarray
    """The nodes that have a distance."""
    sizes: np.ndarray
    """At ``_HEAP`` and ``MET``."""


def new_paths(network: Network, prices: np.ndarray) -> Paths:
    nodes = len(network.parent)
    potential = np.zeros(nodes)
    is_full = network.owed + network.room == 0  # Of seats that cannot move.
    potential[network.papers : network.pool] = np.where(is_full, -np.inf, -prices)
    return Paths(
        potential=potential,
        distance=np.full(nodes, np.inf),
        settled=np.full(nodes, EMPTY),
        shortlists=np.zeros((network.papers, SHORTLIST), dtype=_ENTRY),
        drawn_worths=np.zeros(SHORTLIST),
        drawn_pairs=np.zeros(SHORTLIST, dtype=np.int64),
        keys=np.zeros(nodes + network.papers),
        queued=np.zeros(nodes + network.papers, dtype=np.int64),
        places=np.full(nodes + network.papers, ABSENT),
        met=np.zeros(nodes, dtype=np.int64),
        sizes=np.zeros(2, dtype=np.int64),
    )


@nonallocating_kernel
def draw_up_shortlist(network: Network, paths: Paths, paper: int, bar: float) -> None:
    """Draw up a paper's shortlist, by insertion."""
    scores = network.scores
    potential = paths.potential[network.papers :]
    worths = paths.drawn_worths
    pairs = paths.drawn_pairs
    worths[:] = -np.inf
    for pair in range(network.starts[paper], network.starts[paper + 1]):
        if scores[pair] < bar or scores[pair] <= worths[-1]:
            break
        worth = scores[pair] + potential[network.reviewers[pair]]
        at = SHORTLIST - 1
        if worth > worths[at]:
            while at and worths[at - 1] < worth:
                worths[at] = worths[at - 1]
                pairs[at] = pairs[at - 1]
                at -= 1
            worths[at] = worth
            pairs[at] = pair
    entries = paths.shortlists[paper]
    for at in range(SHORTLIST):
        entries[at]["worth"] = worths[at]
        entries[at]["pair"] = pairs[at]
        if worths[at] > -np.inf:
            entries[at]["score"] = scores[pairs[at]]
            entries[at]["reviewer"] = network.reviewers[pairs[at]]


@nonallocating_kernel
def _queue(paths: Paths, node: int, key: float) -> None:
    paths.sizes[_HEAP] = lower(paths.keys, paths.queued, paths.places, paths.sizes[_HEAP], node, key)


@nonallocating_kernel
def _relax(network: Network, paths: Paths, source: int, target: int, length: float, way: int) -> None:
    if paths.settled[target] != EMPTY or length > paths.distance[target]:
        return
    if paths.distance[target] == np.inf:
        paths.met[paths.sizes[MET]] = target
        paths.sizes[MET] += 1
    if length < paths.distance[target]:
        _queue(paths, target, length)
    elif paths.settled[source] > paths.settled[network.parent[target]]:
        return
    paths.distance[target] = length
    network.parent[target] = source
    network.through[target] = way


@nonallocating_kernel
def _offer(network: Network, paths: Paths, paper: int, pair: int, reviewer: int, bare_length: float) -> float:
    """Relax a pair. Returns the length of the path that ends with it, if its reviewer has room."""
    node = network.papers + reviewer
    length = bare_length - paths.potential[node]
    if length > paths.distance[node]:
        return np.inf
    if holds(network, network.seats, paper, pair):
        return np.inf
    _relax(network, paths, paper, node, length, pair)
    if network.owed[reviewer]:
        return length
    return bare_length if network.room[reviewer] and network.spare[0] > 0 else np.inf


@nonallocating_kernel
def _offer_shortlist(network: Network, paths: Paths, paper: int, far: float) -> float:
    """Relax a paper's shortlist, and queue its other pairs if they may matter. Returns the new bound on the sink's distance."""
    potential = paths.potential[network.papers :]
    here = paths.distance[paper] + paths.potential[paper]
    margin = ROUNDING * (abs(here) + paths.shortlists[paper, 0]["score"])
    for at in range(SHORTLIST):
        entry = paths.shortlists[paper, at]
        if entry["worth"] == -np.inf or here - entry["worth"] > far + margin:
            return far
        bare_length = here - entry["score"]
        if bare_length - potential[entry["reviewer"]] <= far + margin:
            far = min(far, _offer(network, paths, paper, entry["pair"], entry["reviewer"], bare_length))
    _queue(paths, network.sink + 1 + paper, here - entry["worth"] - margin)
    return far


@nonallocating_kernel
def _offer_all(network: Network, paths: Paths, paper: int, bar: float, far: float) -> float:
    """Relax all of a paper's pairs that score at least ``bar``. Returns the new bound on the sink's distance."""
    potential = paths.potential[network.papers :]
    here = paths.distance[paper] + paths.potential[paper]
    margin = ROUNDING * (abs(here) + network.scores[network.starts[paper]])
    for pair in range(network.starts[paper], network.starts[paper + 1]):
        bare_length = here - network.scores[pair]
        if network.scores[pair] < bar or bare_length > far + margin:
            break
        length = bare_length - potential[network.reviewers[pair]]
        if length < np.inf and length <= far + margin:
            far = min(far, _offer(network, paths, paper, pair, network.reviewers[pair], bare_length))
    return far


@nonallocating_kernel
def _leave_reviewer(network: Network, paths: Paths, node: int) -> None:
    """Relax the ways back to a reviewer's papers, and on to the sink and the pool."""
    reviewer = node - network.papers
    here = paths.distance[node] + paths.potential[node]
    seat = network.first_seat[reviewer]
    while seat != EMPTY:
        paper = network.seat_papers[seat]
        _relax(network, paths, node, paper, here + network.scores[network.seats[seat]] - paths.potential[paper], seat)
        seat = network.next_seat[seat]
    if network.owed[reviewer]:
        _relax(network, paths, node, network.sink, paths.distance[node], EMPTY)
    if network.room[reviewer]:
        _relax(network, paths, node, network.pool, here - paths.potential[network.pool], EMPTY)


@nonallocating_kernel
def _leave_pool(network: Network, paths: Paths, pool: int) -> None:
    """Relax the way to the sink or, if the pool is full, the ways back to the reviewers who have gone through it."""
    here = paths.distance[pool] + paths.potential[pool]
    if network.spare[0] > 0:
        _relax(network, paths, pool, network.sink, here, EMPTY)
        return
    for target in range(network.papers, pool):
        if network.pooled[target - network.papers]:
            _relax(network, paths, pool, target, here - paths.potential[target], EMPTY)


@nonallocating_kernel
def find_path(network: Network, paths: Paths, start: int, bar: float) -> None:
    """Settle nodes from a paper or the pool until the sink is. Ties go to the later node, by the earlier way."""
    clock = 0
    far = np.inf  # The sink is no further than this.
    paths.sizes[_HEAP] = 0
    _queue(paths, start, 0.0)
    paths.sizes[MET] = 1
    paths.met[0] = start
    paths.distance[start] = 0.0
    while paths.sizes[_HEAP] and paths.settled[network.sink] == EMPTY:
        node = take_first(paths.keys, paths.queued, paths.places, paths.sizes[_HEAP])
        paths.sizes[_HEAP] -= 1
        if node > network.sink:
            paper = node - network.sink - 1
            far = _offer_all(network, paths, paper, bar, far)
            draw_up_shortlist(network, paths, paper, bar)
            continue
        paths.settled[node] = clock
        clock += 1
        if node < network.papers:
            far = _offer_shortlist(network, paths, node, far)
        elif node < network.pool:
            _leave_reviewer(network, paths, node)
        elif node == network.pool:
            _leave_pool(network, paths, network.pool)
    for at in range(paths.sizes[_HEAP]):
        paths.places[paths.queued[at]] = ABSENT
