"""Reading an election from a sheet of ballots, a table of projects and a budget."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.reading import project_table
from harm_pipeline.budgeting.reading.assembly import MAX_PROJECTS, assemble, given_budget
from harm_pipeline.budgeting.reading.layouts import LAYOUTS, read_ballots
from harm_pipeline.budgeting.reading.layouts.base import BallotRows
from harm_pipeline.budgeting.reading.layouts.context import ROLES
from harm_pipeline.budgeting.reading.layouts.finder import ProjectFinder
from harm_pipeline.budgeting.reading.layouts.preflib import read_preflib
from harm_pipeline.budgeting.reading.project_table import ProjectTable, projects_in_ballots, read_projects
from harm_pipeline.budgeting.reading.records import Records
from harm_pipeline.budgeting.reading.votes import Votes, read_votes
from harm_pipeline.errors import HarmError, InputError, Problem
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.preflib import preflib_type
from harm_pipeline.reading.sheet import sheet_of
from harm_pipeline.reading.weighing import one_worksheet
from harm_pipeline.reading.workbooks import Worksheet, read_worksheets

MAX_SHEET_BYTES = 200 * MEGABYTE


def _projects_within(path: Path, worksheets: list[Worksheet], warnings: list[Problem], hints: Hints) -> ProjectTable:
    """Without a file of their own, the projects are in a row of costs or on another worksheet."""
    for worksheet in worksheets:
        if found := projects_in_ballots(sheet_of(worksheet)):
            return found
    if len(worksheets) > 1:
        return read_projects(path, warnings, hints)
    raise HarmError(f"{path} needs a table of at most {MAX_PROJECTS:,} projects with their costs; pass --projects.")


def _from_worksheets(worksheets: list[Worksheet], finder: ProjectFinder, costs: np.ndarray, hints: Hints) -> BallotRows:
    found = one_worksheet(worksheets, lambda sheet: read_ballots(sheet, finder, costs, hints), BallotRows.equals)
    found.content.account.set_aside += found.set_aside
    return found.content


def read_sheet(
    path: str | Path, projects: str | Path | None = None, *, budget: object, hints: Hints | None = None
) -> Election:
    """Read ballots in any of the layouts that forms and spreadsheets have, or in one of PrefLib's files.

    ``projects`` is a table of id, cost and perhaps name. A sheet with costs below its header needs none. Where a sheet
    can be read in two ways it is refused, and ``hints`` choose. The election's ``accounts`` say what was read.
    """
    path = Path(path)
    hints = hints or Hints()
    hints.check_known(LAYOUTS, (*ROLES, *project_table.ROLES))
    warnings: list[Problem] = []
    kind = preflib_type(path)
    worksheets = [] if kind else read_worksheets(path, MAX_SHEET_BYTES, warnings, hints)
    table = (
        read_projects(Path(projects), warnings, hints)
        if projects
        else _projects_within(path, worksheets, warnings, hints)
    )
    records = Records(str(projects or path), {"budget": given_budget(budget)}, table.rows)
    read: list[BallotRows] = []

    def votes_for(ids: tuple[str, ...]) -> Votes:
        finder = ProjectFinder(ids, records.column("name"))
        costs = np.array([float(records.amount(cells["cost"], "cost", line)) for line, cells in table.rows])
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
    accounts = (ballots.account, table.account)
    layout = tuple(account.in_words() for account in accounts)
    return replace(election, accounts=accounts, layout=layout, may_be_ranks=ballots.may_be_ranks)
