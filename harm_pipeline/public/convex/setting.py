"""A set of outcomes given by linear constraints, with linear utilities."""

from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import sparse

from harm_pipeline.computing.masks import first_true
from harm_pipeline.fairness.exact import checked_table, fraction_of
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.public.convex.vertex import Row, solve_exactly
from harm_pipeline.public.instance import checked_weights
from harm_pipeline.solver import LinearProgram

FEASIBILITY = 1e-9
"""Relative tolerance by which an outcome given in floats may violate a constraint."""


def exact_rows(matrix: np.ndarray) -> list[Row]:
    """Convert a matrix to sparse rows of exact fractions."""
    return [{at: fraction_of(row[at]) for at in np.flatnonzero(row).tolist()} for row in matrix]


def apply(rows: list[Row], point: list[Fraction]) -> np.ndarray:
    """Multiply sparse rows by a point, in exact arithmetic."""
    return np.array(
        [sum((weight * point[at] for at, weight in row.items()), Fraction(0)) for row in rows], dtype=object
    )


def best_point(program: LinearProgram, objective: np.ndarray) -> np.ndarray:
    """The vertex of a setting's program that maximises an objective."""
    program.set_objective(objective)
    if (point := program.solve()) is None:
        raise HarmError("No outcome meets the constraints.")
    return point


class Setting:
    """A convex set of outcomes with linear utilities.

    The outcomes are the points with ``0 ≤ x ≤ upper`` and ``low ≤ constraints · x ≤ high``. The utilities of a point
    are ``utilities · x``.

    ``low``, ``high`` and ``upper`` are one number or one for each row or variable; ``upper`` must be finite.
    Points may be given in ``shape``, such as agents × goods, and are returned in it.
    """

    def __init__(
        self,
        utilities: object,
        constraints: object,
        high: object,
        *,
        low: object = -np.inf,
        upper: object = 1.0,
        weights: object = None,
        shape: tuple[int, ...] | None = None,
    ) -> None:
        self.utilities = checked_table(utilities, "agent", "variable", "utility")
        self.agents, self.variables = self.utilities.shape
        self.weights = checked_weights(weights, self.agents)
        self.shape = shape or (self.variables,)
        self.constraints = np.array(constraints, dtype=float, ndmin=2)
        if self.constraints.shape[1] != self.variables or not np.isfinite(self.constraints).all():
            raise HarmError(f"Each constraint needs {self.variables} finite coefficients, one for each variable.")
        try:
            self.low, self.high = (
                np.broadcast_to(np.array(limit, float), len(self.constraints)) for limit in (low, high)
            )
            self.upper = np.broadcast_to(np.array(upper, dtype=float), self.variables)
        except ValueError:
            raise HarmError("low and high need one number per constraint, and upper one per variable.") from None
        if not (np.isfinite(self.upper) & (self.upper >= 0)).all():
            raise HarmError("Every variable needs a finite upper limit that is not negative.")

    @cached_property
    def row_scales(self) -> np.ndarray:
        """For each constraint, a power of two that scales its largest coefficient to about 1, as the solver's
        tolerances assume.
        """
        return np.ldexp(1.0, 1 - np.frexp(np.abs(self.constraints).max(axis=1))[1])

    def program(self) -> LinearProgram:
        """The linear program over the outcomes."""
        return LinearProgram(
            sparse.csr_array(self.constraints), self.low, self.high, most=self.upper, row_scales=self.row_scales
        )

    @cached_property
    def favourites(self) -> np.ndarray:
        """Each agent's best outcome. If the solver cannot tell her best utility from 0, any outcome that serves her."""
        program = self.program()
        points = []
        for row in self.utilities:
            point = best_point(program, row / (row.max() or 1))
            points.append(point if row @ point > 0 else best_point(program, row > 0))
        return np.clip(points, 0, self.upper)

    @cached_property
    def counted(self) -> np.ndarray:
        """The agents who get something from some outcome."""
        return np.flatnonzero((self.utilities * self.favourites).sum(axis=1) > 0)

    def point(self, outcome: object) -> list[Fraction]:
        """Convert an outcome to exact fractions. Raises an error if it violates a constraint by more than rounding."""
        flat = np.array(outcome, dtype=object).ravel()
        if len(flat) != self.variables:
            raise HarmError(f"The outcome has {len(flat)} numbers, and the setting {self.variables} variables.")
        rough = flat.astype(float)
        is_within = (rough >= -FEASIBILITY) & (rough <= self.upper * (1 + FEASIBILITY))
        if (at := first_true(~is_within)) is not None:
            raise HarmError(f"Variable {at} is {rough[at]:g}, outside 0 to {self.upper[at]:g}.")
        totals = self.constraints @ rough
        slack = FEASIBILITY * (np.abs(self.constraints) @ self.upper)
        if (at := first_true((totals < self.low - slack) | (totals > self.high + slack))) is not None:
            raise HarmError(f"Constraint {at} comes to {totals[at]:g}, outside {self.low[at]:g} to {self.high[at]:g}.")
        given = [fraction_of(x) for x in flat]
        if self.admits(given):
            return given
        # The point is slightly infeasible due to rounding, so move it exactly onto the constraints that it nearly
        # meets.
        edges = np.where(rough < self.upper / 2, 0, self.upper)
        known = {at: fraction_of(edges[at]) for at in np.flatnonzero(abs(rough - edges) <= FEASIBILITY).tolist()}
        nearest = self.nearest_limits(rough)
        equations = [(self.rows[at], fraction_of(nearest[at])) for at in np.flatnonzero(abs(totals - nearest) <= slack)]
        solution = solve_exactly(equations, known, dict(enumerate(given)))
        point = [solution[at] for at in range(self.variables)]
        if not self.admits(point):
            raise HarmError("The outcome lies just outside the constraints; give it in exact fractions.")
        return point

    def nearest_limits(self, point: np.ndarray) -> np.ndarray:
        """For each constraint, the limit that a point is closer to."""
        totals = self.constraints @ point
        return np.where(abs(totals - self.low) < abs(totals - self.high), self.low, self.high)

    @cached_property
    def rows(self) -> list[Row]:
        """The constraints in fractions."""
        return exact_rows(self.constraints)

    def admits(self, point: list[Fraction]) -> bool:
        """Whether a point satisfies every constraint in exact arithmetic."""
        if not all(0 <= x <= fraction_of(top) for x, top in zip(point, self.upper, strict=True)):
            return False
        return all(
            (low == -np.inf or fraction_of(low) <= total) and (high == np.inf or total <= fraction_of(high))
            for total, low, high in zip(apply(self.rows, point), self.low, self.high, strict=True)
        )


