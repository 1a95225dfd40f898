"""Check a data package of Harm Pipeline from its own data: python verify.py [FOLDER]

This script imports nothing of Harm Pipeline. It needs NumPy, and PuLP with a solver (CBC or HiGHS). It checks

1. that each outcome and each witness is allowed, and that each witness proves the harm ratio beside it;
2. each upper bound, by trying all outcomes where they are few;
3. the upper bounds of a seeded sample of the other allocations and assignments, by an integer program, which leaves
   out weighted ratios and those up to one good.

A claim is one ratio with its bound. It is confirmed only if both are. Envy ratios, grades, conclusions, summaries and
experiments are not checked. Ratios within a whole vote cannot be, because a package has no voters' ids.
"""

import csv
import hashlib
import json
import random
import re
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pulp

ROUNDING = 1e-9
"""Two ratios count as equal within this share."""
SAME_UTILITY = 1e-12
SOLVER_MARGIN = 1e-5
"""The solver looks for an alternative that beats a bound by this share, because its own tolerances are near 1e-6."""
MAX_PROJECTS = 18
MAX_CELLS = 30_000_000
"""Limit on outcomes times distinct ballots for trying all outcomes of an election."""
MAX_ALLOCATIONS = 20_000
SAMPLE = 10
SECONDS_PER_CLAIM = 15
WITNESS_PREFIXES = {
    "ihr": "witness",
    "ihr_up_to_one": "up_to_one",
    "weighted_ihr": "weighted_witness",
    "weighted_ihr_up_to_one": "weighted_up_to_one",
}
Row = dict[str, str]


class Package:
    """The tables of a package, and the tally of its claims."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.tally: Counter[str] = Counter()

    def rows(self, table: str) -> Iterator[Row]:
        """A table's rows, or none if the package lacks it. An apostrophe that guards against formulas is removed."""
        if (path := self.folder / f"{table}.csv").exists():
            with path.open(encoding="utf-8", newline="") as file:
                for row in csv.DictReader(file):
                    if "project_id" in row:
                        row["project_id"] = re.sub(r"^'('* *[=+\-@\t\r])", r"\1", row["project_id"])
                    yield row

    def grouped(self, table: str) -> dict[tuple[str, str], list[Row]]:
        """A table's rows by data set and instance."""
        groups = defaultdict(list)
        for row in self.rows(table):
            groups[row.get("dataset", ""), row["instance"]].append(row)
        return groups

    def record(self, where: str, fault: str | None, is_complete: bool = True, claims: int = 1) -> None:
        """Count claims as refuted if there is a fault, and else as confirmed if they were checked completely."""
        if fault:
            print(f"REFUTED {where}: {fault}".encode("ascii", "backslashreplace").decode())
        self.tally["refuted" if fault else "confirmed" if is_complete else "unchecked"] += claims


def fault_of(row: Row, value: Any, upper: Any, proved: Any, truth: Any) -> str | None:
    """What is wrong with a ratio and its bound, given what the witness proves and the highest ratio that was found."""
    if np.isnan([value, upper]).any():
        return "the ratio or its bound is no number"
    if np.any(value > proved * (1 + ROUNDING)):
        return f"the witness proves only {np.min(proved):.9g}, and not {value:.9g}"
    if np.any(np.maximum(proved, truth) > upper * (1 + ROUNDING)):
        return f"an alternative reaches {np.max(np.maximum(proved, truth)):.9g}, above the bound {upper:.9g}"
    return (
        "the ratio is called exact, but is below its bound" if row.get("exact") == "true" and value != upper else None
    )


