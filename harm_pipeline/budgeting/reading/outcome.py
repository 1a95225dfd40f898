"""An outcome that a user gives: a list of project ids, or a table of projects that marks the winners."""

import re
from pathlib import Path

from harm_pipeline.budgeting.poll import Poll
from harm_pipeline.budgeting.reading.layouts.finder import ProjectFinder
from harm_pipeline.budgeting.reading.layouts.marks import Kind, kind_of
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.messages.wording import listed
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.rows import column_name, read_rows
from harm_pipeline.reading.tables import Table, read_table
from harm_pipeline.reading.text import decode


def ids_in(text: str, election: Poll) -> list[str]:
    """The project ids in a list. One that holds a comma is in quotes, or on a line of its own."""
    lines = [line.strip() for line in text.split("\n")]
    rows = (
        [line] if line in election.project_ids else cells
        for line in lines
        for _, cells in read_rows(re.sub("[;\t]", ",", line), ",", "the list of projects")
    )
    return [cell for cells in rows for cell in cells if cell]


def _marks(cells: list[str]) -> tuple[bool, ...] | None:
    """Which cells say yes, if all say yes or no."""
    said = [{"1": Kind.YES, "0": Kind.NO}.get(cell) or kind_of(cell) for cell in cells]
    if not set(said) <= {Kind.YES, Kind.NO, Kind.CROSS}:
        return None
    return tuple(kind is (Kind.YES if Kind.YES in said else Kind.CROSS) for kind in said)


def _winners(table: Table, election: Poll) -> list[str] | None:
    """``None`` unless it has a header over several columns, one of which names distinct projects."""
    finder = ProjectFinder(election.project_ids, election.project_names)
    header = table.row(0)
    if len(header) < 2 or len(table) < 2 or any(finder.find(cell) is not None for cell in header):
        return None
    columns = [table.column(at)[1:].to_list() for at in range(len(header))]
    named = {tuple(map(finder.find, cells)): at for at, cells in enumerate(columns)}
    named = {places: at for places, at in named.items() if None not in places and len(set(places)) == len(places)}
    if not named:
        return None
    marked = {marks: at for at, cells in enumerate(columns) if at not in named.values() and (marks := _marks(cells))}
    marked = {marks: at for marks, at in marked.items() if any(marks)}
    for found, what in ((named, "names the projects"), (marked, "marks the winners")):
        if len(found) > 1:
            labels = listed(quoted(header[at]) for at in found.values())
            raise table.error(0, f"has the columns {labels}; keep only the one that {what}.")
    (places,) = named
    if not marked and len(places) == len(election.project_ids):
        raise table.error(0, "lists every project, and no column says yes or no; keep only the winners' rows.")
    marks = next(iter(marked), (True,) * len(places))
    return [election.project_ids[place or 0] for place, is_winner in zip(places, marks, strict=True) if is_winner]


def read_outcome(path: Path, election: Poll) -> list[str]:
    """The ids of the funded projects in a file."""
    try:
        table = read_table(path, limit=MEGABYTE)
    except InputError:  # An empty list is an outcome too.
        table = None
    if table and (winners := _winners(table, election)) is not None:
        return winners
    ids = ids_in(decode(InputFile(str(path)).read(MEGABYTE), str(path), []), election)
    return ids[1:] if ids and column_name(ids[0]) in ("project_id", "project", "projects") else ids
