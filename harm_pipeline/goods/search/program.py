"""The integer program that both optimising rules start from."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from harm_pipeline.fairness.exact import rounding_errors, whole_numbers
from harm_pipeline.solver import Expression, Program, Solution, total, weighted_sum

MOST_UNITS = 5_000
"""With whole values that sum to at most this for each agent, one unit is far above the solver's tolerances."""


class Allocation:
    """A program in which each good goes to one of the agents who value it."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.program = Program()
        self.agent, self.good = np.nonzero(values)
        self.gets = np.array(self.program.binaries(len(self.agent)), dtype=object)
        for good in np.unique(self.good):
            takers = self.gets[self.good == good]
            self.program.require(total(takers), low=1, high=1)

    def utility(self, agent: int) -> Expression:
        """An agent's utility, as an expression."""
        mine = self.agent == agent
        return weighted_sum(self.values[agent, self.good[mine]], self.gets[mine])

    def owner(self, solution: Solution, fallback: np.ndarray) -> np.ndarray:
        """The allocation in a solution."""
        if not solution.found:
            return fallback
        owner = np.zeros(self.values.shape[1], dtype=int)
        taken = solution.chosen(self.gets)
        owner[self.good[taken]] = self.agent[taken]
        return owner


def utilities(values: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Each agent's utility, in floats."""
    return np.bincount(owner, values[owner, np.arange(len(owner))], len(values))


def matched(values: np.ndarray) -> np.ndarray:
    """An allocation in which as many agents as possible get something that they value."""
    owner = values.argmax(axis=0)
    agents, goods = linear_sum_assignment(values > 0, maximize=True)
    valued = values[agents, goods] > 0
    owner[goods[valued]] = agents[valued]
    return np.asarray(owner)


def small_units(values: np.ndarray) -> np.ndarray | None:
    """The values as small whole numbers on one scale, if they are such."""
    units = whole_numbers(values.reshape(1, -1))
    if rounding_errors(values.reshape(1, -1), units).any():
        return None
    units = units.reshape(values.shape) // max(1, np.gcd.reduce(units, axis=None))
    return units.astype(float) if units.sum(axis=1).max() <= MOST_UNITS else None
