"""The layouts of a sheet of ballots. Each says whether the whole sheet can be read its way, and the least doubtful wins."""

from dataclasses import replace

import numpy as np

from harm_pipeline.budgeting.reading.layouts.base import BallotRows
from harm_pipeline.budgeting.reading.layouts.context import Context
from harm_pipeline.budgeting.reading.layouts.finder import ProjectFinder
from harm_pipeline.budgeting.reading.layouts.grid import GRID, TURNED, grid_candidates
from harm_pipeline.budgeting.reading.layouts.headers import with_joined_header
from harm_pipeline.budgeting.reading.layouts.lists import LISTS, list_candidates
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.hints import IGNORE, Hints
from harm_pipeline.reading.sheet import sheet_of
from harm_pipeline.reading.weighing import MisfitError, weigh
from harm_pipeline.reading.workbooks import Worksheet

LAYOUTS = (GRID, TURNED, LISTS)
_HEAD = 5
"""The heading of a column that the user sets aside stands within so many rows."""


def read_ballots(worksheet: Worksheet, finder: ProjectFinder, costs: np.ndarray, hints: Hints) -> BallotRows:
    """The ballots on a worksheet."""
    sheet = sheet_of(worksheet)
    roles = (hints.row_role(int(line), next(filter(None, sheet.row(row)))) for row, line in enumerate(sheet.lines))
    ignored = [row for row, role in enumerate(roles) if role == IGNORE] if hints.rows else []
    lines = sheet.lines[ignored].tolist()
    sheet = sheet.without(ignored)
    if not len(sheet):
        raise MisfitError(sheet.file, None, "has no rows left.")

    sheet = with_joined_header(sheet, finder)
    ignoring = (
        hints.column_roles([""] * sheet.margin + sheet.row(row))[sheet.margin :]
        for row in range(min(len(sheet), _HEAD))
    )
    sheet.check_for_errors((np.array(list(ignoring), dtype=object) == IGNORE).any(axis=0))

    def account() -> Account:
        started = worksheet.account()
        started.set_lines_aside(lines, "--row asks")
        return started

    context = Context(finder, costs, hints, account)
    candidates = [*list_candidates(context, sheet), *grid_candidates(context, sheet)]
    if hints.layout:
        asked = f"--layout {hints.layout}"
        candidates = [replace(each, doubt=0) for each in candidates if each.choice.option == asked]
    if not candidates:
        raise MisfitError(sheet.file, 1, f"has no header of projects, which --layout {hints.layout} needs.")
    return weigh(candidates, sheet.file, int(sheet.lines[0]), BallotRows.equals)