def gains(now: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Each agent's utility under each alternative over her present one. From 0 it is infinite, or 1 if it stays 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.where(after == now, 1, after / now)
    return np.where(abs(factors - 1) < SAME_UTILITY, 1, factors)


def individual_ratio(factors: np.ndarray, counts: Any = 1) -> float:
    """Half the largest gain among the alternatives (rows) under which at most one agent loses."""
    allowed = ((factors < 1) * counts).sum(axis=1) <= 1
    return float(factors[allowed].max(initial=1) / 2)


def group_ratios(factors: np.ndarray, counts: np.ndarray, voters: int) -> np.ndarray:
    """The highest gain × group / (group + losers) among the alternatives, for groups of at least 0 to 100 percent."""
    order = np.argsort(-factors, axis=1, kind="stable")
    least_gain = np.take_along_axis(factors, order, axis=1)
    group = counts[order].cumsum(axis=1)
    ratio = least_gain * group / (group + ((factors < 1) @ counts)[:, None])
    by_size = np.ones(counts.sum() + 2)
    np.maximum.at(by_size, group[ratio > 1], ratio[ratio > 1])
    from_size = np.maximum.accumulate(by_size[::-1])[::-1]
    return np.asarray(from_size[np.maximum(1, -(-np.arange(101) * voters // 100))])


def weighted_ratio(factors: np.ndarray, weights: np.ndarray) -> float:
    """The highest gain × own weight / (own + another's weight) among the alternatives that hurt no third agent."""
    lost = factors < 1
    can_be_loser = lost.sum(axis=1, keepdims=True) == lost
    shares = weights[:, None] / (weights[:, None] + weights) * (1 - np.eye(len(weights)))
    best_shares = (can_be_loser[:, None] * shares).max(axis=2)
    return float((factors[best_shares > 0] * best_shares[best_shares > 0]).max(initial=shares.max()))


class Election:
    """One election under its own limits, or under the budget alone. Outcomes are rows of booleans."""

    def __init__(self, facts: Row, projects: list[Row], ballots: list[Row], limits: list[Row], own: bool) -> None:
        self.ids = [project["project_id"] for project in projects]
        self.costs = np.array([float(project["cost"]) for project in projects])
        self.budget = float(facts["budget"])
        self.limits = [(limit, self.mask(limit["projects"])) for limit in limits] if own else []
        self.counts = np.array([int(ballot["count"]) for ballot in ballots])
        listed = np.array([self.mask(ballot["projects"]) for ballot in ballots])
        points = np.where(listed, 1.0, float(facts["default_score"] or 0))
        for at, ballot in enumerate(ballots):
            if ballot["points"]:
                points[at, [*map(self.ids.index, json.loads(ballot["projects"]))]] = json.loads(ballot["points"])
        ranks_everything = listed.all(axis=1, keepdims=True) & (facts["vote_type"] == "ordinal" and len(self.ids) > 1)
        approved = listed & (points > 0) & ~ranks_everything
        self.values = {"approval": approved * 1.0, "cost": approved * self.costs, "points": points}
        self.on_ballot = {"approval": approved, "cost": approved, "points": listed | (points > 0)}
        self.always = np.any(
            [mask for limit, mask in self.limits if limit["kind"] == "extra_winners"] or [0 * listed[0]], 0
        )
        self.fundable = self.allows(np.eye(len(self.ids), dtype=bool) | self.always)
        self.maximal = self._maximal_outcomes()

    def mask(self, projects: str) -> np.ndarray:
        """The outcome that a JSON list of ids stands for."""
        mask = np.zeros(len(self.ids), dtype=bool)
        mask[[*map(self.ids.index, json.loads(projects))]] = True
        return mask

    def allows(self, outcomes: np.ndarray) -> np.ndarray:
        """Which outcomes obey the budget and all limits."""
        has_other_budget = any(limit["kind"] == "budget" for limit, _ in self.limits)
        allowed = (outcomes @ self.costs <= self.budget * (1 + SAME_UTILITY)) | has_other_budget
        for limit, mask in self.limits:
            funded = outcomes[..., mask]
            if limit["kind"] == "extra_winners":
                allowed &= funded.all(axis=-1)
            elif limit["kind"] == "exclusive":
                allowed &= funded.sum(axis=-1) <= int(limit["most_funded"])
            elif limit["kind"] in ("budget", "category", "neighborhood"):
                allowed &= funded @ self.costs[mask] <= float(limit["most_cost"]) * (1 + SAME_UTILITY)
            else:
                allowed &= ~funded.any(axis=-1)
        return np.asarray(allowed)

    def _maximal_outcomes(self) -> np.ndarray | None:
        """The outcomes to which no project can be added, if they are few. Adding a project never lowers a ratio."""
        if len(self.ids) > MAX_PROJECTS:
            return None
        numbers = np.arange(2 ** len(self.ids))
        bits = 1 << np.arange(len(self.ids))
        allowed = self.allows(numbers[:, None] & bits > 0)
        can_grow = np.any([allowed[numbers | bit] & (numbers & bit == 0) for bit in bits], axis=0)
        maximal = numbers[allowed & ~can_grow][:, None] & bits > 0
        return maximal if len(maximal) * len(self.counts) <= MAX_CELLS else None

    def ratios(self, utility: str, epsilon: float, outcome: str, witness: str | None) -> dict[str, Any]:
        """The group ratios by percent and the individual ratio that a witness proves or, without one, that any outcome does."""
        alternatives = self.maximal if witness is None else self.mask(witness)[None]
        if alternatives is None:
            return {"ghr": np.ones(101), "ihr": np.full(101, 0.5)}
        least = epsilon * (self.budget if utility == "cost" else 1)
        now, after = (
            np.maximum(least, funded @ self.values[utility].T) for funded in (self.mask(outcome), alternatives)
        )
        voters = self.counts[(self.on_ballot[utility] & self.fundable).any(axis=1)].sum()
        factors = gains(now, after)
        return {
            "ghr": group_ratios(factors, self.counts, voters),
            "ihr": np.full(101, individual_ratio(factors, self.counts)),
        }


def election_claims(package: Package) -> dict[str, dict[str, list[int]]]:
    """For each election, its distinct claims as JSON, each with the minimum group sizes for which it is made."""
    claims: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    at_20: dict[tuple[str, str, str], Row] = {}
    for table in ("pb_harm_steps", "pb_harm", "pb_individual_harm", "pb_epsilon_harm", "pb_results"):
        for row in package.rows(table):
            key = row["instance"], row["utility"], row["rule"]
            percents = [int(row.pop("min_group_pct", 20))]
            if table == "pb_harm_steps":
                percents = list(range(int(row["from_pct"]), int(row["to_pct"]) + 1))
                at_20 |= {key: row} if 20 in percents else {}
            if table == "pb_results":  # The view has no witness, and rests on that of the curve.
                row = at_20.get(key, {}) | {"ghr": row["ghr20"], "ghr_upper": row["ghr20_upper"], "exact": ""}
            claims[key[0]][json.dumps(row | {"table": table})] += percents
    return claims


def check_elections(package: Package) -> None:
    """Check every ratio of every election."""
    facts = package.grouped("pb_elections")
    projects = package.grouped("pb_projects")
    ballots = package.grouped("pb_ballots")
    limits = package.grouped("pb_limits")
    outcomes = package.grouped("pb_outcomes")
    for instance, claims in election_claims(package).items():
        key = "", instance
        if not (facts[key] and projects[key] and ballots[key] and outcomes[key]):
            package.record(instance, None, is_complete=False, claims=sum(map(len, claims.values())))
            continue
        under = cache(partial(Election, facts[key][0], projects[key], ballots[key], limits[key]))
        ratios = cache(lambda own, *arguments, under=under: under(own).ratios(*arguments))
        chosen = {(row["utility"], row["rule"]): row["projects"] for row in outcomes[key]}
        for text, percents in claims.items():
            row = json.loads(text)
            measure = "ihr" if "ihr" in row else "ghr"
            where = f"{row['table']}, {instance}, {row.get('rule')} under {row.get('utility')} at {percents[0]}%"
            own = row.get("constraints") == "own"
            try:
                outcome = row.get("projects") or chosen[row["utility"], row["rule"]]
                judged = own, row["utility"], float(row["epsilon"]), outcome
                proved, truth = (
                    ratios(*judged, witness)[measure][percents] for witness in (row["witness_projects"], None)
                )
                fault = fault_of(row, float(row[measure]), float(row[f"{measure}_upper"]), proved, truth)
                for name, funded in (("outcome", outcome), ("witness", row["witness_projects"])):
                    if not under(own).allows(under(own).mask(funded)):
                        fault = f"the {name} breaks the budget or a limit"
            except (KeyError, ValueError) as error:
                fault = f"it names a project, an outcome or a number that does not exist ({error})"
            package.record(where, fault, under(own).maximal is not None, len(percents))
    package.record("whole votes", None, is_complete=False, claims=sum(1 for _ in package.rows("pb_whole_vote_grades")))


class Allocation:
    """An instance of goods or of reviews. An outcome is a table of agents × items, with 1 where the agent has the item."""

    def __init__(self, cells: list[Row], reviews: int | None) -> None:
        names = ("paper", "reviewer", "score") if reviews else ("agent", "good", "value")
        agents, items, values = (np.array([float(cell[name]) for cell in cells]) for name in names)
        self.values = np.zeros((int(agents.max()) + 1, int(items.max()) + 1))
        self.values[agents.astype(int), items.astype(int)] = values
        self.reviews = reviews

    def table(self, outcome: str) -> np.ndarray:
        """The outcome that a JSON list of owners or of reviewers stands for. One that is not allowed is refused."""
        table = np.zeros(self.values.shape, dtype=int)
        for at, entry in enumerate(json.loads(outcome)):
            np.add.at(table, (at, entry) if self.reviews else (entry, at), 1)
        is_complete = (table.sum(axis=0) == (self.reviews or 1)).all()
        if not is_complete or (
            self.reviews and (table.max() > 1 or table.trace() or (table.sum(axis=1) != self.reviews).any())
        ):
            raise ValueError("an outcome or a witness is not allowed")
        return table

    def ratio(self, now: np.ndarray, alternatives: np.ndarray, up_to_one: bool, weights: str = "") -> float:
        """The highest ratio that some alternatives prove. Up to one good, a gainer's best new good does not count."""
        before = (self.values * now).sum(axis=1)
        after = (self.values * alternatives).sum(axis=2)
        if up_to_one:
            best_new = (self.values * (alternatives > now)).max(axis=2)
            after = np.where(after > before, np.maximum(before, after - best_new), after)
        factors = gains(before, after)
        return weighted_ratio(factors, np.array(json.loads(weights))) if weights else individual_ratio(factors)

    def wrong_names(self, now: np.ndarray, witness: np.ndarray, gainer: str, loser: str) -> str | None:
        """A fault if the named gainer does not gain under a witness, or another than the named loser loses."""
        factors = gains((self.values * now).sum(axis=1), (self.values * witness).sum(axis=1))
        is_wrong = (gainer and factors[int(gainer)] < 1) or {*map(str, np.flatnonzero(factors < 1))} - {loser}
        return "the witness has another gainer or loser than the row names" if is_wrong else None

    def everything(self) -> np.ndarray | None:
        """All allocations of goods, if they are few."""
        agents, goods = self.values.shape
        if self.reviews or agents**goods > MAX_ALLOCATIONS:
            return None
        return np.asarray(np.array(list(product(range(agents), repeat=goods)))[:, None] == np.arange(agents)[:, None])

    def beating(self, now: np.ndarray, upper: float, gainer: int, seconds: float) -> np.ndarray | bool:
        """An alternative in which an agent beats a bound and at most one loses, or else whether none is proved to exist."""
        needed = (self.values * now).sum(axis=1)
        needed[gainer] = max(
            needed[gainer] * 2 * upper * (1 + SOLVER_MARGIN), SOLVER_MARGIN * self.values[gainer].max()
        )
        if needed[gainer] == 0 or np.sort(self.values[gainer])[-(self.reviews or 0) :].sum() < needed[gainer]:
            return True
        agents, items = self.values.shape
        problem = pulp.LpProblem("harm")
        has = [[problem.add_variable(f"has_{i}_{j}", 0, 1, "Integer") for j in range(items)] for i in range(agents)]
        loses = [problem.add_variable(f"loses_{i}", 0, int(i != gainer), "Integer") for i in range(agents)]
        problem += pulp.lpSum(loses) <= 1
        for item in range(items):
            problem += pulp.lpSum(row[item] for row in has) == (self.reviews or 1)
        for agent, row in enumerate(has):
            problem += pulp.lpDot(self.values[agent].tolist(), row) >= float(needed[agent]) * (1 - loses[agent])
            if self.reviews:
                problem += pulp.lpSum(row) == self.reviews
                problem += row[agent] == 0
        started = time.monotonic()
        result = problem.solve(pulp.getSolver(available_solvers()[0], msg=False, timeLimit=seconds))
        status = getattr(result, "status", result)  # PuLP 4 returns an object, and PuLP 3 a number.
        if getattr(status, "value", status) == 1:
            return np.array([[round(variable.value() or 0) for variable in row] for row in has])
        return bool(getattr(status, "value", status) == -1 and time.monotonic() - started < seconds)

    def by_program(self, now: np.ndarray, upper: float) -> tuple[float, bool]:
        """The highest ratio that the solver finds above a bound, and whether it has settled the question for every agent."""
        deadline = time.monotonic() + SECONDS_PER_CLAIM
        for gainer in range(len(self.values)):
            seconds = deadline - time.monotonic()
            found = self.beating(now, upper, gainer, seconds) if seconds > 0 and available_solvers() else False
            if found is not True:
                return (0.5 if found is False else self.ratio(now, np.array([found]), up_to_one=False)), False
        return 0.5, True


@cache
def available_solvers() -> Sequence[str]:
    """The solvers that PuLP finds and that this script can use, in order of preference."""
    found = pulp.listSolvers(onlyAvailable=True)
    return [name for name in ("HiGHS", "PULP_CBC_CMD", "COIN_CMD") if name in found]


def repeats(row: Row) -> bool:
    """Whether the weighted claims of a row only repeat its plain ones."""
    return all(row[name] == row[name.removeprefix("weighted_")] for name in row if name.startswith("weighted_"))


def check_allocations(package: Package, study: str, cells_table: str, column: str) -> None:
    """Check the witnesses of a study of goods or reviews, and the bounds of its small instances and of a sample."""
    facts, cells, outcomes, harm = (
        package.grouped(f"{study}_{table}") for table in ("instances", cells_table, "outcomes", "harm")
    )
    undecided = []
    for key, rows in harm.items():
        if not (facts[key] and cells[key] and outcomes[key]):
            package.record(key[1], None, is_complete=False, claims=len(rows))
            continue
        instance = Allocation(cells.pop(key), int(facts[key][0].get("reviews", 0)))
        everything = instance.everything()
        chosen = {row["rule"]: row[column] for row in outcomes[key]}
        for row, (measure, prefix) in product(rows, WITNESS_PREFIXES.items()):
            weighted = "weighted_" if measure.startswith("weighted_") else ""
            weights = facts[key][0].get("entitlements", "") if weighted else ""
            if not row.get(measure) or (weighted and not weights and repeats(row)):
                continue
            where = f"{study}_harm, {measure} of {'/'.join(key)} under {row['rule']}"
            try:
                now = instance.table(chosen[row["rule"]])
                ratio = partial(instance.ratio, now, up_to_one="up_to_one" in measure, weights=weights)
                value = float(row[measure])
                upper = float(row[f"{measure}_upper"])
                truth = 0.5 if everything is None else ratio(everything)
                witness = instance.table(row[f"{prefix}_{column}"])
                proved = ratio(witness[None])
                fault = fault_of(
                    {} if "up_to_one" in measure else {"exact": row[f"{weighted}exact"]}, value, upper, proved, truth
                )
                fault = fault or instance.wrong_names(now, witness, row[f"{prefix}_gainer"], row[f"{prefix}_loser"])
            except (KeyError, ValueError, IndexError) as error:
                fault = f"it cannot be read as a claim ({error})"
            if not fault and everything is None and measure == "ihr" and upper < np.inf:
                undecided.append((where, instance, now, upper))
            else:
                package.record(where, fault, bool(fault) or everything is not None or upper == np.inf)
    sample = random.Random(0).sample(undecided, min(SAMPLE, len(undecided)))
    for where, instance, now, upper in sample:
        truth, is_settled = instance.by_program(now, upper)
        package.record(where, fault_of({}, 0.5, upper, 0.5, truth), is_settled)
    package.record(study, None, is_complete=False, claims=len(undecided) - len(sample))


def main(folder: Path) -> int:
    """Check a package, print the result, and return the exit status."""
    if not (descriptor := folder / "datapackage.json").is_file():
        print(f"{folder} has no datapackage.json, so it is no data package.", file=sys.stderr)
        return 2
    csv.field_size_limit(2**31 - 1)
    package = Package(folder)
    for resource in json.loads(descriptor.read_text("utf-8"))["resources"]:
        path = folder / Path(resource["path"]).name
        if not path.is_file() or resource["hash"] != f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}":
            package.record(path.name, "the file is missing, or does not have its checksum")
    check_elections(package)
    check_allocations(package, "goods", "values", "owner")
    check_allocations(package, "review", "scores", "reviewers")
    if experiments := sum(1 for _ in package.rows("experiment_results")):
        package.record("experiments", None, is_complete=False, claims=experiments)
        print(f"The {experiments:,} values of experiments cannot be checked, because a package lacks their instances.")
    tally = package.tally
    print(
        f"{tally['confirmed']:,} claims confirmed, {tally['refuted']:,} refuted, {tally['unchecked']:,} could not be checked."
    )
    if tally["unchecked"] > experiments:
        print("Where a witness could be checked, it holds. What is open is mostly the upper bounds of large instances.")
    return int(tally["refuted"] > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent))
