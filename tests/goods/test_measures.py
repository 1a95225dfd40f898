import math
import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from harm_pipeline import goods
from harm_pipeline.allocation import demands, harm, listing, market, program
from harm_pipeline.allocation.scratch import scratch_for
from harm_pipeline.goods.least_harm import least_harm
from harm_pipeline.messages.errors import HarmError
from tests.support import definitions

POOLS = {
    "ties and zeros": [0, 0, 1, 1, 2],
    "integers": range(40),
    "decimals": [Fraction(k, 10) for k in range(8)],
    "thirds": [Fraction(k, 3) for k in range(5)],
    "large": [Fraction(10**9 + 37 * k * k, 1000) for k in range(9)] + [Fraction(1, 1000)],
}


def random_case(seed, pool):
    rng = random.Random(seed)
    agents = rng.randint(1, 4)
    items = rng.randint(1, 5 if agents == 4 else 6)
    values = [[rng.choice(POOLS[pool]) for _ in range(items)] for _ in range(agents)]
    owner = [good % agents if seed % 3 else rng.randrange(agents) for good in range(items)]
    return values, goods.Instance([[float(value) for value in row] for row in values]), owner


def utilities(values, owner):
    return [
        sum(value for value, has in zip(row, owner, strict=True) if has == agent) for agent, row in enumerate(values)
    ]


def all_vectors(values):
    return [utilities(values, owner) for owner in product(range(len(values)), repeat=len(values[0]))]


@pytest.mark.parametrize("pool", POOLS)
def test_harm_and_envy_equal_enumeration(pool):
    for seed in range(120):
        values, instance, owner = random_case(seed, pool)
        now, ratio = utilities(values, owner), goods.individual_harm(instance, owner)
        assert ratio.exact and ratio.value == pytest.approx(
            float(definitions.ihr(now, all_vectors(values))), rel=1e-13
        ), seed
        assert definitions.ihr(now, [utilities(values, ratio.witness.outcome)]) == pytest.approx(ratio.value)
        merges = ([i if has == j else has for has in owner] for i, j in product(range(len(values)), repeat=2))
        envy = definitions.ihr(now, [utilities(values, merged) for merged in merges])
        assert goods.private_envy_ratio(instance, owner) == pytest.approx(float(envy)), seed


@pytest.mark.parametrize("pool", POOLS)
def test_the_least_harmful_allocation_is_that_of_enumeration(pool):
    harmful = 0
    for seed in range(40):
        values, instance, _ = random_case(seed, pool)
        if instance.agents == 1 or len(vectors := all_vectors(values)) > 81:
            continue
        truth, found = min(definitions.ihr(now, vectors) for now in vectors), least_harm(instance, 10**6)
        assert max(1, found.value) == pytest.approx(max(1, truth)) and (found.proved_least or truth <= 1), seed
        assert definitions.ihr(utilities(values, found.outcome), vectors) == pytest.approx(found.value), seed
        harmful += truth > 1
    assert harmful


@pytest.mark.parametrize("pool", POOLS)
def test_optimising_rules_equal_enumeration(pool):
    for seed in range(50):
        values, instance, _ = random_case(seed, pool)
        for rule, rank in (
            ("nash", lambda u: (sum(x > 0 for x in u), math.prod(x for x in u if x))),
            ("egalitarian", lambda u: (min(u), sum(u))),
            ("utilitarian", lambda u: (sum(u),)),
        ):
            outcome = goods.run_rule(instance, rule)
            reached, best = rank(utilities(values, outcome.owner)), max(map(rank, all_vectors(values)))
            assert outcome.optimal is True and [*map(float, reached)] == pytest.approx([*map(float, best)], rel=1e-9), (
                rule,
                seed,
            )


