"""The flow network in which an assignment is completed, one seat at a time.

Its nodes are the papers, the reviewers, a pool and the sink. A reviewer's first papers, up to her least load, flow
straight to the sink. The others pass through the pool, which takes only as many as the least loads leave over.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.computing.kernels import nonallocating_kernel
from harm_pipeline.review.instance import Instance
from harm_pipeline.review.seats import EMPTY


class Network(NamedTuple):
    """A flow, and the augmenting path that is being sought. Only seats that were empty at first can change hands."""

    papers: int
    """The number of papers. They are the first nodes, and the reviewers follow."""
    pool: int
    sink: int
    """``pool`` and ``sink`` are the last two nodes."""
    starts: np.ndarray
    reviewers: np.ndarray
    scores: np.ndarray
    """With ``starts`` and ``reviewers``, the pairs of the instance's listing."""
    seat_starts: np.ndarray
    """Where each paper's seats start, and then their end."""
    seat_papers: np.ndarray
    seats: np.ndarray
    wanted: np.ndarray
    """The seats to fill."""
    owed: np.ndarray
    """The papers that each reviewer lacks for her least load."""
    room: np.ndarray
    """The papers that she can still send through the pool."""
    pooled: np.ndarray
    """The papers that she does send through it."""
    spare: np.ndarray
    """The room in the pool, as an array of one."""
    first_seat: np.ndarray
    next_seat: np.ndarray
    """Linked lists of each reviewer's seats."""
    parent: np.ndarray
    """The node before each node on the path."""
    through: np.ndarray
    """For each node on the path: the seat that a paper frees, and the pair that a reviewer takes."""


def missing(instance: Instance, seats: np.ndarray) -> np.ndarray:
    """How many reviewers each paper still needs."""
    return np.bincount(instance.seat_papers[seats == EMPTY], minlength=instance.papers)


def network_of(instance: Instance, seats: np.ndarray, extra: np.ndarray) -> Network | None:
    """The network for ``extra`` more reviewers for each paper, or ``None`` if the loads alone rule that out."""
    graph = instance.graph
    is_empty = seats == EMPTY
    to_give = int(is_empty.sum())
    loads = np.bincount(graph.reviewers[seats[~is_empty]], minlength=instance.reviewers)
    most = instance.max_load - loads
    owed = np.maximum(0, instance.min_load - loads)
    if extra.sum() != to_give and instance.min_load.sum() >= instance.max_load.sum():
        # Where everyone must be full, no part of an assignment can endanger the least loads.
        owed[:] = 0
    if (owed > most).any() or owed.sum() > to_give:
        return None
    wanted_ends = instance.seat_starts[1:] - missing(instance, seats) + extra
    is_wanted = is_empty & (np.arange(len(seats)) < wanted_ends[instance.seat_papers])
    nodes = instance.papers + instance.reviewers + 2
    return Network(
        papers=instance.papers,
        pool=nodes - 2,
        sink=nodes - 1,
        starts=graph.starts,
        reviewers=graph.reviewers,
        scores=graph.scores,
        seat_starts=instance.seat_starts,
        seat_papers=instance.seat_papers,
        seats=seats.copy(),
        wanted=np.flatnonzero(is_wanted),
        owed=owed,
        room=most - owed,
        pooled=np.zeros_like(owed),
        spare=np.array([to_give - owed.sum()]),
        first_seat=np.full(instance.reviewers, EMPTY),
        next_seat=np.full(len(seats), EMPTY),
        parent=np.zeros(nodes, dtype=np.int64),
        through=np.zeros(nodes, dtype=np.int64),
    )


@nonallocating_kernel
def holds(network: Network, seats: np.ndarray, paper: int, pair: int) -> bool:
    """Whether a paper has a pair in ``seats``, which are those of this flow or of an earlier one."""
    found = False
    for seat in range(network.seat_starts[paper], network.seat_starts[paper + 1]):
        found |= seats[seat] == pair
    return found


@nonallocating_kernel
def _seat(network: Network, seat: int, pair: int) -> None:
    first_seat = network.first_seat
    next_seat = network.next_seat
    reviewers = network.reviewers
    if network.seats[seat] != EMPTY:
        leaving = reviewers[network.seats[seat]]
        before = first_seat[leaving]
        if before == seat:
            first_seat[leaving] = next_seat[seat]
        else:
            while next_seat[before] != seat:
                before = next_seat[before]
            next_seat[before] = next_seat[seat]
    network.seats[seat] = pair
    next_seat[seat] = first_seat[reviewers[pair]]
    first_seat[reviewers[pair]] = seat


@nonallocating_kernel
def keep_seat(network: Network, seat: int, pair: int) -> bool:
    """Fill a seat with a pair from an earlier flow, if its reviewer has room and the paper does not have her yet."""
    reviewer = network.reviewers[pair]
    is_held = holds(network, network.seats, network.seat_papers[seat], pair)
    if is_held or not network.room[reviewer]:
        return False
    _seat(network, seat, pair)
    network.room[reviewer] -= 1
    network.pooled[reviewer] += 1
    network.spare[0] -= 1
    return True


@nonallocating_kernel
def follow_path(network: Network, start: int) -> None:
    """Send one more review along the path from a paper, or from the pool, to the sink."""
    node = network.sink
    while node != start:
        source = network.parent[node]
        if node == network.sink and source == network.pool:
            network.spare[0] -= 1
        elif node == network.sink:
            network.owed[source - network.papers] -= 1
        elif node == network.pool:
            network.pooled[source - network.papers] += 1
            network.room[source - network.papers] -= 1
        elif source == network.pool:
            network.pooled[node - network.papers] -= 1
            network.room[node - network.papers] += 1
        elif source < network.papers:
            _seat(network, network.through[source], network.through[node])
        node = source
