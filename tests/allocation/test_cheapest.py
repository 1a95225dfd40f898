"""A paper's cheapest panel, on which every bound of the search rests."""

from itertools import combinations

import numpy as np
import pytest

from harm_pipeline.allocation.cheapest import cheapest, scratch_for
from harm_pipeline.allocation.listing import listed
from harm_pipeline.allocation.market import market_of

REVIEWERS = 14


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

        listing, panel = listed(market_of(values[None], size, 0, 1)), np.empty(size + 1, dtype=np.int64)
        assert cheapest(listing, 0, demand, prices, below, panel, scratch_for(listing)) == pytest.approx(expected)
        if expected < np.inf:
            assert listing.values[panel[:size]].sum() >= demand
            assert prices[listing.items[panel[:size]]].sum() == pytest.approx(expected)
