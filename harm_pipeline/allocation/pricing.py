"""A Lagrangian relaxation that proves that the agents' demands cannot all be met.

Put any price on each item. If the demands can be met, the agents' bundles together cost at most what the whole supply is
worth. So if their cheapest bundles already cost more, they cannot be met. The best such prices give the bound of the
configuration linear program, which is far tighter than the plain relaxation. ``prices`` and ``use`` go by item.
"""

import numpy as np

from harm_pipeline.allocation.cheapest import cheapest, insert_lowest
from harm_pipeline.allocation.listing import END, Listing
from harm_pipeline.allocation.scratch import Scratch
from harm_pipeline.computing.kernels import inlined, kernel, nonallocating_kernel

TOLERANCE = 1e-9
"""Prices average 1, so this is far above rounding. A refutation must clear it."""
LEAST_STEP = 0.3
"""A price moves in proportion to its size plus this, so that one of 0 can move too."""
_FIRST_PACE = 0.5
"""The first step, as a share of Polyak's step length."""
_MOST_PACE = 2.0
"""Beyond twice Polyak's length, subgradient steps need not converge."""
_FASTER = 1.3
"""Steps grow after a round that comes nearer to a proof."""
_SLOWER = 0.93
"""They shrink only slowly after one that does not, since most rounds do not."""
_FLAT = 1e-12
"""A subgradient whose squared length is below this gives no direction."""
_AIM = 0.1
"""The excess that a step aims at."""
_LEAST_BLEND = 0.08
"""The weight of the last round in the running means."""
_OPERATIONS_PER_ENTRY = 5
"""The cost of a round, for each item and each place in a bundle."""
_MOST_BIDS = 32
"""An item that more agents can hold starts at this bid."""


@kernel
def first_prices(listing: Listing, now: np.ndarray) -> np.ndarray:
    """Prices at which everyone's present bundle is about as good a buy as any: each item's last successful bid."""
    prices = np.zeros(len(listing.most))
    negated_bids = np.zeros((len(prices), _MOST_BIDS))  # Each item's highest bids are the lowest of these.
    for agent in range(len(now)):
        for pair in range(listing.starts[agent], listing.starts[agent + 1]):
            item = listing.items[pair]
            bid = listing.values[pair] / max(1, now[agent])
            if bid > prices[item]:
                winners = max(1, min(listing.most[item], len(now), _MOST_BIDS))
                prices[item] = -insert_lowest(negated_bids[item], winners, -bid)
    return (prices + TOLERANCE) / (prices.mean() + TOLERANCE)


@nonallocating_kernel
def supply_worth(least: np.ndarray, most: np.ndarray, prices: np.ndarray) -> float:
    """The most that the agents' bundles can cost together."""
    total = 0.0
    for item in range(len(prices)):
        total += prices[item] * (most[item] if prices[item] > 0 else least[item])
    return total


@inlined
def _subgradient(price: float, over_most: float, over_least: float) -> float:
    """How the excess changes with an item's price, from its use less each of its limits."""
    if price > 0 or (price == 0 and over_most > 0):
        return over_most
    if price < 0 or over_least < 0:
        return over_least
    return 0.0


@nonallocating_kernel
def _step(listing: Listing, prices: np.ndarray, use: np.ndarray, excess: float, pace: float, trial: np.ndarray) -> bool:
    """Put the next prices into ``trial``, unless there is no way to go.

    Their size stays fixed, since shrinking them all would only shrink the shortfall.
    """
    items = len(prices)
    length = 0.0
    for item in range(items):
        price = prices[item]
        slope = _subgradient(price, use[item] - listing.most[item], use[item] - listing.least[item])
        slope -= excess / items * np.sign(price)
        trial[item] = slope * (abs(price) + LEAST_STEP)
        length += slope * trial[item]
    if length < _FLAT:
        return False
    size = 0.0
    for item in range(items):
        moved = prices[item] + pace * (_AIM - excess) / length * trial[item]
        has_crossed_zero = moved * prices[item] < 0 or (moved < 0 and listing.least[item] == 0)
        trial[item] = 0.0 if has_crossed_zero else moved
        size += abs(trial[item])
    if size > 0:
        for item in range(items):
            trial[item] *= items / size
    return size > 0


@kernel
def _buy(
    listing: Listing, demands: np.ndarray, prices: np.ndarray, bundles: np.ndarray, are_good: bool, scratch: Scratch
) -> float:
    """Make ``bundles`` the cheapest ones, and return their price. If they ``are_good`` already, only cheaper ones are sought."""
    width = bundles.shape[1]
    other = np.empty(width, dtype=np.int64)
    are_good = are_good and prices.min() >= 0
    total = 0.0
    for agent in range(len(demands)):
        price = np.inf
        if are_good:
            price = 0.0
            for place in range(width):
                if bundles[agent, place] != END:
                    price += prices[listing.items[bundles[agent, place]]]
        if price > 0:
            lower = cheapest(listing, agent, demands[agent], prices, price, other, scratch)
            if lower < price:
                price = lower
                for place in range(width):
                    bundles[agent, place] = other[place]
        total += price
    scratch.work.spent += _OPERATIONS_PER_ENTRY * (bundles.size + len(prices))
    return total


@kernel
def reprice(listing: Listing, demands: np.ndarray, prices: np.ndarray, bought: np.ndarray, scratch: Scratch) -> bool:
    """Move the prices towards a refutation by the volume algorithm, and say whether they reach one.

    ``bought`` is rounds × agents × places in a bundle, and receives each round's cheapest bundles.
    """
    trial = prices.copy()
    use = np.zeros(len(prices))
    bundles = np.full(bought.shape[1:], END)
    history = bought.reshape(len(bought), -1)
    best = -np.inf
    pace = _FIRST_PACE
    for round_ in range(len(bought)):
        blend = max(_LEAST_BLEND, 1 / (round_ + 1))
        paid = _buy(listing, demands, trial, bundles, are_good=round_ > 0, scratch=scratch)
        excess = paid - supply_worth(listing.least, listing.most, trial)
        for item in range(len(use)):
            use[item] *= 1 - blend
        for place, pair in enumerate(bundles.ravel()):
            history[round_, place] = pair
            if pair != END:
                use[listing.items[pair]] += blend
        if excess > best:
            best = excess
            pace = min(_MOST_PACE, pace * _FASTER)
            for item in range(len(prices)):
                prices[item] = trial[item]
            if excess > TOLERANCE * len(prices):
                return True
        else:
            pace *= _SLOWER
        if not _step(listing, prices, use, best, pace, trial):
            break
    return False
