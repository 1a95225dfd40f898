"""A grid of marks: a row for each voter and a column for each project, or the other way round."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from harm_pipeline.budgeting.reading.layouts.base import (
    CHOICE,
    POINTS,
    VOTER,
    BallotRows,
    cells_of,
    names_voters,
    trait_columns,
)
from harm_pipeline.budgeting.reading.layouts.beside import set_aside_or_doubt, superseded_rows, without_void_rows
from harm_pipeline.budgeting.reading.layouts.context import Context, footnotes
from harm_pipeline.budgeting.reading.layouts.marks import Kind, amounts_of, confirm_marks, kind_of, read_marks
from harm_pipeline.budgeting.reading.layouts.summary_rows import GridRows, summary_rows
from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.messages.wording import listed
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.doubts import Choice, DoubtError, ambiguous
from harm_pipeline.reading.hints import IGNORE, column_label, column_name_for, typed
from harm_pipeline.reading.sheet import EMPTY, Sheet
from harm_pipeline.reading.structure import counts_up, form
from harm_pipeline.reading.tables import is_number
from harm_pipeline.reading.weighing import Candidate
from harm_pipeline.reading.words import NUMBERING

GRID = "grid"
TURNED = "projects-in-rows"
_HEADER_ROWS = 30
"""A header stands within so many."""
_MOST_MARKS = 200
"""A column with more distinct texts holds ids or free text."""


@dataclass(frozen=True, eq=False)
class _Grid:
    """A sheet, with the row that is taken for its header."""

    context: Context
    sheet: Sheet
    top: int
    is_turned: bool = False

    @cached_property
    def headings(self) -> list[str]:
        """Where the header leaves a cell empty, the row above may name the column."""
        above = self.sheet.row(self.top - 1) if self.top and self.sheet.filled[self.top - 1] > 1 else None
        return [cell or (above[at] if above else "") for at, cell in enumerate(self.sheet.row(self.top))]

    @cached_property
    def roles(self) -> list[str | None]:
        return [None] * len(self.headings) if self.is_turned else self.context.roles(self.sheet, self.headings)

    @cached_property
    def projects(self) -> dict[int, int]:
        """The project of each column that has one."""
        found = map(self.context.finder.in_heading, self.sheet.row(self.top))
        return {at: place for at, place in enumerate(found) if place is not None and not self.roles[at]}

    @cached_property
    def others(self) -> list[int]:
        return [at for at in range(len(self.headings)) if at not in self.projects]

    @cached_property
    def body(self) -> Sheet:
        return self.sheet.part(slice(self.top + 1, None))

    @cached_property
    def cells(self) -> np.ndarray:
        """(rows, projects' columns)"""
        return self.body.codes[:, list(self.projects)]

    @cached_property
    def is_named(self) -> bool:
        """Whether the header names projects by more than numbers, which a ballot could hold too."""
        return any(not is_number(self.headings[at]) for at in self.projects)

    def _is_heading(self, at: int) -> bool:
        heading = self.headings[at]
        below = self.body.words[self.body.codes[0, at]]
        is_corner = bool(heading) or at < min(self.projects)
        return (
            bool(below) and is_corner and (names_voters(heading) or ("9" in form(below) and "9" not in form(heading)))
        )

    @cached_property
    def has_gaps(self) -> bool:
        """Whether a filled cell follows an empty one, as it never does in a list."""
        is_filled = self.cells != EMPTY
        return bool((is_filled[:, 1:] & ~is_filled[:, :-1]).any())

    @cached_property
    def own_names(self) -> np.ndarray:
        """For each cell, whether it repeats its column's project in words, as some forms mark a vote."""
        finder = self.context.finder
        named = np.full(len(self.sheet.words), -1)
        for code, _ in Counter(self.body.distinct(self.cells)).most_common(len(self.projects) + _MOST_MARKS):
            word = self.sheet.words[code]
            if kind_of(word) is Kind.UNKNOWN and (place := finder.in_heading(word)) is not None:
                named[code] = place
        return np.asarray(named[self.cells] == list(self.projects.values()))

    def _holds_names(self, cells: np.ndarray) -> bool:
        commonest = Counter(self.body.distinct(cells)).most_common(_MOST_MARKS)
        words = {self.sheet.words[code]: count for code, count in commonest}
        finder = self.context.finder
        naming = [word for word in words if kind_of(word) is Kind.UNKNOWN and finder.partly_lists(word)]
        return 2 * sum(words[word] for word in naming) > sum(words.values())

    def holds_marks(self) -> bool:
        """Whether no project's column is mostly names of projects."""
        cells = np.where(self.own_names, EMPTY, self.cells) if self.has_gaps else self.cells
        return not any(map(self._holds_names, cells.T))

    def doubt(self) -> int | None:
        """``None`` if the sheet is no grid. A header of bare numbers may be the first of some lists."""
        if not len(self.body) or not self.projects or not self.holds_marks():
            return None
        is_below_wide_row = (self.sheet.filled[: self.top] >= self.sheet.filled[self.top]).any()
        if is_below_wide_row and sum(not is_number(self.headings[at]) for at in self.projects) < 2:
            return None
        if self.is_named:
            return 0
        if any(map(self._is_heading, self.others)):
            return 0
        is_overrun = (
            not any(self.headings[max(self.projects) + 1 :]) and self.body.codes[:, max(self.projects) + 1 :].any()
        )
        if is_overrun or len(set(self.projects.values())) < len(self.projects):
            return None
        is_ragged = not self.has_gaps and bool((self.cells == EMPTY).any())
        is_all_ticks = {self.sheet.words[code] for code in self.body.distinct(self.cells)} == {"1"}
        if is_all_ticks and (self.cells != EMPTY).sum(axis=1).max() > 1:
            return 1
        return 3 if is_ragged or len(self.projects) < len(self.context.finder.ids) else 1


def _header_row(context: Context, sheet: Sheet) -> int | None:
    """The first row that names two projects, or else one."""
    rows = range(min(len(sheet), _HEADER_ROWS))
    counts = [len({*map(context.finder.in_heading, sheet.row(row))} - {None}) for row in rows]
    first = first_true(np.array(counts) >= 1)
    # A title may name a project, and a header that names only one is as wide as the rows below.
    if first is not None and sheet.filled[first] == 1 and max(counts) > 1:
        return first_true(np.array(counts) > 1)
    return first


def _is_of_marks(grid: _Grid, at: int) -> bool:
    codes = grid.body.distinct(grid.body.codes[:, at])
    if len(codes) > _MOST_MARKS or counts_up(grid.body.column(at)):
        return False
    return all(kind_of(grid.sheet.words[code]) is not Kind.UNKNOWN for code in codes)


def _check_columns(grid: _Grid, unread: list[int], missing: list[str]) -> None:
    """Refuse a project with two columns, and one with none where a column of marks may be its misspelling."""
    places = list(grid.projects.values())
    for at, project in grid.projects.items():
        if places.count(project) > 1:
            raise grid.sheet.error(grid.top, f"has two columns for project {quoted(grid.headings[at])}.")
    for at in unread:
        if missing and grid.headings[at] and not names_voters(grid.headings[at]) and _is_of_marks(grid, at):
            heading = quoted(grid.headings[at])
            cause = f"the column {heading} is no project, and project {quoted(missing[0])} has no column"
            option = typed("--column", column_name_for(grid.headings, at, grid.sheet.margin), IGNORE)
            way_on = Choice("unless it holds no votes", option)
            raise ambiguous(grid.sheet.file, int(grid.sheet.lines[grid.top]), f"{cause}; mend the name,", way_on)
    if not any(grid.headings[at] for at in grid.others if at > max(grid.projects)):
        beyond = grid.body.codes[:, max(grid.projects) + 1 :] != EMPTY
        rows = beyond.any(axis=1)
        if 0 < 2 * rows.sum() < len(rows) and (row := first_true(rows & (grid.cells != EMPTY).any(axis=1))) is not None:
            width = max(grid.projects) + 1
            raise grid.body.error(
                row, f"has {width + np.flatnonzero(beyond[row])[-1] + 1} cells, and the header has {width}."
            )


def _about_voters(grid: _Grid) -> dict[str, int]:
    free = [at for at in grid.others if not grid.roles[at]]
    about = trait_columns(grid.headings, free)
    stated = [at for at in grid.others if grid.roles[at] == "voter"]
    named = [at for words in (VOTER, NUMBERING) for at in free if words.fill(grid.headings[at])]
    return about | dict(zip(["voter_id"], stated + named, strict=False))


def _count_column(grid: _Grid) -> int | None:
    """Only on the user's word, since a column named count may as well add up each row's ticks."""
    return next((at for at in grid.others if grid.roles[at] == "count"), None)


def _without_text_rows(grid: _Grid, account: Account) -> _Grid:
    """The grid without repeats of its header, and without footnotes."""
    body = grid.body
    is_repeat = (body.codes == grid.sheet.codes[grid.top]).all(axis=1) & bool(grid.is_named or grid.others)
    if not grid.others and grid.own_names[~is_repeat].any():
        is_repeat[:] = False
    if grid.own_names.any(axis=1).sum() == 1:
        is_repeat |= grid.own_names.all(axis=1)
    if grid.is_turned:
        for row in range(min(len(body), _HEADER_ROWS)):
            is_repeat[row] |= any(NUMBERING.fill(body.row(row)[at]) for at in grid.others)
    notes = footnotes(body, list(grid.projects), lambda word: kind_of(word) is not Kind.UNKNOWN)
    account.set_lines_aside(grid.sheet.lines[: grid.top].tolist(), "a title")
    account.set_lines_aside(body.lines[is_repeat].tolist(), "a repeat of the header")
    account.set_lines_aside(body.lines[notes].tolist(), "a footnote")
    rows = np.union1d(np.flatnonzero(is_repeat), notes).astype(int) + grid.top + 1
    return replace(grid, sheet=grid.sheet.without(rows.tolist())) if len(rows) else grid


def _with_ticks_for_names(grid: _Grid) -> tuple[Sheet, np.ndarray]:
    if not grid.own_names.any():
        return grid.body, grid.cells
    return replace(grid.body, words=[*grid.body.words, "1"]), np.where(grid.own_names, len(grid.body.words), grid.cells)


def _unread_columns(grid: _Grid, used: list[int | None], account: Account) -> list[int]:
    missing = [project for at, project in enumerate(grid.context.finder.ids) if at not in grid.projects.values()]
    in_use = (grid.body.codes != EMPTY).any(axis=0)
    unread = [at for at in grid.others if at not in used and (in_use[at] or grid.headings[at])]
    _check_columns(grid, [at for at in unread if not grid.roles[at]], missing)
    if missing:
        account.remarks.append(f"No votes, for want of a {'row' if grid.is_turned else 'column'}: {listed(missing)}.")
    return unread


def _account_beside(grid: _Grid, unread: list[int], body: Sheet, numbers: np.ndarray, account: Account) -> None:
    """``body`` and ``numbers`` have only the ballots."""
    costs = grid.context.costs[list(grid.projects.values())]
    is_vote = numbers > 0
    summaries = [numbers.sum(axis=1), is_vote.sum(axis=1), is_vote @ costs, numbers.mean(axis=1), numbers.max(axis=1)]
    for at in unread[grid.is_turned :]:
        label = column_label(grid.headings[at], at + grid.sheet.margin)
        if grid.roles[at]:
            account.set_columns_aside([label], "--column asks")
        elif grid.is_turned:
            _check_turned_row(grid, body, at, summaries)
            account.set_aside.append(f"the row {label}, as it names no project")
        else:
            set_aside_or_doubt(body, grid.headings, at, account, summaries)


def _check_turned_row(grid: _Grid, body: Sheet, at: int, summaries: list[np.ndarray]) -> None:
    """Options that name columns would name the wrong thing here, so only leaving the row out is offered."""
    try:
        set_aside_or_doubt(body, grid.headings, at, Account(body.file), summaries)
    except DoubtError:
        way_on = Choice("Turn the sheet, unless it counts for nothing", typed("--row", grid.headings[at], IGNORE))
        subject = f"the row {quoted(grid.headings[at])} could hold weights or a status."
        raise ambiguous(body.file, None, subject, way_on) from None


def _with_absent_column(grid: _Grid) -> _Grid:
    """The grid with the cells of its short rows moved to the right, where the user says that a column has no cells."""
    if "absent" not in grid.roles:
        return grid
    at = grid.roles.index("absent")
    codes = grid.sheet.codes.copy()
    is_short = (codes[:, -1] == EMPTY) & (np.arange(len(codes)) > grid.top)
    codes[is_short, at:] = np.roll(codes[is_short, at:], 1, axis=1)
    return replace(grid, sheet=replace(grid.sheet, codes=codes))


def _check_alignment(grid: _Grid) -> None:
    """Marks left of the first project, and none under the last column, may all have slipped."""
    before = min(grid.projects) - 1
    ballots = replace(grid, sheet=grid.sheet.without([grid.top + 1])) if len(grid.body) > 2 else grid
    if before < 0 or grid.is_turned or any(grid.roles) or ballots.body.codes[:, -1].any():
        return
    marks = ballots.body.distinct(ballots.cells).keys()
    beside = ballots.body.distinct(ballots.body.codes[:, before]).keys()
    if beside and beside <= marks and len(beside) < len(ballots.body):
        name = column_name_for(grid.headings, before, grid.sheet.margin)
        left_out = Choice(
            "lack a cell for it, so that their marks have slipped to the left", typed("--column", name, "absent")
        )
        choices = left_out, Choice("hold no vote for the last project", typed("--column", name, IGNORE))
        subject = f"the rows end one cell before the header does, and have marks under {quoted(name)}. They could"
        raise ambiguous(grid.sheet.file, int(grid.body.lines[-1]), subject, *choices)


def _read(grid: _Grid) -> BallotRows:
    context = grid.context
    account = context.account()
    account.layout = "a column for each voter and a row for each project"
    statuses: list[int] = []
    if not grid.is_turned:
        line = grid.sheet.lines[grid.top]
        account.layout = f"a row for each voter and a column for each project, under the header on line {line}"
        sheet, statuses = without_void_rows(context, _with_absent_column(grid).sheet, grid.top, account)
        grid = replace(grid, sheet=sheet)
    grid = _without_text_rows(grid, account)
    if not len(grid.body):
        raise grid.sheet.error(grid.top, "has a header and no ballots.")
    _check_alignment(grid)
    about = _about_voters(grid)
    count = _count_column(grid)
    unread = _unread_columns(grid, [*about.values(), count, *statuses], account)
    body, cells = _with_ticks_for_names(grid)
    marks = read_marks(body, cells, context.hints)
    costs = context.costs[list(grid.projects.values())]
    summaries = summary_rows(GridRows(body, marks.table()[cells], grid.others, costs), context.hints, account)
    rows = np.delete(np.arange(len(body)), summaries)
    if "voter_id" in about:
        again = superseded_rows(
            body.part(rows), body.codes[rows, about["voter_id"]], context.hints, account, "one voter"
        )
        rows = np.delete(rows, again)
    body = body.part(rows)
    cells = cells[rows]
    numbers = marks.table()[cells]
    _account_beside(grid, unread, body, numbers, account)
    voter, column = np.nonzero(numbers)
    ballots = BallotRows(
        account, body.lines, voter, np.array(list(grid.projects.values()))[column], about=cells_of(body, about)
    )
    is_each_cost = len(set(costs)) > 1 and (numbers[voter, column] == costs[column]).all() and not context.hints.marks
    if confirm_marks(body, cells, marks, account) and not is_each_cost:
        points, amounts = amounts_of(marks, cells[voter, column])
        ballots = replace(ballots, points=points, amounts=amounts)
    ballots = ballots.with_numbers_explained(context.hints, are_ranks=bool(marks.of_kind(Kind.RANK)))
    return ballots if count is None else context.counted(ballots, body, count)


def _read_turned(grid: _Grid) -> BallotRows:
    """Its rows are the sheet's columns, so what is said of a line is said of a column."""
    try:
        ballots = _read(grid)
    except InputError as error:
        if isinstance(error, DoubtError) and (error.problem.line is None or "--row" not in str(error)):
            raise DoubtError(grid.sheet.file, None, error.subject, error.choices) from None
        raise InputError(grid.sheet.file, None, f"column {error.problem.line}: {error.problem.message}") from None
    account = ballots.account
    account.set_aside = [
        aside.replace("line", "column", 1) if aside.startswith("line") else aside for aside in account.set_aside
    ]
    return ballots


def _turned(context: Context, sheet: Sheet) -> _Grid | None:
    """Two columns of marks beside each project's name, once, are no list of votes."""
    if len(sheet) > len(context.finder.ids) + _HEADER_ROWS:
        return None
    columns = np.arange(sheet.codes.shape[1]) + sheet.margin + 1
    turned = Sheet(sheet.file, sheet.words, sheet.codes.T, columns).part((sheet.codes != EMPTY).any(axis=0))
    if (top := _header_row(context, turned)) is None:
        return None
    grid = _Grid(context, turned, top, is_turned=True)
    if context.hints.layout == TURNED:
        return grid
    places = list(grid.projects.values())
    headings = [cell for at in grid.others for cell in turned.column(at)]
    is_long = any(VOTER.fill(cell) or POINTS.fill(cell) or CHOICE.fill(cell) for cell in headings)
    if len(grid.body) < 2 or len(set(places)) < max(2, len(places), len(grid.others)) or is_long:
        return None
    is_headed = any(context.heads_projects(grid.headings[at]) for at in grid.others)
    is_marked = sum(kind_of(turned.words[code]) is Kind.UNKNOWN for code in turned.distinct(grid.cells[-2:])) <= 2
    return grid if (grid.is_named or is_headed) and is_marked and grid.holds_marks() else None


def grid_candidates(context: Context, sheet: Sheet) -> Iterator[Candidate[BallotRows]]:
    """The ways in which a sheet can be a grid."""
    if (top := _header_row(context, sheet)) is not None:
        grid = _Grid(context, sheet, top)
        doubt = 0 if context.hints.layout == GRID else grid.doubt()
        if grid.projects and doubt is not None:
            meaning = "marks under a header of projects" if grid.is_named else "points under a header of ids"
            yield Candidate(Choice(meaning, f"--layout {GRID}"), doubt, partial(_read, grid))
    if turned := _turned(context, sheet):
        yield Candidate(Choice("a column for each voter", f"--layout {TURNED}"), 0, partial(_read_turned, turned))
