"""The paper's general model: a utility for each agent and outcome."""

from pathlib import Path

import numpy as np

from harm_pipeline.errors import HarmError, InputError, quoted
from harm_pipeline.fairness.exact import checked_table, less_least, whole_numbers
from harm_pipeline.masks import first_true
from harm_pipeline.reading.matrix import AGENT_NAMES, Matrix, read_long, wide_matrix
from harm_pipeline.reading.tables import read_table

LONG_COLUMNS = {"agent": AGENT_NAMES, "outcome": ("option", "alternative"), "utility": ("value", "utilities")}


def checked_weights(weights: object, agents: int) -> np.ndarray:
    """A positive weight for each agent; 1 where none are given."""
    if weights is None:
        return np.ones(agents)
    row = checked_table([weights], "row", "agent", "weight")[0]
    if len(row) != agents or not row.all():
        raise HarmError(f"The weights must be {agents} positive numbers, one for each agent.")
    return np.asarray(row)


class Instance:
    """Utilities of agents × outcomes, with optional weights.

    With ``subtract_least``, each agent's least utility is subtracted first, which makes every criterion stricter.
    Agents who then get nothing from any outcome do not count. Witnesses still number agents as the table does.
    """

    def __init__(self, utilities: object, weights: object = None, *, subtract_least: bool = False) -> None:
        self.utilities = checked_table(utilities, "agent", "outcome", "utility")
        self.agents, self.outcomes = self.utilities.shape
        self.weights = checked_weights(weights, self.agents)
        self.subtract_least = subtract_least
        table = less_least(self.utilities) if subtract_least else self.utilities
        self.counted = np.flatnonzero(table.any(axis=1))
        self.vectors = np.ascontiguousarray(table.T if len(self.counted) == self.agents else table[self.counted].T)
        """Each outcome's utilities for the agents who count."""
        shares = whole_numbers(self.weights[None])[0][self.counted]
        self.shares = shares // max(1, np.gcd.reduce(shares))
        """The weights of those agents as integers."""

    def index(self, outcome: int) -> int:
        """An outcome's column. One that does not exist is refused."""
        if outcome not in range(self.outcomes):
            raise HarmError(f"There is no outcome {quoted(outcome)}; they are 0 to {self.outcomes - 1}.")
        return int(outcome)


def read_outcomes(path: str | Path) -> tuple[Matrix, np.ndarray | None]:
    """A table with a row per agent and a column per outcome, or with the columns ``agent,outcome,utility``.

    In the first form, a column named ``weight`` gives the agents' weights.
    """
    table = read_table(path)
    if {"outcome", "utility"} <= table.named(LONG_COLUMNS).keys():
        return read_long(table, LONG_COLUMNS), None
    matrix = wide_matrix(table, "utility")
    names = [name.lower() for name in matrix.columns]
    if "weight" not in names:
        return matrix, None
    at = names.index("weight")
    if (row := first_true(matrix.values[:, at] == 0)) is not None:
        raise InputError(path, int(table.lines[row + 1]), "the weight is 0, and must be positive.")
    columns = matrix.columns[:at] + matrix.columns[at + 1 :]
    return Matrix(np.delete(matrix.values, at, axis=1), matrix.rows, columns), matrix.values[:, at]
