"""Filling seats with the highest total score: a minimum-cost flow by successive shortest paths.

A flow can start from the prices and seats of a similar one. A seat stays if no other pair of its paper is worth more.
A reviewer with a price must end up full, so her room counts as owed, and goes through the pool ahead of time. If that
overfills the pool, shortest paths from there give the surplus back.
"""

import numpy as np

from harm_pipeline.computing.kernels import nonallocating_kernel
from harm_pipeline.review.search.dijkstra import (
    MET,
    ROUNDING,
    SHORTLIST,
    Paths,
    draw_up_shortlist,
    find_path,
    new_paths,
)
from harm_pipeline.review.search.network import Network, follow_path, holds, keep_seat
from harm_pipeline.review.seats import EMPTY


@nonallocating_kernel
def _augment(network: Network, paths: Paths, start: int, bar: float) -> bool:
    """Send one review along a shortest path, if there is any."""
    find_path(network, paths, start, bar)
    if paths.settled[network.sink] == EMPTY:
        return False
    length = paths.distance[network.sink]
    for node in paths.met[: paths.sizes[MET]]:
        if paths.settled[node] != EMPTY:
            paths.potential[node] += paths.distance[node] - length
        paths.distance[node] = np.inf
        paths.settled[node] = EMPTY
    follow_path(network, start)
    return True


@nonallocating_kernel
def _fill(network: Network, paths: Paths, bar: float) -> bool:
    start = EMPTY
    for seat in network.wanted:
        if network.seats[seat] != EMPTY:
            continue
        if network.seat_papers[seat] != start:
            start = network.seat_papers[seat]
            draw_up_shortlist(network, paths, start, bar)
        network.through[start] = seat
        if not _augment(network, paths, start, bar):
            return False
    while network.spare[0] < 0:
        _augment(network, paths, network.pool, bar)
        network.spare[0] += 1
    return True


@nonallocating_kernel
def _keep_own(network: Network, paths: Paths, earlier: np.ndarray, seats: np.ndarray) -> None:
    """Fill a paper's wanted seats with its earlier pairs by falling worth, while no pair passed over is worth more."""
    paper = network.seat_papers[seats[0]]
    passed_over = -np.inf
    kept = 0
    for place in range(SHORTLIST):
        entry = paths.shortlists[paper, place]
        worth = entry["worth"]
        if kept == len(seats) or worth == -np.inf or worth < passed_over - ROUNDING * entry["score"]:
            break
        if holds(network, network.seats, paper, entry["pair"]):
            continue
        if holds(network, earlier, paper, entry["pair"]) and keep_seat(network, seats[kept], entry["pair"]):
            paths.potential[paper] = worth
            kept += 1
        else:
            passed_over = max(passed_over, worth)


@nonallocating_kernel
def _keep_best(network: Network, paths: Paths, earlier: np.ndarray, bar: float) -> None:
    wanted = network.wanted
    first = 0
    for end in range(1, len(wanted) + 1):
        paper = network.seat_papers[wanted[first]]
        if end == len(wanted) or network.seat_papers[wanted[end]] != paper:
            draw_up_shortlist(network, paths, paper, bar)
            _keep_own(network, paths, earlier, wanted[first:end])
            first = end


def fill_best(network: Network, bar: float) -> bool:
    """Fill the wanted seats from the pairs that score at least ``bar``, or return false."""
    return _fill(network, new_paths(network, np.zeros(len(network.room))), bar)


def refill_best(network: Network, bar: float, earlier: np.ndarray | None, prices: np.ndarray) -> bool:
    """Fill the wanted seats, starting from the seats and reviewers' prices of a similar flow. Nobody may be owed a paper.

    ``prices`` ends as those of this one.
    """
    paths = new_paths(network, prices)
    network.spare[0] = len(network.wanted)
    if earlier is not None:
        _keep_best(network, paths, earlier, bar)
    ahead = np.where(prices > 0, network.room, 0)
    network.owed[:] = ahead
    network.pooled[:] += ahead
    network.room[:] -= ahead
    network.spare[0] -= ahead.sum()
    is_filled = _fill(network, paths, bar)
    reached = paths.potential[network.pool] - paths.potential[network.papers : network.pool]
    prices[:] = np.where(np.isfinite(reached), np.maximum(0, reached), prices)
    return is_filled
