"""Integer programs: modelled in PuLP, solved by HiGHS on one thread, and stopped by nodes, never by the clock."""

import itertools
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import highspy
import numpy as np
import pulp

from harm_pipeline.solver.running import SolverError, own_scheduler

Expression: TypeAlias = Any
"""A variable of PuLP, or a linear expression in some. PuLP 3 has no types."""
STEPS_PER_NODE = 1_000
"""With so many, a step takes about as long as in our own searches."""
_MOST_NODES = 2**31 - 1
"""HiGHS counts them in 32 bits."""
_TOLERANCE = 1e-9
"""On rows and on integrality. Callers scale their rows so that one unit is far above it."""
# Our programs are small and nearly whole at the root, where these features cost more than they save.
_SMALL_PROGRAMS = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 1,
}


def weighted_sum(weights: Iterable[float], variables: Iterable[Expression]) -> Expression:
    """A linear expression."""
    return pulp.lpSum(float(weight) * variable for weight, variable in zip(weights, variables, strict=True) if weight)


def total(variables: Iterable[Expression]) -> Expression:
    """The sum of some variables."""
    return pulp.lpSum(1.0 * variable for variable in variables)


@dataclass(frozen=True)
class Solution:
    """The end of a solve. Callers round the values and check them in their own arithmetic."""

    found: bool
    proved: bool
    """Whether the solution is optimal, or without one, whether the program is infeasible."""

    @staticmethod
    def values(variables: Iterable[Expression]) -> np.ndarray:
        """The values of some variables."""
        return np.array([variable.varValue or 0.0 for variable in variables])

    def chosen(self, binaries: Iterable[Expression]) -> np.ndarray:
        """The mask of those that are 1."""
        return self.values(binaries) > 1 / 2


class Program:
    """A program to maximise. Hides what differs between PuLP 3 and 4."""

    def __init__(self) -> None:
        self._problem = pulp.LpProblem("program", pulp.LpMaximize)
        self._numbers = itertools.count(1)

    def variable(self, low: float | None = 0, high: float | None = None, integer: bool = False) -> Expression:
        """A new variable."""
        category = pulp.LpInteger if integer else pulp.LpContinuous
        return self._problem.add_variable(f"x{next(self._numbers):08}", low, high, category)

    def binaries(self, count: int) -> list[Expression]:
        """New variables that are 0 or 1."""
        return [self.variable(low=0, high=1, integer=True) for _ in range(count)]

    def require(self, expression: Expression, low: float = -math.inf, high: float = math.inf) -> None:
        """Keep an expression between two limits. These may be NumPy's numbers, which PuLP 4 cannot compare with."""
        if low == high:
            self._problem += expression == float(low)
            return
        if low > -math.inf:
            self._problem += expression >= float(low)
        if high < math.inf:
            self._problem += expression <= float(high)

    def maximise(self, objective: Expression, work_limit: int, gap: float = 1e-9) -> Solution:
        """Solve to an absolute gap."""
        self._problem.setObjective(objective)
        solver = pulp.HiGHS(
            msg=False,
            threads=1,
            gapRel=0,
            gapAbs=gap,
            mip_max_nodes=int(np.clip(work_limit // STEPS_PER_NODE, 1, _MOST_NODES)),
            mip_feasibility_tolerance=_TOLERANCE,
            **_SMALL_PROGRAMS,
        )
        # PuLP 3 reads the solution, and then has no name for a stop at the node limit.
        with own_scheduler(), suppress(KeyError):
            self._problem.solve(solver)
        highs = self._problem.solverModel
        status = highs.getModelStatus()
        info = highs.getInfo()
        proved = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
        if not proved and status != highspy.HighsModelStatus.kSolutionLimit:  # This is the limit on nodes.
            raise SolverError(f"HiGHS failed on an integer program: {highs.modelStatusToString(status).lower()}.")
        return Solution(info.primal_solution_status == highspy.kSolutionStatusFeasible, proved)
