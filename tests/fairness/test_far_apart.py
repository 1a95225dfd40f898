"""Every `optimal` and `exact`, on numbers of very different sizes, against enumeration in fractions."""

import math
import random
from fractions import Fraction
from itertools import combinations, permutations, product

import numpy as np
import pytest

from harm_pipeline import budgeting, goods, public, review
from harm_pipeline.allocation import demands, harm
from harm_pipeline.goods.rules import nash
from harm_pipeline.public import convex
from tests.support import definitions
from tests.support.elections import Plain

TEN = Fraction(10)
KINDS = {
    "agents apart": lambda rng, scale: rng.randint(0, 99) * TEN ** (10 * scale),
    "agents far apart, many digits": lambda rng, scale: rng.randint(0, 10**9) * TEN ** (60 * scale),
    "goods apart": lambda rng, _: rng.randint(0, 99) * TEN ** rng.randint(0, 12),
    "nearly equal": lambda rng, _: Fraction(10**13 + rng.randint(0, 9)),
    "beyond floats": lambda rng, _: rng.randint(0, 9) * TEN ** rng.choice([-20, -19, 0, 20]),
}
RANKS = {
    "nash": lambda u: (sum(x > 0 for x in u), math.prod(x for x in u if x)),
    "egalitarian": lambda u: (min(u), sum(u)),
}


def table(rng, kind, rows, columns):
    scales = [rng.randint(-1, 1) for _ in range(rows)]
    exact = [[KINDS[kind](rng, scale) for _ in range(columns)] for scale in scales]
    return exact, np.array(exact, dtype=float)


def utilities(values, owner):
    return [sum(v for v, has in zip(row, owner, strict=True) if has == at) for at, row in enumerate(values)]


def estates(kind, count):
    for seed in range(count):
        rng = random.Random(seed)
        agents = rng.randint(2, 4)
        values, floats = table(rng, kind, agents, rng.randint(2, 8 - agents))
        vectors = [utilities(values, owner) for owner in product(range(agents), repeat=len(values[0]))]
        yield seed, values, goods.Instance(floats), vectors


def assert_brackets(ratio, truth, seed):
    assert ratio.value <= truth * (1 + 1e-9) and truth <= ratio.upper * (1 + 1e-8), seed


@pytest.mark.parametrize("kind", KINDS)
def test_goods_rules_reach_the_exact_optimum(kind):
    for seed, values, instance, vectors in estates(kind, 30):
        for rule, rank in RANKS.items():
            outcome = goods.run_rule(instance, rule)
            assert outcome.optimal and rank(utilities(values, outcome.owner)) == max(map(rank, vectors)), (rule, seed)


@pytest.mark.parametrize("kind", KINDS)
def test_what_the_solver_alone_calls_optimal_is_so_to_nine_digits(kind, monkeypatch):
    monkeypatch.setattr(nash, "best_partition", lambda aim, start, *_: (start, False))
    for seed, values, instance, vectors in estates(kind, 30):
        outcome, (served, best) = goods.run_rule(instance, "nash"), max(map(RANKS["nash"], vectors))
        reached = RANKS["nash"](utilities(values, outcome.owner))
        assert not outcome.optimal or reached >= (served, best * (1 - Fraction(1, 10**9))), seed


def test_an_agent_on_a_small_scale_is_not_lost_beside_a_large_one():
    outcome = goods.run_rule(goods.Instance([[1e10, 0, 9e11], [60, 50, 99]]), "nash")
    assert (outcome.owner, outcome.optimal) == ((1, 1, 0), True)


def test_an_optimum_that_the_work_does_not_suffice_to_prove_is_not_called_one():
    instance = goods.Instance(np.random.default_rng(0).random((5, 20)) ** 9)
    assert [goods.run_rule(instance, "nash", work_limit=limit).optimal for limit in (10, 10**6)] == [False, True]


