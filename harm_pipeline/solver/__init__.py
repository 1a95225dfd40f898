"""The one door to PuLP and HiGHS."""

from harm_pipeline.solver.integer import Program, Solution, weighted_sum
from harm_pipeline.solver.linear import LinearProgram
from harm_pipeline.solver.running import SolverError

__all__ = ["LinearProgram", "Program", "Solution", "SolverError", "weighted_sum"]