@pytest.mark.parametrize("pool", ["integers", "large"])
def test_demands_are_met_or_refuted_as_enumeration_says(pool):
    for seed in range(150):
        _, instance, _ = random_case(seed, pool)
        vectors = np.array(all_vectors(instance.units.tolist()))
        wanted = vectors[np.argsort(vectors.sum(axis=1))[-1 - seed % len(vectors) // 8]] + (
            np.arange(instance.agents) == 0
        ) * (seed % 2)
        problem = listing.listed(market.market_of(instance.units, market.ANY_SIZE, 0, 1))
        bundles = listing.as_bundles(problem, np.zeros(0, dtype=int))
        verdict = demands.decide(problem, wanted, np.ones(instance.goods), bundles, 10**6, scratch_for(problem))
        held = listing.as_mask(problem, bundles)
        assert verdict == demands.REFUTED or held.sum(axis=0).max() <= 1
        assert verdict == (demands.MET if (vectors >= wanted).all(axis=1).any() else demands.REFUTED), seed
        assert verdict == demands.REFUTED or ((instance.units * held).sum(axis=1) >= wanted).all()


def test_the_search_agrees_with_integer_programs_and_bounds_hold_when_work_is_short():
    inexact = 0
    for dataset, name in product(("uniform", "dirichlet"), ("n05-m14-s0", "n07-m20-s1")):
        instance = goods.generate(dataset, name)
        owner = goods.run_rule(instance, "round_robin").owner
        now, problem = instance.utilities(owner), market.market_of(instance.units, market.ANY_SIZE, 0, 1)
        agents = range(instance.agents)
        cases = (program.best_case(problem, now, i, [j for j in agents if j != i], now[i], 10**9)[0] for i in agents)
        truth = max(instance.units[i] @ bundles[i] / now[i] / 2 for i, bundles in enumerate(cases))
        assert goods.individual_harm(instance, owner).value == pytest.approx(truth)
        for limit in (1, 20, 100):
            ratio = goods.individual_harm(instance, owner, work_limit=limit)
            assert ratio.value - 1e-12 <= truth <= ratio.upper + 1e-12
            inexact += not ratio.exact
    assert inexact


def test_pairs_that_haggling_cannot_decide_go_to_the_integer_program(monkeypatch):
    monkeypatch.setattr(harm, "decide", lambda *_: demands.OPEN)
    for seed in range(25):
        values, instance, owner = random_case(seed, "integers")
        truth = definitions.ihr(utilities(values, owner), all_vectors(values))
        assert goods.individual_harm(instance, owner).value == pytest.approx(float(truth)), seed


def test_classic_criteria_equal_their_definitions():
    for seed in range(100):
        values, _, owner = random_case(seed, "ties and zeros")
        values = [[value + (good == 0) for good, value in enumerate(row)] for row in values]
        instance, n, now = goods.Instance(values), len(values), utilities(values, owner)
        views = [
            (now[i], [v for v, has in zip(values[i], owner, strict=True) if has == j])
            for i in range(n)
            for j in range(n)
        ]
        assert goods.envy_free(instance, owner) == all(own >= sum(view) for own, view in views)
        assert goods.envy_free_up_to_one(instance, owner) == all(own >= sum(sorted(view)[:-1]) for own, view in views)
        assert goods.proportional(instance, owner) == all(n * now[i] >= sum(values[i]) for i in range(n))
        margins = (
            [len(s) * utilities(values, dealt)[i] - len(t) * now[i] for i in s]
            for s, t in product(definitions.groups(n), repeat=2)
            for dealt in product(*(s if has in t else [None] for has in owner))
        )
        assert goods.group_fair(instance, owner) == (not any(min(m) >= 0 and max(m) > 0 for m in margins)), seed


def test_generated_instances_depend_only_on_their_names():
    first, again, other = (
        goods.generate("dirichlet", name).values for name in ("n04-m09-s2", "n04-m09-s2", "n04-m09-s3")
    )
    assert first.shape == (4, 9) and (first == again).all() and (first != other).any()


@pytest.mark.parametrize(
    ("values", "owner", "cause"),
    [
        ([[1, -2]], [0, 0], "agent 0 for good 1 is -2"),
        ([[1, 2], [3]], [0, 0], "one length"),
        ([[1, 2]], [0], "1 owners for 2"),
        ([[1]], [1], "goes to '1'"),
    ],
)
def test_bad_values_and_allocations_are_refused(values, owner, cause):
    with pytest.raises(HarmError, match=cause):
        goods.individual_harm(goods.Instance(values), owner)


def test_every_expected_row_holds(real_data):
    for row in definitions.expected_rows(real_data, "goods"):
        instance = goods.Instance(row["values"])
        reached = {rule: utilities(row["values"], goods.run_rule(instance, rule).owner) for rule in goods.RULES}
        assert sum(math.log(u) for u in reached["nash"] if u) == pytest.approx(row["max_log_nash"])
        assert (min(reached["egalitarian"]), sum(reached["utilitarian"])) == pytest.approx(
            (row["max_min"], row["max_sum"])
        )
        for rule, listed in row["outcomes"].items():
            assert rule in ("nash", "egalitarian") or list(goods.run_rule(instance, rule).owner) == listed["owner"]
            ratio, envy = (
                goods.individual_harm(instance, listed["owner"]),
                goods.private_envy_ratio(instance, listed["owner"]),
            )
            assert ratio.exact
            assert (ratio.value, envy) == pytest.approx(
                (listed["ihr"] or math.inf, listed["private_envy_ratio"] or math.inf)
            )
