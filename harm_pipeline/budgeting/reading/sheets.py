"""Reading an election from a sheet of ballots, a table of projects and a budget."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import polars as pl

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.reading import sheet_layouts as layouts
from harm_pipeline.budgeting.reading.assembly import MAX_PROJECTS, assemble, given_budget
from harm_pipeline.budgeting.reading.records import PROJECT_COLUMNS, Records
from harm_pipeline.budgeting.reading.sheet_layouts import Projects, Sheet
from harm_pipeline.budgeting.reading.votes import Votes, read_votes
from harm_pipeline.errors import HarmError, InputError, Problem, quoted
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.numbers import without_currency, without_thousands_marks
from harm_pipeline.reading.rows import Row, is_total, read_rows, unpadded
from harm_pipeline.reading.tables import is_number, read_table, read_text
from harm_pipeline.wording import counted, listed

MAX_SHEET_BYTES = 200 * MEGABYTE
MAX_PROJECT_BYTES = 20 * MEGABYTE
_PROJECT_HEADER = {
    "project_id": ("id", "project", "number", "nr", "no"),
    "cost": ("price", "amount", "budget"),
    "name": ("title", "project_name"),
    "winner": ("won", "funded"),
    "incompatible": (),
    "heading": ("pool",),
    "heading_budget": ("pool_budget",),
} | {name: () for name in PROJECT_COLUMNS if name != "name"}
_ROWS_TO_RECOGNISE = 1_000
ProjectRows = list[tuple[int, dict[str, str]]]


def _rows(path: Path, warnings: list[Problem]) -> list[Row]:
    """The rows of a sheet. Lists differ in length, so only lines that hold any separator tell which it is."""
    text = read_text(path, MAX_SHEET_BYTES, warnings)
    text = re.sub(r'^"?sep=."?[ ;,\t]*(?=\n)', "", text, count=1, flags=re.IGNORECASE)
    lines = [line.strip() for line in re.sub(r'"[^"]*"', "q", text[:500_000]).split("\n") if not line.startswith("#")]
    lines = [line for line in lines if re.search("[\t;|,]", line)]
    separator = next((mark for mark in "\t;|" if 2 * sum(mark in line for line in lines) > len(lines)), ",")
    rows = list(read_rows(text, separator, str(path)))
    if not rows:
        raise InputError(path, 1, "is empty.")
    margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in rows)
    return [(line, unpadded(cells[margin:])) for line, cells in rows]


def _read_projects(path: Path, warnings: list[Problem]) -> tuple[ProjectRows, str]:
    """Each project's cells, and the columns left unread. Without a header they are id, cost and name."""
    table = read_table(path, warnings, MAX_PROJECT_BYTES)
    header = table.row(0)
    places = table.named(_PROJECT_HEADER)
    has_header = bool(places)
    body = table.part(slice(1 if has_header else 0, None))
    places = places or dict(zip(("project_id", "cost", "name"), range(len(header)), strict=False))
    remark = ""
    if "winner" in places:  # Beside it, CONSUL's `selected` only says that a project was on the ballot.
        places["selected"] = places.pop("winner")
        remark = f"; the column {quoted(header[places['selected']])} holds the outcome"
    places.setdefault("project_id", places.get("name", 0))
    if places.get("cost", places["project_id"]) == places["project_id"]:
        raise table.error(0, "needs the columns project and cost.")
    has_totals = len(body) > 1 and any(map(is_total, body.row(-1)))
    body = body.part(slice(-1 if has_totals else None))
    body.check_widths(max(places["project_id"], places["cost"]) + 1, len(header) if has_header else 3)
    if not 0 < len(body) <= MAX_PROJECTS:
        raise table.error(0, f"has {len(body):,} projects; it needs at least one, and the limit is {MAX_PROJECTS:,}.")
    columns = {name: body.column(at).to_list() for name, at in places.items()}
    columns["cost"] = without_thousands_marks(columns["cost"])
    rows = [(line, {name: cells[at] for name, cells in columns.items()}) for at, line in enumerate(body.lines.tolist())]
    unread = [cell for at, cell in enumerate(header) if at not in places.values()]
    if has_totals:
        unread.append("the last row, of totals")
    return rows, f"{remark}; left unread: {listed(unread)}" if unread else remark


