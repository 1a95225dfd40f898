"""The measures beside the harm ratio, and avoidable harm, against their literal definitions."""

import random
from fractions import Fraction
from itertools import combinations, product

import pytest

from harm_pipeline import budgeting
from harm_pipeline.budgeting.measures.proof import WitnessChecker
from harm_pipeline.budgeting.measures.usual import still_affordable
from harm_pipeline.fairness.avoidance import Avoidance, Rival, least_of
from tests.support import definitions
from tests.support.elections import both_kinds, parse

UTILITIES = ["approval", "cost", "points"]


def judged(count, **size):
    for seed, plain in both_kinds(count, **size):
        sets = plain.feasible()
        yield seed, plain, plain.election(), sets, random.Random(seed).choice(sets)


@pytest.mark.parametrize("utility", UTILITIES)
def test_the_core_ratio_is_that_of_enumeration_and_has_a_witness(utility):
    above_one = 0
    for seed, plain, election, sets, funded in judged(63):
        truth = definitions.core(plain.utilities(funded, utility), [plain.utilities(other, utility) for other in sets])
        ratio = budgeting.core_ratio(election, funded, utility, epsilon=plain.epsilon)
        assert ratio.exact and ratio.value == pytest.approx(float(truth), rel=1e-12), seed
        alternative = set(map(int, ratio.witness.outcome))
        assert plain.allowed(alternative), seed
        shown = definitions.core(plain.utilities(funded, utility), [plain.utilities(alternative, utility)])
        assert shown == truth, seed
        above_one += truth > 1
    assert above_one > 30


def test_a_large_elections_core_ratio_is_bounded_with_little_work_and_exact_with_more():
    election = parse(budgeting.generate_election("core", projects=60, voters=400))
    funded = budgeting.run_rule(election, "global_u", "cost").projects
    little, enough = (budgeting.core_ratio(election, funded, work_limit=limit) for limit in (100, 10**6))
    assert enough.exact and not little.exact and little.value <= enough.value <= little.upper
    assert (
        enough.value
        == WitnessChecker(election, funded, "approval", None).group(enough.witness.outcome, [0], True)[0].value
    )


@pytest.mark.parametrize("utility", UTILITIES)
def test_the_share_with_nothing_and_the_gini_coefficient(utility):
    for seed, plain, election, _, funded in judged(63):
        sums = plain.sums(funded, utility)
        differences = sum(abs(a - b) for a, b in product(sums, sums))
        gini = Fraction(differences) / (2 * len(sums) * sum(sums)) if any(sums) else 0
        assert budgeting.gini(election, funded, utility) == pytest.approx(float(gini), abs=1e-12), seed
        assert budgeting.share_with_nothing(election, funded, utility) == sums.count(0) / max(1, len(sums)), seed


def test_ejr_plus_fails_just_where_some_group_and_project_meet_the_definition():
    failures = 0
    for seed, plain, election, _, funded in judged(126, voters=7):
        n, sizes = len(plain.sums(funded, "cost")), {}
        for project in set(plain.open) - funded:
            spent = [plain.cost(funded & ballot.keys()) for ballot in plain.ballots if project in ballot]
            for group in (group for size in range(1, len(spent) + 1) for group in combinations(spent, size)):
                if not any(has + plain.costs[project] > len(group) * plain.money / n for has in group):
                    sizes[str(project)] = len(group)
        found = budgeting.ejr_plus_violation(election, funded)
        assert (found and found.voters) == max(sizes.values(), default=None), seed
        assert not found or sizes[found.project] == found.voters, seed
        failures += bool(found)
    assert 50 < failures < 200


def test_equal_shares_by_costs_always_has_ejr_plus():
    for number in range(20):
        election = parse(budgeting.generate_election(f"shares_{number}", voters=100))
        assert budgeting.ejr_plus_violation(election, budgeting.run_rule(election, "mes", "cost")) is None


def test_the_projects_that_unspent_money_would_pay_for():
    for seed, plain, election, _, funded in judged(63):
        wanted = {project for ballot in plain.ballots for project in ballot} - funded
        expected = {project for project in wanted if plain.allowed(funded | {project})}
        assert set(map(int, still_affordable(election, funded))) == expected, seed


@pytest.mark.parametrize("utility", UTILITIES)
def test_harm_is_avoidable_just_where_some_outcome_has_less(utility):
    verdicts = set()
    for seed, plain, election, sets, funded in judged(40, projects=5):
        vectors, percent = [plain.utilities(other, utility) for other in sets], (0, 20, 40)[seed % 3]
        ratios = [definitions.ghr_by_sorting(vector, vectors, [percent])[percent] for vector in vectors]
        own, least = ratios[sets.index(funded)], min(ratios)
        found = budgeting.avoidable_harm(election, funded, utility, percent, epsilon=plain.epsilon)
        is_less = least * (1 + 1e-9) < own
        assert found.verdict == ("no harm" if own == 1 else "avoidable" if is_less else "unavoidable"), seed
        assert found.least.proved_least and found.least.value == pytest.approx(float(least)), seed
        assert ratios[sets.index(set(map(int, found.least.outcome)))] == pytest.approx(least), seed
        verdicts.add(found.verdict)
    assert len(verdicts) == 3


def test_in_a_large_election_the_best_outcome_found_is_not_called_least():
    election = budgeting.from_ballots([10] * 21 + [1], [[at] for at in range(22)], budget=101)
    alike, wasteful = (budgeting.avoidable_harm(election, funded) for funded in ([*range(10), 21], range(3)))
    assert (alike.verdict, wasteful.verdict) == ("unsettled", "avoidable")
    assert not alike.least.proved_least and wasteful.least.rule == "nash" and not wasteful.least.proved_least


@pytest.mark.parametrize(
    ("bounds", "rivals", "verdict"),
    [
        ((1, 1), [], "no harm"),
        ((1, 2), [(1, 1, False)], "unsettled"),
        ((3, 4), [(2, 3, False)], "unsettled"),
        ((3, 4), [(2, 2.9, False)], "avoidable"),
        ((3, 4), [(3, 3, True)], "unsettled"),
        ((3, 3), [(3, 3, False)], "unsettled"),
        ((3, 3), [(3, 3, False), (3, 3, True)], "unavoidable"),
        ((float("inf"),) * 2, [(float("inf"), float("inf"), True)], "unavoidable"),
    ],
)
def test_a_verdict_claims_no_more_than_the_bounds_show(bounds, rivals, verdict):
    assert Avoidance(*bounds, least_of(Rival("rule", (), *rival) for rival in rivals)).verdict == verdict


@pytest.mark.parametrize("cost", [10**9, 10**11])
def test_the_slightest_harm_is_avoidable_beside_an_outcome_without_any(cost):
    election = budgeting.from_ballots([cost, cost + 1], [{0, 1}], cost + 1)
    assert budgeting.avoidable_harm(election, ["0"], "cost").verdict == "avoidable"
    assert budgeting.avoidable_harm(election, ["1"], "cost").verdict == "no harm"
