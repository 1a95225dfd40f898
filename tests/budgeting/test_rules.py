import math
import random
import re
from fractions import Fraction
from itertools import permutations

import pytest

from harm_pipeline import budgeting
from harm_pipeline.budgeting.rules import BudgetingRule, exact_sequential, sequential
from harm_pipeline.budgeting.rules.counting import count_of
from harm_pipeline.budgeting.rules.ties import reordered
from harm_pipeline.budgeting.search.profile import profile_of
from harm_pipeline.messages.errors import HarmError
from tests.support import definitions
from tests.support.elections import TOWN, Plain, both_kinds, pabulib_text, parse

UTILITIES = ["approval", "cost", "points"]


def chosen(election, rule, utility, **options):
    return set(map(int, budgeting.run_rule(election, rule, utility, **options).projects))


def greedy(plain, utility, funded=()):
    funded = set(funded) | plain.extra
    for project in sorted(
        range(len(plain.costs)), key=lambda p: -sum(plain.worth(b, p, utility) for b in plain.ballots)
    ):
        if plain.allowed(funded | {project}):
            funded.add(project)
    return funded


def candidates(plain, funded):
    return [p for p in plain.open if p not in funded and plain.within_caps(funded | {p})]


def equal_shares(plain, utility, share):
    money, funded = [share] * len(plain.ballots), set()
    while True:
        offers = []
        for project, cost in enumerate(plain.costs):
            worths = [plain.worth(ballot, project, utility) for ballot in plain.ballots]
            payers = sorted(
                (Fraction(has) / worth, has, worth) for has, worth in zip(money, worths, strict=True) if worth
            )
            for at in range(len(payers) if project in candidates(plain, funded) else 0):
                price = Fraction(cost - sum(has for _, has, _ in payers[:at])) / sum(worth for *_, worth in payers[at:])
                if price <= payers[at][0]:
                    offers.append((price, project, worths))
                    break
        if not offers:
            return funded
        price, project, worths = min(offers)
        money = [max(0, has - price * worth) for has, worth in zip(money, worths, strict=True)]
        funded.add(project)


def phragmen(plain):
    loads, funded = [0] * len(plain.ballots), set()
    while True:
        fans = {p: [v for v, ballot in enumerate(plain.ballots) if p in ballot] for p in range(len(plain.costs))}
        turns = [
            (Fraction(plain.costs[p] + sum(loads[v] for v in voters)) / len(voters), p)
            for p, voters in fans.items()
            if voters and p in candidates(plain, funded)
        ]
        if not turns or plain.costs[min(turns)[1]] > plain.left(funded):
            return funded
        turn, project = min(turns)
        loads = [turn if v in fans[project] else load for v, load in enumerate(loads)]
        funded.add(project)


@pytest.mark.parametrize("utility", UTILITIES)
def test_sequential_rules_equal_their_definitions(utility):
    for seed, plain in both_kinds(378):
        election = plain.election()
        bought = equal_shares(plain, utility, Fraction(plain.money) / len(plain.ballots))
        assert chosen(election, "greedy_u", utility) == greedy(plain, utility), seed
        assert chosen(election, "mes", utility) == greedy(plain, utility, bought), seed
        assert chosen(election, "phragmen", utility) == greedy(plain, utility, phragmen(plain)), seed
        profile, approvals = profile_of(election, utility), profile_of(election, "approval")
        exact = exact_sequential.exact_equal_shares_rounds(profile.values, election.limits.money, election.voters) > 0
        for mask, expected in (
            (sequential.equal_shares_rounds(profile) > 0, bought),
            (exact, bought),
            (sequential.phragmen_rounds(approvals) > 0, phragmen(plain)),
            (exact_sequential.exact_phragmen_rounds(approvals.values) > 0, phragmen(plain)),
        ):
            assert set(mask.nonzero()[0]) == expected, seed


def in_whole_units():
    """Small elections in which Add1 raises the shares by a whole currency unit."""
    small = (plain for _, plain in both_kinds(189, projects=6) if len(plain.ballots) <= plain.budget < 100)
    return (plain for plain in small if set(plain.costs) != {1})


def test_mes_add1_returns_the_last_outcome_that_fit():
    for plain in in_whole_units():
        supported = {p for ballot in plain.ballots for p in ballot if plain.costs[p]}
        share, last = plain.money // len(plain.ballots), set()
        while supported & {*candidates(plain, last)} and plain.left(funded := equal_shares(plain, "cost", share)) >= 0:
            share, last = share + 1, funded
        for free in sorted({p for ballot in plain.ballots for p in ballot} - supported):
            last |= {free} & {*candidates(plain, last)}
        assert chosen(plain.election(), "mes_add1", "cost") == last | plain.extra


