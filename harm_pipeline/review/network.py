"""The flow network in which an assignment is completed, one seat at a time.

Its nodes are the papers, the reviewers, a pool and the sink. A reviewer's first papers, up to her least load, flow
straight to the sink. The others pass through the pool, which takes only as many as the least loads leave over.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.kernels import inlined, kernel
from harm_pipeline.review.graph import EMPTY, Graph, filled
from harm_pipeline.review.instance import Instance


class Network(NamedTuple):
    """A flow, and the path that is being sought. Only seats that were empty at first can change hands."""

    graph: Graph
    seats: np.ndarray
    wanted: np.ndarray
    """The seats to fill."""
    owed: np.ndarray
    """The papers that each reviewer lacks for her least load."""
    room: np.ndarray
    """The papers that she can still send through the pool."""
    pooled: np.ndarray
    spare: np.ndarray
    """The room in the pool, as an array of one."""
    first_seat: np.ndarray
    next_seat: np.ndarray
    """Linked lists of each reviewer's seats."""
    parent: np.ndarray
    through: np.ndarray
    """On the path: the seat that a paper frees, and the pair that a reviewer takes."""


def network_of(instance: Instance, seats: np.ndarray, extra: np.ndarray) -> Network | None:
    """The network for ``extra`` more reviewers for each paper, or ``None`` if the loads alone rule that out."""
    graph, taken = instance.graph, seats != EMPTY
    loads, to_give = np.bincount(graph.reviewers[seats[taken]], minlength=instance.reviewers), int((~taken).sum())
    # Where everyone must be full, no part of an assignment can endanger the least loads.
    binding = extra.sum() == to_give or instance.min_load.sum() < instance.max_load.sum()
    owed, most = np.maximum(0, instance.min_load - loads) * binding, instance.max_load - loads
    if (owed > most).any() or owed.sum() > to_give:
        return None
    ends = (graph.seats[:-1] + filled(graph, seats) + extra)[graph.papers]
    nodes = instance.papers + instance.reviewers + 2
    return Network(
        graph,
        seats.copy(),
        np.flatnonzero(~taken & (np.arange(len(seats)) < ends)),
        owed,
        most - owed,
        np.zeros_like(owed),
        np.array([to_give - owed.sum()]),
        np.full(instance.reviewers, EMPTY),
        np.full(len(seats), EMPTY),
        np.zeros(nodes, dtype=np.int64),
        np.zeros(nodes, dtype=np.int64),
    )


@inlined
def holds(seats: np.ndarray, first: int, end: int, pair: int) -> bool:
    """Whether a pair is in some seats."""
    found = False
    for seat in range(first, end):
        found |= seats[seat] == pair
    return found


@kernel
def _seat(network: Network, seat: int, pair: int) -> None:
    first_seat, next_seat, reviewers = network.first_seat, network.next_seat, network.graph.reviewers
    if network.seats[seat] != EMPTY:
        leaving = reviewers[network.seats[seat]]
        before = first_seat[leaving]
        if before == seat:
            first_seat[leaving] = next_seat[seat]
        else:
            while next_seat[before] != seat:
                before = next_seat[before]
            next_seat[before] = next_seat[seat]
    network.seats[seat], next_seat[seat] = pair, first_seat[reviewers[pair]]
    first_seat[reviewers[pair]] = seat


@kernel
def follow_path(network: Network, start: int) -> None:
    """Send one more review along the path from a paper to the sink."""
    papers, node = len(network.graph.starts) - 1, len(network.parent) - 1
    pool, sink = node - 1, node
    while node != start:
        source = network.parent[node]
        if node == sink and source == pool:
            network.spare[0] -= 1
        elif node == sink:
            network.owed[source - papers] -= 1
        elif pool in (node, source):
            reviewer, change = min(node, source) - papers, 1 if node == pool else -1
            network.pooled[reviewer] += change
            network.room[reviewer] -= change
        elif source < papers:
            _seat(network, network.through[source], network.through[node])
        node = source
