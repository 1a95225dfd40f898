"""Reading an election from a sheet of ballots, a table of projects and a budget."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.reading import project_table
from harm_pipeline.budgeting.reading.assembly import MAX_PROJECTS, assemble, costs_of, given_budget, seated
from harm_pipeline.budgeting.reading.layouts import LAYOUTS, read_ballots
from harm_pipeline.budgeting.reading.layouts.base import BallotRows
from harm_pipeline.budgeting.reading.layouts.context import ROLES
from harm_pipeline.budgeting.reading.layouts.finder import ProjectFinder
from harm_pipeline.budgeting.reading.layouts.preflib import read_preflib
from harm_pipeline.budgeting.reading.project_table import (
    ProjectTable,
    candidates,
    candidates_in_grid,
    projects_in_ballots,
    read_projects,
)
from harm_pipeline.budgeting.reading.records import Records
from harm_pipeline.budgeting.reading.stated_limits import support
from harm_pipeline.budgeting.reading.votes import Votes, read_votes
from harm_pipeline.messages.errors import HarmError, InputError, Problem
from harm_pipeline.messages.wording import counted
from harm_pipeline.reading.doubts import Settler
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.preflib import PrefLibFile, preflib_type
from harm_pipeline.reading.sheet import sheet_of
from harm_pipeline.reading.weighing import one_worksheet
from harm_pipeline.reading.workbooks import Worksheet, read_worksheets

MAX_SHEET_BYTES = 200 * MEGABYTE


def _projects_within(path: Path, worksheets: list[Worksheet], warnings: list[Problem], hints: Hints) -> ProjectTable:
    """Without a file of their own, the projects are in a row of costs or on another worksheet."""
    for worksheet in worksheets:
        found = projects_in_ballots(sheet_of(worksheet))
        if found and (
            len(found.rows) > 1 or len(worksheets) == 1
        ):  # One amount beside "budget" is a fact about the vote.
            return found
    if len(worksheets) > 1:
        return read_projects(path, warnings, hints)
    raise HarmError(f"{path} needs a table of at most {MAX_PROJECTS:,} projects with their costs; pass --projects.")


def _candidates_within(path: Path, worksheets: list[Worksheet]) -> ProjectTable:
    """Without a file of their own, the candidates for some seats are those that PrefLib's file or a grid's header names."""
    if not worksheets:
        file = PrefLibFile.read(path, [])
        names = [fact.text for fact in file.numbered("ALTERNATIVE NAME")]
        numbers = range(1, min(file.count("NUMBER ALTERNATIVES"), MAX_PROJECTS) + 1)
        return candidates(str(path), 1, names or [*map(str, numbers)], "as its alternatives")
    if found := candidates_in_grid(sheet_of(worksheets[0])):
        return found
    raise HarmError(f"{path} is no grid of ticks, so it needs a list of the candidates; pass --projects.")


def _from_worksheets(worksheets: list[Worksheet], finder: ProjectFinder, costs: np.ndarray, hints: Hints) -> BallotRows:
    found = one_worksheet(worksheets, lambda sheet: read_ballots(sheet, finder, costs, hints), BallotRows.equals)
    found.content.account.set_aside += found.set_aside
    return found.content


class _Reading(NamedTuple):
    election: Election
    stated_votes: list[int] | None
    """Each project's votes, if the table of projects has them."""


def _facts(election: Election) -> tuple[object, ...]:
    return election.fingerprint(), election.under_own_rules().limits.barred.tolist() if election.own_rules else None


def _in_words(election: Election) -> str:
    ballots = election.ballots
    votes = counted(int(ballots.counts[ballots.owners].sum()), "vote")
    projects = (
        f"{counted(len(election.project_ids), 'project')} that cost {election.money(int(election.cost_units.sum()))}"
    )
    barred = int(election.own_rules.stated.barred.sum()) if election.own_rules else 0
    return f"{counted(election.voters, 'voter')} with {votes}, and {projects}{f', {barred} barred' if barred else ''}"


def _read(path: Path, projects: Path | None, budget: object, seats: int | None, hints: Hints) -> _Reading:
    warnings: list[Problem] = []
    kind = preflib_type(path)
    worksheets = [] if kind else read_worksheets(path, MAX_SHEET_BYTES, warnings, hints)
    if projects:
        table = read_projects(projects, warnings, hints, needs_cost=not seats)
    else:
        table = _candidates_within(path, worksheets) if seats else _projects_within(path, worksheets, warnings, hints)
    records = Records(str(projects or path), {"budget": given_budget(seats or budget)}, table.rows)
    records = seated(records, seats) if seats else records
    read: list[BallotRows] = []

    def votes_for(ids: tuple[str, ...]) -> Votes:
        finder = ProjectFinder(ids, records.column("name"))
        costs = np.array([*map(float, costs_of(records))])
        ballots = (
            read_preflib(path, kind, finder, hints, warnings)
            if kind
            else _from_worksheets(worksheets, finder, costs, hints)
        )
        if not len(ballots.project):
            raise InputError(path, None, f"holds no vote for any project, read as {ballots.account.layout}.")
        read.append(ballots)
        vote_type = "approval" if ballots.points is None else "scoring"
        return read_votes(ballots.frame(), str(path), tuple(map(str, range(len(ids)))), vote_type, warnings)

    election = assemble(InputFile(str(path)).stem, records, votes_for, warnings)
    hints.check_used()
    (ballots,) = read
    ballots.account.counts = election.counts()
    stated = [*map(int, records.column("votes"))] if all(map(str.isdigit, records.column("votes"))) else None
    held = sum(support(election, with_points=False))
    if stated and held > sum(stated):
        ballots.account.assumed.append(
            f"The ballots hold {int(held):,} votes, and the table of projects counts only {sum(stated):,}."
        )
    accounts = (ballots.account, table.account)
    return _Reading(replace(election, accounts=accounts, may_be_ranks=ballots.may_be_ranks), stated)


def read_sheet(
    path: str | Path,
    projects: str | Path | None = None,
    *,
    budget: object = None,
    hints: Hints | None = None,
    seats: int | None = None,
) -> Election:
    """Read ballots in any of the layouts that forms and spreadsheets have, or in one of PrefLib's files.

    Where a sheet can be read in two ways it is refused, and ``hints`` choose.

    Args:
        path: The file of ballots.
        projects: A table of id, cost and perhaps name. A sheet with costs below its header needs none.
        budget: The money there is.
        hints: The choices for a sheet that can be read in several ways.
        seats: In the place of a budget, the size of a committee. Its candidates need no costs.

    Returns:
        The election. Its ``accounts`` say what was read.
    """
    hints = hints or Hints()
    hints.check_known(LAYOUTS, (*ROLES, *project_table.ROLES))
    if (budget is None) == (seats is None):
        raise HarmError("A sheet of ballots needs either a budget or a number of seats.")
    settler = Settler(
        lambda hints: _read(Path(path), Path(projects) if projects else None, budget, seats, hints),
        are_alike=lambda one, other: _facts(one.election) == _facts(other.election),
        describe=lambda reading: _in_words(reading.election),
        note=lambda reading, sentence: reading.election.accounts[0].remarks.append(sentence),
        is_confirmed=lambda reading: reading.stated_votes == support(reading.election, with_points=False),
    )
    election = settler.settled(hints).election
    return replace(election, layout=tuple(account.in_words() for account in election.accounts))
