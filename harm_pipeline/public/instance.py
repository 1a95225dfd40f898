"""The paper's general model: a utility for each agent and outcome."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from harm_pipeline.computing.masks import first_true
from harm_pipeline.fairness.exact import checked_table, less_least, whole_numbers
from harm_pipeline.messages.errors import HarmError, Problem, quoted
from harm_pipeline.reading.hints import IGNORE, KEEP, Hints
from harm_pipeline.reading.matrix import AGENT_NAMES, Matrix, read_long
from harm_pipeline.reading.tables import read_accounted, with_roles
from harm_pipeline.reading.wide import WideTable, wide_table
from harm_pipeline.reading.words import COUNT, Words, is_total

LONG_COLUMNS = {"agent": AGENT_NAMES, "outcome": ("option", "alternative"), "utility": ("value", "utilities")}
_PEOPLE = Words("people persons members voters residents")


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


def _weights(wide: WideTable) -> np.ndarray | None:
    """The column that says how many each row stands for, which is then no outcome."""
    columns = wide.columns
    found = [at for at in columns.kept if columns.roles[at] == "count"]
    found = found or columns.where(lambda label: len(label) > 1 and (COUNT.fill(label) or _PEOPLE.fill(label)))
    if not found:
        return None
    weights = wide.grid.matrix(wide.rows.kept, found[:1], "weight").values[:, 0]
    if (row := first_true(weights == 0)) is not None:
        raise wide.grid.body.error(wide.rows.kept[row], "the weight is 0, and must be positive.")
    columns.kept.remove(found[0])
    label = quoted(columns.labels[found[0]])
    wide.account.remarks.append(
        f"The column {label} is no outcome, but each agent's weight; {columns.option(found[0], KEEP)} makes it one."
    )
    return np.asarray(weights)


def read_outcomes(path: str | Path, *, hints: Hints | None = None) -> tuple[Matrix, np.ndarray | None]:
    """A table with a row per agent and a column per outcome, or with the columns ``agent,outcome,utility``.

    In the first form, a column such as ``weight`` or ``count`` gives the agents' weights.

    Args:
        path: The file.
        hints: The choices for a sheet that can be read in several ways.

    Returns:
        The labelled table of agents × outcomes, and the weights if it has any.
    """
    hints = hints or Hints()
    hints.check_known((), (KEEP, IGNORE, "count", *LONG_COLUMNS))
    warnings: list[Problem] = []
    table, account = read_accounted(path, warnings, hints)
    account.remarks += [f"It {warning.message}" for warning in warnings]
    table = with_roles(table, hints, LONG_COLUMNS)
    if {"outcome", "utility"} <= table.named(LONG_COLUMNS).keys():
        hints.check_used()
        matrix = read_long(table, LONG_COLUMNS, account=account)
        return replace(matrix, layout="a table of agent, outcome and utility", account=account), None
    wide = wide_table(table, hints, account, labels_at=None, is_spared=lambda _: False)
    hints.check_used()
    for side in (wide.rows, wide.columns):
        for at in side.where(is_total):
            raise table.error(
                -1 if side is wide.rows else 0, f"holds totals; remove them, or add {side.option(at, IGNORE)}."
            )
    weights = _weights(wide)
    return replace(wide.matrix("utility"), layout="a row for each agent and a column for each outcome"), weights
