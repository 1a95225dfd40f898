"""Reading, harm curves and sequential rules against their baselines, with the results compared.

python benchmarks/budgeting.py FOLDER_OF_PB_FILES [reading] [curves] [rules]
"""

import sys
from pathlib import Path

import numpy as np
from pabutools import election as theirs
from pabutools import rules as their_rules
from pabutools.tiebreaking import TieBreakingRule
from timing import Race

from harm_pipeline import budgeting
from harm_pipeline.budgeting.rules import sequential
from harm_pipeline.budgeting.search.profile import profile_of


def brute_force_curve(election, projects, utility):
    """All feasible sets × distinct ballots, in NumPy."""
    held, count = election.ballots, len(election.project_ids)
    values = np.zeros((count, len(held.counts)))
    values[held.projects, held.owners] = election.cost_units[held.projects] if utility == "cost" else 1
    counted = np.bincount(held.owners, election.affordable[held.projects], len(held.counts)) > 0
    values, weights = values[:, counted], held.counts[counted]
    epsilon = election.budget_units / 1000 if utility == "cost" else 0.01
    now = np.maximum(election.mask(projects) @ values, epsilon)
    costs = np.zeros(1)
    for cost in election.cost_units:
        costs = np.concatenate([costs, costs + cost])
    feasible, best = np.flatnonzero(costs <= election.budget_units), np.ones(weights.sum() + 1)
    for chunk in np.array_split(feasible, len(feasible) // 500 + 1):
        gains = np.maximum((chunk[:, None] >> np.arange(count) & 1) @ values, epsilon) / now
        order = np.argsort(-gains, axis=1)
        ranked, sizes = np.take_along_axis(gains, order, axis=1), weights[order].cumsum(axis=1)
        ratios = ranked * sizes / (sizes + ((gains < 1) @ weights)[:, None])
        np.maximum.at(best, sizes[ratios > 1], ratios[ratios > 1])
    return np.maximum.accumulate(best[::-1])[::-1][np.maximum(1, -(-np.arange(101) * weights.sum() // 100))]


def our_curve(election, projects, utility):
    profile_of.cache_clear()
    return [ratio.value for ratio in budgeting.harm_curve(election, projects, utility)]


def our_rule(election, rule):
    profile_of.cache_clear()
    if rule == "mes":
        return set(election.ids(sequential.equal_shares_rounds(profile_of(election, "cost", None)) > 0))
    return set(election.ids(sequential.phragmen_rounds(profile_of(election, "approval", None)) > 0))


def race_rules(paths):
    races = {"mes": Race("Equal Shares, against pabutools"), "phragmen": Race("Phragmén, against pabutools")}
    for path in paths:
        election, (instance, profile) = (
            budgeting.read_election(path, constraints="budget"),
            theirs.parse_pabulib(str(path)),
        )
        # Merged ballots and a ready satisfaction profile are pabutools' fastest settings, and are not timed.
        profile = profile.as_multiprofile()
        satisfaction = profile.as_sat_profile(theirs.Cost_Sat)
        ties = TieBreakingRule(lambda _i, _p, project, ids=election.project_ids: ids.index(project.name))
        calls = {
            "mes": lambda i=instance, p=profile, s=satisfaction, t=ties: their_rules.method_of_equal_shares(
                i, p, sat_profile=s, tie_breaking=t, binary_sat=True
            ),
            "phragmen": lambda i=instance, p=profile, t=ties: their_rules.sequential_phragmen(i, p, tie_breaking=t),
        }
        for rule, race in races.items():
            our_rule(budgeting.example_election(), rule)
            assert race.ours(our_rule, election, rule) == {project.name for project in race.baseline(calls[rule])}, path
    for race in races.values():
        race.report()


def race_reading(paths):
    race = Race("Reading every 20th file, against pabutools")
    for path in paths[::20]:
        assert race.ours(budgeting.read_election, path).voters == len(race.baseline(theirs.parse_pabulib, str(path))[1])
    race.report()


def race_curves(paths):
    race = Race("Curves of every 12th election with 15 to 20 projects, against NumPy")
    our_curve(budgeting.example_election(), [], "cost")
    for election in (budgeting.read_election(path, constraints="budget") for path in paths[::12]):
        for utility in ("approval", "cost"):
            case = (election, budgeting.run_rule(election, "mes", utility).projects, utility)
            np.testing.assert_allclose(race.ours(our_curve, *case), race.baseline(brute_force_curve, *case), 1e-9)
    race.report()


def main(folder, *parts):
    paths = sorted(Path(folder).glob("*.pb"))
    facts = {
        path: (len(e.project_ids), e.voters, e.vote_type)
        for path in paths
        for e in [budgeting.read_election(path, constraints="budget")]
    }
    approval = sorted((path for path in paths if facts[path][2] == "approval"), key=lambda path: -facts[path][1])
    races = {
        "reading": lambda: race_reading(paths),
        "curves": lambda: race_curves([path for path in paths if 15 <= facts[path][0] <= 20]),
        "rules": lambda: race_rules(approval[:10]),
    }
    for part in parts or races:
        races[part]()


if __name__ == "__main__":
    main(*sys.argv[1:])
