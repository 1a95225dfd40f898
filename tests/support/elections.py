"""Small elections as text, and what they mean by the definitions."""

import random
import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations

import pytest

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
    """An election in the paper's model."""
    data = text.encode() if isinstance(text, str) else text
    return budgeting.parse_election(data, "town.pb", "town", constraints="budget")


_parsed_once = cache(parse)
"""Many tests go through the same seeded elections, and reading one takes longer than judging it."""


def pabulib_text(costs, ballots, budget, selected=None, **meta):
    """An approval election whose projects have single letters as ids. A ballot is a string of such letters."""
    meta = {"budget": budget, "vote_type": "approval", **meta}
    lines = ["META", "key;value", *(f"{key};{value}" for key, value in meta.items())]
    lines += ["PROJECTS", "project_id;cost;votes;selected"]
    for project, cost in costs.items():
        votes = sum(project in ballot for ballot in ballots)
        lines.append(f"{project};{cost};{votes};{(selected or {}).get(project, 0)}")
    lines += ["VOTES", "voter_id;vote", *(f"{voter};{','.join(ballot)}" for voter, ballot in enumerate(ballots, 1))]
    return "\n".join(lines) + "\n"


def with_limits(text):
    """A generated election with an extra winner, two caps and exclusive projects."""
    head, rest = text.split("PROJECTS\n")
    rows, votes = rest.split("VOTES\n")
    half = int(re.search(r"budget;(\d+)", head)[1]) // 2
    cells = [
        f"{row.rpartition(';')[0]};{2 * (at == 3)};{'abc'[at % 3]}" for at, row in enumerate(rows.splitlines()[1:])
    ]
    caps = f"categories;a,b\nbudget_per_category;{half},{half // 2}\n"
    projects = "\n".join(["PROJECTS", "project_id;cost;votes;name;selected;category", *cells])
    return parse(f"{head}{caps}{projects}\nVOTES\n{votes}").under_own_rules([(1, 2, 3), (3, 9)])


@dataclass
class Plain:
    costs: list
    budget: Fraction
    ballots: list  # For each voter, her points by project.
    epsilon: Fraction | None = None
    # The election's own rules.
    selected: dict = field(default_factory=dict)
    threshold: int = 0
    caps: dict = field(default_factory=dict)  # By column: the projects and the money of each group.
    exclusive: list = field(default_factory=list)
    by_hand: set = field(default_factory=set)
    sisters: list = field(default_factory=list)  # The other elections. A voter's id is her place in the ballots.

    def __post_init__(self):
        self.ballots = [{p: points for p, points in ballot.items() if points} for ballot in self.ballots]

    def text(self):
        """Some ballots also list a project with 0 points, which is no vote."""
        written = [{v % len(self.costs): 0, **b} if v % 3 == 2 else b for v, b in enumerate(self.ballots)]
        lines = ["META", "key;value", f"budget;{float(self.budget):.2f}", "vote_type;cumulative"]
        lines.append(f"min_project_score_threshold;{self.threshold}")
        for column, key in (("category", "categories"), ("neighborhood", "neighborhoods")):
            groups = self.caps.get(column, [])
            lines.append(f"{key};{','.join(f'g{at}' for at in range(len(groups)))}")
            lines.append(f"budget_per_{column};{','.join(f'{float(most):.2f}' for _, most in groups)}")
        lines += ["PROJECTS", "project_id;cost;selected;category;neighborhood"]
        for p, cost in enumerate(self.costs):
            named = (
                ",".join(f"g{at}" for at, (members, _) in enumerate(self.caps.get(column, [])) if p in members)
                for column in ("category", "neighborhood")
            )
            lines.append(f"{p};{float(cost):.2f};{self.selected.get(p, 0)};{';'.join(named)}")
        lines += ["VOTES", "voter_id;vote;points"]
        lines += [f"{v};{','.join(map(str, b))};{','.join(map(str, b.values()))}" for v, b in enumerate(written)]
        return "\n".join(lines)

    def election(self):
        election = replace(_parsed_once(self.text()))  # A new object, for which no search has a cached result.
        if self.selected or self.threshold or self.caps or self.exclusive or self.by_hand:
            election = election.under_own_rules(self.exclusive, self.by_hand)
        return election.with_winnings(_parsed_once(sister.text()) for sister in self.sisters)

    def cost(self, projects):
        return sum(self.costs[p] for p in projects)

    @cached_property
    def extra(self):
        return {p for p, mark in self.selected.items() if mark > 1}

    @cached_property
    def money(self):
        """What the projects other than the extra winners may cost."""
        return max(self.budget - self.cost(self.extra), self.cost(self.selected.keys() - self.extra))

    @cached_property
    def barred(self):
        scores = {p: sum(ballot.get(p, 0) for ballot in self.ballots) for p in range(len(self.costs))}
        return {p for p, score in scores.items() if score < self.threshold and p not in self.selected} | self.by_hand

    def within_caps(self, funded):
        funded = set(funded) | self.extra
        return all(
            self.cost(funded & members) <= max(most, self.cost(members & self.selected.keys()))
            for groups in self.caps.values()
            for members, most in groups
        ) and all(len(funded & group) <= max(1, len(self.extra & group)) for group in self.exclusive)

    def left(self, funded):
        return self.money - self.cost(set(funded) - self.extra)

    def allowed(self, funded):
        return self.extra <= funded and not funded & self.barred and self.left(funded) >= 0 and self.within_caps(funded)

    @cached_property
    def open(self):
        return [p for p in range(len(self.costs)) if p not in self.extra and self.allowed(self.extra | {p})]

    def worth(self, ballot, project, utility):
        points = ballot.get(project, 0)
        return {"approval": 1, "cost": self.costs[project], "points": points}[utility] if points else 0

    def won_elsewhere(self, voter, utility):
        voted_in = (sister for sister in self.sisters if voter < len(sister.ballots))
        return sum(sister.worth(sister.ballots[voter], p, utility) for sister in voted_in for p in sister.selected)

    def sums(self, funded, utility):
        return [
            sum(self.worth(ballot, p, utility) for p in funded) + self.won_elsewhere(voter, utility)
            for voter, ballot in enumerate(self.ballots)
            if any(p in self.open or p in self.extra for p in ballot)
        ]

    def utilities(self, funded, utility):
        epsilon = self.epsilon or Fraction(1, 1000 if utility == "cost" else 100)
        return [max(total, epsilon * (self.budget if utility == "cost" else 1)) for total in self.sums(funded, utility)]

    def feasible(self):
        subsets = (set(s) | self.extra for size in range(len(self.open) + 1) for s in combinations(self.open, size))
        return list(filter(self.allowed, subsets))

    def exhaustive(self, funded):
        return self.allowed(funded) and not any(self.allowed(funded | {p}) for p in self.open if p not in funded)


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


