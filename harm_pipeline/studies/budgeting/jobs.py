"""What workers compute for the budgeting study: a rule's outcome, its harm and its remedy."""

from harm_pipeline import budgeting
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.measuring import HEADLINE_PCT, ratio_columns
from harm_pipeline.budgeting.remedy import remedy_for
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.formats import Row
from harm_pipeline.running.study import Chosen
from harm_pipeline.studies.budgeting.harm_jobs import Measured, measured
from harm_pipeline.studies.budgeting.reading_jobs import under

HARM_VERSION = 5


class ChosenProjects(Chosen):
    """A rule's outcome, with its cost."""

    cost: float


def pb_outcome(
    election: Election,
    rule: str,
    utility: str,
    own: bool = False,
    *,
    work_limit: int = DEFAULT_WORK_LIMIT,
    min_group_pct: int = HEADLINE_PCT,
    epsilon: float | None = None,
) -> ChosenProjects:
    """A rule's outcome."""
    outcome = budgeting.run_rule(
        under(election, own), rule, utility, min_group_pct=min_group_pct, work_limit=work_limit, epsilon=epsilon
    )
    return ChosenProjects(outcome=outcome.projects, cost=float(outcome.cost), optimal=outcome.optimal)


def pb_harm(
    election: Election,
    projects: list[str],
    utility: str,
    work_limit: int,
    own: bool = False,
    epsilon: float | None = None,
) -> Measured:
    """All that is measured of one outcome."""
    return measured(under(election, own), projects, utility, work_limit, epsilon)


def pb_remedy(
    election: Election,
    projects: list[str],
    free_by_rule: list[tuple[str, list[str]]],
    utility: str,
    work_limit: int,
    own: bool = False,
    epsilon: float | None = None,
) -> dict[str, Row]:
    """Whether an outcome's clear harm was avoidable. ``free_by_rule`` has the rules' outcomes that are free of it."""
    by_rule = [(rule, tuple(outcome)) for rule, outcome in free_by_rule]
    remedy = remedy_for(under(election, own), tuple(projects), utility, by_rule, work_limit, epsilon)
    return {"remedy": remedy.columns("projects")}


def pb_epsilon_harm(
    election: Election,
    projects: list[str],
    utility: str,
    work_limit: int,
    own: bool = False,
    epsilon: float | None = None,
) -> Row:
    """One outcome's ratio for the table of ε."""
    ratio = budgeting.group_harm(
        under(election, own), projects, utility, HEADLINE_PCT, work_limit=work_limit, epsilon=epsilon
    )
    return {"projects": projects, **ratio_columns(ratio, "ghr")}
