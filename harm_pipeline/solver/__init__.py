"""The one door to PuLP and HiGHS."""

from harm_pipeline.solver.integer import Program, Solution, weighted_sum
from harm_pipeline.solver.linear import LinearProgram

__all__ = ["LinearProgram", "Program", "Solution", "weighted_sum"]
