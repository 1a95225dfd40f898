"""Reading an election's own rules: its winners, its threshold and its caps."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Literal

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.limits import Cap, Limits, OwnRules
from harm_pipeline.budgeting.reading.records import Records
from harm_pipeline.budgeting.reading.votes import SCORED
from harm_pipeline.errors import InputError, Problem, quoted
from harm_pipeline.masks import first_true

THRESHOLD = "min_project_score_threshold"
_LOSER = 0
_WINNER = 1
_EXTRA_WINNER = 2
_SELECTED = {
    **dict.fromkeys(("", "0", "false", "no"), _LOSER),
    **dict.fromkeys(("1", "true", "yes"), _WINNER),
    **dict.fromkeys(("2", "3"), _EXTRA_WINNER),
}
_CAPS: tuple[tuple[Literal["category", "neighborhood"], str, str], ...] = (
    ("category", "category", "categories"),
    ("neighborhood", "neighborhood", "neighborhoods"),
    ("neighborhood", "neighbourhood", "neighbourhoods"),
)
"""Each kind of cap, the column that names a project's groups, and the key that lists the groups."""


def support(election: Election, with_points: bool) -> list[Fraction]:
    """What the ballots give each project: its votes, or its points where they are asked for and voters gave any."""
    scored = with_points and election.vote_type in SCORED
    ballots = election.ballots_for("points") if scored else election.ballots
    each = ballots.points if scored and ballots.points is not None else 1
    totals = np.zeros(len(election.project_ids), dtype=np.int64)
    np.add.at(totals, ballots.projects, each * ballots.counts[ballots.owners])
    return [Fraction(total, ballots.points_scale if scored else 1) for total in totals.tolist()]


def _selected(records: Records, warnings: list[Problem]) -> np.ndarray:
    marks = [cell.lower().removesuffix(".0").removesuffix(",0") for cell in records.column("selected")]
    if (at := first_true(np.array([mark not in _SELECTED for mark in marks]))) is not None:
        cause = f"selected is {quoted(marks[at])}, which is none of 0, 1, 2 and 3; it counts as 0."
        warnings.append(Problem(records.file, records.projects[at][0], "warning", cause))
    return np.array([_SELECTED.get(mark, _LOSER) for mark in marks])


def _below_threshold(records: Records, election: Election) -> np.ndarray:
    if not records.value(THRESHOLD):
        return np.zeros(len(records.projects), dtype=bool)
    threshold = records.amount(records.value(THRESHOLD), "threshold", records.meta[THRESHOLD][0])
    column = "votes" if records.has_column("votes") and not records.has_column("score") else "score"
    counted = support(election, with_points=column == "score")
    scores = [
        records.amount(cell, column, line) if cell else held
        for (line, _), cell, held in zip(records.projects, records.column(column), counted, strict=True)
    ]
    return np.array([score < threshold for score in scores])


def _names(cell: str) -> list[str]:
    return [" ".join(name.split()) for name in cell.split(",") if name.strip()]


def _caps(records: Records, scale: int) -> list[Cap]:
    caps = []
    for kind, column, listing in _CAPS:
        key = f"budget_per_{column}"
        if not records.value(key):
            continue
        line = records.meta[key][0]
        amounts = _names(records.value(key))
        names = _names(records.value(listing))
        if len(amounts) != len(names):
            raise InputError(records.file, line, f"{key} lists {len(amounts)} amounts for {len(names)} {listing}.")
        groups = [{name.casefold() for name in _names(cell)} for cell in records.column(column)]
        if not any(name.casefold() in group for name in names for group in groups):
            raise InputError(records.file, line, f"{key} caps {listing}, but no project's {column} is among them.")
        for name, amount in zip(names, amounts, strict=True):
            most = math.floor(records.amount(amount, "cap", line) * scale)
            caps.append(Cap(kind, name, np.array([name.casefold() in group for group in groups]), most))
    return caps


def read_own_rules(records: Records, election: Election, warnings: list[Problem]) -> OwnRules:
    """The rules that a file states. If they cannot be read, that is a warning here and an error where they are used."""
    selected = _selected(records, warnings)
    extra = selected == _EXTRA_WINNER
    money = max(0, election.budget_units - int(election.cost_units[extra].sum()))
    rules = OwnRules(selected >= _WINNER, Limits(money, extra, np.zeros_like(extra)), records.value(THRESHOLD))
    try:
        barred = _below_threshold(records, election)
        caps = _caps(records, election.money_scale)
    except InputError as error:
        cause = f"{error.problem.message} Without its limits it can be judged only under the constraints 'budget'."
        warnings.append(replace(error.problem, severity="warning", message=cause))
        return replace(rules, problem=replace(error.problem, message=cause))
    return replace(rules, stated=Limits(money, extra, barred, tuple(caps)))
