"""Filling seats so that the lowest score among them is as high as can be.

Only pairs that reach a bar are used. If no path leads from a paper to the sink, no way of filling the seats reaches the
bar, so it falls to the best pair that leads any further.
"""

import numpy as np

from harm_pipeline.allocation.listing import first_below
from harm_pipeline.kernels import kernel
from harm_pipeline.review.graph import EMPTY
from harm_pipeline.review.network import Network, follow_path, holds

_STRIDE = 7919
"""A prime."""


@kernel
def _search(network: Network, bar: float, reached: np.ndarray, mark: int, queue: np.ndarray, head: int) -> int:
    """Breadth first from the node at ``head``, the queue's last, until the sink is reached. Returns the queue's length."""
    starts, reviewers, scores, first_seats, paper_of = network.graph
    parent, through, seats, owed, room = network.parent, network.through, network.seats, network.owed, network.room
    first_seat, next_seat, pooled, has_spare = (
        network.first_seat,
        network.next_seat,
        network.pooled,
        network.spare[0] > 0,
    )
    papers, sink = len(starts) - 1, len(parent) - 1
    pool, tail, reached[queue[head]] = sink - 1, head + 1, mark
    while head < tail and reached[sink] != mark:
        node, head = queue[head], head + 1
        if node < papers:
            first, end = starts[node], first_below(scores, starts[node], starts[node + 1], bar)
            # Starting anywhere spreads the papers over the reviewers, so that most soon find one with room.
            pair = first + mark * _STRIDE % max(1, end - first)
            for _ in range(first, end):
                pair = pair - 1 if pair > first else end - 1
                reviewer = reviewers[pair]
                if reached[papers + reviewer] != mark and not holds(
                    seats, first_seats[node], first_seats[node + 1], pair
                ):
                    target = papers + reviewer
                    reached[target], parent[target], through[target] = mark, node, pair
                    queue[tail], tail = target, tail + 1
                    if owed[reviewer] or (room[reviewer] and has_spare):
                        head = tail - 1
                        break
        elif node < pool:
            if owed[node - papers]:
                reached[sink], parent[sink] = mark, node
            elif room[node - papers] and reached[pool] != mark:
                reached[pool], parent[pool], queue[tail], tail = mark, node, pool, tail + 1
                head = tail - 1 if has_spare else head
            seat = first_seat[node - papers]
            while seat != EMPTY:
                paper = paper_of[seat]
                if reached[paper] != mark:
                    reached[paper], parent[paper], through[paper] = mark, node, seat
                    queue[tail], tail = paper, tail + 1
                seat = next_seat[seat]
        elif has_spare:
            reached[sink], parent[sink] = mark, pool
        else:
            for target in range(papers, pool):
                if pooled[target - papers] and reached[target] != mark:
                    reached[target], parent[target], queue[tail], tail = mark, pool, target, tail + 1
    return tail


@kernel
def _way_out(network: Network, bar: float, reached: np.ndarray, mark: int, nodes: np.ndarray) -> tuple[int, int]:
    """The paper and the best pair that lead out of the nodes reached, or ``EMPTY``. None that reaches ``bar`` does."""
    starts, reviewers, scores, first_seats, _ = network.graph
    papers, seats, best, way = len(starts) - 1, network.seats, -np.inf, (EMPTY, EMPTY)
    for node in nodes:
        if node < papers:
            for pair in range(first_below(scores, starts[node], starts[node + 1], bar), starts[node + 1]):
                if scores[pair] <= best:
                    break
                if reached[papers + reviewers[pair]] != mark and not holds(
                    seats, first_seats[node], first_seats[node + 1], pair
                ):
                    best, way = scores[pair], (node, pair)
    return way


@kernel
def fill_above(network: Network, bar: float) -> float:
    """Fill the wanted seats, and return the highest bar up to the given one that allows it, or -inf if none does."""
    graph, parent, through = network.graph, network.parent, network.through
    # Each search has a mark of its own, so that nothing needs clearing between two.
    reached, queue, papers = np.zeros(len(parent), np.int64), np.empty(len(parent), np.int64), len(graph.starts) - 1
    for mark, seat in enumerate(network.wanted, 1):
        start = queue[0] = graph.papers[seat]
        through[start], first_bar = seat, bar
        count = _search(network, bar, reached, mark, queue, 0)
        while reached[-1] != mark:
            paper, pair = _way_out(network, first_bar, reached, mark, queue[:count])
            if pair == EMPTY:
                return -np.inf
            bar, target = graph.scores[pair], papers + graph.reviewers[pair]
            queue[count], parent[target], through[target] = target, paper, pair
            count = _search(network, bar, reached, mark, queue, count)
        follow_path(network, start)
    return bar
