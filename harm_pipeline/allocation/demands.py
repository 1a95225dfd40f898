"""Can every agent get what she demands? Prices prove that they cannot, haggling finds bundles when they can, and where
neither succeeds the question is split on one pair."""

import numpy as np

from harm_pipeline.allocation.cheapest import Scratch, is_free
from harm_pipeline.allocation.haggling import haggle
from harm_pipeline.allocation.listing import END, Listing
from harm_pipeline.allocation.market import BANNED, FORCED, FREE
from harm_pipeline.allocation.pricing import reprice
from harm_pipeline.kernels import kernel

MET, REFUTED, OPEN = 1, -1, 0
_EFFORTS = ((30, 6), (120, 40))
"""Rounds of prices and turns of haggling for each agent. Most questions are easy, so a short try comes first."""
_NODE_ROUNDS, _NODE_TURNS = 50, 8
"""A branch starts from its parent's prices, and so needs fewer than the root."""
_MOST_HAGGLERS = 200
"""One agent's demand unsettles only those near her, so larger markets get no more turns."""
_TELLING_ROUNDS = 20
"""The bundles of so many last rounds together approach a fractional allocation."""
_WHOLE, _LEAST_PRICE = 1.05, 0.1
"""These keep pairs that are always bought, and items that are free, from never being chosen."""


@kernel
def _set(listing: Listing, agent: int, pair: int, state: int) -> None:
    change = (1 if state == FORCED else 0) - (1 if listing.states[pair] == FORCED else 0)
    listing.states[pair] = state
    listing.forced_on[agent] += change
    listing.forced_of[listing.items[pair]] += change


@kernel
def _branching_pair(listing: Listing, prices: np.ndarray, bought: np.ndarray) -> tuple[int, int]:
    """The agent and the free pair to try first: dear, and mostly but not always bought. Else any free pair, or ``END``."""
    starts, items, _, states, _, _, most, _, forced_of = listing
    best, choice, shares = 0.0, (END, END), np.zeros(len(prices))
    for agent in range(bought.shape[1]):
        pairs = bought[-_TELLING_ROUNDS:, agent].flatten()
        for pair in pairs:
            if pair != END:
                shares[items[pair]] += 1 / _TELLING_ROUNDS
        for pair in pairs:
            if pair != END:
                share, shares[items[pair]] = shares[items[pair]], 0.0
                score = share * (_WHOLE - share) * (abs(prices[items[pair]]) + _LEAST_PRICE)
                if score > best and is_free(states, forced_of, most, pair, items[pair]):
                    best, choice = score, (agent, pair)
    for agent in range(bought.shape[1] if choice[1] == END else 0):
        for pair in range(starts[agent], starts[agent + 1]):
            if is_free(states, forced_of, most, pair, items[pair]):
                return agent, pair
    return choice


@kernel
def decide(
    listing: Listing,
    demands: np.ndarray,
    prices: np.ndarray,
    held: np.ndarray,
    nodes: int,
    work_limit: int,
    scratch: Scratch,
) -> int:
    """``MET`` with the bundles in ``held``, ``REFUTED``, or ``OPEN`` at the limit on nodes or work.

    ``held`` and ``prices`` give a start. ``prices`` ends as the best found before any branching.
    """
    np.random.seed(nodes % 2**31)
    hagglers, bought = min(len(held), _MOST_HAGGLERS), np.full((0, *held.shape), END)
    for rounds, turns in _EFFORTS:
        bought = np.full((rounds, *held.shape), END)
        if reprice(listing, demands, prices, bought, scratch):
            return REFUTED
        if haggle(listing, demands, prices, held, turns * hagglers, scratch):
            return MET

    # Depth first: each pair is forced, and then banned. The trail has the prices that its ban will start from.
    trail, bought = [(0, 0, prices)][:0], bought[-_NODE_ROUNDS:]
    verdict, local, alive = OPEN, prices.copy(), True
    for _ in range(nodes):
        agent, pair = _branching_pair(listing, local, bought) if alive else (END, END)
        if pair != END:
            trail.append((agent, pair, local.copy()))
            _set(listing, agent, pair, FORCED)
        else:
            while trail and listing.states[trail[-1][1]] == BANNED:
                agent, pair, _ = trail.pop()
                _set(listing, agent, pair, FREE)
            if not trail:
                verdict = REFUTED
                break
            agent, pair, local = trail[-1]
            _set(listing, agent, pair, BANNED)
        alive = not reprice(listing, demands, local, bought, scratch)
        if alive and haggle(listing, demands, local, held, _NODE_TURNS * hagglers, scratch):
            verdict = MET
            break
        if scratch.work[0] > work_limit:
            break
    for agent, pair, _ in trail:
        _set(listing, agent, pair, FREE)
    return verdict
