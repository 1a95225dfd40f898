"""The allocation problem as a list of pairs, so that a search reads only those that matter."""

from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.market import ANY_SIZE, BANNED, FORCED, Market
from harm_pipeline.kernels import inlined

END = -1
"""A bundle is a row of pairs, filled up with this. At least its last entry is one."""


class Listing(NamedTuple):
    """Agent ``a`` has the pairs from ``starts[a]`` to ``starts[a + 1]``, by falling value. The rest is as in a ``Market``."""

    starts: np.ndarray
    items: np.ndarray
    values: np.ndarray
    states: np.ndarray
    sizes: np.ndarray
    least: np.ndarray
    most: np.ndarray
    forced_on: np.ndarray
    forced_of: np.ndarray
    """How many pairs are forced, for each agent and for each item."""


@inlined
def first_below(values: np.ndarray, first: int, end: int, bar: float) -> int:
    """The first of an agent's pairs whose value is less than a bar, or their end."""
    while first < end:
        middle = (first + end) // 2
        if values[middle] >= bar:
            first = middle + 1
        else:
            end = middle
    return first


def agents_of(listing: Listing, pairs: np.ndarray) -> np.ndarray:
    """Whose some pairs are."""
    return np.searchsorted(listing.starts, pairs, side="right") - 1


def listing_of(
    starts: np.ndarray, items: np.ndarray, values: np.ndarray, forced: np.ndarray, *limits: np.ndarray
) -> Listing:
    """``forced`` lists pairs, and the limits are ``sizes``, ``least`` and ``most``."""
    sizes, least, most = (np.array(numbers, dtype=np.int64) for numbers in limits)
    states = np.zeros(len(items), dtype=np.int8)
    states[forced] = FORCED
    forced_on = np.bincount(np.searchsorted(starts, forced, side="right") - 1, minlength=len(sizes))
    forced_of = np.bincount(items[forced], minlength=len(most))
    return Listing(starts, items.astype(np.int32, copy=False), values, states, sizes, least, most, forced_on, forced_of)


def listed(market: Market) -> Listing:
    """A market's pairs that are not banned."""
    values, states = (np.take_along_axis(table, market.order, axis=1) for table in (market.values, market.pairs))
    kept = states != BANNED
    starts, forced = np.append(0, np.cumsum(kept.sum(axis=1))), np.flatnonzero(states[kept] == FORCED)
    return listing_of(starts, market.order[kept], values[kept], forced, market.sizes, market.least, market.most)


def as_bundles(listing: Listing, pairs: np.ndarray) -> np.ndarray:
    """A row for each agent, with her pairs among some."""
    pairs = np.sort(pairs)
    agents, any_size = agents_of(listing, pairs), (listing.sizes == ANY_SIZE).any()
    bundles = np.full((len(listing.sizes), 1 + (len(listing.most) if any_size else listing.sizes.max())), END)
    bundles[agents, np.arange(len(pairs)) - np.searchsorted(agents, agents)] = pairs
    return bundles


def from_mask(listing: Listing, mask: np.ndarray) -> np.ndarray:
    """The bundles of a mask of agents × items."""
    agents = np.repeat(np.arange(len(mask)), np.diff(listing.starts))
    return as_bundles(listing, np.flatnonzero(mask[agents, listing.items]))


def as_mask(listing: Listing, bundles: np.ndarray) -> np.ndarray:
    """Bundles as a mask of agents × items."""
    mask = np.zeros((len(bundles), len(listing.most)), dtype=bool)
    mask[np.nonzero(bundles != END)[0], listing.items[bundles[bundles != END]]] = True
    return mask


def utilities(listing: Listing, bundles: np.ndarray) -> np.ndarray:
    """What each agent's bundle is worth to her."""
    worths = np.zeros(bundles.shape, dtype=np.int64)
    worths[bundles != END] = listing.values[bundles[bundles != END]]
    return np.asarray(worths.sum(axis=1))
