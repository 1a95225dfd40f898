"""A paper's cheapest panel, on which every bound of the search rests."""

from itertools import combinations

import numpy as np
import pytest

from harm_pipeline.allocation.cheapest import cheapest
from harm_pipeline.allocation.listing import END, listed
from harm_pipeline.allocation.market import ANY_SIZE, market_of
from harm_pipeline.allocation.scratch import scratch_for

REVIEWERS = 14
GOODS = 11


def random_offer(random):
    """Prices that mostly rise with the scores, so that few reviewers are plainly worse than others."""
    values = random.integers(0, random.choice([6, 1_000]), REVIEWERS) + random.choice([0, 10**15]) * (
        random.random(REVIEWERS) < 0.5
    )
    ranks = np.argsort(np.argsort(values))
    prices = ranks / REVIEWERS * random.choice([0.1, 2, 500]) + random.normal(0, random.choice([0, 0.02, 1]), REVIEWERS)
    return values, prices


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_the_cheapest_panel_is_that_of_enumeration(size):
    random, panels = np.random.default_rng(size), np.array(list(combinations(range(REVIEWERS), size)))
    for _ in range(300):
        values, prices = random_offer(random)
        prices = prices.clip(0) if (is_bounded := random.random() < 0.5) else prices
        worths, costs = values[panels].sum(axis=1), prices[panels].sum(axis=1)
        demand = int(random.choice(worths) + random.integers(2))
        below = random.choice(costs) + 1e-6 if is_bounded else np.inf
        expected = costs[(worths >= demand) & (costs < below)].min(initial=np.inf)

        listing, panel = (
            listed(market_of(values[None], size, int(prices.min() < 0), 1)),
            np.empty(size + 1, dtype=np.int64),
        )
        assert cheapest(listing, 0, demand, prices, below, panel, scratch_for(listing)) == pytest.approx(expected)
        if expected < np.inf:
            assert listing.values[panel[:size]].sum() >= demand
            assert prices[listing.items[panel[:size]]].sum() == pytest.approx(expected)


@pytest.mark.parametrize("top", [30, 250, 10**9])
def test_the_cheapest_bundle_is_that_of_enumeration_or_for_large_values_no_dearer(top):
    random = np.random.default_rng(top)
    bundles = np.arange(2**GOODS)[:, None] >> np.arange(GOODS) & 1
    for _ in range(300):
        values = random.integers(0, top, GOODS)
        prices = (values / top * random.choice([0, 2]) + random.normal(0.3, random.choice([0.02, 1]), GOODS)).clip(0)
        worths, costs = bundles @ values, bundles @ prices
        demand = int(random.choice(worths) + random.integers(2))
        expected = costs[worths >= demand].min(initial=np.inf)
        below = expected + random.choice([1e-6, 0.3, np.inf])

        listing, bundle = listed(market_of(values[None], ANY_SIZE, 0, 1)), np.empty(GOODS + 1, dtype=np.int64)
        price = cheapest(listing, 0, demand, prices, below, bundle, scratch_for(listing))
        assert price <= expected + 1e-9
        if expected < np.inf:
            pairs = bundle[bundle != END]
            assert prices[listing.items[pairs]].sum() == pytest.approx(price, rel=1e-5)
            assert listing.values[pairs].sum() >= demand * (1 if demand <= 2_048 else 0.99)
