"""The cheapest bundle that gives an agent what she demands: the pricing problem of the Lagrangian relaxation.

A bundle of any size is a covering knapsack, solved by dynamic programming. One of a fixed size is found by branch and
bound. Either way the price is at most that of every bundle that meets the demand, which is all that a refutation needs.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.listing import END, Listing, first_below
from harm_pipeline.allocation.market import ANY_SIZE, FORCED, FREE
from harm_pipeline.kernels import inlined, kernel
from harm_pipeline.work import UNLIMITED, Work, new_work

_TABLE_WIDTH = 512
"""Demands up to this are met exactly, which covers the paper's 200 points."""
_OPERATIONS_PER_CALL = 300
"""The fixed cost of a call. These weights make an operation take about the same time everywhere."""
_OPERATIONS_PER_ROW = 20
"""The cost of noting a candidate, or of starting its row of the table."""
_OPERATIONS_PER_NODE = 8
"""The cost of a node of the branch and bound."""
_CELLS_PER_OPERATION = 3
"""A row of the table is vectorised, so several cells cost one operation."""
_FIRST_SLACK = 0.1
"""Prices average 1, so the first shortlist is short."""
_SLACK_GROWTH = 3
"""Few rounds reach any slack, and the last shortlist is still not much longer than it must be."""
_MULTIPLIER_ROUNDS = 3
"""Any multiplier is valid, and further rounds hardly shorten the lists."""
_ROUNDING = 1 + 1e-9
"""Keeps a pair on the shortlist where floats cannot tell."""


class Scratch(NamedTuple):
    """Work space. All but ``table`` have an entry for each candidate, and then room for a shortlist of them."""

    table: np.ndarray
    """Candidates × worth for the dynamic program. Bundles of a fixed size use only its first two rows."""
    pairs: np.ndarray
    worths: np.ndarray
    prices: np.ndarray
    reduced_costs: np.ndarray
    floors: np.ndarray
    """The least price of a candidate and those after it."""
    chosen: np.ndarray
    work: Work
    """Counted in operations."""


def scratch_for(listing: Listing, operations: int = UNLIMITED) -> Scratch:
    """Fresh work space, for a search that may do so many operations."""
    size = len(listing.most) + 2
    rows = size if (listing.sizes == ANY_SIZE).any() else 2
    return Scratch(
        table=np.zeros((rows, max(_TABLE_WIDTH + 2, size))),
        pairs=np.zeros(2 * size, dtype=np.int64),
        worths=np.zeros(2 * size, dtype=np.int64),
        prices=np.zeros(2 * size),
        reduced_costs=np.zeros(2 * size),
        floors=np.zeros(2 * size),
        chosen=np.zeros(2 * size, dtype=np.int64),
        work=new_work(operations),
    )


@inlined
def is_free(states: np.ndarray, forced_of: np.ndarray, most: np.ndarray, pair: int, item: int) -> bool:
    """Whether a pair is open to choice. The arrays are a listing's."""
    return bool(states[pair] == FREE and forced_of[item] < most[item])


@inlined
def end_of_use(values: np.ndarray, first: int, end: int, size: int, need: int) -> int:
    """The first of an agent's pairs that falls short of her need even beside her best others."""
    for pair in range(first, min(end, first + size - 1)):
        need -= values[pair]
    return first_below(values, first, end, need)


