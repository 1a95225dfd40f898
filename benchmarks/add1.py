"""python benchmarks/add1.py: Add1 and the search for its ties, on one vote in a small currency and in thousands."""

import time

import numpy as np

from harm_pipeline import budgeting

PROJECTS, VOTERS, MOST_VOTES, BUDGET = 90, 250, 10, 900_000


def election(unit):
    random = np.random.default_rng(0)
    costs = random.integers(10, 70, PROJECTS) * 1_000 * unit
    ballots = (random.choice(PROJECTS, random.integers(1, MOST_VOTES + 1), replace=False) for _ in range(VOTERS))
    lines = ["META", "key;value", f"budget;{BUDGET * unit}", "vote_type;approval", "PROJECTS", "project_id;cost"]
    lines += [f"{project};{cost}" for project, cost in enumerate(costs)]
    lines += ["VOTES", "voter_id;vote", *(f"{voter};{','.join(map(str, own))}" for voter, own in enumerate(ballots))]
    return budgeting.parse_election("\n".join(lines).encode(), "town.pb", "town")


def seconds(unit):
    vote = election(unit)
    started = time.process_time()
    outcome = budgeting.run_rule(vote, "mes_add1", "cost")
    counted = time.process_time()
    budgeting.deciding_tie(vote, "mes_add1", outcome, "cost")
    return counted - started, time.process_time() - started


seconds(1)  # numba may compile.
for work, small, thousands in zip(("the rule", "with the search for a tie"), seconds(1_000), seconds(1), strict=True):
    print(f"{work}: {small:.2f} s against {thousands:.2f} s, {small / thousands:.1f}×")
