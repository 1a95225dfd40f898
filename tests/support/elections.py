"""Small elections as text, and what they mean by the definitions."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from harm_pipeline import budgeting

TOWN = """META
key;value
country;Poland
unit;Łódź
instance;2021
num_projects;3
num_votes;5
budget;100.50
vote_type;approval
PROJECTS
project_id;cost;name;selected
a;60.25;"Plac zabaw; duży";1
b;40.25;Ścieżka;1
07;70;Żłobek;0
VOTES
voter_id;vote;age
v1;a,b;30
v2;07;41
v3;b,a;52
v4;07,b;
v5;a;19
"""


def parse(text):
    return budgeting.parse_election(text.encode() if isinstance(text, str) else text, "town.pb", "town")


@dataclass
class Plain:
    costs: list
    budget: Fraction
    ballots: list  # For each voter, her points by project.

    def election(self):
        lines = [
            "META",
            "key;value",
            f"budget;{float(self.budget):.2f}",
            "vote_type;cumulative",
            "PROJECTS",
            "project_id;cost",
        ]
        lines += [f"{p};{float(cost):.2f}" for p, cost in enumerate(self.costs)]
        lines += ["VOTES", "voter_id;vote;points"]
        lines += [f"{v};{','.join(map(str, b))};{','.join(map(str, b.values()))}" for v, b in enumerate(self.ballots)]
        return parse("\n".join(lines))

    def worth(self, ballot, project, utility):
        return (
            {"approval": 1, "cost": self.costs[project], "points": ballot[project]}[utility] if project in ballot else 0
        )

    def sums(self, funded, utility):
        voters = [ballot for ballot in self.ballots if any(self.costs[p] <= self.budget for p in ballot)]
        return [sum(self.worth(ballot, p, utility) for p in funded) for ballot in voters]

    def utilities(self, funded, utility):
        epsilon = self.budget / 1000 if utility == "cost" else Fraction(1, 100)
        return [max(total, epsilon) for total in self.sums(funded, utility)]

    def left(self, funded):
        return self.budget - sum(self.costs[p] for p in funded)

    def feasible(self):
        projects = range(len(self.costs))
        return [set(s) for size in range(len(projects) + 1) for s in combinations(projects, size) if self.left(s) >= 0]

    def exhaustive(self, funded):
        return all(p in funded or cost > self.left(funded) for p, cost in enumerate(self.costs))


def random_plain(seed, projects=6, voters=9):
    """Ties, free projects, projects under ε or over the budget, huge sums and empty ballots are all common."""
    rng = random.Random(seed)
    scale = rng.choice([1, 1, 10**7 + 1])
    prices = [0, Fraction(1, 100), Fraction(3, 100), 10, 10, 20, 20, 30, Fraction(1010, 100), 70]
    costs = [
        rng.choice(prices) * scale + (rng.randrange(3) if scale > 1 else 0) for _ in range(rng.randint(1, projects))
    ]
    ballots = [
        {p: rng.randint(0, 3) for p in rng.sample(range(len(costs)), rng.randint(0, min(4, len(costs))))}
        for _ in range(rng.randint(1, voters))
    ]
    return Plain(costs, Fraction(rng.choice([20, 30, 40, 60]) * scale), ballots + ballots[: rng.randrange(3)])
