"""Margins, standings and remedies against enumeration."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import count

import pytest

from harm_pipeline import budgeting
from harm_pipeline.budgeting.judging import margins
from harm_pipeline.budgeting.search import curve
from harm_pipeline.budgeting.search.margin import MarginSearch
from harm_pipeline.budgeting.search.profile import profile_of
from tests.support.definitions import expected_rows, gain, sides
from tests.support.elections import Plain, both_kinds, whole_vote_plain


def clear_margin(plain, funded, other, utility):
    losers = sides(plain, funded, other, utility)[1]
    gains = [*map(gain, plain.utilities(funded, utility), plain.utilities(other, utility))]
    found = [0]
    for g in {g for g in gains if g > 1}:
        sizes = range(max(losers, 1), len(gains) + 1)
        if least := next((k for k in sizes if g * k / (k + losers) > 1), None):
            found.append(sum(own >= g for own in gains) - least + 1)
    return max(found)


def any_count_margin(plain, funded, other):
    voted = [{p for p, points in ballot.items() if points} for ballot in plain.ballots]
    may_lose = sum(bool(own & (funded - other)) for own in voted)
    if not may_lose:
        return sum(bool(own & (other - funded)) for own in voted)
    empty = (own for at, own in enumerate(voted) if not own & funded and not plain.won_elsewhere(at, "approval"))
    return max(0, sum(bool(own & other) for own in empty) - may_lose + 1)


def enumerated(plain, funded):
    """The standing, and the margins by count."""
    others = plain.feasible()
    utilities = ("approval", "cost") if plain.sisters else ("approval", "cost", "points")
    clear = {utility: max(clear_margin(plain, funded, other, utility) for other in others) for utility in utilities}
    any_count = max(any_count_margin(plain, funded, other) for other in others)
    voters = len(plain.sums(funded, "approval"))
    if not voters:
        name = "unsettled"
    elif any_count**2 >= voters:
        name = "firm"
    elif max(clear.values()) ** 2 >= voters:
        name = "depends"
    else:
        name = "narrow" if max(any_count, *clear.values()) else "cleared"
    return name, clear | {"any_count": any_count}


def standing_of(plain, funded, **options):
    epsilon = plain.epsilon and float(plain.epsilon)
    return budgeting.standing(plain.election(), funded, epsilon=epsilon, cost_epsilon=epsilon, **options)


def cases():
    plains = [*both_kinds(63, voters=14), *((seed, whole_vote_plain(seed)) for seed in range(40))]
    return [(plain, random.Random(seed).choice(plain.feasible())) for seed, plain in plains]


def test_margins_and_standings_equal_enumeration_under_limits_and_in_whole_votes():
    seen = set()
    for plain, funded in cases():
        name, expected = enumerated(plain, funded)
        found = standing_of(plain, funded)
        assert (found.standing, found.standing_exact) == (name, name != "unsettled")
        for counted_by, margin in expected.items():
            own = found.margin(counted_by)
            swap = set(map(int, own.projects))
            shown = (
                clear_margin(plain, funded, swap, counted_by) if own.grade else any_count_margin(plain, funded, swap)
            )
            assert (own.margin, own.margin_upper, shown) == (margin,) * 3 and plain.allowed(swap)
            if own.grade:
                epsilon = plain.epsilon and float(plain.epsilon)
                assert own.grade == budgeting.grade(plain.election(), funded, counted_by, epsilon=epsilon).grade
        seen.add(name)
    assert len(seen) == 5


def test_the_remedy_is_the_cleared_outcome_that_keeps_most_money_and_has_its_price():
    remedies = 0
    for plain, funded in cases()[::2]:
        found = standing_of(plain, funded)
        if found.standing not in ("firm", "depends"):
            assert found.remedy is None
            continue
        served = [
            o for o in plain.feasible() if int.__ge__(*sides(plain, funded, o, "approval")) and plain.exhaustive(o)
        ]
        names = [enumerated(plain, other)[0] for other in served]
        best = next((name for name in ("cleared", "narrow") if name in names), None)
        assert (found.remedy and found.remedy.standing) == best and found.all_remedies_tried
        if best:
            other = set(map(int, found.remedy.projects))
            most_kept = max(plain.cost(o & funded) for o, name in zip(served, names, strict=True) if name == best)
            assert enumerated(plain, other)[0] == best and plain.cost(other & funded) == most_kept
            hit = [ballot for ballot in plain.ballots if any(ballot.get(p) for p in funded - other)]
            assert found.remedy.lose_a_project == len(hit) and found.remedy.unspent == float(plain.left(other))
            remedies += 1
    assert remedies > 20


def crowded(seed):
    """Enough voters for margins in the tens, and costs that make swaps worth trying."""
    rng = random.Random(seed)
    costs = [Fraction(rng.randint(5, 40)) for _ in range(8)]
    weights = [rng.random() ** 2 for _ in costs]
    ballots = [{p: rng.randint(1, 3) for p in rng.choices(range(8), weights, k=rng.randint(1, 4))} for _ in range(40)]
    return Plain(costs, Fraction(60), ballots)


@pytest.mark.parametrize("utility", ["approval", "cost", "points"])
def test_branch_and_cut_decides_whether_a_margin_is_above_any_number(utility, monkeypatch):
    monkeypatch.setattr(curve, "_TRIAL_PART", 0)
    monkeypatch.setattr(curve, "PLAIN_PROJECTS", 0)
    monkeypatch.setattr(curve, "_polish", lambda *_: None)
    for seed in range(12):
        plain = crowded(seed)
        election = plain.election()
        funded = random.Random(seed).choice([other for other in plain.feasible() if plain.exhaustive(other)])
        margin = max(clear_margin(plain, funded, other, utility) for other in plain.feasible())
        for most in {0, margin // 2, max(0, margin - 1), margin, margin + 2}:
            search = MarginSearch(profile_of(election, utility, None), election.open_mask(funded))
            search.decide(most, 10**6)
            assert search.margin <= margin <= search.upper
            assert search.margin > most if margin > most else search.upper <= most


def test_with_little_work_the_margins_lie_between_their_bounds(monkeypatch):
    monkeypatch.setattr(margins, "EXACT_PROJECTS", 0)
    monkeypatch.setattr(margins, "_FIRST_TRY", 0)
    inexact = 0
    for seed, work_limit in zip(range(16), count(1, 40)):
        plain = crowded(seed)
        funded = set(map(int, budgeting.run_rule(plain.election(), "greedy_u").projects))
        name, expected = enumerated(plain, funded)
        found = standing_of(plain, funded, work_limit=work_limit)
        assert all(
            found.margin(by).margin <= margin <= found.margin(by).margin_upper for by, margin in expected.items()
        )
        assert found.standing == name or not found.standing_exact
        inexact += not found.standing_exact
    assert inexact


def test_real_elections_have_the_expected_margins_and_their_remedies_the_claimed_standing(real_data, unpacked):
    audited_again = 0
    conclusions = {row["instance"]: row["alone"] for row in expected_rows(real_data, "pb-conclusion")}
    for row in expected_rows(real_data, "pb-standing"):
        election = budgeting.read_election(unpacked("pabulib-2026-04") / f"{row['instance']}.pb")
        found = budgeting.standing(election, election.official)
        figures = found.counted_voters, found.clear_margin, found.any_count_margin, found.standing, found.standing_exact
        assert figures == (row["n"], row["clear_margin"], row["any_count_margin"], row["standing"], True), row
        assert found.conclusion == conclusions.pop(row["instance"], found.conclusion), row
        remedy = found.remedy or budgeting.standing(election, budgeting.run_rule(election, "greedy_u", "cost")).remedy
        remedy = remedy or budgeting.standing(election, election.official[1:]).remedy
        if remedy:
            election = replace(election)  # The margins are kept with an election.
            assert budgeting.standing(election, remedy.projects).standing == remedy.standing
            audited_again += 1
    assert audited_again >= 200
    for name, conclusion in conclusions.items():  # These have a correction, and so no row of expected margins.
        election = budgeting.read_election(unpacked("pabulib-2026-04") / f"{name}.pb")
        assert budgeting.standing(election, election.official).conclusion == conclusion, name
