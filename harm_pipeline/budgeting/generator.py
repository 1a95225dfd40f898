"""Made-up elections, as ``.pb`` text."""

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.reading.pabulib import parse_election
from harm_pipeline.seeds import seeded

_KINDS = (
    "Playground",
    "Cycle path",
    "Street trees",
    "Library books",
    "Crossing",
    "Sports field",
    "Benches",
    "Concerts",
)
_QUARTERS = ("North", "East", "South", "West", "Centre")
_EXAMPLE = """META
key;value
budget;100
vote_type;approval
PROJECTS
project_id;cost
stadium;100
library;35
park;35
VOTES
vote
"""


def example_election() -> Election:
    """Six voters want a stadium that takes the whole budget. Four want a library and a park."""
    return parse_election((_EXAMPLE + "stadium\n" * 6 + "library,park\n" * 4).encode(), "example.pb", "example")


def generate_election(name: str, projects: int | None = None, voters: int | None = None) -> str:
    """The text of an approval election that depends only on its name and size.

    Neighbourhoods differ in size, and voters favour projects near them and of kinds they like. Costs are log-normal.
    The ``selected`` projects are those that a greedy count would fund.
    """
    random = seeded(name)
    projects, voters = projects or int(random.randint(7, 15)), voters or int(random.randint(300, 1500))
    costs = np.maximum(1, np.round(random.lognormal(6, 0.9, projects))).astype(int) * 100
    budget = max(int(costs.sum() * random.uniform(0.25, 0.5) / 1000) * 1000, int(costs.max()))
    sizes = random.dirichlet(np.full(len(_QUARTERS), 3))
    site, home = random.choice(len(_QUARTERS), projects, p=sizes), random.choice(len(_QUARTERS), voters, p=sizes)
    kind, taste = random.randint(len(_KINDS), size=projects), random.randint(len(_KINDS), size=voters)
    appeal = 2.2 * (home[:, None] == site) + 1.2 * (taste[:, None] == kind) + 0.4 * np.log(costs)
    ranking = np.argsort(-(appeal + random.normal(0, 0.6, projects) + random.gumbel(size=appeal.shape)))
    ballots = [row[:length] for row, length in zip(ranking, 1 + random.poisson(1.6, voters), strict=True)]
    votes, left, selected = np.bincount(np.concatenate(ballots), minlength=projects), budget, set()
    for project in np.argsort(-votes, kind="stable"):
        if costs[project] <= left:
            selected.add(project)
            left -= costs[project]
    meta = {
        "description": "A generated election",
        "country": "Generated",
        "unit": f"Generated town {random.randint(1, 4)}",
        "instance": random.randint(2020, 2025),
        "num_projects": projects,
        "num_votes": voters,
        "budget": budget,
        "vote_type": "approval",
        "rule": "greedy",
    }
    lines = ["META", "key;value", *(f"{key};{value}" for key, value in meta.items())]
    lines += ["PROJECTS", "project_id;cost;votes;name;selected"]
    for at in range(projects):
        lines.append(
            f"{at + 1};{costs[at]};{votes[at]};{_KINDS[kind[at]]}, {_QUARTERS[site[at]]};{int(at in selected)}"
        )
    lines += ["VOTES", "voter_id;vote;age;sex;district"]
    ages, sexes = np.clip(random.normal(42, 15, voters), 16, 90).astype(int), random.choice(["F", "M"], voters)
    for at, ballot in enumerate(ballots):
        lines.append(f"{at + 1};{','.join(map(str, ballot + 1))};{ages[at]};{sexes[at]};{_QUARTERS[home[at]]}")
    return "\n".join(lines) + "\n"
