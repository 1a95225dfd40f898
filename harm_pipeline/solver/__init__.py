"""The one door to PuLP and HiGHS."""

from harm_pipeline.solver.integer import Expression, Program, Solution, total, weighted_sum
from harm_pipeline.solver.linear import LinearProgram
from harm_pipeline.solver.running import SolverError

__all__ = ["Expression", "LinearProgram", "Program", "Solution", "SolverError", "total", "weighted_sum"]
