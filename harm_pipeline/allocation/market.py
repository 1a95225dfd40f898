"""The allocation problem in arrays, and the cheapest bundle that gives an agent what she demands."""

from typing import NamedTuple

import numpy as np

from harm_pipeline.kernels import kernel

FREE, FORCED, BANNED = 0, 1, -1
ANY_SIZE = -1
_TABLE_WIDTH = 512


class Market(NamedTuple):
    """Agents × items. Values are integers, each agent's on her own scale."""

    values: np.ndarray
    order: np.ndarray
    """Each agent's items by falling value."""
    sizes: np.ndarray
    """How many items each agent holds, or ``ANY_SIZE``."""
    least: np.ndarray
    most: np.ndarray
    """How many agents may hold each item."""
    pairs: np.ndarray
    """``FREE``, ``FORCED`` or ``BANNED``."""


class Scratch(NamedTuple):
    """Work space for ``cheapest``, and the count of elementary operations so far."""

    table: np.ndarray
    items: np.ndarray
    worths: np.ndarray
    floors: np.ndarray
    chosen: np.ndarray
    work: np.ndarray


def market_of(values: np.ndarray, sizes: object, least: object, most: object, pairs: object = FREE) -> Market:
    """A market. Single numbers stand for all agents or items."""
    agents, items = values.shape

    def filled(numbers: object, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        return np.broadcast_to(np.asarray(numbers), shape).astype(dtype, order="C")

    return Market(
        filled(values, values.shape, np.int64),
        filled(np.argsort(-values, axis=1, kind="stable"), values.shape, np.int64),
        filled(sizes, (agents,), np.int64),
        filled(least, (items,), np.int64),
        filled(most, (items,), np.int64),
        filled(pairs, values.shape, np.int8),
    )


def scratch_for(market: Market) -> Scratch:
    """Fresh work space."""
    size = market.values.shape[1] + 2
    table = np.zeros((size if (market.sizes == ANY_SIZE).any() else 3, max(_TABLE_WIDTH + 2, size)))
    integers = [np.zeros(size, dtype=np.int64) for _ in range(3)]
    return Scratch(table, integers[0], integers[1], np.zeros(size), integers[2], np.zeros(1, dtype=np.int64))


@kernel
def _cover(count: int, need: int, prices: np.ndarray, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest set of the listed items that is worth ``need``, by dynamic programming over worth.

    Large numbers are scaled down and rounded up. Every set that is worth enough still is, so the price remains a
    lower bound, though the set returned may then fall a little short.
    """
    table, items, worths = scratch.table, scratch.items, scratch.worths
    unit = (need + _TABLE_WIDTH - 1) // _TABLE_WIDTH
    need = (need + unit - 1) // unit
    for worth in range(need + 1):
        table[0, worth] = np.inf if worth else 0.0
    for at in range(count):
        step = worths[at] = min(need, (worths[at] + unit - 1) // unit if unit > 1 else worths[at])
        price, before, after = prices[items[at]], table[at], table[at + 1]
        for worth in range(np.uint64(step)):
            after[worth] = price if price < before[worth] else before[worth]
        for worth in range(np.uint64(need + 1 - step)):
            kept, bought = before[worth + np.uint64(step)], before[worth] + price
            after[worth + np.uint64(step)] = bought if bought < kept else kept
    scratch.work[0] += count * (20 + need // 3)
    total = table[count, need]
    for at in range(count - 1, -1, -1):
        if table[at + 1, need] < table[at, need]:
            bundle[items[at]] = True
            need = max(0, need - worths[at])
    return total


@kernel
def _choose(count: int, size: int, need: int, prices: np.ndarray, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest ``size`` of the listed items, which fall in value, that are worth ``need``.

    An item is of no use if ``size`` earlier ones are no dearer. The few that remain are searched depth first.
    """
    items, worths, floors, chosen = scratch.items, scratch.worths, scratch.floors, scratch.chosen
    lowest, spent, best_items = scratch.table[0], scratch.table[1], scratch.table[2]
    for rank in range(size):
        lowest[rank] = np.inf
    kept = 0
    for at in range(count):
        price, rank = prices[items[at]], size - 1
        if price < lowest[rank]:
            while rank and lowest[rank - 1] > price:
                lowest[rank] = lowest[rank - 1]
                rank -= 1
            lowest[rank], items[kept], worths[kept] = price, items[at], worths[at]
            kept += 1
    floors[kept] = np.inf
    for at in range(kept - 1, -1, -1):
        floors[at] = min(floors[at + 1], prices[items[at]])

    best, depth, at, spent[0] = np.inf, 0, 0, 0.0
    while True:
        scratch.work[0] += 8
        missing, reach = size - depth, 0
        promising = at + missing <= kept and spent[depth] + missing * floors[at] < best
        for next_ in range(at, at + missing if promising else at):
            reach += worths[next_]
        if not promising or reach < need:
            if depth == 0:
                break
            depth -= 1
            need += worths[chosen[depth]]
            at = chosen[depth] + 1
            continue
        chosen[depth], spent[depth + 1] = at, spent[depth] + prices[items[at]]
        if missing > 1:
            need -= worths[at]
            depth += 1
        elif spent[size] < best:
            best = spent[size]
            for rank in range(size):
                best_items[rank] = items[chosen[rank]]
        at += 1
    for rank in range(size if best < np.inf else 0):
        bundle[int(best_items[rank])] = True
    return best


@kernel
def cheapest(
    market: Market, agent: int, demand: int, prices: np.ndarray, bundle: np.ndarray, scratch: Scratch
) -> float:
    """Put an agent's cheapest bundle that is worth ``demand`` in ``bundle``, and return its price, or infinity."""
    size, paid, count, reach = market.sizes[agent], 0.0, 0, 0
    any_size = size == ANY_SIZE
    values, pairs, order, items, worths = market.values, market.pairs, market.order, scratch.items, scratch.worths
    for at in range(len(bundle)):
        item = order[agent, at]
        bundle[item] = pairs[agent, item] == FORCED
        if bundle[item]:
            paid, demand, size = paid + prices[item], demand - values[agent, item], size - 1
        elif pairs[agent, item] == FREE and (values[agent, item] > 0 or not any_size):
            items[count], worths[count] = item, values[agent, item]
            count, reach = count + 1, reach + values[agent, item]
    scratch.work[0] += 100 + 4 * len(bundle)
    if reach < demand or (not any_size and (size < 0 or (size == 0 and demand > 0))):
        return np.inf
    if any_size:
        return paid + _cover(count, demand, prices, bundle, scratch) if demand > 0 else paid
    return paid + _choose(count, size, demand, prices, bundle, scratch) if size else paid
