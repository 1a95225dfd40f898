"""The parts of the searches that only hard estates reach."""

from itertools import product

import numpy as np
import pytest

from harm_pipeline import goods
from harm_pipeline.allocation import harm
from harm_pipeline.computing.work import new_work
from harm_pipeline.goods.search.cover import exact_covers


def test_exact_covers_are_those_of_enumeration():
    found = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        agents, width = random.integers(1, 4), random.choice([4, 70])
        holders = np.repeat(np.arange(agents), 7)
        bundles = (random.random((len(holders), 4)) < 1 / agents)[:, np.arange(width) % 4]
        rows, shortfall = np.hstack([holders[:, None] == np.arange(agents), bundles]), random.random(len(holders))
        ways = map(list, product(*(np.flatnonzero(holders == agent) for agent in range(agents))))
        expected = [way for way in ways if (rows[way].sum(axis=0) == 1).all() and shortfall[way].sum() <= 1.5]
        covers = exact_covers(rows, shortfall, np.ones(width, bool), lambda: 1.5, new_work())
        assert sorted(sorted(map(bytes, cover)) for cover in covers) == sorted(
            sorted(map(bytes, rows[way])) for way in expected
        ), seed
        found += len(expected)
    assert found > 300


@pytest.mark.parametrize("top", [4, 400, 10**9])
def test_a_search_that_starts_from_divisible_goods_finds_the_ratio_of_enumeration(monkeypatch, top):
    monkeypatch.setattr(harm, "_UNGUIDED_SOLVES", 0)
    monkeypatch.setattr(harm, "_LEAST_UNGUIDED", 0)
    owners = np.array(list(product(range(3), repeat=8)))
    for seed in range(25):
        random = np.random.default_rng(seed)
        values, owner = random.integers(1, top, (3, 8)), random.permutation(np.arange(8) % 3)
        now = np.bincount(owner, values[owner, np.arange(8)])
        after = np.array([(owners == agent) @ values[agent] for agent in range(3)]).T
        expected = (after / now)[(after < now).sum(axis=1) <= 1].max() / 2
        ratio = goods.individual_harm(goods.Instance(values), owner)
        assert ratio.exact and ratio.value == pytest.approx(expected, rel=1e-12), seed


def test_an_estate_of_ten_heirs_and_eighty_goods_is_exact_within_a_fifth_of_the_work_limit():
    instance = goods.Instance(np.random.default_rng(2).integers(1, 101, (10, 80)))
    assert goods.individual_harm(instance, goods.run_rule(instance, "round_robin").owner, work_limit=10**6).exact