def test_mes_add1_funds_a_free_project_that_has_votes_and_its_count_says_so():
    election = parse(pabulib_text({"a": 20, "b": 0, "c": 50, "d": 0}, ["abc", "bc", "ab"], 27))
    assert budgeting.run_rule(election, "mes_add1", "cost").projects == ("a", "b")
    assert [step.fate for step in count_of(election, "mes_add1", "cost", "ab")][:2] == ["bought", "bought"]


def test_a_tie_long_before_the_deciding_share_is_noted_in_a_small_election():
    election = parse(pabulib_text({"a": 11, "b": 23, "d": 41, "e": 20}, ["adb", "e"], 66))
    assert "a tie" in budgeting.deciding_tie(
        election, "mes_add1", budgeting.run_rule(election, "mes_add1", "cost"), "cost"
    )


def test_mes_add1u_stops_once_nothing_more_fits_and_spends_the_rest_by_votes():
    for plain in in_whole_units():
        funded = chosen(plain.election(), "mes_add1u", "cost")
        supported = {p for ballot in plain.ballots for p in ballot if plain.costs[p]}
        share, last = plain.money // len(plain.ballots), set()
        while supported & {*candidates(plain, last)} and plain.left(more := equal_shares(plain, "cost", share)) >= 0:
            share, last = share + 1, more
            if not any(plain.allowed(last | plain.extra | {p}) for p in supported - last - plain.extra):
                break
        assert funded == greedy(plain, "approval", last)


@pytest.mark.parametrize("rule", ["mes_add1", "mes_add1u"])
@pytest.mark.parametrize(
    ("costs", "budget", "copies"),
    [([1, 1, 1, 1], 3, 1), ([1, 1, 1, 1], 3, 500), ([2, 2, 2, 1], 6, 1), ([1.5, 1.5, 1.5, 0.75], 4.5, 1)],
)
def test_add1_takes_smaller_steps_where_a_unit_is_a_seat_or_exceeds_a_share(rule, costs, budget, copies):
    ballots = ([{0: 1, 1: 1}] * 10 + [{2: 1}] * 5 + [{3: 1}]) * copies
    assert chosen(Plain(costs, budget, ballots).election(), rule, "cost") == {0, 1, 2}


