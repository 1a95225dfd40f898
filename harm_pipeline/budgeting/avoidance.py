"""Looking for an outcome that harms less."""

from collections.abc import Iterable
from functools import lru_cache

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.harm import group_harm
from harm_pipeline.budgeting.rules import Scope, rule_named, rules_for, run_rule
from harm_pipeline.budgeting.search.curve import PLAIN_PROJECTS
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.fairness.avoidance import Avoidance, Rival, least_of
from harm_pipeline.messages.progress import doing

LEAST_HARM = "least_harm"
TRIED_RULES = ("nash", "phragmen", "mes")
"""The rules with the lowest mean ratios on large elections."""
_PART_OF_THE_WORK = 5
"""Each gets a fifth of the work limit, so that together they take about as long as the outcome's own curve."""


def _precedence(rule: str) -> tuple[bool, bool, str]:
    return rule != TRIED_RULES[0], rule == LEAST_HARM, rule


def least_among(rivals: Iterable[Rival[tuple[str, ...]]]) -> Rival[tuple[str, ...]] | None:
    """The least harmful rival. Of several, ``nash`` is named first, then the rules by name, and ``least_harm`` last."""
    return least_of(sorted(rivals, key=lambda rival: _precedence(rival.rule)))


def _rules_to_try(election: Election, utility: str) -> Iterable[str]:
    """In a small election all rules, so that the same one is named as where all have been run."""
    scope = Scope.of(election)
    if scope.affordable_projects > PLAIN_PROJECTS:
        return TRIED_RULES
    left_out = {LEAST_HARM}
    if election.breaches(election.members(election.official or ())):
        left_out.add("official")
    return sorted(set(rules_for(scope, utility)) - left_out, key=_precedence)


def _part_of(work_limit: int) -> int:
    return -(-work_limit // _PART_OF_THE_WORK)


@lru_cache(maxsize=32)
def rival_outcome(
    election: Election, rule: str, utility: str, work_limit: int, epsilon: float | None
) -> tuple[str, ...]:
    """What a rule chooses with its part of an audit's work limit."""
    return run_rule(election, rule, utility, work_limit=_part_of(work_limit), epsilon=epsilon).projects


def _rival(
    election: Election, rule: str, utility: str, percent: int, work_limit: int, epsilon: float | None
) -> Rival[tuple[str, ...]]:
    projects = rival_outcome(election, rule, utility, work_limit, epsilon)
    ratio = group_harm(election, projects, utility, percent, work_limit=_part_of(work_limit), epsilon=epsilon)
    return Rival(rule, projects, ratio.value, ratio.upper)


@lru_cache(maxsize=16)
def least_of_all(
    election: Election, utility: str, percent: int, work_limit: int, epsilon: float | None
) -> Rival[tuple[str, ...]] | None:
    """The outcome of ``least_harm``, unless the election is too large for it."""
    if not rule_named(LEAST_HARM).applies(Scope.of(election)):
        return None
    outcome = run_rule(election, LEAST_HARM, utility, min_group_pct=percent, work_limit=work_limit, epsilon=epsilon)
    ratio = group_harm(election, outcome.projects, utility, percent, work_limit=work_limit, epsilon=epsilon)
    return Rival(LEAST_HARM, outcome.projects, ratio.value, ratio.upper, proved_least=bool(outcome.optimal))


@lru_cache(maxsize=16)
def rivals_for(
    election: Election, utility: str, percent: int, work_limit: int, epsilon: float | None
) -> tuple[Rival[tuple[str, ...]], ...]:
    """The outcomes of a few rules, up to the first that is proved least. That of ``least_harm`` comes last."""
    least = least_of_all(election, utility, percent, work_limit, epsilon)
    rivals = []
    floor = least.value if least and least.proved_least else 1
    for rule in _rules_to_try(election, utility):
        with doing(f"looking for a less harmful outcome with {rule}"):
            rivals.append(_rival(election, rule, utility, percent, work_limit, epsilon))
        if rivals[-1].upper <= floor:
            break
    return (*rivals, least) if least else tuple(rivals)


def avoidable_harm(
    election: Election,
    projects: Iterable[object],
    utility: str = "approval",
    min_group_pct: int = 20,
    *,
    work_limit: int = DEFAULT_WORK_LIMIT,
    epsilon: float | None = None,
) -> Avoidance:
    """An outcome's group harm ratio beside the lowest that any outcome was found to have.

    Args:
        election: The election, under the limits that outcomes must obey.
        projects: The ids of the funded projects.
        utility: How a voter's benefit is counted: ``approval``, ``cost`` or ``points``.
        min_group_pct: The least size of a harmed group, in percent of the voters.
        work_limit: The most steps that a search may take. Where they run out, the result says what is left open.
        epsilon: The utility of getting nothing. By default 0.01, and under ``cost`` 0.001 of the budget.

    Returns:
        Both ratios, the other outcome, and the verdict on whether the harm was avoidable.

    >>> from harm_pipeline.budgeting import example_election
    >>> found = avoidable_harm(example_election(), ["stadium"])
    >>> found.verdict, found.value, found.least.value, found.least.outcome, found.least.proved_least
    ('avoidable', 80.0, 60.0, ('library', 'park'), True)
    """
    funded = election.ids(election.mask(projects))
    ratio = group_harm(election, funded, utility, min_group_pct, work_limit=work_limit, epsilon=epsilon)
    others = rivals_for(election, utility, min_group_pct, work_limit, epsilon) if ratio.upper > 1 else ()
    itself = Rival("given", funded, ratio.value, ratio.upper)
    return Avoidance(ratio.value, ratio.upper, least_of([itself, *others]))