@pytest.mark.parametrize("only_the_solver", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_goods_harm_lies_within_its_bounds(kind, only_the_solver, monkeypatch):
    if only_the_solver:

        def undecided(*arguments):
            arguments[-1].work.spent += 10**6
            return demands.OPEN

        monkeypatch.setattr(harm, "decide", undecided)
    for seed, values, instance, vectors in estates(kind, 30):
        owner = [good % len(values) for good in range(len(values[0]))]
        now, ratio = utilities(values, owner), goods.individual_harm(instance, owner, work_limit=50_000)
        assert_brackets(ratio, definitions.ihr(now, vectors), seed)
        assert definitions.ihr(now, [utilities(values, ratio.witness.outcome)]) == pytest.approx(ratio.value), seed
        assert ratio.exact or only_the_solver or kind == "beyond floats", seed


@pytest.mark.parametrize("kind", KINDS)
def test_review_optima_and_harm(kind):
    for seed in range(20):
        scores, floats = table(random.Random(seed), kind, 3, 4)
        instance, panels = review.Instance(floats, reviews=2, max_load=2), list(combinations(range(4), 2))

        def reached(assignment, scores=scores):
            return [sum(row[at] for at in panel) for row, panel in zip(scores, assignment, strict=True)]

        vectors = [reached(chosen) for chosen in product(panels, repeat=3) if max(np.bincount(np.ravel(chosen))) <= 2]
        tpms, fair = (review.run_rule(instance, rule) for rule in ("tpms", "nash"))
        assert sum(reached(tpms.reviewers)) >= max(map(sum, vectors)) * (1 - Fraction(1, 10**12)), seed
        (served, best), got = max(map(RANKS["nash"], vectors)), RANKS["nash"](reached(fair.reviewers))
        assert got[0] == served and got[1] >= best * (1 - Fraction(4, 10**6)) and fair.optimal, seed
        ratio = review.individual_harm(instance, tpms.reviewers)
        assert_brackets(ratio, definitions.ihr(reached(tpms.reviewers), vectors), seed)
        assert ratio.exact or kind == "beyond floats", seed


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_less_its_least_utilities(kind):
    for seed in range(30):
        values, floats = table(random.Random(seed), kind, 3, 4)
        vectors = [*zip(*([value - min(row) for value in row] for row in values), strict=True)]
        instance = public.Instance(floats, subtract_least=True)
        assert public.individual_harm(instance, 0).value == pytest.approx(float(definitions.ihr(vectors[0], vectors)))
        chosen, best = RANKS["nash"](vectors[public.run_rule(instance, "nash").index]), max(map(RANKS["nash"], vectors))
        assert chosen[0] == best[0] and chosen[1] >= best[1] * (1 - Fraction(1, 10**12)), seed


@pytest.mark.parametrize("utility", ["cost", "points"])
def test_elections_with_costs_and_points_far_apart(utility):
    for seed in range(100):
        rng = random.Random(seed)
        costs = [Fraction(rng.randint(1, 9) * 10 ** rng.choice([0, 1, 12]) + rng.randint(0, 2), 100) for _ in range(6)]
        points = [1, 2, 10**6, 10**6 + 1]
        ballots = [{p: rng.choice(points) for p in rng.sample(range(6), rng.randint(1, 4))} for _ in range(7)]
        plain = Plain(costs, sum(rng.sample(costs, 3)), ballots, epsilon=Fraction(1, 10**6))
        election, sets = plain.election(), plain.feasible()
        vectors, fair = (
            [plain.utilities(funded, utility) for funded in sets],
            budgeting.run_rule(election, "nash", utility, epsilon=plain.epsilon),
        )
        reached = math.prod(plain.utilities(set(map(int, fair.projects)), utility))
        assert fair.optimal and reached >= max(map(math.prod, vectors)) * (1 - Fraction(1, 10**9)), seed
        curve = budgeting.harm_curve(election, sets[seed % len(sets)], utility, epsilon=plain.epsilon)
        for percent, truth in definitions.ghr_by_sorting(vectors[seed % len(sets)], vectors, (0, 20, 50)).items():
            assert curve[percent].exact and curve[percent].value == pytest.approx(float(truth), rel=1e-11), seed


def lottery_harm(values, now):
    """With three agents there is one to keep, so the best lottery mixes at most two outcomes."""
    gains = [1]
    for (gainer, keeper), (a, b) in product(permutations(range(3), 2), product(range(len(values[0])), repeat=2)):
        if (high := values[keeper][a]) >= now[keeper]:
            low = values[keeper][b]
            share = 0 if low >= now[keeper] else (now[keeper] - low) / (high - low)
            gains.append(definitions.gain(now[gainer], share * values[gainer][a] + (1 - share) * values[gainer][b]))
    return max(gains) / 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_lottery_has_a_proved_bound(kind):
    for seed in range(30):
        values, floats = table(random.Random(seed), kind, 3, 4)
        if floats.any(axis=1).all():
            ratio = convex.individual_harm(convex.lottery(floats), [1, 0, 0, 0])
            assert_brackets(ratio, lottery_harm(values, [row[0] for row in values]), seed)
            assert ratio.exact or not kind.startswith("agents"), seed


@pytest.mark.parametrize("unit", [1e-12, 1, 1e16])
def test_the_unit_of_money_does_not_change_a_fractional_budgets_harm(unit):
    setting = convex.fractional_budget([[1, 0], [0, 1], [0, 1]], [4 * unit, 2 * unit], 2 * unit)
    ratio = convex.group_harm(setting, [0.375, 0.25])
    assert (ratio.value, ratio.exact) == (pytest.approx(8 / 3), True)
