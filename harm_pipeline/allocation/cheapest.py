"""The cheapest bundle that gives an agent what she demands: the pricing problem of the Lagrangian relaxation.

A bundle of any size is a covering knapsack, solved by dynamic programming. One of a fixed size is found by branch and
bound. Either way the price is at most that of every bundle that meets the demand, which is all that a refutation needs.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.listing import END, Listing, first_below
from harm_pipeline.allocation.market import ANY_SIZE, FORCED, FREE
from harm_pipeline.kernels import borrowing, inlined, kernel
from harm_pipeline.work import UNLIMITED, Work, new_work

_TABLE_WIDTH = 2_048
"""Demands up to this are met exactly, which covers Spliddit's 1,000 points."""
_NARROW_TABLE = 256
"""Up to this demand, filling the table for all candidates is quicker than ruling some out."""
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
_LOOK_AHEAD = 64
"""So many prices are read between two looks at the values, which are seldom in the processor's cache."""
_MULTIPLIER_ROUNDS = 3
"""Any multiplier is valid, and further rounds hardly shorten the lists."""
_ROUNDING = 1 + 1e-9
"""Keeps a pair on the shortlist where floats cannot tell."""


class Scratch(NamedTuple):
    """Work space. All arrays but ``table`` have an entry for each candidate, and then room for a shortlist of them."""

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
    least_price: float
    """Only an item that must have holders can get a negative price."""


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
        least_price=-np.inf if listing.least.any() else 0.0,
    )


@inlined
def is_free(states: np.ndarray, forced_of: np.ndarray, most: np.ndarray, pair: int, item: int) -> bool:
    """Whether a pair is open to choice. The arrays are a listing's."""
    return bool(states[pair] == FREE and forced_of[item] < most[item])


@inlined
def _least_useful(values: np.ndarray, first: int, end: int, size: int, need: int) -> int:
    """What the best ``size - 1`` of an agent's pairs leave of her need."""
    for pair in range(first, min(end, first + size - 1)):
        need -= values[pair]
    return need


@inlined
def end_of_use(values: np.ndarray, first: int, end: int, size: int, need: int) -> int:
    """The first of an agent's pairs that falls short of her need even beside her best others."""
    return first_below(values, first, end, _least_useful(values, first, end, size, need))


@inlined
def _add_candidate(before: np.ndarray, after: np.ndarray, step: int, price: float, least: int, need: int) -> None:
    """Fill the next row of the table, for the worths from ``least`` to ``need``."""
    # Unsigned indices need no test for wrapping around, so these loops vectorise.
    for worth in range(np.uint64(least), np.uint64(step)):
        after[worth] = price if price < before[worth] else before[worth]
    for worth in range(np.uint64(max(0, least - step)), np.uint64(need + 1 - step)):
        kept = before[worth + np.uint64(step)]
        bought = before[worth] + price
        after[worth + np.uint64(step)] = bought if bought < kept else kept