def _allocation_utilities(values: np.ndarray) -> np.ndarray:
    """Expand values of agents × items to utilities over one variable for each pair of agent and item."""
    return np.asarray((np.eye(len(values))[:, :, None] * values).reshape(len(values), -1))


def lottery(utilities: object, weights: object = None) -> Setting:
    """A setting whose outcomes are lotteries over the columns of a table of agents × outcomes, with expected utilities.

    Args:
        utilities: Agents × outcomes.
        weights: Each agent's weight. By default all are 1.

    Returns:
        The setting.

    >>> lottery([[1, 0, 2], [0, 1, 0]]).shape
    (3,)
    """
    table = checked_table(utilities, "agent", "outcome", "utility")
    return Setting(table, np.ones(table.shape[1]), high=1, low=1, weights=weights)


def divisible_goods(values: object, weights: object = None) -> Setting:
    """A setting whose outcomes are fractional allocations, agents × goods, in which every good is fully allocated.

    Args:
        values: Agents × goods: what each whole good is worth.
        weights: Each agent's weight. By default all are 1.

    Returns:
        The setting.

    >>> divisible_goods([[1, 0, 2], [0, 1, 0]]).shape
    (2, 3)
    """
    table = checked_table(values, "agent", "good", "value")
    shared_out = np.tile(np.eye(table.shape[1]), len(table))
    return Setting(_allocation_utilities(table), shared_out, high=1, low=1, weights=weights, shape=table.shape)


def fractional_matching(values: object, weights: object = None) -> Setting:
    """A setting whose outcomes are fractional matchings, agents × items, with at most one unit per agent and per item.

    Args:
        values: Agents × items: what each whole item is worth.
        weights: Each agent's weight. By default all are 1.

    Returns:
        The setting.
    """
    table = checked_table(values, "agent", "item", "value")
    once = np.vstack([np.tile(np.eye(table.shape[1]), len(table)), _allocation_utilities(np.ones(table.shape))])
    return Setting(_allocation_utilities(table), once, high=1, weights=weights, shape=table.shape)


def fractional_budget(values: object, costs: object, budget: float, weights: object = None) -> Setting:
    """A setting whose outcomes give the funded fraction of each project, subject to a budget.

    Args:
        values: Agents × projects: what each whole project is worth.
        costs: What each whole project costs.
        budget: The available money.
        weights: Each agent's weight. By default all are 1.

    Returns:
        The setting.
    """
    return Setting(values, checked_table([costs], "row", "project", "cost"), budget, weights=weights)
