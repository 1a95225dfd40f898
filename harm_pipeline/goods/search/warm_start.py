"""Good first guesses for ``best_partition``: allocations and prices. No proof rests on either."""

import numpy as np

from harm_pipeline.allocation.divisible import division_matrix
from harm_pipeline.computing.kernels import nonallocating_kernel
from harm_pipeline.goods.search.bundles import Aim, worth
from harm_pipeline.goods.search.program import utilities
from harm_pipeline.solver import LinearProgram

_LEAST_IMPROVEMENT = 1e-13
"""Less is rounding, on which swaps could go round in circles."""
_MOST_SWEEPS = 100
"""A start only makes the search quicker, so its own time is capped."""
_MOST_BIDDING_ROUNDS = 2_000
"""Proportional response converges slowly, but a round takes only microseconds."""
_BIDDING_ROUNDS_PER_VALUE = 4
"""A small instance is solved from rough prices in less time than further rounds would take."""
_NOTHING = -1
_TINY = 1e-200
"""Stands for 0 in a divisor."""
_NEARLY_ALL = 1 - 1e-6
"""Of a demand, so that rounding does not make the linear program infeasible."""


@nonallocating_kernel
def _exchange(aim: Aim, owner: np.ndarray, now: np.ndarray, good: int, taker: int, back: int) -> bool:
    """Give a good to ``taker`` for the good ``back``, or for nothing, if that raises the total."""
    giver = owner[good]
    values = aim.values
    left = now[giver] - values[giver, good]
    got = now[taker] + values[taker, good]
    if back != _NOTHING:
        left += values[giver, back]
        got = max(0.0, got - values[taker, back])
    before = worth(aim, giver, now[giver]) + worth(aim, taker, now[taker])
    after = worth(aim, giver, max(0.0, left)) + worth(aim, taker, got)
    if not after > before + _LEAST_IMPROVEMENT:
        return False
    owner[good] = taker
    now[giver] = 0.0
    now[taker] = 0.0
    if back != _NOTHING:
        owner[back] = giver
    for other in range(len(owner)):  # Added up afresh, so that no rounding is left of a large good that has gone.
        if owner[other] == giver or owner[other] == taker:
            now[owner[other]] += values[owner[other], other]
    return True


@nonallocating_kernel
def _improve(aim: Aim, owner: np.ndarray, now: np.ndarray) -> None:
    """Move and swap single goods for as long as that raises the total. ``owner`` goes by good, and ``now`` by agent."""
    for _ in range(_MOST_SWEEPS):
        changed = False
        for good in range(len(owner)):
            for taker in range(len(now)):
                if taker != owner[good] and aim.values[taker, good] > 0:
                    changed |= _exchange(aim, owner, now, good, taker, _NOTHING)
            for back in range(good):
                if owner[back] != owner[good]:
                    changed |= _exchange(aim, owner, now, good, owner[back], back)
        if not changed:
            return


def _market_prices(values: np.ndarray, budgets: np.ndarray) -> np.ndarray:
    """A Fisher market's prices by proportional response: each agent bids on each good what it last gave her."""
    values = values / values.max(axis=1, keepdims=True)
    gains = values
    for _ in range(min(_MOST_BIDDING_ROUNDS, _BIDDING_ROUNDS_PER_VALUE * values.size)):
        bids = gains / gains.sum(axis=1, keepdims=True) * budgets[:, None]
        prices = bids.sum(axis=0)
        gains = values * bids / np.where(prices > 0, prices, 1)
    return np.asarray(prices)


def _shadow_prices(values: np.ndarray, weight: float, demand: float) -> np.ndarray:
    """The duals of the linear program with a share for each agent and good."""
    goods = values.shape[1]
    matrix = division_matrix(np.minimum(values, demand) / (demand or 1))
    is_good = np.arange(matrix.shape[0]) < goods
    low = np.where(is_good, -np.inf, _NEARLY_ALL if demand else -np.inf)
    high = np.where(is_good, 1, np.inf)
    program = LinearProgram(matrix, low, high, objective=values.ravel() * weight)
    return np.zeros(goods) if program.solve() is None else np.maximum(0, program.prices()[:goods])


def divisible_prices(aim: Aim) -> np.ndarray:
    """The best prices if goods could be divided. The more goods each agent gets, the better they serve."""
    wanting = aim.values.any(axis=1)
    if aim.logarithmic:
        return _market_prices(aim.values[wanting], aim.weights[wanting])
    return _shadow_prices(aim.values[wanting], aim.adjustments[0], aim.demand)


def improved(aim: Aim, owner: np.ndarray) -> np.ndarray:
    """An allocation that no move or swap of single goods improves."""
    better = owner.copy()
    _improve(aim, better, utilities(aim.values, owner))
    return better


def bought(values: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """The allocation in which each good goes to the agent for whom it comes closest to her best buy."""
    buys = values / np.maximum(values.max(axis=1, keepdims=True), _TINY) / np.maximum(prices, _TINY)
    return np.asarray((buys / np.maximum(buys.max(axis=1, keepdims=True), _TINY)).argmax(axis=0))