@borrowing
def _cover(first: int, end: int, need: int, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest set of the candidates from ``first`` to ``end`` that is worth ``need``, by dynamic programming over worth.

    Large numbers are scaled down and rounded up. Every set that is worth enough still is, so the price remains a
    lower bound, though the set returned may then fall a little short.
    """
    table = scratch.table
    worths = scratch.worths[first:end]
    prices = scratch.prices[first:end]
    unit = (need + _TABLE_WIDTH - 1) // _TABLE_WIDTH
    need = (need + unit - 1) // unit
    still_to_come = 0
    for at in range(len(worths)):
        worths[at] = min(need, (worths[at] + unit - 1) // unit if unit > 1 else worths[at])
        still_to_come += worths[at]
    if still_to_come < need:
        return np.inf
    for worth in range(need + 1):
        table[0, worth] = np.inf if worth else 0.0
    for at in range(len(worths)):
        still_to_come -= worths[at]
        least = max(0, need - still_to_come)  # A smaller worth cannot be made up for.
        _add_candidate(table[at], table[at + 1], worths[at], prices[at], least, need)
        scratch.work.spent += _OPERATIONS_PER_ROW + (need - least) // _CELLS_PER_OPERATION

    total = table[len(worths), need]
    taken = 0
    for at in range(len(worths) - 1, -1, -1):
        if table[at + 1, need] < table[at, need]:
            bundle[taken] = scratch.pairs[first + at]
            taken += 1
            need = max(0, need - worths[at])
    return total


@borrowing
def _marginal_rate(worths: np.ndarray, prices: np.ndarray, count: int, need: int) -> float:
    """The least price for a unit of worth at which the candidates that cost no more are enough. It is found by quickselect."""
    low = -1.0
    high = np.inf
    for pivot in range(count):
        rate = prices[pivot] / worths[pivot]
        if low < rate < high:
            supply = 0
            for at in range(count):
                supply += worths[at] if prices[at] <= rate * worths[at] * _ROUNDING else 0
            if supply >= need:
                high = rate
            else:
                low = rate
    return high


@borrowing
def _cover_shortlisted(count: int, need: int, below: float, bundle: np.ndarray, scratch: Scratch) -> float:
    """The same as ``_cover`` over all candidates, after fixing by reduced costs.

    At any rate for a unit of worth, a sufficient set costs at least the need at that rate, plus all negative reduced
    costs, plus the positive ones in the set. So a cheap one holds none that is far above 0.
    """
    pairs = scratch.pairs
    worths = scratch.worths
    prices = scratch.prices
    reduced_costs = scratch.reduced_costs
    rate = _marginal_rate(worths, prices, count, need)
    floor = rate * need
    for at in range(count):
        reduced_costs[at] = prices[at] - rate * worths[at]
        floor += min(0.0, reduced_costs[at])
    slack = _FIRST_SLACK if below == np.inf else max(0.0, below - floor)
    while True:
        end = count
        for at in range(count):
            pairs[end] = pairs[at]
            worths[end] = worths[at]
            prices[end] = prices[at]
            end += 1 if reduced_costs[at] <= slack + (_ROUNDING - 1) * (1 + floor) else 0
        scratch.work.spent += _OPERATIONS_PER_NODE * count
        for place in range(len(bundle)):
            bundle[place] = END
        best = _cover(count, end, need, bundle, scratch)
        if min(best, below) - floor <= slack or end == 2 * count:
            return best
        slack = best - floor


@borrowing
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


@borrowing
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


@borrowing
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


@borrowing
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


@inlined
def _next_below(items: np.ndarray, prices: np.ndarray, first: int, end: int, bar: float) -> int:
    """The first of some pairs that costs less than a bar, or their end."""
    pair = np.uint64(first)
    while pair < np.uint64(end) and prices[np.uint32(items[pair])] >= bar:
        pair += np.uint64(1)
    return int(np.int64(pair))


@inlined
def _insert(lowest_prices: np.ndarray, size: int, price: float) -> float:
    """Put a price among the ``size`` lowest, which rise. Returns the last of them."""
    rank = size - 1
    while rank and lowest_prices[rank - 1] > price:
        lowest_prices[rank] = lowest_prices[rank - 1]
        rank -= 1
    lowest_prices[rank] = price
    return float(lowest_prices[size - 1])


@borrowing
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
    end = listing.starts[agent + 1]
    least_value = 1 if size == ANY_SIZE else _least_useful(values, first, end, size, need)
    for rank in range(size):
        lowest_prices[rank] = bar
    count = 0
    pair = first
    while pair < end and bar > scratch.least_price and values[pair] >= least_value:
        stop = min(end, pair + _LOOK_AHEAD)
        pair = _next_below(items, prices, pair, stop, bar)
        if pair == stop:
            continue
        if values[pair] >= least_value and is_free(states, forced_of, most, pair, items[pair]):
            price = prices[items[pair]]
            pairs[count] = pair
            worths[count] = values[pair]
            noted_prices[count] = price
            count += 1
            if size != ANY_SIZE:
                bar = _insert(lowest_prices, size, price)
        pair += 1
    scratch.work.spent += pair - first + _OPERATIONS_PER_ROW * count
    return count


@inlined
def _total(worths: np.ndarray, count: int) -> int:
    total = 0
    for at in range(count):
        total += worths[at]
    return total


@borrowing
def cheapest(
    listing: Listing, agent: int, demand: int, prices: np.ndarray, below: float, bundle: np.ndarray, scratch: Scratch
) -> float:
    """Put an agent's cheapest bundle that is worth ``demand`` in ``bundle``, and return its price, or infinity.

    ``prices`` has an entry for each item. Where none is negative, a finite ``below`` allows infinity also if no bundle
    costs less than that.
    """
    size = listing.sizes[agent]
    for place in range(len(bundle)):
        bundle[place] = END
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
        if _total(scratch.worths, count) < demand:
            return np.inf
        if demand > _NARROW_TABLE:
            return paid + _cover_shortlisted(count, demand, below - paid, bundle[taken:], scratch)
        return paid + _cover(0, count, demand, bundle[taken:], scratch)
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