def _costs_below_header(rows: list[Row]) -> tuple[int, ProjectRows] | None:
    """Where the Stanford platform's second header row is, and the projects that it gives."""
    for at, ((_, header), (line, cells)) in enumerate(pairwise(rows[:4])):
        costs = {place: cell for place, cell in enumerate(cells) if cell}
        priced = all(without_currency(cell) != cell for cell in costs.values())
        if priced and not cells[0] and len(cells) <= len(header):
            pairs = zip(costs, without_thousands_marks(list(costs.values())), strict=True)
            return at + 1, [(line, {"project_id": header[place], "cost": cost}) for place, cost in pairs]
    return None


def _without_title(rows: list[Row], projects: Projects) -> tuple[list[Row], int]:
    """The rows from the first that could be a header or a ballot, and how many stand above it."""
    for at, (_, cells) in enumerate(rows):
        remark = cells[0].startswith("#") or (len(cells) == 1 and " " in cells[0])
        if not remark or any(projects.find(cell) is not None for cell in cells):
            return rows[at:], at
    return rows, 0


def _sheet(rows: list[Row], projects: Projects) -> Sheet:
    """The ballots, in the layout that the first rows show."""
    line, header = rows[0]
    sample = [cells for _, cells in rows[:_ROWS_TO_RECOGNISE]]
    known = [[projects.find(cell) is not None for cell in cells] for cells in sample]
    if not any(known[0]) and layouts.is_row_per_vote(header):
        return layouts.rows_per_vote(header, rows[1:], projects)
    if any(known[0]) and layouts.names_voters(
        [cell for cell, is_project in zip(header, known[0], strict=True) if not is_project]
    ):
        return layouts.rows_per_voter(rows[0], rows[1:], projects)
    if all(len(row) in (2, 3) and row[1] for row in known) and 2 * sum(row[0] for row in known) < len(known):
        return layouts.rows_per_vote(["voter", "project", "points"][: max(map(len, known))], rows, projects)
    # Lists hold nothing but projects, each once. Under a header of projects, ticks and points soon break that.
    are_lists = [all(row) and len(set(cells)) == len(cells) for row, cells in zip(known, sample, strict=True)]
    if any(known[0]) and 2 * sum(are_lists[1:]) < len(are_lists) - 1:
        return layouts.rows_per_voter(rows[0], rows[1:], projects)
    if sample[1:] and all(map(is_number, header)) and {len(cells) for cells in sample} == {len(projects.ids)}:
        cause = "could hold lists of ids, or points under a header of ids; add a first column named voter."
        raise InputError(projects.file, line, cause)
    return layouts.lists_of_ids(rows, projects)


def _votes(sheet: Sheet, file: str, projects: int, warnings: list[Problem]) -> Votes:
    if not sheet.voters:
        raise InputError(file, 1, "has a header and no ballots.")
    voters = sheet.voters
    columns = {
        "line": [voter.line for voter in voters],
        "vote": [",".join(map(str, voter.projects)) for voter in voters],
        "points": [",".join(voter.points) for voter in voters],
    } | {name: [voter.cells[name] for voter in voters] for name in voters[0].cells}
    positions = tuple(map(str, range(projects)))
    return read_votes(pl.DataFrame(columns), file, positions, "scoring" if sheet.scored else "approval", warnings)


def read_sheet(path: str | Path, projects: str | Path | None = None, *, budget: object) -> Election:
    """Read ballots with a row per voter, a row per vote, or a list of project ids per line.

    ``projects`` is a table of id, cost and perhaps name. A sheet with costs below its header needs none.
    """
    path = Path(path)
    warnings: list[Problem] = []
    rows = _rows(path, warnings)
    priced = _costs_below_header(rows)
    if priced:
        del rows[priced[0]]
    if projects is not None:
        listing, unread = _read_projects(Path(projects), warnings)
        about = f"{projects}: {counted(len(listing), 'project')} with their costs{unread}."
    elif priced and len(priced[1]) <= MAX_PROJECTS:
        listing = priced[1]
        about = f"{path}: the costs of {counted(len(priced[1]), 'project')}, below the header."
    else:
        raise HarmError(f"{path} needs a table of at most {MAX_PROJECTS:,} projects with their costs; pass --projects.")
    records = Records(str(projects or path), {"budget": given_budget(budget)}, listing)
    layout = []

    def votes_for(ids: tuple[str, ...]) -> Votes:
        known = Projects(str(path), ids, records.column("name"))
        body, titles = _without_title(rows, known)
        sheet = _sheet(body, known)
        title = f"; the text above line {body[0][0]} is a title" if titles else ""
        layout.append(f"{path}: {sheet.layout}{title}.")
        return _votes(sheet, str(path), len(ids), warnings)

    election = assemble(InputFile(str(path)).stem, records, votes_for, warnings)
    return replace(election, layout=(*layout, about))
