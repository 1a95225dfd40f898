"""What workers compute for the budgeting study."""

from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from harm_pipeline import budgeting
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.limit_notes import limits_in_force
from harm_pipeline.budgeting.measuring import HEADLINE_PCT, ratio_columns
from harm_pipeline.budgeting.reading.caveats import collection
from harm_pipeline.budgeting.remedy import remedy_for
from harm_pipeline.budgeting.rules import Scope
from harm_pipeline.errors import InputError, Problem
from harm_pipeline.studies.budgeting.harm_jobs import Measured, Row, measured

READER_VERSION = 3
HARM_VERSION = 5
PAPER_CITIES = ("Warszawa", "Gdynia", "Łódź", "Wrocław", "Zabrze")


@lru_cache(maxsize=1)
def load_election(data: bytes) -> Election | InputError:
    """The election, or why there is none. Results do not depend on the file's name, so it is not given.

    A large election's jobs come one by one, so the last one is kept.
    """
    try:
        return budgeting.parse_election(data, "", "")
    except InputError as error:
        return error


@lru_cache(maxsize=2)
def _under(election: Election, own: bool) -> Election:
    """The same object for all of an election's jobs, so that they share its profiles."""
    return election.under_own_rules() if own else election


def _limits_problem(election: Election) -> Problem | None:
    return election.own_rules.problem if election.own_rules else None


def pb_description(election: Election | InputError) -> dict[str, Any]:
    """The file's problems and, if it is sound, the facts that ingest needs at every run."""
    if isinstance(election, InputError):
        return {"problems": [asdict(election.problem)]}
    meta, projects = election.meta, len(election.project_ids)
    problem = _limits_problem(election)
    own = None if problem else _under(election, True)
    row = {
        "country": meta.get("country"),
        "city": None if collection(election) else meta.get("unit"),
        "district": meta.get("subunit") or meta.get("district"),
        "year": election.year,
        "vote_type": election.vote_type,
        "budget": float(election.budget),
        "currency": meta.get("currency"),
        "projects": projects,
        "voters": election.voters,
        "official_rule": meta.get("rule"),
        "in_paper_selection": meta.get("unit") in PAPER_CITIES and election.vote_type == "approval" and projects < 15,
        "collection": collection(election),
        "has_own_limits": own is None or not own.only_budget_binds,
        "default_score": election.ballots.default_points / election.ballots.points_scale,
    }
    return {
        "problems": [asdict(warning) for warning in election.warnings],
        "content": election.fingerprint(),
        "limits_problem": problem and asdict(problem),
        "facts": {
            "row": row,
            "utilities": election.utilities,
            "scope": asdict(Scope.of(election)),
            "own": own and {"content": own.fingerprint(), "scope": asdict(Scope.of(own))},
        },
    }


def pb_contents(election: Election | InputError) -> dict[str, Any]:
    """The projects, the distinct ballots, the caveats and the limits."""
    if isinstance(election, InputError):
        return {}
    ballots, ids = election.ballots, election.project_ids
    votes = np.bincount(ballots.projects, weights=ballots.counts[ballots.owners], minlength=len(ids))
    return {
        "projects": {
            "project_id": ids,
            "position": list(range(len(ids))),
            "name": election.project_names,
            "cost": [cost / election.money_scale for cost in election.cost_units.tolist()],
            "votes": votes.astype(int).tolist(),
        },
        "starts": ballots.starts.tolist(),
        "listed": ballots.projects.tolist(),
        "counts": ballots.counts.tolist(),
        "points": None if ballots.points is None else (ballots.points / ballots.points_scale).tolist(),
        "caveats": [asdict(caveat) for caveat in election.caveats],
        "limits": []
        if _limits_problem(election)
        else [asdict(limit) for limit in limits_in_force(_under(election, True))],
    }


def pb_outcome(election: Election, rule: str, utility: str, own: bool = False, **options: Any) -> dict[str, Any]:
    """A rule's outcome."""
    outcome = budgeting.run_rule(_under(election, own), rule, utility, **options)
    return {"outcome": outcome.projects, "cost": float(outcome.cost), "optimal": outcome.optimal}


def pb_harm(
    election: Election,
    projects: list[str],
    utility: str,
    work_limit: int,
    own: bool = False,
    epsilon: float | None = None,
) -> Measured:
    """All that is measured of one outcome."""
    return measured(_under(election, own), projects, utility, work_limit, epsilon)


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
    remedy = remedy_for(_under(election, own), tuple(projects), utility, by_rule, work_limit, epsilon)
    return {"remedy": remedy.columns("projects")}


def pb_epsilon_harm(
    election: Election,
    projects: list[str],
    utility: str,
    work_limit: int,
    own: bool = False,
    epsilon: float | None = None,
) -> dict[str, Any]:
    """One outcome's ratio for the table of ε."""
    ratio = budgeting.group_harm(
        _under(election, own), projects, utility, HEADLINE_PCT, work_limit=work_limit, epsilon=epsilon
    )
    return {"projects": projects, **ratio_columns(ratio, "ghr")}