@kernel
def _cover(count: int, need: int, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest set of the first ``count`` candidates that is worth ``need``, by dynamic programming over worth.

    Large numbers are scaled down and rounded up. Every set that is worth enough still is, so the price remains a
    lower bound, though the set returned may then fall a little short.
    """
    table = scratch.table
    worths = scratch.worths
    unit = (need + _TABLE_WIDTH - 1) // _TABLE_WIDTH
    need = (need + unit - 1) // unit
    for worth in range(need + 1):
        table[0, worth] = np.inf if worth else 0.0
    for at in range(count):
        if unit > 1:
            worths[at] = (worths[at] + unit - 1) // unit
        step = min(need, worths[at])
        worths[at] = step
        price = scratch.prices[at]
        before = table[at]
        after = table[at + 1]
        # Unsigned indices need no test for wrapping around, so these loops vectorise.
        for worth in range(np.uint64(step)):
            after[worth] = price if price < before[worth] else before[worth]
        for worth in range(np.uint64(need + 1 - step)):
            kept = before[worth + np.uint64(step)]
            bought = before[worth] + price
            after[worth + np.uint64(step)] = bought if bought < kept else kept
    scratch.work.spent += count * (_OPERATIONS_PER_ROW + need // _CELLS_PER_OPERATION)

    total = table[count, need]
    taken = 0
    for at in range(count - 1, -1, -1):
        if table[at + 1, need] < table[at, need]:
            bundle[taken] = scratch.pairs[at]
            taken += 1
            need = max(0, need - worths[at])
    return total


@kernel
def _choose(first: int, end: int, size: int, need: int, below: float, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest ``size`` of the candidates from ``first`` to ``end`` that are worth ``need``, depth first.

    Candidates fall in value, so the next few are the most that a branch can add. None costs less than their floor.
    """
    worths = scratch.worths
    prices = scratch.prices
    floors = scratch.floors
    chosen = scratch.chosen
    floors[end] = np.inf
    for at in range(end - 1, first - 1, -1):
        floors[at] = min(floors[at + 1], prices[at])
    paid = scratch.table[1]
    paid[0] = 0.0
    best = below
    depth = 0
    at = first
    nodes = 0
    while True:
        nodes += 1
        missing = size - depth
        reach = 0
        is_promising = at + missing <= end and paid[depth] + missing * floors[at] < best
        if is_promising:
            for later in range(at, at + missing):
                reach += worths[later]
        if not is_promising or reach < need:
            if depth == 0:
                break
            depth -= 1
            need += worths[chosen[depth]]
            at = chosen[depth] + 1
            continue
        chosen[depth] = at
        paid[depth + 1] = paid[depth] + prices[at]
        if missing > 1:
            need -= worths[at]
            depth += 1
        elif paid[size] < best:
            best = paid[size]
            for rank in range(size):
                bundle[rank] = scratch.pairs[chosen[rank]]
        at += 1
    scratch.work.spent += _OPERATIONS_PER_NODE * nodes
    return best if best < below else np.inf


@kernel
def _best_buy(worths: np.ndarray, prices: np.ndarray, first: int, end: int, multiplier: float) -> int:
    """The candidate from ``first`` to ``end`` with the least reduced cost."""
    best = first
    least = np.inf
    for at in range(first, end):
        reduced_cost = prices[at] - multiplier * worths[at]
        if reduced_cost < least:
            best = at
            least = reduced_cost
    return best


@kernel
def _multiplier(worths: np.ndarray, prices: np.ndarray, count: int, share: int) -> float:
    """What a unit of worth costs near ``share``: the slope between the best buys above and below it."""
    middle = first_below(worths, 0, count, share)
    multiplier = 0.0
    if 0 < middle < count:
        for _ in range(_MULTIPLIER_ROUNDS):
            high = _best_buy(worths, prices, 0, middle, multiplier)
            low = _best_buy(worths, prices, middle, count, multiplier)
            multiplier = max(0.0, (prices[high] - prices[low]) / (worths[high] - worths[low]))
    return multiplier


@kernel
def _choose_shortlisted(count: int, size: int, need: int, below: float, bundle: np.ndarray, scratch: Scratch) -> float:
    """The same as ``_choose`` over all candidates, after fixing by reduced costs.

    A reduced cost is a price less what the worth above an equal share of the need costs, at some multiplier. A bundle
    that is worth enough costs at least its reduced costs, so a cheap one holds none that is far above the least.
    """
    pairs = scratch.pairs
    worths = scratch.worths
    prices = scratch.prices
    reduced_costs = scratch.reduced_costs
    share = need // size
    multiplier = _multiplier(worths, prices, count, share)
    least = np.inf
    for at in range(count):
        reduced_costs[at] = prices[at] - multiplier * (worths[at] - share)
        least = min(least, reduced_costs[at])
    best = below
    slack = _FIRST_SLACK
    while True:
        slack = min(slack, best - size * least)
        end = count
        for at in range(count):
            # Each is copied, and only some are kept, so that the loop has no branch to mispredict.
            pairs[end] = pairs[at]
            worths[end] = worths[at]
            prices[end] = prices[at]
            end += 1 if reduced_costs[at] - least <= slack * _ROUNDING else 0
        scratch.work.spent += _OPERATIONS_PER_NODE * count
        best = min(best, _choose(count, end, size, need, best, bundle, scratch))
        if best - size * least <= slack or end == 2 * count:
            return best if best < below else np.inf
        slack *= _SLACK_GROWTH


@kernel
def _note_candidates(
    listing: Listing, agent: int, size: int, need: int, prices: np.ndarray, bar: float, scratch: Scratch
) -> int:
    """Note and count an agent's pairs, but for those that cost ``bar`` or that ``size`` earlier ones dominate."""
    items = listing.items
    values = listing.values
    states = listing.states
    most = listing.most
    forced_of = listing.forced_of
    pairs = scratch.pairs
    worths = scratch.worths
    noted_prices = scratch.prices
    lowest_prices = scratch.table[0]
    first = listing.starts[agent]
    end = end_of_use(values, first, listing.starts[agent + 1], size, 1 if size == ANY_SIZE else need)
    for rank in range(size):
        lowest_prices[rank] = bar
    count = 0
    for pair in range(np.uint64(first), np.uint64(end)):
        price = prices[np.uint32(items[pair])]
        if price < bar and is_free(states, forced_of, most, pair, items[pair]):
            pairs[count] = pair
            worths[count] = values[pair]
            noted_prices[count] = price
            count += 1
            if size != ANY_SIZE:
                rank = size - 1
                while rank and lowest_prices[rank - 1] > price:
                    lowest_prices[rank] = lowest_prices[rank - 1]
                    rank -= 1
                lowest_prices[rank] = price
                bar = lowest_prices[size - 1]
    scratch.work.spent += end - first + _OPERATIONS_PER_ROW * count
    return count


@kernel
def cheapest(
    listing: Listing, agent: int, demand: int, prices: np.ndarray, below: float, bundle: np.ndarray, scratch: Scratch
) -> float:
    """Put an agent's cheapest bundle that is worth ``demand`` in ``bundle``, and return its price, or infinity.

    ``prices`` has an entry for each item. Where none is negative, a finite ``below`` allows infinity also if no bundle
    costs less than that.
    """
    size = listing.sizes[agent]
    bundle[:] = END
    scratch.work.spent += _OPERATIONS_PER_CALL
    if size != ANY_SIZE and listing.forced_on[agent] > size:
        return np.inf
    paid = 0.0
    taken = 0
    pair = listing.starts[agent]
    while taken < listing.forced_on[agent]:
        if listing.states[pair] == FORCED:
            bundle[taken] = pair
            taken += 1
            paid += prices[listing.items[pair]]
            demand -= listing.values[pair]
        pair += 1
    if size == taken or (size == ANY_SIZE and demand <= 0):
        return np.inf if demand > 0 else paid
    if size == ANY_SIZE:
        count = _note_candidates(listing, agent, size, demand, prices, np.inf, scratch)
        if scratch.worths[:count].sum() < demand:
            return np.inf
        return paid + _cover(count, demand, bundle[taken:], scratch)
    missing = size - taken
    count = _note_candidates(listing, agent, missing, demand, prices, below - paid, scratch)
    if count < missing:
        return np.inf
    return paid + _choose_shortlisted(count, missing, demand, below - paid, bundle[taken:], scratch)


@kernel
def cheapest_prices(
    listing: Listing, agents: np.ndarray, demands: np.ndarray, prices: np.ndarray, scratch: Scratch
) -> np.ndarray:
    """What some agents' cheapest bundles cost. ``demands`` and the result have an entry for each of them."""
    width = len(prices) if listing.sizes.min() == ANY_SIZE else listing.sizes.max()
    bundle = np.empty(width + 1, dtype=np.int64)
    paid = np.empty(len(agents))
    for at in range(len(agents)):
        paid[at] = cheapest(listing, agents[at], demands[at], prices, np.inf, bundle, scratch)
    return paid
