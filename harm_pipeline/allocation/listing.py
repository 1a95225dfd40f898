"""The allocation problem in compressed sparse rows, so that a search reads only the pairs that matter.

Goods and reviews share it. For reviews, the agents are the papers and the items are the reviewers.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.market import ANY_SIZE, BANNED, FORCED, Market
from harm_pipeline.computing.kernels import inlined

END = -1
"""A bundle is a row of pairs, filled up with this. At least its last entry is one."""
_PLACE_BITS = 31
"""No agent has more pairs, and a rank of as many bits fits above them."""


class Listing(NamedTuple):
    """Agent ``a`` has the pairs from ``starts[a]`` to ``starts[a + 1]``, by falling value and then by rising item.

    ``items``, ``values`` and ``states`` have an entry for each pair. The limits are as in a ``Market``.
    """

    starts: np.ndarray
    items: np.ndarray
    values: np.ndarray
    states: np.ndarray
    sizes: np.ndarray
    least: np.ndarray
    most: np.ndarray
    forced_on: np.ndarray
    """How many of each agent's pairs are forced."""
    forced_of: np.ndarray
    """How many of each item's pairs are forced."""
    up_to_one: np.ndarray
    """Marks the agents to whom a bundle is worth what it holds beside its best new item. Their bundles have any size."""
    owners: np.ndarray
    """For each item, the one agent to whom it is not new. It is read only for the marked agents."""

    @property
    def reviewers(self) -> np.ndarray:
        """A conference's word for ``items``."""
        return self.items

    @property
    def scores(self) -> np.ndarray:
        """A conference's word for ``values``."""
        return self.values

    @property
    def seats(self) -> np.ndarray:
        """Where each agent's seats start, and then their end. An agent with a fixed size has a seat for each item."""
        return np.append(0, np.cumsum(self.sizes))

    @property
    def papers(self) -> np.ndarray:
        """The agent of each seat."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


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


@inlined
def find_pair(starts: np.ndarray, items: np.ndarray, agent: int, item: int) -> int:
    """An agent's pair with an item, or ``END``."""
    found = END
    for pair in range(starts[agent], starts[agent + 1]):
        if items[pair] == item:
            found = pair
            break
    return found


def pairs_of(listing: Listing, agent: int) -> slice:
    """Where an agent's pairs stand."""
    return slice(listing.starts[agent], listing.starts[agent + 1])


def agents_of(listing: Listing, pairs: np.ndarray) -> np.ndarray:
    """Whose some pairs are."""
    return np.searchsorted(listing.starts, pairs, side="right") - 1


def _ranking(values: np.ndarray) -> np.ndarray:
    """The places by falling value, and ties in order. Two unstable sorts are several times faster than a stable one."""
    order = np.argsort(-values)
    ranks = np.cumsum(np.diff(values[order], prepend=np.inf) < 0)
    keys = np.sort((ranks << _PLACE_BITS) | order)
    return keys & ((1 << _PLACE_BITS) - 1)


def ranked(starts: np.ndarray, items: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The items and values of compressed sparse rows, in a listing's order."""
    items = items.astype(np.int32)
    values = values.astype(float)
    for first, end in pairwise(starts.tolist()):
        order = _ranking(values[first:end])
        items[first:end] = items[first:end][order]
        values[first:end] = values[first:end][order]
    return items, values


def listing_of(
    starts: np.ndarray,
    items: np.ndarray,
    values: np.ndarray,
    forced: np.ndarray,
    sizes: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
) -> Listing:
    """A listing of pairs that are in order already. ``forced`` lists some of them."""
    states = np.zeros(len(items), dtype=np.int8)
    states[forced] = FORCED
    forced_agents = np.searchsorted(starts, forced, side="right") - 1
    return Listing(
        starts=starts.astype(np.int64, copy=False),
        items=items.astype(np.int32, copy=False),
        values=values,
        states=states,
        sizes=np.array(sizes, dtype=np.int64),
        least=np.array(least, dtype=np.int64),
        most=np.array(most, dtype=np.int64),
        forced_on=np.bincount(forced_agents, minlength=len(sizes)),
        forced_of=np.bincount(items[forced], minlength=len(most)),
        up_to_one=np.zeros(len(sizes), dtype=bool),
        owners=np.full(len(most), END),
    )


def listed(market: Market) -> Listing:
    """A market's pairs that are not banned."""
    values = np.take_along_axis(market.values, market.order, axis=1)
    states = np.take_along_axis(market.pairs, market.order, axis=1)
    kept = states != BANNED
    starts = np.append(0, np.cumsum(kept.sum(axis=1)))
    forced = np.flatnonzero(states[kept] == FORCED)
    return listing_of(starts, market.order[kept], values[kept], forced, market.sizes, market.least, market.most)


def as_bundles(listing: Listing, pairs: np.ndarray) -> np.ndarray:
    """A row for each agent, with her pairs among some."""
    pairs = np.sort(pairs)
    agents = agents_of(listing, pairs)
    largest = len(listing.most) if (listing.sizes == ANY_SIZE).any() else listing.sizes.max()
    places = np.arange(len(pairs)) - np.searchsorted(agents, agents)
    bundles = np.full((len(listing.sizes), largest + 1), END)
    bundles[agents, places] = pairs
    return bundles


def from_mask(listing: Listing, mask: np.ndarray) -> np.ndarray:
    """The bundles of a mask of agents × items."""
    agents = np.repeat(np.arange(len(mask)), np.diff(listing.starts))
    return as_bundles(listing, np.flatnonzero(mask[agents, listing.items]))


def as_mask(listing: Listing, bundles: np.ndarray) -> np.ndarray:
    """Bundles as a mask of agents × items."""
    agents, places = np.nonzero(bundles != END)
    mask = np.zeros((len(bundles), len(listing.most)), dtype=bool)
    mask[agents, listing.items[bundles[agents, places]]] = True
    return mask


def utilities(listing: Listing, bundles: np.ndarray) -> np.ndarray:
    """What each agent's bundle is worth to her."""
    worths = np.zeros(bundles.shape, dtype=np.int64)
    worths[bundles != END] = listing.values[bundles[bundles != END]]
    sums: np.ndarray = worths.sum(axis=1)
    if listing.up_to_one.any():
        is_new = listing.owners[listing.items[bundles]] != np.arange(len(bundles))[:, None]
        sums -= (worths * is_new).max(axis=1) * listing.up_to_one
    return sums
