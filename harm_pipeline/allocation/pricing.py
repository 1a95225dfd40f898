"""Prices that prove that the agents' demands cannot all be met.

Put any price on each item. If the demands can be met, the agents' bundles together cost at most what the whole supply is
worth. So if their cheapest bundles already cost more, they cannot be met. The best such prices give the bound of the
configuration linear program, which is far tighter than the plain relaxation.
"""

import numpy as np

from harm_pipeline.allocation.cheapest import Scratch, cheapest
from harm_pipeline.allocation.listing import END, Listing
from harm_pipeline.kernels import kernel

TOLERANCE = 1e-9
"""Prices average 1, so this is far above rounding. A refutation must clear it."""
LEAST_STEP = 0.3
"""A price moves in proportion to its size plus this, so that one of 0 can move too."""
_FIRST_PACE, _MOST_PACE, _FASTER, _SLOWER = 0.5, 2.0, 1.3, 0.93
"""Steps grow after a round that comes nearer to a proof, and else shrink."""
_AIM = 0.1
"""The excess that a step aims at."""
_LEAST_BLEND = 0.08
"""The weight of the last round in the running means."""
_OPERATIONS_PER_ENTRY = 5
"""What the work costs in steps, so that a step takes about as long as in the other searches."""
_MOST_BIDS = 32
"""An item that more agents can hold starts at this bid."""


@kernel
def first_prices(listing: Listing, now: np.ndarray) -> np.ndarray:
    """Prices at which everyone's present bundle is about as good a buy as any: each item's last successful bid."""
    starts, items, values = listing.starts, listing.items, listing.values
    bids, last, prices = np.zeros((len(listing.most), _MOST_BIDS)), listing.most.copy(), np.zeros(len(listing.most))
    for item in range(len(last)):
        last[item] = max(1, min(last[item], len(now), _MOST_BIDS)) - 1
    for agent in range(len(now)):
        for pair in range(starts[agent], starts[agent + 1]):
            item, bid = items[pair], values[pair] / max(1, now[agent])
            if bid > prices[item]:
                rank = last[item]
                while rank and bids[item, rank - 1] < bid:
                    bids[item, rank], rank = bids[item, rank - 1], rank - 1
                bids[item, rank] = bid
                prices[item] = bids[item, last[item]]
    return (prices + TOLERANCE) / (prices.mean() + TOLERANCE)


@kernel
def supply_worth(least: np.ndarray, most: np.ndarray, prices: np.ndarray) -> float:
    """The most that the agents' bundles can cost together."""
    total = 0.0
    for item in range(len(prices)):
        total += prices[item] * (most[item] if prices[item] > 0 else least[item])
    return total


@kernel
def _step(listing: Listing, prices: np.ndarray, use: np.ndarray, excess: float, pace: float, trial: np.ndarray) -> bool:
    """Put the next prices into ``trial``, unless there is no way to go. Their size stays fixed, since shrinking them all
    would only shrink the shortfall."""
    least, most, items, length, size = listing.least, listing.most, len(prices), 0.0, 0.0
    for item in range(items):
        price, over, under = prices[item], use[item] - most[item], use[item] - least[item]
        slope = over if price > 0 or (price == 0 and over > 0) else under if price < 0 or under < 0 else 0.0
        slope -= excess / items * np.sign(price)
        trial[item] = slope * (abs(price) + LEAST_STEP)
        length += slope * trial[item]
    if length < 1e-12:
        return False
    for item in range(items):
        moved = prices[item] + pace * (_AIM - excess) / length * trial[item]
        crossed = moved * prices[item] < 0 or (moved < 0 and least[item] == 0)
        trial[item] = 0.0 if crossed else moved
        size += abs(trial[item])
    for item in range(items if size else 0):
        trial[item] *= items / size
    return size > 0


@kernel
def _buy(
    listing: Listing, demands: np.ndarray, prices: np.ndarray, bundles: np.ndarray, are_good: bool, scratch: Scratch
) -> float:
    """Make ``bundles`` the cheapest ones, and return their price. If they ``are_good`` already, only cheaper ones are sought."""
    items, other, total = listing.items, np.empty(bundles.shape[1], dtype=np.int64), 0.0
    are_good = are_good and prices.min() >= 0
    for agent in range(len(demands)):
        price = 0.0 if are_good else np.inf
        for place in range(len(other) if are_good else 0):
            price += prices[items[bundles[agent, place]]] if bundles[agent, place] != END else 0.0
        if price > 0:
            lower = cheapest(listing, agent, demands[agent], prices, price, other, scratch)
            for place in range(len(other) if lower < price else 0):
                bundles[agent, place] = other[place]
            price = min(price, lower)
        total += price
    scratch.work[0] += _OPERATIONS_PER_ENTRY * (bundles.size + len(prices))
    return total


@kernel
def reprice(listing: Listing, demands: np.ndarray, prices: np.ndarray, bought: np.ndarray, scratch: Scratch) -> bool:
    """Move the prices towards a refutation by the volume algorithm, and say whether they reach one.

    ``bought`` has an entry for each round, which receives the cheapest bundles.
    """
    items, trial, use = listing.items, prices.copy(), np.zeros(len(prices))
    bundles, history = np.full(bought.shape[1:], END), bought.reshape(len(bought), -1)
    best, pace = -np.inf, _FIRST_PACE
    for round_ in range(len(bought)):
        blend, excess = max(_LEAST_BLEND, 1 / (round_ + 1)), -supply_worth(listing.least, listing.most, trial)
        excess += _buy(listing, demands, trial, bundles, round_ > 0, scratch)
        for item in range(len(use)):
            use[item] *= 1 - blend
        for place, pair in enumerate(bundles.ravel()):
            history[round_, place] = pair
            if pair != END:
                use[items[pair]] += blend
        if excess > best:
            best, pace = excess, min(_MOST_PACE, pace * _FASTER)
            for item in range(len(prices)):
                prices[item] = trial[item]
            if excess > TOLERANCE * len(prices):
                return True
        else:
            pace *= _SLOWER
        if not _step(listing, prices, use, best, pace, trial):
            break
    return False
