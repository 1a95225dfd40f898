"""Filling seats with the highest total score: a minimum-cost flow by successive shortest paths.

Potentials keep all lengths positive, and a reviewer's only ever falls. So a pair's *worth*, its score plus that
potential, only falls too. Each paper keeps a shortlist of the pairs that were worth most, and draws up a new one only
when the search has come as far as the last of them was then.

A flow can start from the prices and seats of a similar one. A seat stays if no other pair of its paper is worth more.
A reviewer with a price must end up full, so her room counts as owed, and goes through the pool ahead of time. If that
overfills the pool, shortest paths from there give the surplus back.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.kernels import borrowing
from harm_pipeline.review.search.heap import ABSENT, lower, take_first
from harm_pipeline.review.search.network import Network, follow_path, holds, keep_seat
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
    drawn_worths: np.ndarray
    drawn_pairs: np.ndarray
    """These two are a shortlist while it is drawn up."""
    keys: np.ndarray
    queued: np.ndarray
    places: np.ndarray
    """These three are the heap. A paper's number beyond the sink's stands for its pairs off the shortlist."""
    met: np.ndarray
    """The nodes that have a distance."""
    sizes: np.ndarray
    """At ``_HEAP`` and ``_MET``."""


@borrowing
def _shortlist(network: Network, paths: _Paths, paper: int, bar: float) -> None:
    """Draw up a paper's shortlist, by insertion."""
    reviewers = network.reviewers
    scores = network.scores
    potential = paths.potential[len(network.starts) - 1 :]
    worths = paths.drawn_worths
    pairs = paths.drawn_pairs
    for at in range(_SHORTLIST):
        worths[at] = -np.inf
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


@borrowing
def _find_path(network: Network, paths: _Paths, start: int, bar: float) -> None:
    """Dijkstra's method from a paper or the pool. Ties go to the later node, by the earlier way."""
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
        if owed[reviewer]:
            return length
        return bare_length if room[reviewer] and has_spare else np.inf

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
                relax(node, sink, distance[node], EMPTY)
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


@borrowing
def _augment(network: Network, paths: _Paths, start: int, bar: float) -> bool:
    """Send one review along a shortest path, if there is any."""
    sink = len(network.parent) - 1
    _find_path(network, paths, start, bar)
    if paths.settled[sink] == EMPTY:
        return False
    length = paths.distance[sink]
    for node in paths.met[: paths.sizes[_MET]]:
        if paths.settled[node] != EMPTY:
            paths.potential[node] += paths.distance[node] - length
        paths.distance[node] = np.inf
        paths.settled[node] = EMPTY
    follow_path(network, start)
    return True


@borrowing
def _fill(network: Network, paths: _Paths, bar: float) -> bool:
    start = EMPTY
    for seat in network.wanted:
        if network.seats[seat] != EMPTY:
            continue
        if network.seat_papers[seat] != start:
            start = network.seat_papers[seat]
            _shortlist(network, paths, start, bar)
        network.through[start] = seat
        if not _augment(network, paths, start, bar):
            return False
    pool = len(network.parent) - 2
    while network.spare[0] < 0:
        _augment(network, paths, pool, bar)
        network.spare[0] += 1
    return True


@borrowing
def _keep_own(network: Network, paths: _Paths, earlier: np.ndarray, seats: np.ndarray) -> None:
    """Fill a paper's wanted seats with its earlier pairs by falling worth, while no pair passed over is worth more."""
    paper = network.seat_papers[seats[0]]
    first = network.seat_starts[paper]
    end = network.seat_starts[paper + 1]
    passed_over = -np.inf
    kept = 0
    for place in range(_SHORTLIST):
        entry = paths.shortlists[paper, place]
        worth = entry["worth"]
        if kept == len(seats) or worth == -np.inf or worth < passed_over - _ROUNDING * entry["score"]:
            break
        if holds(network.seats, first, end, entry["pair"]):
            continue
        if holds(earlier, first, end, entry["pair"]) and keep_seat(network, seats[kept], entry["pair"]):
            paths.potential[paper] = worth
            kept += 1
        else:
            passed_over = max(passed_over, worth)


@borrowing
def _keep_best(network: Network, paths: _Paths, earlier: np.ndarray, bar: float) -> None:
    wanted = network.wanted
    first = 0
    for end in range(1, len(wanted) + 1):
        paper = network.seat_papers[wanted[first]]
        if end == len(wanted) or network.seat_papers[wanted[end]] != paper:
            _shortlist(network, paths, paper, bar)
            _keep_own(network, paths, earlier, wanted[first:end])
            first = end


def _paths(network: Network, prices: np.ndarray) -> _Paths:
    papers = len(network.starts) - 1
    nodes = len(network.parent)
    potential = np.zeros(nodes)
    is_full = network.owed + network.room == 0  # Of seats that cannot move.
    potential[papers:-2] = np.where(is_full, -np.inf, -prices)
    return _Paths(
        potential=potential,
        distance=np.full(nodes, np.inf),
        settled=np.full(nodes, EMPTY),
        shortlists=np.zeros((papers, _SHORTLIST), dtype=_ENTRY),
        drawn_worths=np.zeros(_SHORTLIST),
        drawn_pairs=np.zeros(_SHORTLIST, dtype=np.int64),
        keys=np.zeros(nodes + papers),
        queued=np.zeros(nodes + papers, dtype=np.int64),
        places=np.full(nodes + papers, ABSENT),
        met=np.zeros(nodes, dtype=np.int64),
        sizes=np.zeros(2, dtype=np.int64),
    )


def fill_best(network: Network, bar: float) -> bool:
    """Fill the wanted seats from the pairs that score at least ``bar``, or return false."""
    return _fill(network, _paths(network, np.zeros(len(network.room))), bar)


def refill_best(network: Network, bar: float, earlier: np.ndarray | None, prices: np.ndarray) -> bool:
    """The same from the seats and the reviewers' prices of a similar flow, if nobody is owed a paper.

    ``prices`` ends as those of this one.
    """
    paths = _paths(network, prices)
    network.spare[0] = len(network.wanted)
    if earlier is not None:
        _keep_best(network, paths, earlier, bar)
    ahead = np.where(prices > 0, network.room, 0)
    network.owed[:] = ahead
    network.pooled[:] += ahead
    network.room[:] -= ahead
    network.spare[0] -= ahead.sum()
    is_filled = _fill(network, paths, bar)
    reached = paths.potential[-2] - paths.potential[len(network.starts) - 1 : -2]
    prices[:] = np.where(np.isfinite(reached), np.maximum(0, reached), prices)
    return is_filled
