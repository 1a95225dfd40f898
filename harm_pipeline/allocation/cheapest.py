"""The cheapest bundle that gives an agent what she demands."""

from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.listing import END, Listing, first_below
from harm_pipeline.allocation.market import ANY_SIZE, FORCED, FREE
from harm_pipeline.kernels import inlined, kernel

_TABLE_WIDTH = 512
"""Demands up to this are met exactly, which covers the paper's 200 points."""
_OPERATIONS_PER_CALL, _OPERATIONS_PER_ROW, _OPERATIONS_PER_NODE, _CELLS_PER_OPERATION = 300, 20, 8, 3
"""What the work costs in steps, so that a step takes about as long as in the other searches."""
_FIRST_SLACK, _SLACK_GROWTH = 0.1, 3
"""Prices average 1, so the first shortlist is short. It grows by this factor until it must hold the cheapest bundle."""
_RATE_ROUNDS = 3
"""Any rate is valid, and further rounds hardly shorten the lists."""
_ROUNDING = 1 + 1e-9
"""Keeps a pair on the shortlist where floats cannot tell."""


class Scratch(NamedTuple):
    """Work space, with the pairs that an agent chooses from, and the count of elementary operations so far."""

    table: np.ndarray
    pairs: np.ndarray
    worths: np.ndarray
    prices: np.ndarray
    nets: np.ndarray
    floors: np.ndarray
    chosen: np.ndarray
    work: np.ndarray


def scratch_for(listing: Listing) -> Scratch:
    """Fresh work space."""
    size = len(listing.most) + 2
    table = np.zeros((size if (listing.sizes == ANY_SIZE).any() else 2, max(_TABLE_WIDTH + 2, size)))
    pairs, worths, chosen = (np.zeros(2 * size, dtype=np.int64) for _ in range(3))  # A shortlist follows the pairs.
    prices, nets, floors = (np.zeros(2 * size) for _ in range(3))
    return Scratch(table, pairs, worths, prices, nets, floors, chosen, np.zeros(1, dtype=np.int64))


@inlined
def is_free(states: np.ndarray, forced_of: np.ndarray, most: np.ndarray, pair: int, item: int) -> bool:
    """Whether a pair is open to choice."""
    return bool(states[pair] == FREE and forced_of[item] < most[item])


@inlined
def end_of_use(values: np.ndarray, first: int, end: int, size: int, need: int) -> int:
    """The first of an agent's pairs that falls short of her need even beside her best others."""
    for pair in range(first, min(end, first + size - 1)):
        need -= values[pair]
    return first_below(values, first, end, need)


