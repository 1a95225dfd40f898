"""A small linear program that takes new rows and bounds cheaply: the dual simplex method on a dense tableau.

A search solves tens of thousands of these in a second, where one call of a general solver takes longer than that.
Nothing rests on its accuracy: it only proposes weights for the rows, from which ``proved_bound`` works afresh.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.computing.kernels import inlined, kernel, nonallocating_kernel

_FEASIBLE = 1e-9
"""A variable that is outside its bounds by less is within them but for rounding."""
_LEAST_PIVOT = 1e-9
"""Dividing by less would blow up the tableau."""
_DEAREST = 1e100
"""Above the cost of any pivot."""
_TIE_BREAK = 1e-12
"""Added to each cost, so that the largest pivot wins among those that cost nothing."""
_PIVOTS_PER_COLUMN = 5
"""Far more than a solve needs, unless it cycles."""
_ROUNDING = 1e-11
"""Relative to the sizes of a sum's terms. It also covers that the rows are themselves sums over many ballots."""


class Tableau(NamedTuple):
    """Maximise ``objective · x`` where ``rows · x ≤ limits``. The variables are the columns, and then each row's slack."""

    objective: np.ndarray
    rows: np.ndarray
    """Rows × columns."""
    limits: np.ndarray
    low: np.ndarray
    high: np.ndarray
    value: np.ndarray
    """``low``, ``high`` and ``value`` go by variable."""
    basic: np.ndarray
    """The variable of each row of ``rates``."""
    nonbasic: np.ndarray
    """The variable of each column of ``rates``."""
    rates: np.ndarray
    """How each basic variable, and last the objective, changes with each nonbasic one."""
    new_rates: np.ndarray
    """Room to work out one row of ``rates``. A loop that reads and writes the same array would not vectorise."""


def empty_tableau(objective: np.ndarray, low: np.ndarray, high: np.ndarray, rows: int) -> Tableau:
    """A solved program with room for some rows, which say nothing so far."""
    columns = len(objective)
    return Tableau(
        objective=objective,
        rows=np.zeros((rows, columns)),
        limits=np.ones(rows),
        low=np.append(low, np.zeros(rows)),
        high=np.append(high, np.full(rows, np.inf)),
        value=np.append(np.where(objective > 0, high, low), np.ones(rows)),
        basic=np.arange(columns, columns + rows),
        nonbasic=np.arange(columns),
        rates=np.vstack([np.zeros((rows, columns)), objective]),
        new_rates=np.zeros(columns),
    )


@kernel
def copied(of: Tableau) -> Tableau:
    """A program that can change on its own."""
    return Tableau(
        of.objective,
        of.rows.copy(),
        of.limits.copy(),
        of.low.copy(),
        of.high.copy(),
        of.value.copy(),
        of.basic.copy(),
        of.nonbasic.copy(),
        of.rates.copy(),
        of.new_rates,
    )


@inlined
def _add(target: np.ndarray, times: float, source: np.ndarray) -> None:
    for at in range(len(target)):
        target[at] += times * source[at]


@nonallocating_kernel
def _size(row: np.ndarray) -> float:
    size = 0.0
    for entry in row:
        size += abs(entry)
    return size


@nonallocating_kernel
def add_row(tableau: Tableau, row: np.ndarray, limit: float, kept: int) -> bool:
    """Put a row in the place of the slackest one, which is not among the first ``kept``. Fails if all are tight."""
    columns = len(row)
    value = tableau.value
    place = -1
    widest = -1.0
    for at, variable in enumerate(tableau.basic):
        if variable >= columns + kept and value[variable] > widest:
            place = at
            widest = value[variable]
    if place < 0:
        return False
    write_row(tableau, place, row, limit)
    return True


@nonallocating_kernel
def write_row(tableau: Tableau, place: int, row: np.ndarray, limit: float) -> None:
    """Put a row in the place of the one whose slack is that basic variable."""
    columns = len(row)
    slack = tableau.basic[place]
    rates = tableau.new_rates
    tableau.limits[slack - columns] = limit
    tableau.value[slack] = limit
    for at, variable in enumerate(tableau.nonbasic):
        tableau.rows[slack - columns, at] = row[at]
        tableau.value[slack] -= row[at] * tableau.value[at]
        rates[at] = -row[variable] if variable < columns else 0.0
    for at, variable in enumerate(tableau.basic):
        if variable < columns:
            _add(rates, -row[variable], tableau.rates[at])
    for at in range(columns):
        tableau.rates[place, at] = rates[at]


