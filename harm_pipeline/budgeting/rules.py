"""The registry of budgeting rules. A rule takes a profile and options, and returns a mask and its optimality."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from harm_pipeline.budgeting import least_harm, sequential, welfare
from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.profile import Profile, check_utility, profile_of
from harm_pipeline.errors import HarmError
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.registry import Rule, look_up

Choice = tuple[np.ndarray, bool | None]


@dataclass(frozen=True)
class Outcome:
    """The funded projects. ``optimal`` says whether an optimising rule proved its choice, and is else ``None``."""

    projects: tuple[str, ...]
    cost: Fraction
    optimal: bool | None


@dataclass(frozen=True)
class Options:
    """What a rule may depend on besides the election."""

    work_limit: int
    min_group_pct: int


@dataclass(frozen=True)
class Scope:
    """What decides whether a rule applies to an election."""

    affordable_projects: int
    has_official: bool

    @classmethod
    def of(cls, election: Election) -> "Scope":
        """Those of an election."""
        return cls(int(election.affordable.sum()), election.official is not None)


@dataclass(frozen=True)
class BudgetingRule(Rule[Choice]):
    """A rule, with the utilities that it is defined for and what else it needs."""

    utilities: tuple[str, ...] = ("approval", "cost", "points")
    applies: Callable[[Scope], bool] = lambda _: True
    needs: str = ""


def _maximiser(name: str) -> Callable[[Profile, Options], Choice]:
    return lambda profile, options: welfare.maximise(profile, name, options.work_limit)


def _greedy_u(profile: Profile, _: Options) -> Choice:
    return sequential.complete_greedily(profile, np.zeros(len(profile.values.costs), dtype=bool)), None


def _mes(profile: Profile, _: Options) -> Choice:
    return sequential.complete_greedily(profile, sequential.equal_shares(profile)), None


def _phragmen(profile: Profile, _: Options) -> Choice:
    return sequential.complete_greedily(profile, sequential.phragmen(profile_of(profile.election, "approval"))), None


def _official(profile: Profile, _: Options) -> Choice:
    return profile.election.mask(profile.election.official or ()), None


def _mes_add1(profile: Profile, _: Options) -> Choice:
    funded, every_share_tried = sequential.equal_shares_add1(profile)
    return funded, None if every_share_tried else False


def _least_harm(profile: Profile, options: Options) -> Choice:
    return least_harm.least_harm(profile, options.min_group_pct, options.work_limit)


RULES: dict[str, BudgetingRule] = {
    "global_u": BudgetingRule(_maximiser("sum")),
    "greedy_u": BudgetingRule(_greedy_u),
    "nash": BudgetingRule(_maximiser("nash")),
    "mes": BudgetingRule(_mes),
    "phragmen": BudgetingRule(_phragmen),
    "pav": BudgetingRule(_maximiser("pav"), utilities=("approval",)),
    "smooth_nash": BudgetingRule(_maximiser("smooth_nash"), utilities=("approval",)),
    "official": BudgetingRule(
        _official, applies=lambda scope: scope.has_official, needs="selected projects that fit the budget"
    ),
    "mes_add1": BudgetingRule(_mes_add1, utilities=("cost",)),
    "least_harm": BudgetingRule(
        _least_harm,
        applies=lambda scope: scope.affordable_projects <= least_harm.MAX_PROJECTS,
        needs=f"at most {least_harm.MAX_PROJECTS} affordable projects",
    ),
}


def rules_for(scope: Scope, utility: str) -> list[str]:
    """The rules that apply to an election under a utility."""
    return [name for name, rule in RULES.items() if utility in rule.utilities and rule.applies(scope)]


def run_rule(
    election: Election,
    rule: str,
    utility: str = "approval",
    *,
    min_group_pct: int = 20,
    work_limit: int = DEFAULT_WORK_LIMIT,
) -> Outcome:
    """The outcome of a rule from ``RULES``. ``min_group_pct`` is the group size that ``least_harm`` protects.

    >>> from harm_pipeline.budgeting import example_election
    >>> run_rule(example_election(), "greedy_u").projects, run_rule(example_election(), "mes").projects
    (('stadium',), ('library', 'park'))
    """
    entry = look_up(RULES, rule)
    check_utility(election, utility)
    if utility not in entry.utilities:
        raise HarmError(f"The rule {rule} is defined for the utility {' or '.join(entry.utilities)}, not {utility}.")
    if not entry.applies(Scope.of(election)):
        raise HarmError(f"The rule {rule} needs an election with {entry.needs}.")
    funded, optimal = entry.run(profile_of(election, utility), Options(work_limit, min_group_pct))
    projects = election.ids(funded)
    return Outcome(projects, election.cost(election.mask(projects)), None if optimal is None else bool(optimal))
