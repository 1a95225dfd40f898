"""The cheapest bundle of any size: a covering knapsack, solved by dynamic programming over worth."""

import numpy as np

from harm_pipeline.allocation.listing import END
from harm_pipeline.allocation.scratch import (
    CELLS_PER_OPERATION,
    FIRST_SLACK,
    OPERATIONS_PER_ROW,
    ROUNDING,
    TABLE_WIDTH,
    Scratch,
    shortlist,
)
from harm_pipeline.computing.kernels import inlined, nonallocating_kernel

_SINGLE_ROUNDING = 2.0**-23
"""No operation in single precision changes a number by so large a share."""


@inlined
def _add_candidate(before: np.ndarray, after: np.ndarray, step: int, price: np.float32, least: int, most: int) -> None:
    """Fill the next row of the table, for the worths from ``least`` to ``most``."""
    # Unsigned indices need no test for wrapping around, so these loops vectorise.
    for worth in range(np.uint64(least), np.uint64(step)):
        after[worth] = price if price < before[worth] else before[worth]
    for worth in range(np.uint64(max(0, least - step)), np.uint64(most + 1 - step)):
        kept = before[worth + np.uint64(step)]
        bought = before[worth] + price
        after[worth + np.uint64(step)] = bought if bought < kept else kept


@nonallocating_kernel
def _fill_table(first: int, end: int, need: int, scratch: Scratch) -> int:
    """Row r gets the least price of each worth from the first r candidates. Returns the column of ``need``, or ``END``.

    Large numbers are scaled down and rounded up. Every set that is worth enough still is, so a price remains a
    lower bound, though its set may then fall a little short.
    """
    table = scratch.table
    worths = scratch.worths[first:end]
    prices = scratch.prices[first:end]
    unit = (need + TABLE_WIDTH - 1) // TABLE_WIDTH
    need = (need + unit - 1) // unit
    still_to_come = 0
    for at in range(len(worths)):
        worths[at] = min(need, (worths[at] + unit - 1) // unit if unit > 1 else worths[at])
        still_to_come += worths[at]
    if still_to_come < need:
        return END
    table[0, 0] = 0.0
    reach = 0  # A row is infinite beyond this worth, and is filled only as far as it is read.
    for at in range(len(worths)):
        next_reach = min(need, reach + worths[at])
        for worth in range(np.uint64(reach + 1), np.uint64(next_reach + 1)):
            table[at, worth] = np.inf
        if reach < need:
            table[at, need] = np.inf
        reach = next_reach
        still_to_come -= worths[at]
        least = max(0, need - still_to_come)  # A smaller worth cannot be made up for.
        _add_candidate(table[at], table[at + 1], worths[at], np.float32(prices[at]), least, reach)
        scratch.work.spent += OPERATIONS_PER_ROW + (need - least) // CELLS_PER_OPERATION
    return need


@inlined
def _least_price(scratch: Scratch, row: int, column: int) -> float:
    """A cell of the table, lowered by all that rounding can have added to it."""
    return float(np.float64(scratch.table[row, column]) * (1 - row * _SINGLE_ROUNDING))


@nonallocating_kernel
def _read_set(first: int, row: int, column: int, bundle: np.ndarray, scratch: Scratch) -> None:
    """Put the set of one of the table's cells in ``bundle``. A candidate whose pair is ``END`` takes no place."""
    taken = 0
    for at in range(row - 1, -1, -1):
        if scratch.table[at + 1, column] < scratch.table[at, column]:
            bundle[taken] = scratch.pairs[first + at]
            taken += 0 if bundle[taken] == END else 1
            column = max(0, column - scratch.worths[first + at])


@nonallocating_kernel
def cover(first: int, end: int, need: int, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest set of the candidates from ``first`` to ``end`` that is worth ``need``."""
    column = _fill_table(first, end, need, scratch)
    if column == END:
        return np.inf
    _read_set(first, end - first, column, bundle, scratch)
    return _least_price(scratch, end - first, column)


@nonallocating_kernel
def cover_up_to_one(first_new: int, count: int, need: int, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest set that is worth ``need`` beside its last candidate, which must be ``first_new`` or a later one."""
    column = _fill_table(0, count - 1, need, scratch)
    least_price = np.inf
    last = first_new
    for at in range(first_new, count):
        price = _least_price(scratch, at, column) + scratch.prices[at]
        if price < least_price:
            least_price = price
            last = at
    bundle[0] = scratch.pairs[last]
    _read_set(0, last, column, bundle if bundle[0] == END else bundle[1:], scratch)
    return least_price


@nonallocating_kernel
def _marginal_rate(worths: np.ndarray, prices: np.ndarray, count: int, need: int) -> float:
    """The least price for a unit of worth at which the candidates that cost no more are enough. It is found by quickselect."""
    low = -1.0
    high = np.inf
    for pivot in range(count):
        rate = prices[pivot] / worths[pivot]
        if low < rate < high:
            supply = 0
            for at in range(count):
                supply += worths[at] if prices[at] <= rate * worths[at] * ROUNDING else 0
            if supply >= need:
                high = rate
            else:
                low = rate
    return high


@inlined
def _take_bargains(count: int, slack: float, bundle: np.ndarray, scratch: Scratch) -> tuple[int, int, float]:
    """Start a bundle with the candidates whose reduced cost is below ``-slack``. Returns their number, worth and price."""
    bundle[:] = END
    taken = worth = 0
    paid = 0.0
    for at in range(count):
        if scratch.reduced_costs[at] < -slack:
            bundle[taken] = scratch.pairs[at]
            taken += 1
            worth += scratch.worths[at]
            paid += scratch.prices[at]
    return taken, worth, paid


@nonallocating_kernel
def cover_shortlisted(count: int, need: int, below: float, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest set of all ``count`` candidates that is worth ``need``, after fixing by reduced costs.

    At any rate for a unit of worth, a sufficient set costs at least the need at that rate, plus all negative reduced
    costs, plus the positive ones in the set, less the negative ones outside it. So a cheap one holds none that is far
    above 0, and all that are far below.
    """
    rate = _marginal_rate(scratch.worths, scratch.prices, count, need)
    scratch.work.spent += OPERATIONS_PER_ROW * count
    floor = rate * need
    for at in range(count):
        scratch.reduced_costs[at] = scratch.prices[at] - rate * scratch.worths[at]
        floor += min(0.0, scratch.reduced_costs[at])
    slack = FIRST_SLACK if below == np.inf else max(0.0, below - floor)
    while True:
        reach = slack + (ROUNDING - 1) * (1 + floor)
        end = shortlist(scratch, count, 0.0, reach)
        taken, worth, paid = _take_bargains(count, reach, bundle, scratch)
        best = paid + cover(count, end, need - worth, bundle[taken:], scratch)
        if min(best, below) - floor <= slack or end == 2 * count:
            return best
        slack = best - floor
