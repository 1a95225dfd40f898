"""Filling seats so that the lowest score among them is as high as can be: the threshold method for bottleneck flows.

Only pairs that reach a bar are used. If no augmenting path leads from a paper to the sink, no way of filling the seats
reaches the bar, so it falls to the best pair that leads any further. ``reached`` has each node's last mark.
"""

import numpy as np

from harm_pipeline.allocation.listing import first_below
from harm_pipeline.computing.kernels import kernel, nonallocating_kernel
from harm_pipeline.review.search.network import Network, follow_path, holds, keep_seat
from harm_pipeline.review.seats import EMPTY

_STRIDE = 7919
"""A prime, so that successive searches start at places that are spread evenly."""


@nonallocating_kernel
def _search(network: Network, bar: float, reached: np.ndarray, mark: int, queue: np.ndarray, head: int) -> int:
    """Breadth first from the node at ``head``, the queue's last, until the sink is reached. Returns the queue's length."""
    has_spare = network.spare[0] > 0
    papers = network.papers
    reached[queue[head]] = mark
    tail = head + 1

    def enqueue(source: int, target: int, place: int) -> int:
        reached[target] = mark
        network.parent[target] = source
        queue[place] = target
        return place + 1

    while head < tail and reached[network.sink] != mark:
        node = queue[head]
        head += 1
        if node < papers:
            first = network.starts[node]
            end = first_below(network.scores, first, network.starts[node + 1], bar)
            # Starting anywhere spreads the papers over the reviewers, so that most soon find one with room.
            pair = first + mark * _STRIDE % max(1, end - first)
            for _ in range(first, end):
                pair = pair - 1 if pair > first else end - 1
                reviewer = network.reviewers[pair]
                if reached[papers + reviewer] == mark or holds(network, network.seats, node, pair):
                    continue
                tail = enqueue(node, papers + reviewer, tail)
                network.through[papers + reviewer] = pair
                if network.owed[reviewer] or (network.room[reviewer] and has_spare):
                    head = tail - 1
                    break
        elif node < network.pool:
            if network.owed[node - papers]:
                reached[network.sink] = mark
                network.parent[network.sink] = node
            elif network.room[node - papers] and reached[network.pool] != mark:
                tail = enqueue(node, network.pool, tail)
                if has_spare:
                    head = tail - 1
            seat = network.first_seat[node - papers]
            while seat != EMPTY:
                paper = network.seat_papers[seat]
                if reached[paper] != mark:
                    tail = enqueue(node, paper, tail)
                    network.through[paper] = seat
                seat = network.next_seat[seat]
        elif has_spare:
            reached[network.sink] = mark
            network.parent[network.sink] = network.pool
        else:
            for target in range(papers, network.pool):
                if network.pooled[target - papers] and reached[target] != mark:
                    tail = enqueue(network.pool, target, tail)
    return tail


@nonallocating_kernel
def _way_out(network: Network, bar: float, reached: np.ndarray, mark: int, nodes: np.ndarray) -> tuple[int, int]:
    """The paper and the best pair that lead out of the nodes reached, or ``EMPTY``. None that reaches ``bar`` does."""
    best = -np.inf
    way = (EMPTY, EMPTY)
    for node in nodes:
        if node >= network.papers:
            continue
        end = network.starts[node + 1]
        for pair in range(first_below(network.scores, network.starts[node], end, bar), end):
            if network.scores[pair] <= best:
                break
            is_outside = reached[network.papers + network.reviewers[pair]] != mark
            if is_outside and not holds(network, network.seats, node, pair):
                best = network.scores[pair]
                way = (node, pair)
    return way


@nonallocating_kernel
def keep_above(network: Network, earlier: np.ndarray, bar: float) -> None:
    """Start from those of an earlier flow's seats that reach a bar."""
    for seat in network.wanted:
        if network.scores[earlier[seat]] >= bar:
            keep_seat(network, seat, earlier[seat])


@kernel
def fill_above(network: Network, bar: float) -> float:
    """Fill the wanted seats, and return the highest bar up to the given one that allows it, or -inf if none does."""
    nodes = len(network.parent)
    # Each search has a mark of its own, so that nothing needs clearing between two.
    reached = np.zeros(nodes, np.int64)
    queue = np.empty(nodes, np.int64)
    for mark, seat in enumerate(network.wanted, 1):
        if network.seats[seat] != EMPTY:
            continue
        start = network.seat_papers[seat]
        queue[0] = start
        network.through[start] = seat
        first_bar = bar
        count = _search(network, bar, reached, mark, queue, head=0)
        while reached[network.sink] != mark:
            paper, pair = _way_out(network, first_bar, reached, mark, queue[:count])
            if pair == EMPTY:
                return -np.inf
            bar = network.scores[pair]
            target = network.papers + network.reviewers[pair]
            queue[count] = target
            network.parent[target] = paper
            network.through[target] = pair
            count = _search(network, bar, reached, mark, queue, head=count)
        follow_path(network, start)
    return bar
