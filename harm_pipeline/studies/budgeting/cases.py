"""Which outcomes the budgeting study computes for an election, and what each is judged under."""

from collections.abc import Iterator
from typing import NamedTuple

from harm_pipeline.budgeting.margins import Counts
from harm_pipeline.budgeting.profile import DEFAULT_EPSILON
from harm_pipeline.budgeting.rules import Scope, rules_for
from harm_pipeline.running.study import Item
from harm_pipeline.studies.budgeting.reading_jobs import Facts
from harm_pipeline.studies.budgeting.settings import BudgetingOptions

PAPER_RULES = ("nash", "global_u", "greedy_u", "mes", "phragmen")
COMPARED_EPSILONS = (0.01, 0.1, 0.5)
SLOW_PROJECTS = 36
"""From so many projects on, one search can take seconds, so each job is stored on its own."""


class ElectionCase(NamedTuple):
    """One outcome of an election."""

    utility: str
    rule: str
    constraints: str
    epsilon: float
    for_epsilon_table: bool = False


def epsilon_for(utility: str, options: BudgetingOptions) -> float:
    """The setting of ε that a utility takes."""
    return options.cost_epsilon if utility == "cost" else options.epsilon


def counts_for(options: BudgetingOptions) -> Counts:
    """What outcomes are measured under. A default ε is left out, so that results are shared."""

    def unless_default(utility: str) -> float | None:
        epsilon = epsilon_for(utility, options)
        return None if epsilon == DEFAULT_EPSILON[utility] else epsilon

    return Counts(options.work_limit, unless_default("approval"), unless_default("cost"))


def cases(item: Item, options: BudgetingOptions) -> Iterator[ElectionCase]:
    """Each rule under each utility, and for the paper's selection its five rules at each compared ε."""
    facts: Facts = item.facts
    if "own" not in facts:  # Format 1 ingested it. Its rows stay as they are until its file is read again.
        return
    own = facts["own"]
    scopes = {"budget": Scope(**facts["scope"])}
    if own:
        scopes["own"] = Scope(**own["scope"])
    constraints = options.constraints if own else "budget"
    for utility in facts["utilities"]:
        epsilon = epsilon_for(utility, options)
        for rule in rules_for(scopes[constraints], utility):
            if rule != "official":
                yield ElectionCase(utility, rule, constraints, epsilon)
        if own and scopes["own"].has_official:
            yield ElectionCase(utility, "official", "own", epsilon)
    if item.generated or facts["row"]["in_paper_selection"]:
        for epsilon in COMPARED_EPSILONS:
            yield from (
                ElectionCase("approval", rule, constraints, epsilon, for_epsilon_table=True) for rule in PAPER_RULES
            )
