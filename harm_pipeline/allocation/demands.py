"""Can every agent get what she demands? Branch and bound on single pairs decides it.

At each node a Lagrangian relaxation may refute the demands, and a local search may find bundles that meet them. A pair
is either forced or banned, so if both of its branches are refuted, so is the node. If an agent cannot have
a good, she cannot have one that is just like it either, so those are banned with it (orbital branching).
"""

import numpy as np

from harm_pipeline.allocation.cheapest import is_free
from harm_pipeline.allocation.listing import END, Listing, find_pair
from harm_pipeline.allocation.local_search import repair
from harm_pipeline.allocation.market import ANY_SIZE, BANNED, FORCED, FREE
from harm_pipeline.allocation.pricing import reprice
from harm_pipeline.allocation.scratch import Scratch
from harm_pipeline.computing.kernels import kernel, nonallocating_kernel

MET = 1
REFUTED = -1
OPEN = 0
SHORT_TRY = -1
"""In the place of a number of nodes: only the first of the efforts."""
_EFFORTS = ((30, 6), (120, 40))
"""Rounds of pricing, and turns of local search for each agent. Most questions are easy, so a short try comes first."""
_NODE_ROUNDS = 50
"""A branch starts from its parent's prices, and so needs fewer rounds than the root."""
_NODE_TURNS = 8
"""A branch also starts from its parent's bundles."""
_MOST_UNSETTLED = 200
"""One agent's demand unsettles only those near her, so larger markets get no more turns."""
_AVERAGED_ROUNDS = 20
"""The bundles of so many last rounds together approach a fractional allocation."""
_WHOLE = 1.05
"""A little over 1, so that a pair that is always bought can still be branched on."""
_LEAST_PRICE = 0.1
"""Added to each price, so that an item that is free can still be branched on."""


@nonallocating_kernel
def _set(listing: Listing, agent: int, pair: int, state: int) -> None:
    change = 0
    if state == FORCED:
        change += 1
    if listing.states[pair] == FORCED:
        change -= 1
    listing.states[pair] = state
    listing.forced_on[agent] += change
    listing.forced_of[listing.items[pair]] += change


@kernel
def _branching_pair(listing: Listing, prices: np.ndarray, bought: np.ndarray) -> tuple[int, int]:
    """The agent and the free pair that is most fractional, weighted by its price. Else any free pair, or ``END``.

    ``bought`` is rounds × agents × places in a bundle.
    """
    agents = bought.shape[1]
    shares = np.zeros(len(prices))
    best = 0.0
    choice = (END, END)
    for agent in range(agents):
        pairs = bought[-_AVERAGED_ROUNDS:, agent].flatten()
        for pair in pairs:
            if pair != END:
                shares[listing.items[pair]] += 1 / _AVERAGED_ROUNDS
        for pair in pairs:
            if pair == END:
                continue
            item = listing.items[pair]
            score = shares[item] * (_WHOLE - shares[item]) * (abs(prices[item]) + _LEAST_PRICE)
            shares[item] = 0.0
            if score > best and is_free(listing, pair):
                best = score
                choice = (agent, pair)
    if choice[1] == END:
        for agent in range(agents):
            for pair in range(listing.starts[agent], listing.starts[agent + 1]):
                if is_free(listing, pair):
                    return agent, pair
    return choice


@nonallocating_kernel
def _count_likeness(listing: Listing, good: int, likeness: np.ndarray) -> None:
    """Fill ``likeness`` so that it is the same as the good's own just for the goods that no agent can tell from it."""
    agents = len(listing.sizes)
    likeness[:] = 0
    for agent in range(agents):
        own = find_pair(listing.starts, listing.items, agent, good)
        for pair in range(listing.starts[agent], listing.starts[agent + 1]):
            other = listing.items[pair]
            is_alike = (
                own != END
                and listing.values[pair] == listing.values[own]
                and listing.states[pair] == listing.states[own]
            )
            if listing.up_to_one[agent]:
                is_alike &= (listing.owners[other] == agent) == (listing.owners[good] == agent)
            likeness[other] += 1 if is_alike else -agents


@kernel
def decide(
    listing: Listing, demands: np.ndarray, prices: np.ndarray, held: np.ndarray, nodes: int, scratch: Scratch
) -> int:
    """``MET`` with the bundles in ``held``, ``REFUTED``, or ``OPEN`` at the limit on nodes or work.

    ``demands`` has an entry for each agent and ``prices`` for each item, and ``held`` is agents × places in a bundle.
    The last two give a start. ``prices`` ends as the best found before any branching.
    """
    np.random.seed(nodes % 2**31)
    unsettled = min(len(held), _MOST_UNSETTLED)
    bought = np.full((0, *held.shape), END)
    for rounds, turns in _EFFORTS:
        bought = np.full((rounds, *held.shape), END)
        if reprice(listing, demands, prices, bought, scratch):
            return REFUTED
        if repair(listing, demands, prices, held, turns * unsettled, scratch):
            return MET
        if nodes == SHORT_TRY:
            return OPEN

    # Depth first: each pair is forced, and then banned. The trail has the prices that its ban will start from.
    trail = [(0, 0, prices)][:0]  # Empty, with a type that numba can infer.
    bought = bought[-_NODE_ROUNDS:]
    node_prices = prices.copy()
    likeness = np.zeros(len(prices), np.int64)
    verdict = OPEN
    is_refuted = False
    for _ in range(nodes):
        agent, pair = (END, END) if is_refuted else _branching_pair(listing, node_prices, bought)
        if pair != END:
            trail.append((agent, pair, node_prices.copy()))
            _set(listing, agent, pair, FORCED)
        else:
            while trail and listing.states[trail[-1][1]] == BANNED:
                agent, pair, _ = trail.pop()
                _set(listing, agent, pair, FREE)
            if not trail:
                verdict = REFUTED
                break
            agent, pair, node_prices = trail[-1]
            if listing.sizes[agent] == ANY_SIZE:
                _set(listing, agent, pair, FREE)
                _count_likeness(listing, listing.items[pair], likeness)
                for twin in range(listing.starts[agent], listing.starts[agent + 1]):
                    if twin != pair and likeness[listing.items[twin]] == likeness[listing.items[pair]]:
                        trail.append((agent, twin, node_prices))
                        _set(listing, agent, twin, BANNED)
            _set(listing, agent, pair, BANNED)
        is_refuted = reprice(listing, demands, node_prices, bought, scratch)
        if not is_refuted and repair(listing, demands, node_prices, held, _NODE_TURNS * unsettled, scratch):
            verdict = MET
            break
        if scratch.work.spent > scratch.work.limit:
            break
    for agent, pair, _ in trail:
        _set(listing, agent, pair, FREE)
    return verdict
