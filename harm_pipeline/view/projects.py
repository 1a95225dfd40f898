"""Projects and amounts, within a sentence and in a table."""

from collections.abc import Iterable, Sequence

from harm_pipeline.messages.wording import joined, number
from harm_pipeline.view.decision import Decision, Project
from harm_pipeline.view.grades import plain_amount
from harm_pipeline.view.model import Table

MOST_NAMED = 3
"""More projects are counted, and left to a table."""
_NAME_LENGTH = 60
"""Some cities give a project a whole paragraph as its name."""
_CENTS_BELOW = 100
"""A mean amount of money is given in cents only where they matter."""


def project_name(project: Project) -> str:
    """A long name ends with the last word that fits."""
    if len(project.name) > _NAME_LENGTH:
        return f"“{project.name[: _NAME_LENGTH + 1].rsplit(' ', 1)[0].rstrip(' ,:;-')}…”"
    return f"“{project.name}”" if project.name else f"project {project.id}"


def project_names(projects: Sequence[Project], many: str = "other projects") -> str:
    """A few projects by name, and more by their number."""
    return f"{len(projects):,} {many}" if len(projects) > MOST_NAMED else joined(map(project_name, projects))


def change_in_words(decision: Decision, other: Iterable[str]) -> str:
    """What another outcome funds, as the object of "funding"."""
    funded, dropped = decision.changes(other)
    if not dropped:
        return f"{project_names(funded)} as well"
    return f"{project_names(funded) if funded else 'nothing'} instead of {project_names(dropped, 'of the winners')}"


def amount_in_words(decision: Decision, amount: float, at_least: bool = False) -> str:
    """A voter's sum of values, in projects, money or points."""
    least = "at least " if at_least else ""
    if decision.utility == "cost":
        return f"projects worth {least}{decision.election.money(round(amount, 2 if amount < _CENTS_BELOW else 0))}"
    shown = number(round(amount, 1) if amount >= 1 else amount)
    noun = "project" if decision.utility == "approval" else "point"
    return f"{least}{shown} {noun}" if shown == "1" else f"{least}{shown} {noun}s"


def project_label(project: Project) -> str:
    """A project's id and its whole name."""
    return f"{project.id}: {project.name}" if project.name and project.name != project.id else project.id


def project_cells(project: Project) -> list[str]:
    """A project under ``project_columns``."""
    return [project_label(project), plain_amount(project.cost), f"{project.votes:,}"]


def project_columns(decision: Decision) -> list[str]:
    """The headings of a table of projects."""
    currency = decision.election.currency
    return ["Project", f"Cost ({currency})" if currency else "Cost", "Votes"]


def change_table(decision: Decision, heading: str, other: Iterable[str]) -> Table:
    """What another outcome funds and drops."""
    changes = zip(("Fund", "Drop"), decision.changes(other), strict=True)
    rows = [[verb, *project_cells(project)] for verb, projects in changes for project in projects]
    return Table(heading, ["Change", *project_columns(decision)], rows)