@pytest.mark.parametrize("until_full", [False, True])
def test_add1_skips_only_steps_that_change_nothing(until_full, monkeypatch):
    profiles = []
    for seed in range(40):
        rng = random.Random(seed)
        costs = [rng.choice([rng.randint(1, 9) * 5_000, rng.randint(0, 50_000)]) for _ in range(7)]
        ballots = [dict.fromkeys(rng.sample(range(7), rng.randint(1, 4)), 1) for _ in range(rng.randint(5, 15))]
        profiles.append(profile_of(Plain(costs, sum(costs) // 2, ballots).election(), "cost", None))
    skipping = [sequential.raise_shares.__wrapped__(profile, until_full, 0)[0].tolist() for profile in profiles]
    monkeypatch.setattr(sequential, "_idle_steps", lambda *_: 0)
    assert skipping == [sequential.raise_shares.__wrapped__(profile, until_full, 0)[0].tolist() for profile in profiles]


def test_mes_add1_tries_every_share_of_a_huge_budget_and_says_so_when_it_cannot(monkeypatch):
    costs, ballots = [6 * 10**11, 5 * 10**11], [{0: 1}] * 7 + [{1: 1}]
    outcome = budgeting.run_rule(Plain(costs, 10**12, ballots).election(), "mes_add1", "cost")
    assert (outcome.projects, outcome.optimal) == (("0",), None)
    monkeypatch.setattr(sequential, "_idle_steps", lambda *_: 0)
    monkeypatch.setattr(sequential, "_SINGLE_STEPS", 10)
    outcome = budgeting.run_rule(Plain(costs, 10**12, ballots).election(), "mes_add1", "cost")
    assert (outcome.projects, outcome.optimal) == (("0",), False)


WELFARE = {
    "global_u": lambda plain, funded, utility: sum(plain.sums(funded, utility)),
    "nash": lambda plain, funded, utility: sum(map(math.log, plain.utilities(funded, utility))),
    "pav": lambda plain, funded, utility: sum(
        1 / k for total in plain.sums(funded, utility) for k in range(1, total + 1)
    ),
    "smooth_nash": lambda plain, funded, utility: sum(map(math.log1p, plain.sums(funded, utility))),
}


@pytest.mark.parametrize(("rule", "utility"), [(r, u) for r in WELFARE for u in budgeting.RULES[r].utilities])
def test_optimising_rules_reach_the_enumerated_optimum(rule, utility):
    for seed, plain in both_kinds(150, projects=8, voters=12):
        outcome = budgeting.run_rule(plain.election(), rule, utility, epsilon=plain.epsilon)
        funded = set(map(int, outcome.projects))
        best = max(WELFARE[rule](plain, other, utility) for other in plain.feasible())
        assert outcome.optimal and plain.exhaustive(funded)
        assert float(WELFARE[rule](plain, funded, utility)) == pytest.approx(float(best), rel=1e-11, abs=1e-11), seed


@pytest.mark.parametrize("utility", UTILITIES)
def test_least_harm_has_the_least_ratio_and_then_the_most_nash_welfare(utility):
    for seed, plain in both_kinds(126):
        percent = (0, 20, 50)[seed % 3]
        sets = [funded for funded in plain.feasible() if plain.exhaustive(funded)]
        vectors = [plain.utilities(funded, utility) for funded in sets]
        ranks = [(definitions.ghr_by_sorting(now, vectors, [percent])[percent], -math.prod(now)) for now in vectors]
        assert ranks[
            sets.index(chosen(plain.election(), "least_harm", utility, min_group_pct=percent, epsilon=plain.epsilon))
        ] == min(ranks), seed


@pytest.mark.parametrize("rule", ["global_u", "nash", "pav"])
def test_a_tie_between_optima_is_noted_just_when_there_is_one(rule):
    for seed, plain in both_kinds(126):
        election = plain.election()
        outcome = budgeting.run_rule(election, rule)
        plain.epsilon = None
        welfare = {frozenset(s): WELFARE[rule](plain, s, "approval") for s in plain.feasible() if plain.exhaustive(s)}
        optima = sum(value >= max(welfare.values()) - 1e-9 for value in welfare.values())
        assert bool(budgeting.deciding_tie(election, rule, outcome)) == (optima > 1), seed


def test_a_tie_is_noted_just_when_another_order_of_the_file_changes_what_greedy_funds():
    noted = 0
    for seed, plain in both_kinds(126, projects=5):
        election, votes = (
            plain.election(),
            [sum(p in ballot for ballot in plain.ballots) for p in range(len(plain.costs))],
        )
        outcomes = set()
        for order in permutations(plain.open):
            funded = set(plain.extra)
            for project in sorted(order, key=lambda p: -votes[p]):
                funded |= {project} if plain.allowed(funded | {project}) else set()
            outcomes.add(frozenset(funded))
        tie = budgeting.deciding_tie(election, "greedy_u", budgeting.run_rule(election, "greedy_u"))
        assert bool(tie) == (len(outcomes) > 1), seed
        if tie:
            first, second = map(int, re.search(r"between (\d+) and (\d+)", tie).groups())
            assert first < second and votes[first] == votes[second]
            noted += 1
    assert noted > 10


def committee(ballots, seats, candidates="abcdefg"):
    return budgeting.parse_election(
        pabulib_text(dict.fromkeys(candidates, 1), ballots, seats).encode(), "town.pb", "town"
    )


def test_a_seat_that_goes_to_a_candidate_without_votes_is_noted():
    election = committee(["c", "cd"], seats=3, candidates="abcd")
    for rule in ("global_u", "nash", "pav", "smooth_nash", "greedy_u", "mes", "phragmen", "least_harm"):
        assert "a tie between" in budgeting.deciding_tie(election, rule, budgeting.run_rule(election, rule)), rule


@pytest.mark.parametrize("rule", ["phragmen", "mes"])
def test_a_tie_is_noted_just_when_another_order_changes_a_committee(rule):
    noted = 0
    for seed in range(25):
        generator = random.Random(seed)
        ballots = ["".join(generator.sample("abcde", generator.randint(1, 3))) for _ in range(6)]
        election = committee(ballots, seats=3, candidates="abcde")
        orders = (reordered(election, list(order)) for order in permutations(range(5)))
        outcomes = {frozenset(budgeting.run_rule(other, rule)) for other in orders}
        tie = budgeting.deciding_tie(election, rule, budgeting.run_rule(election, rule))
        assert bool(tie) == (len(outcomes) > 1), seed
        noted += bool(tie)
    assert 3 < noted < 25


@pytest.mark.parametrize("rule", ["mes_add1", "mes_add1u"])
def test_a_tie_for_the_last_seat_is_noted_under_add1(rule):
    election = committee(["a", "a", "a", "bc", "bc"], seats=2, candidates="abc")
    tie = budgeting.deciding_tie(election, rule, budgeting.run_rule(election, rule, "cost"), "cost")
    assert tie.endswith("it funds c instead of b.")


def test_the_search_for_a_tie_does_not_raise_the_shares_from_the_start_for_each_order(monkeypatch):
    election = committee(["a", "a", "ab", "bc", "cd", "de", "f"], seats=3, candidates="abcdef")
    monkeypatch.setattr(sequential, "_LATE_ENTRIES", 0)
    shares = []
    count = sequential._equal_shares
    monkeypatch.setattr(sequential, "_equal_shares", lambda values, share: shares.append(share) or count(values, share))
    outcome = budgeting.run_rule(election, "mes_add1", "cost")
    assert "a tie between" in budgeting.deciding_tie(election, "mes_add1", outcome, "cost")
    assert shares.count(shares[0]) <= 3  # The outcome, and the two orders that confirm the tie.


def test_a_tie_is_noted_although_no_single_candidate_gains_by_coming_first():
    ballots = ["abd", "cdf", "bcf", "abd", "abc", "ce", "ace", "ad"]
    election = committee(ballots, seats=3, candidates="abcdef")
    tie = budgeting.deciding_tie(election, "phragmen", budgeting.run_rule(election, "phragmen"))
    assert tie.endswith("it funds b instead of d.")


def test_a_tie_under_least_harm_is_noted_just_when_ratio_and_nash_welfare_tie():
    noted = 0
    for seed, plain in both_kinds(126):
        vectors = [plain.utilities(funded, "approval") for funded in plain.feasible() if plain.exhaustive(funded)]
        ranks = [(definitions.ghr_by_sorting(now, vectors, [20])[20], -math.prod(now)) for now in vectors]
        election = plain.election()
        outcome = budgeting.run_rule(election, "least_harm", epsilon=plain.epsilon)
        tie = budgeting.deciding_tie(election, "least_harm", outcome, epsilon=plain.epsilon)
        assert bool(tie) == (ranks.count(min(ranks)) > 1), seed
        noted += bool(tie)
    assert noted > 10


RUNNING_EXAMPLE = ["ab"] * 3 + ["ac"] * 3 + ["ad"] * 2 + ["bcf", "e", "f", "g"]


@pytest.mark.parametrize(
    ("ballots", "seats", "rule", "winners"),
    [
        (RUNNING_EXAMPLE, 4, "greedy_u", "abcd"),
        (RUNNING_EXAMPLE, 4, "global_u", "abc"),  # The last seat is tied between d and f.
        (RUNNING_EXAMPLE, 4, "pav", "abcf"),
        (RUNNING_EXAMPLE, 4, "phragmen", "abcd"),
        (RUNNING_EXAMPLE, 4, "mes", "abcd"),
        (["ab"] * 3 + ["ad"] * 6 + ["b"] * 4 + ["c"] * 5 + ["cd"] * 5, 2, "pav", "ac"),
        (["cd"] * 3 + ["ab"] * 2 + ["ac"] * 2 + ["bd"], 3, "mes", "acd"),
        (["cd"] * 3 + ["ab"] * 2 + ["ac"] * 2 + ["bd"], 3, "phragmen", "bcd"),
    ],
)
def test_committees_equal_those_of_lackner_and_skowron(ballots, seats, rule, winners):
    """Examples 2.2, 2.4, 2.5, 2.9, 2.11 and 2.12 of "Multi-Winner Voting with Approval Preferences"."""
    elected = set(budgeting.run_rule(committee(ballots, seats), rule))
    assert elected >= set(winners) and len(elected) == seats


def test_a_rule_that_breaks_a_cap_is_refused_by_name(monkeypatch):
    monkeypatch.setitem(budgeting.RULES, "all", BudgetingRule(lambda profile, _: (profile.values.costs < 50, None)))
    with pytest.raises(HarmError, match="the rule all funds 2 of the exclusive projects library, park"):
        budgeting.run_rule(budgeting.example_election().under_own_rules([("library", "park")]), "all")


def test_a_rule_says_when_it_did_not_prove_its_optimum():
    election = parse(budgeting.generate_election("wide", projects=60, voters=800))
    assert budgeting.run_rule(election, "nash", "cost", work_limit=1).optimal is False


@pytest.mark.parametrize(
    ("rule", "utility", "cause"),
    [
        ("best", "cost", "no rule 'best'; choose from global_u"),
        ("pav", "cost", "approval"),
        ("nash", "points", "no utility"),
    ],
)
def test_a_rule_that_does_not_apply_is_refused(rule, utility, cause):
    with pytest.raises(HarmError, match=cause):
        budgeting.run_rule(parse(TOWN), rule, utility)