@nonallocating_kernel
def _move(tableau: Tableau, column: int, change: float) -> None:
    tableau.value[tableau.nonbasic[column]] += change
    for at, variable in enumerate(tableau.basic):
        tableau.value[variable] += change * tableau.rates[at, column]


@nonallocating_kernel
def fix(tableau: Tableau, variable: int, value: float) -> None:
    """Hold a variable at a value."""
    tableau.low[variable] = tableau.high[variable] = value
    for column in range(len(tableau.nonbasic)):
        if tableau.nonbasic[column] == variable and tableau.value[variable] != value:
            _move(tableau, column, value - tableau.value[variable])


@nonallocating_kernel
def _pivot(tableau: Tableau, place: int, column: int) -> None:
    rates = tableau.rates
    inverse = 1 / rates[place, column]
    pivot_row = tableau.new_rates
    for at in range(len(pivot_row)):
        pivot_row[at] = rates[place, at] = rates[place, at] * -inverse
    rates[place, column] = inverse
    for at in range(len(rates)):
        rate = rates[at, column]
        if at != place and rate != 0:
            _add(rates[at], rate, pivot_row)
            rates[at, column] = rate * inverse
    tableau.basic[place], tableau.nonbasic[column] = tableau.nonbasic[column], tableau.basic[place]


@nonallocating_kernel
def _entering(tableau: Tableau, place: int, change: float) -> int:
    """The dual ratio test: the nonbasic variable that changes a basic one that way at the least cost, or -1."""
    best = -1
    cheapest = _DEAREST
    sign = 1.0 if change > 0 else -1.0
    for column in range(len(tableau.nonbasic)):
        variable = np.uint64(tableau.nonbasic[column])
        low = tableau.low[variable]
        high = tableau.high[variable]
        # The way away from its bound, or 0 if it is fixed. Only a better column takes a branch, which is seldom.
        direction = np.copysign(1.0 if low < high else 0.0, low + high - 2 * tableau.value[variable])
        rate = direction * sign * tableau.rates[place, column]
        cost = max(0.0, -direction * tableau.rates[-1, column]) + _TIE_BREAK
        if cost < cheapest * (rate if rate > _LEAST_PIVOT else 0.0):
            best = column
            cheapest = cost / rate
    return best


@nonallocating_kernel
def solve(tableau: Tableau, weights: np.ndarray) -> tuple[bool, int]:
    """Pivot until all bounds hold. Returns whether they can, and the pivots.

    ``weights`` gets the rows' prices, or else the combination of rows that cannot hold.
    """
    columns = len(tableau.nonbasic)
    source = -1
    sign = -1.0
    pivots = 0
    while pivots < _PIVOTS_PER_COLUMN * columns:
        place = -1
        change = 0.0
        for at, variable in enumerate(tableau.basic):
            value = tableau.value[variable]
            needed = min(max(value, tableau.low[variable]), tableau.high[variable]) - value
            if abs(needed) > max(abs(change), _FEASIBLE):
                place = at
                change = needed
        if place < 0:
            break
        column = _entering(tableau, place, change)
        if column < 0:
            source = place
            sign = -np.sign(change)
            break
        _move(tableau, column, change / tableau.rates[place, column])
        _pivot(tableau, place, column)
        pivots += 1
    for at in range(len(weights)):
        weights[at] = 0.0
    for column, variable in enumerate(tableau.nonbasic):
        if variable >= columns:
            weights[variable - columns] = max(0.0, sign * tableau.rates[source, column])
    if source >= 0 and tableau.basic[source] >= columns:
        weights[tableau.basic[source] - columns] = 1.0
    return source < 0, pivots


@nonallocating_kernel
def proved_bound(tableau: Tableau, weights: np.ndarray, profits: np.ndarray) -> float:
    """An upper bound on ``profits · x`` for variables from 0 to 1, whatever the weights are.

    This is weak duality. Adding each row's slack, times its weight, lowers no solution's worth. What is left has no
    rows, so each variable goes to its better bound. ``profits`` ends as the reduced profits.
    """
    bound = 0.0
    size = _size(profits)
    for at in range(len(weights)):
        if weights[at] > 0:
            bound += weights[at] * tableau.limits[at]
            size += weights[at] * (abs(tableau.limits[at]) + _size(tableau.rows[at]))
            _add(profits, -weights[at], tableau.rows[at])
    for at in range(len(profits)):
        bound += profits[at] * (tableau.high[at] if profits[at] > 0 else tableau.low[at])
    return bound + _ROUNDING * size
