"""The registry of budgeting rules. A rule takes a profile and options, and returns a mask and its optimality."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

import numpy as np

from harm_pipeline.budgeting.model.election import Election
from harm_pipeline.budgeting.rules import least_harm, optimising, ties
from harm_pipeline.budgeting.rules.counting import order_tie
from harm_pipeline.budgeting.rules.purchases import SEQUENTIAL
from harm_pipeline.budgeting.rules.stated import Recount, official_recount, stated_recount
from harm_pipeline.budgeting.rules.tally import winners_of
from harm_pipeline.budgeting.search.profile import Profile, check_utility, profile_of
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.registry import Rule, call_with, look_up, rule_registry

Choice = tuple[np.ndarray, bool | None]
"""A mask of projects, and whether it is proved optimal, or ``None`` for a rule that optimises nothing."""


@dataclass(frozen=True)
class Outcome:
    """The funded projects. ``optimal`` says whether an optimising rule proved its choice, and is else ``None``."""

    projects: tuple[str, ...]
    cost: Fraction
    optimal: bool | None

    def __iter__(self) -> Iterator[str]:
        """The project ids, so that an outcome is accepted wherever a list of them is."""
        return iter(self.projects)


@dataclass(frozen=True)
class Options:
    """What a rule may depend on besides the election."""

    work_limit: int
    min_group_pct: int
    keywords: Mapping[str, object] = field(default_factory=dict)
    """What a rule that is a plain function may ask for by name."""
    parameters: Mapping[str, object] = field(default_factory=dict)
    """The further arguments of such a rule."""


@dataclass(frozen=True)
class Scope:
    """What decides whether a rule applies to an election."""

    affordable_projects: int
    has_official: bool
    has_approvals: bool = True

    @classmethod
    def of(cls, election: Election) -> "Scope":
        """The scope of an election."""
        return cls(int(election.open_projects.sum()), election.official is not None, "approval" in election.utilities)


@dataclass(frozen=True)
class BudgetingRule(Rule[Choice]):
    """A rule, with the utilities that it is defined for and what else it needs."""

    utilities: tuple[str, ...] = ("approval", "cost", "points")
    applies: Callable[[Scope], bool] = lambda _: True
    needs: str = ""
    uses_epsilon: bool = True
    """If not, one stored outcome serves every ε."""
    tie: Callable[[Profile, Options, np.ndarray], str | None] | None = None
    """Looks for a tie that decided an outcome."""
    is_recount: bool = False
    """A recount follows the file and not the limits in force, so it may break them. It runs only when it is named."""


def _maximiser(name: str, description: str, utilities: tuple[str, ...] = BudgetingRule.utilities) -> BudgetingRule:
    def run(profile: Profile, options: Options) -> Choice:
        return optimising.maximise(profile, name, options.work_limit)

    run.__doc__ = description
    return BudgetingRule(
        run,
        version=2,
        utilities=utilities,
        uses_epsilon=name == "nash",
        tie=lambda profile, options, funded: ties.tie_between_optima(profile, funded, name, options.work_limit),
    )


def _sequential(name: str, utilities: tuple[str, ...] = BudgetingRule.utilities) -> BudgetingRule:
    def run(profile: Profile, _: Options) -> Choice:
        purchases = SEQUENTIAL[name](profile)
        return purchases.funded(), None if purchases.every_share_tried else False

    run.__doc__ = SEQUENTIAL[name].__doc__
    return BudgetingRule(
        run, version=2, utilities=utilities, uses_epsilon=False, tie=lambda profile, *_: order_tie(name, profile)
    )


def _tie_in(recount: Recount | None, how: str) -> str | None:
    if recount is None:
        return None
    election = recount.election
    return ties.tie_by_order(profile_of(election, election.utilities[0], None), recount.count, recount.count, how)


def _official(profile: Profile, _: Options) -> Choice:
    """The winners that the file marks as selected."""
    return profile.election.mask(profile.election.official or ()), None


def _stated(profile: Profile, _: Options) -> Choice:
    """The rule that the file's META states, as Pabulib's checker defines it (Pabulib: Faliszewski et al., 2023)."""
    return profile.election.members(winners_of(stated_recount(profile.election).steps)), None


def _least_harm(profile: Profile, options: Options) -> Choice:
    """The exhaustive outcome with the least group harm ratio (the measure of Ebadian, Freeman and Shah, 2024)."""
    return least_harm.least_harm(profile, options.min_group_pct, options.work_limit)


_BUILT_IN: dict[str, Rule[Choice]] = {
    "global_u": _maximiser("sum", "Maximise the sum of values (as in Ebadian, Freeman and Shah, 2024)."),
    "greedy_u": _sequential("greedy_u"),
    "nash": _maximiser("nash", "Maximise the product of the utilities (Nash, 1950)."),
    "mes": _sequential("mes"),
    "phragmen": replace(
        _sequential("phragmen"),
        applies=lambda scope: scope.has_approvals,
        needs="ballots that do not all rank every project",
    ),
    "pav": _maximiser("pav", "Maximise the sum of harmonic numbers (Thiele, 1895).", utilities=("approval",)),
    "smooth_nash": _maximiser(
        "smooth_nash", "Maximise the sum of log(1 + value) (Fain, Munagala and Shah, 2018).", utilities=("approval",)
    ),
    "official": BudgetingRule(
        _official,
        version=2,
        applies=lambda scope: scope.has_official,
        needs="selected projects that fit the budget",
        uses_epsilon=False,
        tie=lambda profile, *_: _tie_in(official_recount(profile.election), "in the city's count"),
    ),
    "mes_add1": replace(_sequential("mes_add1", utilities=("cost",)), version=3),
    "mes_add1u": _sequential("mes_add1u", utilities=("cost",)),
    "least_harm": BudgetingRule(
        _least_harm,
        applies=lambda scope: scope.affordable_projects <= least_harm.MAX_PROJECTS,
        needs=f"at most {least_harm.MAX_PROJECTS} affordable projects",
        tie=lambda profile, options, funded: ties.tie_in_harm(
            profile, funded, options.min_group_pct, options.work_limit
        ),
    ),
    "stated": BudgetingRule(
        _stated,
        uses_epsilon=False,
        tie=lambda profile, *_: _tie_in(stated_recount(profile.election), "as Pabulib's checker does"),
        is_recount=True,
    ),
}


RULES = rule_registry("budgeting", _BUILT_IN)


def _on_election(function: Callable[..., Iterable[object]], profile: Profile, options: Options) -> Choice:
    with_parameters = partial(function, **options.parameters) if options.parameters else function
    return profile.election.members(call_with(with_parameters, [profile.election], options.keywords)), None


def rule_named(name: str) -> BudgetingRule:
    """An entry of ``RULES``. A plain ``Rule`` applies to every election, under every utility.

    So does a plain function, which takes an ``Election`` and returns the ids of the funded projects.
    """
    rule = look_up(RULES, name)
    if callable(rule):
        return BudgetingRule(partial(_on_election, rule))
    return rule if isinstance(rule, BudgetingRule) else BudgetingRule(rule.run, rule.version)


def rules_for(scope: Scope, utility: str) -> list[str]:
    """The rules that are compared for an election under a utility."""
    rules = {name: rule_named(name) for name in RULES}
    return [
        name
        for name, rule in rules.items()
        if utility in rule.utilities and rule.applies(scope) and not rule.is_recount
    ]


def run_rule(
    election: Election,
    rule: str,
    utility: str | None = None,
    *,
    min_group_pct: int = 20,
    work_limit: int = DEFAULT_WORK_LIMIT,
    epsilon: float | None = None,
    **parameters: object,
) -> Outcome:
    """The outcome of a rule from ``RULES``.

    Args:
        election: The election, under the limits that outcomes must obey.
        rule: A name in ``RULES``.
        utility: How a voter's benefit is counted: ``approval``, ``cost`` or ``points``. By default the first of the
            election's ``utilities``.
        min_group_pct: The group size, in percent, that ``least_harm`` protects.
        work_limit: The most steps that a search may take. Where they run out, the result says what is left open.
        epsilon: The utility of getting nothing. By default 0.01, and under ``cost`` 0.001 of the budget.
        parameters: Further arguments of a rule that is a plain function of the election.

    Returns:
        The funded projects, their cost, and whether an optimum is proved.

    >>> from harm_pipeline.budgeting import example_election
    >>> run_rule(example_election(), "greedy_u").projects, run_rule(example_election(), "mes").projects
    (('stadium',), ('library', 'park'))
    """
    entry = rule_named(rule)
    utility = utility or election.utilities[0]
    check_utility(election, utility)
    if utility not in entry.utilities:
        raise HarmError(f"The rule {rule} is defined for the utility {' or '.join(entry.utilities)}, not {utility}.")
    if not entry.applies(Scope.of(election)):
        raise HarmError(f"The rule {rule} needs an election with {entry.needs}.")
    if parameters and not callable(RULES[rule]):
        raise HarmError(f"The rule {rule} has no parameter {next(iter(parameters))}.")
    keywords = {"utility": utility, "epsilon": epsilon, "work_limit": work_limit}
    options = Options(work_limit, min_group_pct, keywords, parameters)
    chosen, optimal = entry.run(profile_of(election, utility, epsilon), options)
    if np.shape(chosen) != election.cost_units.shape:
        raise HarmError(f"The rule {rule} must return a mask with one entry for each project.")
    funded = np.asarray(chosen, dtype=bool) | election.limits.extra
    if not entry.is_recount and (breaches := election.breaches(funded)):
        raise HarmError(f"The outcome of the rule {rule} {breaches[0]}.")
    return Outcome(election.ids(funded), election.cost(funded), None if optimal is None else bool(optimal))


def deciding_tie(
    election: Election,
    rule: str,
    outcome: Outcome,
    utility: str | None = None,
    *,
    min_group_pct: int = 20,
    work_limit: int = DEFAULT_WORK_LIMIT,
    epsilon: float | None = None,
) -> str | None:
    """A sentence on a tie that decided a rule's outcome, if one is found.

    Args:
        election: The election, under the limits that outcomes must obey.
        rule: A name in ``RULES``.
        outcome: What ``run_rule`` gave for that rule.
        utility: How a voter's benefit is counted: ``approval``, ``cost`` or ``points``. By default the first of the
            election's ``utilities``.
        min_group_pct: The group size, in percent, that ``least_harm`` protects.
        work_limit: The most steps that a search may take. Where they run out, the result says what is left open.
        epsilon: The utility of getting nothing. By default 0.01, and under ``cost`` 0.001 of the budget.

    Returns:
        The sentence, or ``None``.

    >>> from harm_pipeline.budgeting import example_election
    >>> election = example_election().under_own_rules(exclusive=[("library", "park")])
    >>> deciding_tie(election, "mes", run_rule(election, "mes"))
    'For mes, a tie between library and park was broken by file order; ... it funds park instead of library.'
    """
    find = rule_named(rule).tie
    if find is None or outcome.optimal is False:
        return None
    tie = find(
        profile_of(election, utility or election.utilities[0], epsilon),
        Options(work_limit, min_group_pct),
        election.members(outcome.projects) | election.limits.extra,
    )
    subject = {"official": "the official outcome", "stated": "the stated rule"}.get(rule, rule)
    return tie and f"For {subject}, {tie}."
