"""The cheapest bundle that gives an agent what she demands: the pricing problem of the Lagrangian relaxation.

This module notes her candidates. ``covering`` then finds a bundle of any size, and ``panels`` one of a fixed size.
Either way the price is at most that of every bundle that meets the demand, which is all that a refutation needs.
"""

import numpy as np

from harm_pipeline.allocation.covering import cover, cover_shortlisted, cover_up_to_one
from harm_pipeline.allocation.listing import END, Listing, first_below
from harm_pipeline.allocation.market import ANY_SIZE, FORCED, FREE
from harm_pipeline.allocation.panels import choose_shortlisted
from harm_pipeline.allocation.scratch import OPERATIONS_PER_CALL, OPERATIONS_PER_ROW, Scratch
from harm_pipeline.computing.kernels import inlined, kernel, nonallocating_kernel

_NARROW_TABLE = 256
"""Up to this demand, filling the table for all candidates is quicker than ruling some out."""
_LOOK_AHEAD = 64
"""So many prices are read between two looks at the values, which are seldom in the processor's cache."""


@nonallocating_kernel
def is_free(listing: Listing, pair: int) -> bool:
    """Whether a pair is open to choice."""
    item = listing.items[pair]
    return bool(listing.states[pair] == FREE and listing.forced_of[item] < listing.most[item])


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
def _next_below(items: np.ndarray, prices: np.ndarray, first: int, end: int, bar: float) -> int:
    """The first of some pairs that costs less than a bar, or their end."""
    pair = np.uint64(first)
    while pair < np.uint64(end) and prices[np.uint32(items[pair])] >= bar:
        pair += np.uint64(1)
    return int(np.int64(pair))


@inlined
def insert_lowest(lowest_prices: np.ndarray, size: int, price: float) -> float:
    """Put a price among the ``size`` lowest, which rise. Returns the last of them."""
    rank = size - 1
    while rank and lowest_prices[rank - 1] > price:
        lowest_prices[rank] = lowest_prices[rank - 1]
        rank -= 1
    lowest_prices[rank] = price
    return float(lowest_prices[size - 1])


@nonallocating_kernel
def _note_candidates(
    listing: Listing, agent: int, size: int, need: int, prices: np.ndarray, bar: float, scratch: Scratch
) -> int:
    """Note and count an agent's pairs, but for those that cost ``bar`` or that ``size`` earlier ones dominate."""
    items = listing.items
    values = listing.values
    lowest_prices = scratch.paid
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
        if values[pair] >= least_value and is_free(listing, pair):
            price = prices[items[pair]]
            scratch.pairs[count] = pair
            scratch.worths[count] = values[pair]
            scratch.prices[count] = price
            count += 1
            if size != ANY_SIZE:
                bar = insert_lowest(lowest_prices, size, price)
        pair += 1
    scratch.work.spent += pair - first + OPERATIONS_PER_ROW * count
    return count


@inlined
def _total(worths: np.ndarray, count: int) -> int:
    total = 0
    for at in range(count):
        total += worths[at]
    return total


@nonallocating_kernel
def _note_rising(listing: Listing, agent: int, are_new: bool, prices: np.ndarray, count: int, scratch: Scratch) -> int:
    """Note an agent's own or her new pairs by rising value, behind ``count`` others. Forced ones are paid for already."""
    for pair in range(listing.starts[agent + 1] - 1, listing.starts[agent] - 1, -1):
        item = listing.items[pair]
        if (listing.owners[item] != agent) != are_new or listing.values[pair] <= 0:
            continue
        is_forced = listing.states[pair] == FORCED
        if is_forced or is_free(listing, pair):
            scratch.pairs[count] = END if is_forced else pair
            scratch.worths[count] = listing.values[pair]
            scratch.prices[count] = 0.0 if is_forced else prices[item]
            count += 1
    return count


@nonallocating_kernel
def _cheapest_up_to_one(
    listing: Listing, agent: int, demand: int, prices: np.ndarray, bundle: np.ndarray, scratch: Scratch
) -> float:
    """What an agent must pay beyond her forced pairs. Her demand must be more than her own items are worth."""
    own = _note_rising(listing, agent, False, prices, 0, scratch)
    count = _note_rising(listing, agent, True, prices, own, scratch)
    scratch.work.spent += OPERATIONS_PER_ROW * count
    if _total(scratch.worths, count - 1) < demand:
        return np.inf
    return cover_up_to_one(own, count, demand, bundle, scratch)


@nonallocating_kernel
def cheapest(
    listing: Listing, agent: int, demand: int, prices: np.ndarray, below: float, bundle: np.ndarray, scratch: Scratch
) -> float:
    """Put an agent's cheapest bundle that is worth ``demand`` in ``bundle``, and return its price, or infinity.

    ``prices`` has an entry for each item, and none may be negative unless some item has a least load. Where none is
    negative, a finite ``below`` allows infinity also if no bundle costs less than that.
    """
    size = listing.sizes[agent]
    bundle[:] = END
    scratch.work.spent += OPERATIONS_PER_CALL
    if size != ANY_SIZE and listing.forced_on[agent] > size:
        return np.inf
    paid = 0.0
    taken = 0
    forced_worth = 0
    pair = listing.starts[agent]
    while taken < listing.forced_on[agent]:
        if listing.states[pair] == FORCED:
            bundle[taken] = pair
            taken += 1
            paid += prices[listing.items[pair]]
            forced_worth += listing.values[pair]
        pair += 1
    if listing.up_to_one[agent]:
        return paid + _cheapest_up_to_one(listing, agent, demand, prices, bundle[taken:], scratch)
    demand -= forced_worth
    if size == taken or (size == ANY_SIZE and demand <= 0):
        return np.inf if demand > 0 else paid
    if size == ANY_SIZE:
        count = _note_candidates(listing, agent, size, demand, prices, np.inf, scratch)
        if _total(scratch.worths, count) < demand:
            return np.inf
        if demand > _NARROW_TABLE:
            return paid + cover_shortlisted(count, demand, below - paid, bundle[taken:], scratch)
        return paid + cover(0, count, demand, bundle[taken:], scratch)
    missing = size - taken
    count = _note_candidates(listing, agent, missing, demand, prices, below - paid, scratch)
    if count < missing:
        return np.inf
    return paid + choose_shortlisted(count, missing, demand, below - paid, bundle[taken:], scratch)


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
