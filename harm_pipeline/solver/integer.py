"""Integer programs: modelled in PuLP, solved by HiGHS on one thread, and stopped by nodes, never by the clock."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pulp

from harm_pipeline.solver.running import SolverError, own_scheduler

STEPS_PER_NODE = 1_000
# Our programs are small and nearly whole at the root, where these features cost more than they save.
_SMALL_PROGRAMS = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 1,
}


def weighted_sum(weights: Iterable[float], variables: Iterable[Any]) -> Any:
    """A linear expression."""
    return pulp.lpSum(float(weight) * variable for weight, variable in zip(weights, variables, strict=True) if weight)


@dataclass(frozen=True)
class Solution:
    """The end of a solve. Callers round the values and check them in their own arithmetic."""

    found: bool
    proved: bool
    """Whether the solution is optimal, or without one, whether the program is infeasible."""

    @staticmethod
    def values(variables: Sequence[Any]) -> np.ndarray:
        """The values of some variables."""
        return np.array([variable.varValue or 0.0 for variable in variables])


class Program:
    """A program to maximise. Hides what differs between PuLP 3 and 4."""

    def __init__(self) -> None:
        self._problem = pulp.LpProblem("program", pulp.LpMaximize)
        self._count = 0

    def variable(self, low: float | None = 0, high: float | None = None, integer: bool = False) -> Any:
        """A new variable."""
        self._count += 1
        return self._problem.add_variable(
            f"x{self._count:08}", low, high, pulp.LpInteger if integer else pulp.LpContinuous
        )

    def binaries(self, count: int) -> list[Any]:
        """New variables that are 0 or 1."""
        return [self.variable(0, 1, integer=True) for _ in range(count)]

    def require(self, expression: Any, low: float = -math.inf, high: float = math.inf) -> None:
        """Keep an expression between two limits. These may be NumPy's numbers, which PuLP 4 cannot compare with."""
        if low == high:
            self._problem += expression == float(low)
            return
        if low > -math.inf:
            self._problem += expression >= float(low)
        if high < math.inf:
            self._problem += expression <= float(high)

    def maximise(self, objective: Any, work_limit: int, gap: float = 1e-9) -> Solution:
        """Solve to an absolute gap."""
        self._problem.setObjective(objective)
        solver = pulp.HiGHS(
            msg=False,
            threads=1,
            gapRel=0,
            gapAbs=gap,
            mip_max_nodes=int(np.clip(work_limit // STEPS_PER_NODE, 1, 2**31 - 1)),
            mip_feasibility_tolerance=1e-9,
            **_SMALL_PROGRAMS,
        )
        # PuLP 3 reads the solution, and then has no name for a stop at the node limit.
        with own_scheduler(), suppress(KeyError):
            self._problem.solve(solver)
        highs = self._problem.solverModel
        status, info = highs.getModelStatus(), highs.getInfo()
        proved = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
        if not proved and status != highspy.HighsModelStatus.kSolutionLimit:  # This is the limit on nodes.
            raise SolverError(f"HiGHS failed on an integer program: {highs.modelStatusToString(status).lower()}.")
        return Solution(info.primal_solution_status == highspy.kSolutionStatusFeasible, proved)
