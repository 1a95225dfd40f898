"""The readers of three layouts of ballots that a release had. ``budgeting.reading.layouts`` has taken their place."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from harm_pipeline.budgeting.reading.traits import TRAIT_COLUMNS
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.messages.wording import counted, listed
from harm_pipeline.reading.numbers import parse_fraction
from harm_pipeline.reading.rows import Row, column_name, unpadded
from harm_pipeline.reading.tables import is_number
from harm_pipeline.reading.words import is_total

_VOTER = ("voter", "voters", "voter_id", "ballot", "ballot_id", "user", "user_id", "respondent", "id")
_PROJECT = ("project", "projects", "project_id", "project_ids", "vote", "votes", "choice", "choices", "ids")
_POINTS = ("points", "point", "score")
_TOTALS_NOTE = "; the last row holds totals"
_MARKED = ("x", "y", "yes", "true", "✓", "✔")
_UNMARKED = ("", "-", "n", "no", "false")


@dataclass
class Voter:
    """One voter's first line, her projects by position with their points as text, and her id and traits."""

    line: int
    projects: list[int] = field(default_factory=list)
    points: list[str] = field(default_factory=list)
    cells: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    """The voters, whether they gave points, and a sentence on what the rows and columns were taken to be."""

    voters: list[Voter]
    scored: bool
    layout: str


class Projects:
    """Finds a project by its id or by its name, in any letter case where that is unambiguous."""

    def __init__(self, file: str, ids: Sequence[str], names: Sequence[str]) -> None:
        self.file = file
        self.ids = ids
        self._places: dict[str, int | None] = {}
        for labels in ([name.casefold() for name in names], [id_.casefold() for id_ in ids], names, ids):
            self._places |= {
                label: at if labels.count(label) == 1 else None for at, label in enumerate(labels) if label
            }

    def find(self, cell: str) -> int | None:
        """The project's position, if the cell names one."""
        return self._places.get(cell, self._places.get(cell.casefold()))

    def listed_in(self, cell: str, line: int) -> list[int]:
        """The projects of a cell that names one, or lists several."""
        if (whole := self.find(cell)) is not None:
            return [whole]
        found = {part: self.find(part) for part in map(str.strip, cell.replace(";", ",").split(",")) if part}
        for part, place in found.items():
            if place is None:
                raise InputError(self.file, line, f"votes for project {quoted(part)}, which is not among the projects.")
        return [place for place in found.values() if place is not None]


def _place(header: list[str], names: Sequence[str], taken: Sequence[int] = ()) -> int | None:
    found = (at for name in names for at, cell in enumerate(header) if column_name(cell) == name and at not in taken)
    return next(found, None)


def _padded(rows: list[Row], width: int, file: str) -> list[Row]:
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(file, line, f"has {len(unpadded(cells))} cells, and the header has {width}.")
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _about_voters(header: list[str], taken: Sequence[int]) -> dict[str, int]:
    """Where the voters' ids and traits are."""
    places = {"voter_id": _place(header, _VOTER, taken)} | {
        name: _place(header, [name], taken) for name in TRAIT_COLUMNS
    }
    return {name: at for name, at in places.items() if at is not None}


def _unread(header: list[str], read: Sequence[int]) -> str:
    names = [cell for at, cell in enumerate(header) if cell and at not in read]
    return f"; left unread: {listed(names)}" if names else ""


def _mark(cell: str, file: str, line: int) -> str:
    """A cell of a project's column as points: 0 for no vote, and 1 for a tick."""
    if cell.lower() in _MARKED or cell.lower() in _UNMARKED:
        return str(int(cell.lower() in _MARKED))
    try:
        return str(parse_fraction(cell))
    except ValueError as error:
        raise InputError(file, line, f"the vote {error}.") from None


def names_voters(header: list[str]) -> bool:
    """Whether a header has a column of voters."""
    return _place(header, _VOTER) is not None


def is_row_per_vote(header: list[str]) -> bool:
    """Whether a header names a voter and a project."""
    return names_voters(header) and _place(header, _PROJECT) is not None


