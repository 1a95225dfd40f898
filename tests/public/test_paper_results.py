"""Results 2 to 8 of the paper. The first, the hierarchy, is in test_tables.py beside the literal criteria."""

import math
import random
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

from harm_pipeline import goods, public
from harm_pipeline.public import convex
from tests.support import definitions
from tests.support.definitions import complaints, holds, value


def small_table(rng, agents, columns, least=0):
    return [
        [rng.randint(least, 4) + (column == agent % columns) for column in range(columns)] for agent in range(agents)
    ]


def test_result_2_harm_envy_and_proportionality_for_goods():
    fair = proportional = 0
    for seed in range(60):
        rng = random.Random(seed)
        n = rng.randint(2, 3)
        instance = goods.Instance(small_table(rng, n, 4))
        owners = list(product(range(n), repeat=4))
        vectors = [instance.utilities(owner).tolist() for owner in owners]
        for at in rng.sample(range(len(owners)), 12):
            ratio, envy_free = definitions.ihr(vectors[at], vectors), goods.envy_free(instance, owners[at])
            assert goods.individual_harm(instance, owners[at]).value == pytest.approx(float(ratio))
            assert envy_free or ratio > 1
            assert n > 2 or envy_free == (ratio <= 1)
            assert ratio <= n / 2 or not goods.proportional(instance, owners[at])
            fair, proportional = fair + (ratio <= 1), proportional + goods.proportional(instance, owners[at])
    assert min(fair, proportional) > 30


@pytest.mark.parametrize("n", [3, 4, 7])
def test_result_2_the_triangular_instance_reaches_half_of_n(n):
    shares = np.eye(n)
    shares[:, 0] = 1 / n
    ratio = convex.individual_harm(convex.divisible_goods(np.tril(np.ones((n, n)))), shares)
    assert ratio.exact and ratio.value == n / 2


def test_result_3_harm_does_not_imply_proportionality():
    vectors = [[1, 1, 0], [Fraction(1, 10), Fraction(1, 10), 1]]
    verdicts = public.criteria(public.Instance(np.array(vectors, float).T), 0)
    assert definitions.ihr(vectors[0], vectors) <= 1 and verdicts["ihr"]
    assert (
        not holds(complaints(vectors[0], vectors, allowed=lambda s, t: len(s) == 1 and len(t) == 3))
        and not verdicts["prop"]
    )


@pytest.mark.parametrize("weighted", [False, True])
def test_result_4_on_a_convex_set_nash_welfare_gives_proportional_fairness_and_no_harm(weighted):
    for seed in range(15):
        rng = random.Random(seed)
        table, weights = np.array(small_table(rng, 3, 4)), [rng.randint(1, 4) if weighted else 1 for _ in range(3)]
        setting = convex.lottery(table, weights)
        fair = convex.proportionally_fair(setting)
        mixes = [np.array(mix) / 4 for mix in product(range(5), repeat=4) if sum(mix) == 4]
        vectors = [[Fraction(u) for u in table @ mix] for mix in mixes]
        assert fair.epsilon <= 1e-7 and fair.ghr_guarantee == pytest.approx(
            1 + fair.epsilon * sum(weights) / min(weights)
        )
        assert max(np.prod((table @ mix) ** weights) for mix in mixes) <= np.prod(fair.utilities**weights) * (1 + 1e-5)
        assert np.average(table / fair.utilities[:, None], axis=0, weights=weights).max() <= 1 + fair.epsilon
        assert value(complaints([Fraction(u) for u in fair.utilities], vectors, weights)) <= fair.ghr_guarantee
        assert convex.group_harm(setting, fair.point).upper <= fair.ghr_guarantee + 1e-8


def test_result_5_no_group_harm_gives_nearly_the_best_nash_welfare():
    seen = 0
    for seed in range(300):
        rng = random.Random(seed)
        vectors = list(zip(*small_table(rng, rng.randint(2, 4), 3), strict=True))
        n = len(vectors[0])
        if holds(complaints(vectors[0], vectors)):
            assert math.prod(vectors[0]) * math.comb(n, n // 2) >= max(map(math.prod, vectors))
            seen += 1
    assert seen > 30


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_result_5_the_two_outcome_instance_approaches_the_bound(n):
    now = [(Fraction(i, (n + 1) // 2 + i) if i <= n // 2 else 1) + Fraction(1, 10**4) for i in range(1, n + 1)]
    assert (
        holds(complaints(now, [[1] * n])) and public.criteria(public.Instance([[float(u), 1] for u in now]), 0)["ghr"]
    )
    assert float(math.prod(now) * math.comb(n, n // 2)) == pytest.approx(1, abs=1e-2)


def test_result_6_near_proportional_fairness_bounds_group_harm():
    for seed in range(200):
        rng = random.Random(seed)
        table = small_table(rng, rng.randint(2, 4), 3, least=1)
        vectors, epsilon = (
            list(zip(*table, strict=True)),
            public.proportional_fairness(public.Instance(table), 0).value - 1,
        )
        assert value(complaints(vectors[0], vectors)) <= 1 + len(table) * epsilon + 1e-12


def hardness_allocation(numbers, total):
    """The instance in the proof that checking 1-IHR is hard, with ε = 1/2, and each agent's values made whole."""
    d = len(numbers) // 3
    g1, g2, g3, g4, g5, (star,) = np.split(np.arange(11 * d + 1), np.cumsum([3 * d, d, d, 3 * d, 3 * d]))
    y, z, w1, w2 = np.arange(3 * d), np.arange(3 * d, 4 * d), 4 * d, 4 * d + 1
    values, owner = np.zeros((4 * d + 2, 11 * d + 1)), np.full(11 * d + 1, w2)
    values[y, g1], values[y, g4], values[y, g5] = 2, 1, 1
    values[np.ix_(z, g1)], values[z, g2], values[z, g3] = numbers, total, d * total
    values[w1, g2], values[w1, g4], values[w1, star] = 12, 2, 3
    values[w2, [*g5, star]] = 1
    owner[g1], owner[g2], owner[g3], owner[g4] = y, z, z, w1
    return goods.Instance(values), owner


def splits_in_triples(numbers, total):
    rests = (
        [x for at, x in enumerate(numbers[1:]) if at not in pair] for pair in combinations(range(len(numbers) - 1), 2)
    )
    return not numbers or any(sum(numbers) - sum(rest) == total and splits_in_triples(rest, total) for rest in rests)


def test_result_7_the_hard_allocation_is_fair_exactly_without_a_3_partition():
    rng, seen = random.Random(0), {True: 0, False: 0}
    while min(seen.values()) < 4:
        numbers = [rng.randint(11, 19) for _ in range(9)]
        if sum(numbers) == 3 * 40:
            ratio, solvable = goods.individual_harm(*hardness_allocation(numbers, 40)), splits_in_triples(numbers, 40)
            assert ratio.exact and (ratio.value > 1) == solvable
            seen[solvable] += 1


def test_result_8_no_individual_harm_in_a_matching_limits_envy_to_twice():
    fair = 0
    for seed in range(60):
        rng = random.Random(seed)
        values = np.array(small_table(rng, 3, 3))
        setting = convex.fractional_matching(values)
        mixed = sum(np.eye(3)[rng.sample(range(3), 3)] for _ in range(4)) / 4
        shares = mixed if seed % 2 else convex.proportionally_fair(setting).point
        worth = values @ shares.T
        if convex.individual_harm(setting, shares).upper <= 1 + 1e-6:
            assert (worth <= 2 * worth.diagonal()[:, None] + 1e-5).all()
            fair += 1
    assert 30 <= fair < 60