LIMIT_KINDS = ("threshold", "extra winners", "winners", "category", "neighborhood", "exclusive")


def limited_plain(seed, projects=7, voters=9):
    """An election with limits of its own and its own ε. Any 63 seeds in a row give every combination of the kinds."""
    plain, rng = random_plain(seed, projects, voters), random.Random(-seed)
    kinds = {kind for at, kind in enumerate(LIMIT_KINDS) if (seed % 63 + 1) >> at & 1}
    everything = range(len(plain.costs))

    def some(least=1):
        return set(rng.sample(everything, rng.randint(least, max(least, len(everything) * 2 // 3))))

    plain.epsilon = rng.choice([None, Fraction(1, 10), Fraction(1, 2), Fraction(1), Fraction(5, 2), Fraction(7, 10**6)])
    plain.threshold = rng.randint(1, 4) if "threshold" in kinds else 0
    if "winners" in kinds:  # They may well overspend, or exceed a cap.
        plain.selected |= dict.fromkeys(some(), 1)
    if "extra winners" in kinds:
        plain.selected |= {rng.choice(everything): rng.choice([2, 3]) for _ in range(rng.randint(1, 2))}
    for column in sorted(kinds & {"category", "neighborhood"}):
        plain.caps[column] = [(some(), plain.budget * rng.randint(1, 7) / 10) for _ in range(rng.randint(1, 3))]
    if "exclusive" in kinds and len(everything) > 1:
        plain.exclusive = [some(2) for _ in range(rng.randint(1, 2))]
    return plain


def both_kinds(count, projects=7, voters=9):
    """So many elections in the paper's model and as many under their own rules, each with its seed."""
    return [(seed, make(seed, projects, voters)) for make in (random_plain, limited_plain) for seed in range(count)]


def whole_vote_plain(seed):
    """An election with limits of its own, barred projects, and sisters in which some of its voters have won."""
    plain, rng = limited_plain(seed, voters=12), random.Random(seed)
    plain.by_hand = {p for p in range(len(plain.costs)) if p not in plain.selected and rng.random() < 0.15}
    for number in range(1, rng.randint(2, 3)):
        sister = random_plain(1000 * number + seed, projects=4, voters=14)
        sister.selected = {p: rng.choice([1, 1, 2]) for p in range(len(sister.costs)) if p == 0 or rng.random() < 0.4}
        plain.sisters.append(sister)
    return plain


def city_file(part, projects, ballots, meta="", city="Rivertown", first_age=20):
    """One election of a city's whole vote. ``projects`` has each one's id, cost and whether it won."""
    head = (
        f"META\ncountry;Nowhere\nunit;{city}\ninstance;2031\nsubunit;{part}\nbudget;100\nvote_type;approval\n{meta}\n"
    )
    listed = "".join(f"{';'.join(map(str, project))}\n" for project in projects)
    votes = "".join(f"person-{at};{vote};{first_age + at % 50}\n" for at, vote in enumerate(ballots))
    return f"{head}PROJECTS\nproject_id;cost;selected\n{listed}VOTES\nvoter_id;vote;age\n{votes}"


def write_city(folder, city="Rivertown", district_age=20):
    """Alone, the city's outcome clearly harms 70 of 120 voters. All of them have won twice in their district."""
    folder.mkdir(parents=True, exist_ok=True)
    whole = city_file("", [("tram", 100, 1), ("trees", 100, 0)], ["trees"] * 70 + ["tram"] * 50, city=city)
    projects = [("bench", 40, 1), ("lamp", 40, 1), ("pond", 90, 0)]
    district = city_file("East", projects, ["bench,lamp"] * 100 + ["pond"] * 20, city=city, first_age=district_age)
    (folder / f"{city}.pb").write_text(whole)
    (folder / f"{city}_East.pb").write_text(district)
    return folder / f"{city}.pb", folder / f"{city}_East.pb"


def check_expected(election, row, utility):
    """Hold an outcome's grade and ratios against a row of independently computed ones. Returns the grade."""
    found, expected = budgeting.grade(election, row["projects"], utility), row[utility]
    figures = found.grade, found.clear_group, found.remedy.avoidable, found.gain_at_no_loss
    names = ("grade", "clear_group", "clear_avoidable", "gain_at_no_loss")
    assert figures == tuple(expected[name] for name in names), row["instance"]
    for measure, name in ((budgeting.equal_sized_group_harm, "eghr"), (budgeting.group_harm, "ghr")):
        ratios = {at: measure(election, row["projects"], utility, int(at)).value for at in expected[name]}
        assert ratios == pytest.approx(expected[name], rel=1e-6), row["instance"]
    return found