@kernel
def _cover(count: int, need: int, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest set of the noted pairs that is worth ``need``, by dynamic programming over worth.

    Large numbers are scaled down and rounded up. Every set that is worth enough still is, so the price remains a
    lower bound, though the set returned may then fall a little short.
    """
    table, pairs, worths = scratch.table, scratch.pairs, scratch.worths
    unit = (need + _TABLE_WIDTH - 1) // _TABLE_WIDTH
    need = (need + unit - 1) // unit
    for worth in range(need + 1):
        table[0, worth] = np.inf if worth else 0.0
    for at in range(count):
        step = worths[at] = min(need, (worths[at] + unit - 1) // unit if unit > 1 else worths[at])
        price, before, after = scratch.prices[at], table[at], table[at + 1]
        for worth in range(np.uint64(step)):
            after[worth] = price if price < before[worth] else before[worth]
        for worth in range(np.uint64(need + 1 - step)):
            kept, bought = before[worth + np.uint64(step)], before[worth] + price
            after[worth + np.uint64(step)] = bought if bought < kept else kept
    scratch.work[0] += count * (_OPERATIONS_PER_ROW + need // _CELLS_PER_OPERATION)
    total, taken = table[count, need], 0
    for at in range(count - 1, -1, -1):
        if table[at + 1, need] < table[at, need]:
            bundle[taken], taken = pairs[at], taken + 1
            need = max(0, need - worths[at])
    return total


@kernel
def _choose(first: int, end: int, size: int, need: int, below: float, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest ``size`` of some noted pairs, which fall in value, that are worth ``need``. Depth first."""
    table, pairs, worths, prices, _, floors, chosen, work = scratch
    floors[end] = np.inf
    for at in range(end - 1, first - 1, -1):
        floors[at] = min(floors[at + 1], prices[at])
    best, depth, at, nodes, spent = below, 0, first, 0, table[1]
    spent[0] = 0.0
    while True:
        missing, reach, nodes = size - depth, 0, nodes + 1
        promising = at + missing <= end and spent[depth] + missing * floors[at] < best
        for next_ in range(at, at + missing if promising else at):
            reach += worths[next_]
        if not promising or reach < need:
            if depth == 0:
                break
            depth -= 1
            need += worths[chosen[depth]]
            at = chosen[depth] + 1
            continue
        chosen[depth], spent[depth + 1] = at, spent[depth] + prices[at]
        if missing > 1:
            need -= worths[at]
            depth += 1
        elif spent[size] < best:
            best = spent[size]
            for rank in range(size):
                bundle[rank] = pairs[chosen[rank]]
        at += 1
    work[0] += _OPERATIONS_PER_NODE * nodes
    return best if best < below else np.inf


@kernel
def _best_buy(worths: np.ndarray, prices: np.ndarray, first: int, end: int, rate: float) -> int:
    best, least = first, np.inf
    for at in range(first, end):
        net = prices[at] - rate * worths[at]
        if net < least:
            best, least = at, net
    return best


@kernel
def _rate(worths: np.ndarray, prices: np.ndarray, count: int, share: int) -> float:
    """What a unit of worth costs near ``share``: the slope between the best buys above and below it."""
    middle, rate = first_below(worths, 0, count, share), 0.0
    for _ in range(_RATE_ROUNDS if 0 < middle < count else 0):
        high, low = _best_buy(worths, prices, 0, middle, rate), _best_buy(worths, prices, middle, count, rate)
        rate = max(0.0, (prices[high] - prices[low]) / (worths[high] - worths[low]))
    return rate


@kernel
def _choose_shortlisted(count: int, size: int, need: int, below: float, bundle: np.ndarray, scratch: Scratch) -> float:
    """The same as ``_choose`` over all noted pairs, but from a shortlist.

    A pair's net price leaves out what its worth above an equal share of the need costs, at some rate. A bundle that is
    worth enough costs at least its net prices, so one that is cheap holds no pair whose net price is far above the least.
    """
    _, pairs, worths, prices, nets, _, _, work = scratch
    share, least = need // size, np.inf
    rate = _rate(worths, prices, count, share)
    for at in range(count):
        nets[at] = prices[at] - rate * (worths[at] - share)
        least = min(least, nets[at])
    best, slack = below, _FIRST_SLACK
    while True:
        slack, end = min(slack, best - size * least), count
        for at in range(count):
            pairs[end], worths[end], prices[end] = pairs[at], worths[at], prices[at]
            end += 1 if nets[at] - least <= slack * _ROUNDING else 0
        work[0] += _OPERATIONS_PER_NODE * count
        best = min(best, _choose(count, end, size, need, best, bundle, scratch))
        if best - size * least <= slack or end == 2 * count:
            return best if best < below else np.inf
        slack *= _SLACK_GROWTH


@kernel
def _note_pairs(
    listing: Listing, agent: int, size: int, need: int, prices: np.ndarray, bar: float, scratch: Scratch
) -> int:
    """Note and count the pairs of use. One is of none if it costs ``bar``, or ``size`` earlier ones are no dearer."""
    starts, items, values, states, _, _, most, _, forced_of = listing
    pairs, worths, noted_prices, lowest = scratch.pairs, scratch.worths, scratch.prices, scratch.table[0]
    first, count = starts[agent], 0
    end = end_of_use(values, first, starts[agent + 1], size, 1 if size == ANY_SIZE else need)
    for rank in range(size):
        lowest[rank] = bar
    for pair in range(np.uint64(first), np.uint64(end)):
        price = prices[np.uint32(items[pair])]
        if price < bar and is_free(states, forced_of, most, pair, items[pair]):
            pairs[count], worths[count], noted_prices[count], count = pair, values[pair], price, count + 1
            if size != ANY_SIZE:
                rank = size - 1
                while rank and lowest[rank - 1] > price:
                    lowest[rank], rank = lowest[rank - 1], rank - 1
                lowest[rank] = price
                bar = lowest[size - 1]
    scratch.work[0] += end - first + _OPERATIONS_PER_ROW * count
    return count


@kernel
def cheapest(
    listing: Listing, agent: int, demand: int, prices: np.ndarray, below: float, bundle: np.ndarray, scratch: Scratch
) -> float:
    """Put an agent's cheapest bundle that is worth ``demand`` in ``bundle``, and return its price, or infinity.

    Where no price is negative, a finite ``below`` allows infinity also if no bundle costs less than that.
    """
    size, paid, taken, pair = listing.sizes[agent], 0.0, 0, listing.starts[agent]
    bundle[:] = END
    scratch.work[0] += _OPERATIONS_PER_CALL
    if size != ANY_SIZE and listing.forced_on[agent] > size:
        return np.inf
    while taken < listing.forced_on[agent]:
        if listing.states[pair] == FORCED:
            bundle[taken], taken = pair, taken + 1
            paid, demand = paid + prices[listing.items[pair]], demand - listing.values[pair]
        pair += 1
    if size == taken or (size == ANY_SIZE and demand <= 0):
        return np.inf if demand > 0 else paid
    if size == ANY_SIZE:
        count = _note_pairs(listing, agent, size, demand, prices, np.inf, scratch)
        return (
            np.inf if scratch.worths[:count].sum() < demand else paid + _cover(count, demand, bundle[taken:], scratch)
        )
    count = _note_pairs(listing, agent, size - taken, demand, prices, below - paid, scratch)
    if count < size - taken:
        return np.inf
    return paid + _choose_shortlisted(count, size - taken, demand, below - paid, bundle[taken:], scratch)


@kernel
def cheapest_prices(
    listing: Listing, agents: np.ndarray, demands: np.ndarray, prices: np.ndarray, scratch: Scratch
) -> np.ndarray:
    """What some agents' cheapest bundles cost."""
    width = len(prices) if listing.sizes.min() == ANY_SIZE else listing.sizes.max()
    paid, bundle = np.empty(len(agents)), np.empty(width + 1, dtype=np.int64)
    for at in range(len(agents)):
        paid[at] = cheapest(listing, agents[at], demands[at], prices, np.inf, bundle, scratch)
    return paid
