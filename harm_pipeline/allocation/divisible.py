"""What an agent could get if goods were divisible: a guide to the pairs that matter, and to their prices.

No proof rests on it. The more goods each agent holds, the nearer it comes to the truth.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from harm_pipeline.allocation.market import ANY_SIZE, Market
from harm_pipeline.allocation.pricing import TOLERANCE
from harm_pipeline.solver import LinearProgram, SolverError

STEPS_PER_PAIR = 2
"""What one solve costs, for each pair of agent and good."""
_MOST_PAIRS = 20_000
"""A larger program's first solve takes seconds."""


class Division(NamedTuple):
    """A best division for one gainer and one loser."""

    utility: float
    """The gainer's."""
    prices: np.ndarray
    """By good. They average 1."""
    bundles: np.ndarray
    """The mask of agents × goods that gives each good to whoever has most of it."""


def is_divisible(market: Market) -> bool:
    """Whether a market is one of goods, and small enough."""
    return bool((market.sizes == ANY_SIZE).all()) and market.values.size <= _MOST_PAIRS


def division_matrix(values: np.ndarray) -> sparse.csc_array:
    """The rows of a program with a share for each agent and good: each good's use, and then each agent's utility."""
    agents, goods = np.indices(values.shape)
    rows = np.dstack([goods, values.shape[1] + agents]).ravel()
    entries = np.dstack([np.ones(values.shape), values]).ravel()
    starts = np.arange(0, len(rows) + 1, 2)
    return sparse.csc_array((entries, rows, starts), shape=(sum(values.shape), values.size))


class DivisibleGoods:
    """One linear program for all pairs of gainer and loser, in which all others keep ``now``."""

    def __init__(self, market: Market, now: np.ndarray) -> None:
        agents, self.goods = market.values.shape
        self.tops = np.maximum(1, market.values.max(axis=1))
        self.values = market.values / self.tops[:, None]
        self.demands = now / self.tops
        low = np.append(np.full(self.goods, -np.inf), self.demands)
        high = np.append(market.most, np.full(agents, np.inf))
        self.program = LinearProgram(division_matrix(self.values), low, high)

    def best_for(self, gainer: int, loser: int) -> Division | None:
        """``None`` if rounding keeps the solver from any division."""
        objective = np.zeros_like(self.values)
        objective[gainer] = self.values[gainer]
        self.program.set_objective(objective.ravel())
        self.program.set_row(self.goods + loser, low=0)
        solution = None
        with suppress(SolverError):
            solution = self.program.solve()
        division = None if solution is None else self._division(solution, gainer)
        self.program.set_row(self.goods + loser, low=self.demands[loser])
        return division

    def _division(self, solution: np.ndarray, gainer: int) -> Division:
        prices = np.maximum(0, self.program.prices()[: self.goods])
        parts = solution.reshape(self.values.shape)
        bundles = np.arange(len(parts))[:, None] == parts.argmax(axis=0)
        utility = float(parts[gainer] @ self.values[gainer] * self.tops[gainer])
        return Division(utility, (prices + TOLERANCE) / (prices.mean() + TOLERANCE), bundles)