def rows_per_vote(header: list[str], rows: list[Row], projects: Projects) -> Sheet:
    """``voter,project[,points]``. A cell may also list several projects."""
    about = _about_voters(header, ())
    project = _place(header, _PROJECT) or 0
    points = _place(header, _POINTS)
    voters: dict[str, Voter] = {}
    rows = _padded(rows, len(header), projects.file)
    has_totals = bool(rows) and any(is_total(cell) and projects.find(cell) is None for cell in rows[-1][1])
    if has_totals:
        rows = rows[:-1]
    for line, cells in rows:
        if not (name := cells[about["voter_id"]]):
            raise InputError(projects.file, line, "the voter is missing.")
        voter = voters.setdefault(name, Voter(line, cells={key: cells[at] for key, at in about.items()}))
        chosen = projects.listed_in(cells[project], line)
        if points is not None and chosen and (len(chosen) > 1 or not cells[points]):
            raise InputError(projects.file, line, "needs one project and its points.")
        given = "1" if points is None or not chosen else _mark(cells[points], projects.file, line)
        if given != "0":
            voter.projects += chosen
            voter.points += [given] * len(chosen)
    unread = _unread(header, [*about.values(), project, *([] if points is None else [points])])
    layout = f"a row per vote{'' if points is None else ' with points'}, by {counted(len(voters), 'voter')}"
    if has_totals:
        layout += _TOTALS_NOTE
    return Sheet(list(voters.values()), scored=points is not None, layout=layout + unread)


def _check_columns(
    header: Row, columns: dict[int, int], unread: list[int], missing: list[str], rows: list[Row], file: str
) -> None:
    """Refuse a project with two columns, and one with none where a column of votes may be its misspelling."""
    line, names = header
    for at, project in columns.items():
        if list(columns.values()).count(project) > 1:
            raise InputError(file, line, f"has two columns for project {quoted(names[at])}.")
    if not missing:
        return
    for at in unread:
        if names[at] and all(cells[at].lower() in (*_MARKED, *_UNMARKED) or is_number(cells[at]) for _, cells in rows):
            cause = f"the column {quoted(names[at])} is no project, and project {quoted(missing[0])} has no column."
            raise InputError(file, line, cause)


def rows_per_voter(header: Row, rows: list[Row], projects: Projects) -> Sheet:
    """A column per project, with ticks or points."""
    names = unpadded(header[1])
    columns = {at: place for at, cell in enumerate(names) if (place := projects.find(cell)) is not None}
    about = _about_voters(names, list(columns))
    rows = _padded(rows, len(names), projects.file)
    others = [at for at in range(len(names)) if at not in columns]
    missing = [project for at, project in enumerate(projects.ids) if at not in columns.values()]
    _check_columns(header, columns, [at for at in others if at not in about.values()], missing, rows, projects.file)
    has_totals = bool(rows) and any(is_total(rows[-1][1][at]) for at in others)
    marks: dict[str, str] = {}
    voters = []
    if has_totals:
        rows = rows[:-1]
    for line, cells in rows:
        voter = Voter(line, cells={key: cells[at] for key, at in about.items()})
        if voter.cells.get("voter_id") == "":  # Such a row is more likely costs or totals than a ballot.
            raise InputError(projects.file, line, "the voter is missing.")
        for at, project in columns.items():
            if cells[at] not in marks:
                marks[cells[at]] = _mark(cells[at], projects.file, line)
            if marks[cells[at]] != "0":
                voter.projects.append(project)
                voter.points.append(marks[cells[at]])
        voters.append(voter)
    scored = not set(marks.values()) <= {"0", "1"}
    layout = (
        f"a row for each of {counted(len(voters), 'voter')} and a column for each of {counted(len(columns), 'project')}"
    )
    if scored:
        layout += ", with numbers as points, of which more is better"
    if has_totals:
        layout += _TOTALS_NOTE
    if missing:
        layout += f"; no column, and so no votes, for {listed(missing)}"
    return Sheet(voters, scored, layout + _unread(names, [*columns, *about.values()]))


def lists_of_ids(rows: list[Row], projects: Projects) -> Sheet:
    """A line per voter, with the projects that she votes for."""
    has_header = column_name(rows[0][1][0]) in _PROJECT and projects.find(rows[0][1][0]) is None
    voters = [
        Voter(line, [project for cell in cells for project in projects.listed_in(cell, line)])
        for line, cells in rows[has_header:]
    ]
    return Sheet(voters, scored=False, layout=f"a list of projects for each of {counted(len(voters), 'voter')}")
