"""Cells that name projects: a list or some choices for each voter, or a row for each vote."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from harm_pipeline.budgeting.reading.layouts.base import (
    CHOICE,
    POINTS,
    PROJECT,
    VOTER,
    BallotRows,
    cells_of,
    trait_columns,
)
from harm_pipeline.budgeting.reading.layouts.beside import set_aside_or_doubt, superseded_rows, without_void_rows
from harm_pipeline.budgeting.reading.layouts.columns import Column, header_row, project_columns, votes_in
from harm_pipeline.budgeting.reading.layouts.context import Context, footnotes
from harm_pipeline.budgeting.reading.layouts.headers import further_header_rows
from harm_pipeline.budgeting.reading.layouts.long import distinct_pairs, mark_column, voter_column, voters_of
from harm_pipeline.budgeting.reading.layouts.marks import amounts_of, confirm_marks, read_marks
from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.messages.wording import joined
from harm_pipeline.reading.account import Account, columns_in_words
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import KEEP
from harm_pipeline.reading.sheet import EMPTY, Sheet
from harm_pipeline.reading.weighing import Candidate, MisfitError
from harm_pipeline.reading.words import COST, COUNT, NUMBERING, RANK, TOTAL

LISTS = "lists"
_EDGE = 3
"""Totals stand within so many rows of the top or the bottom."""
_MANY_FAULTS = 0.25
"""With such a share of rows that name no projects, a sheet is hardly one of lists."""


@dataclass(frozen=True, eq=False)
class _Table:
    """A sheet's columns below its header."""

    context: Context
    body: Sheet
    headings: list[str]
    has_header: bool
    account: Account
    statuses: Sequence[int] = ()
    """The columns that have said which rows count."""

    @cached_property
    def columns(self) -> list[Column]:
        roles = self.context.roles(self.body, self.headings)
        return [
            Column(self.context, self.body, at, *entry)
            for at, entry in enumerate(zip(self.headings, roles, strict=True))
        ]

    @cached_property
    def chosen(self) -> list[Column]:
        """The columns of projects, without one that only repeats another by id or by name."""
        found = project_columns(self.columns, self.has_header)
        if len(found) == 2 and self.has_header and all(column.share == 1 for column in found):
            first, second = (votes_in([column]) for column in found)
            if all(map(np.array_equal, first, second)):
                return found[:1]
        return found

    @cached_property
    def others(self) -> list[Column]:
        return [column for column in self.columns if column not in self.chosen]

    def doubt(self) -> int:
        """Under a header that names no project, there is none. Without one, the rows may be a grid's."""
        if self.has_header:
            return 2 if self._has_projects_for_header() else 0
        return self._doubt_from_cells()

    def _has_projects_for_header(self) -> bool:
        """Headings such as "project 1" may as well number a voter's choices."""
        finder = self.context.finder
        naming = [heading for heading in self.headings if finder.in_heading(heading) is not None]
        are_numbered = all(finder.find(heading) is None and heading[-1].isdigit() for heading in naming)
        is_varied = len({code for column in self.chosen for code in column.counts}) > 1
        return bool(naming) and not (are_numbered and is_varied and self._doubt_from_cells() == 1)

    def _doubt_from_cells(self) -> int:
        cells = self.body.codes[:, [column.at for column in self.chosen]]
        known = [EMPTY, *(code for column in self.chosen for code in column.lists)]
        if (~np.isin(cells, known)).any(axis=1).mean() >= _MANY_FAULTS:
            return 3
        is_filled = cells != EMPTY
        in_order = np.sort(cells, axis=1)
        repeats = (in_order[:, 1:] == in_order[:, :-1]) & (in_order[:, 1:] != EMPTY)
        return 2 if repeats.any() or (is_filled[:, 1:] & ~is_filled[:, :-1]).any() else 1


def _totals(context: Context, body: Sheet) -> list[int]:
    rows = range(len(body))
    found = []
    for row in dict.fromkeys([*rows[:_EDGE], *rows[-_EDGE:]]):
        label = next(filter(None, body.row(row)))
        is_labelled = TOTAL.fill(label.rstrip("0123456789 :")) or (TOTAL.occur_in(label) and CHOICE.occur_in(label))
        has_vote = any(context.finder.listed_in(cell) and not cell.isdigit() for cell in body.row(row))
        is_summary = is_labelled and not has_vote
        if is_summary and context.hints.row_role(int(body.lines[row]), label) != KEEP:
            found.append(row)
    return found


def _table(context: Context, sheet: Sheet) -> _Table:
    account = context.account()
    top = header_row(context, sheet)
    headings = [""] * sheet.codes.shape[1]
    body = sheet
    has_header = False
    if top is not None:
        body = sheet.part(slice(top + 1, None))
        is_known = any(words.fill(cell) for words in (VOTER, PROJECT, CHOICE) for cell in sheet.row(top))
        has_header = is_known or sheet.filled[top] >= body.filled[:_EDGE].max(initial=1)
        account.set_lines_aside(sheet.lines[: top + (not has_header)].tolist(), "a title")
    statuses: list[int] = []
    if top is not None and has_header:
        headings = sheet.row(top)
        further = further_header_rows(body, context.finder)
        account.set_lines_aside(body.lines[further].tolist(), "more of the header")
        sheet, statuses = without_void_rows(context, sheet.without([top + 1 + row for row in further]), top, account)
        body = sheet.part(slice(top + 1, None))
        account.remarks.append(f"Line {sheet.lines[top]} is the header.")
        is_repeat = (body.codes == sheet.codes[top]).all(axis=1) & (
            not any(map(context.finder.listed_in, filter(None, headings)))
        )
        account.set_lines_aside(body.lines[is_repeat].tolist(), "a repeat of the header")
        body = body.part(~is_repeat) if is_repeat.any() else body
    finder = context.finder
    notes = footnotes(
        body, list(range(len(headings))), lambda word: finder.partly_lists(word) or finder.resembles(word)
    )
    account.set_lines_aside(body.lines[notes].tolist(), "a footnote")
    body = body.without(notes)
    totals = _totals(context, body)
    account.set_lines_aside(body.lines[totals].tolist(), "its label marks totals")
    return _Table(context, body.without(totals), headings, has_header, account, statuses)


def _count_column(table: _Table, rows: np.ndarray, projects: np.ndarray) -> Column | None:
    """The column that says how many voters cast each row's ballot. A tally by project is no list of ballots."""
    if stated := [column for column in table.others if column.role == "count"]:
        return stated[0]
    numeric = [c for c in table.others if not c.role and c.counts and all(map(str.isdigit, c.sample(len(c.counts))))]
    numeric = [column for column in numeric if not column.counts_rows and not NUMBERING.fill(column.heading)]
    is_tally = len(rows) == len(table.body) == len(set(projects.tolist())) > 1
    if (
        is_tally
        and table.has_header
        and not any(VOTER.fill(column.heading) and column not in numeric for column in table.others)
    ):
        for column in numeric:
            if any(words.occur_in(column.heading) for words in (CHOICE, COUNT, COST, TOTAL)):
                cause = (
                    f"has a number for each project in {column.label}, and no ballots. Harm needs each voter's ballot"
                )
                raise MisfitError(
                    table.body.file,
                    int(table.body.lines[0]),
                    f"{cause}; if each voter had one vote, add {column.option('count')}.",
                )
    if len(numeric) != 1 or len([column for column in table.others if column.counts]) > 1:
        return None
    (column,) = numeric
    ballots = table.body.codes[:, [chosen.at for chosen in table.chosen]]
    if (
        not table.has_header
        or len(np.unique(ballots, axis=0)) < len(ballots)
        or VOTER.fill(column.heading.removesuffix("s")) > column.heading.endswith("s")
    ):
        return None
    if COUNT.fill(column.heading) or VOTER.fill(column.heading):
        return column
    choices = (
        Choice("the number of voters who cast it", column.option("count")),
        Choice("its voter", column.option("voter")),
    )
    raise ambiguous(
        table.body.file, int(table.body.lines[0]), f"beside each ballot, {column.label} could hold", *choices
    )


def _marked(table: _Table, ballots: BallotRows, rows: np.ndarray, column: Column) -> BallotRows:
    """The ballots with what a column says of each vote. ``rows`` has each vote's row."""
    body = table.body
    cells = column.codes[:, None]
    marks = read_marks(body, cells, table.context.hints)
    has_points = confirm_marks(body, cells, marks, table.account)
    if has_points and (vote := first_true(column.codes[rows] == EMPTY)) is not None:
        raise body.error(int(rows[vote]), "needs one project and its points.")
    codes = column.codes[rows]
    is_vote = marks.table()[codes] > 0
    ballots = replace(ballots, voter=ballots.voter[is_vote], project=ballots.project[is_vote])
    if has_points or set(column.sample(3)) == {"1"}:
        points, amounts = amounts_of(marks, codes[is_vote])
        ballots = replace(ballots, points=points, amounts=amounts)
    return ballots.with_numbers_explained(table.context.hints, are_ranks=RANK.fill(column.heading))


def _check_points_beside_lists(table: _Table, mark: Column | None) -> None:
    if mark and mark.heading:
        cause = f"has lists of projects beside the column {mark.label}, which needs one project in each row"
        way_on = Choice("or leave the column out", mark.option("ignore"))
        raise ambiguous(table.body.file, int(table.body.lines[0]), f"{cause}; split the rows,", way_on)


def _describe(table: _Table, voter: Column | None, mark: Column | None, has_row_per_vote: bool) -> str:
    where = columns_in_words([column.label for column in table.chosen])
    if has_row_per_vote and voter:
        parts = [f"the voter in the column {voter.label}", f"the project in {table.chosen[0].label}"]
        if mark:
            parts.append(f"her vote in {mark.label}")
        return f"a row for each vote, with {joined(parts)}"
    if not table.has_header and not any(column.counts for column in table.others):
        return "a list of projects for each voter"
    return f"a row for each voter, with her projects in {where}"


def _voted_again(table: _Table, voter: Column, mark: Column | None, project: np.ndarray | None) -> list[int]:
    """The rows that a voter's other rows replace. With one project in each row, only a changed mark can do that."""
    hints = table.context.hints
    if project is None:
        is_row_per_part = len(table.chosen) == 1 and 2 * len(voter.counts) <= len(table.body) and not hints.repeats
        return [] if is_row_per_part else superseded_rows(table.body, voter.codes, hints, table.account, "one voter")
    keys = voter.codes.astype(np.int64) * (project.max() + 2) + project + 1
    if mark is None or (set(mark.sample(3)) <= {"0", "1"} and len(np.unique(keys)) == distinct_pairs(keys, mark.codes)):
        return []
    return superseded_rows(table.body, keys, hints, table.account, "one voter's vote on one project")


def _account_for(
    table: _Table, unread: list[Column], ballots: BallotRows, voter: np.ndarray, project: np.ndarray | None
) -> None:
    """``voter`` and ``project`` have an entry for each row, the second only if each row has one project."""
    first_rows = np.unique(voter, return_index=True)[1]
    costs = table.context.costs[ballots.project]
    summaries = [np.bincount(ballots.voter, weights, len(first_rows)) for weights in (None, costs)]
    projects = 0 if project is None else len(np.unique(project))
    for column in unread:
        is_about_voter = distinct_pairs(voter, column.codes) == len(first_rows)
        repeats_project = project is not None and distinct_pairs(project, column.codes) == projects
        if column.role:
            table.account.set_columns_aside([column.label], "--column asks")
        elif repeats_project and (not is_about_voter or len(column.counts) == projects >= _EDGE):
            table.account.set_columns_aside([column.label], "it follows from the project")
        elif column.share == 1 and column.has_names and _only_repeats_votes(table, column):
            table.account.set_columns_aside([column.label], "it only repeats votes")
        elif is_about_voter:
            set_aside_or_doubt(table.body.part(first_rows), table.headings, column.at, table.account, summaries)
        else:
            set_aside_or_doubt(table.body, table.headings, column.at, table.account, ())


def _only_repeats_votes(table: _Table, column: Column) -> bool:
    mine, chosen = (set(zip(*votes_in(columns), strict=True)) for columns in ([column], table.chosen))
    return mine <= chosen


def _read(table: _Table) -> BallotRows:
    body = table.body
    account = table.account
    rows, projects = votes_in(table.chosen)
    count = _count_column(table, rows, projects)
    others = [column for column in table.others if column is not count]
    is_single = len(table.chosen) == 1 and not table.chosen[0].has_lists
    project_of_row = np.full(len(body), -1)
    project_of_row[rows] = projects
    named = [column for column in others if column.role == "voter" or (not column.role and VOTER.fill(column.heading))]
    others = [column for column in others if column.at not in table.statuses]
    voter = (
        None
        if count and not count.role
        else voter_column(others if is_single else named, project_of_row, table.chosen[0].at)
    )
    if voter and not is_single and len(table.chosen) > 1:
        voter_of_row = np.arange(len(body))
    else:
        voter_of_row = voters_of(voter) if voter else np.arange(len(body))
    others = [column for column in others if column is not voter]
    mark = mark_column(others, voter_of_row, project_of_row) if is_single else None
    if not is_single:
        _check_points_beside_lists(
            table, next((c for c in others if c.role == "vote" or (not c.role and POINTS.fill(c.heading))), None)
        )
    if voter and (again := _voted_again(table, voter, mark, project_of_row if is_single else None)):
        return _read(replace(table, body=body.without(again)))
    first_rows = np.unique(voter_of_row, return_index=True)[1]
    about = trait_columns(table.headings, [column.at for column in others if not column.role])
    about |= {"voter_id": voter.at} if voter else {}
    order = np.argsort(voter_of_row[rows], kind="stable")
    cells = cells_of(body.part(first_rows), about)
    ballots = BallotRows(account, body.lines[first_rows], voter_of_row[rows][order], projects[order], about=cells)
    account.layout = _describe(table, voter, mark, has_row_per_vote=len(first_rows) < len(body) or mark is not None)
    unread = [c for c in others if c is not mark and c.at not in about.values() and (c.counts or c.heading)]
    _account_for(table, unread, ballots, voter_of_row, project_of_row if is_single else None)
    if mark:
        ballots = _marked(table, ballots, rows[order], mark)
    elif table.context.hints.marks == "ranks":
        ballots = ballots.ranked(np.arange(len(rows)))
    elif len(rows) == len(first_rows) * len(table.context.finder.ids) > len(first_rows):
        account.remarks.append(
            "Every ballot lists every project. If the order is a ranking, add --marks ranks --utility points."
        )
    return table.context.counted(ballots, body.part(first_rows), count.at) if count else ballots


def _refuse(error: InputError) -> BallotRows:
    raise error


def _misfit(table: _Table) -> InputError:
    """Why no column is one of projects."""
    finder = table.context.finder
    body = table.body
    if not len(body):
        return MisfitError(body.file, 1, "has a header and no ballots.")
    for column in table.columns:
        if any(finder.partly_lists(word) and not word.isdigit() for word in column.sample(_EDGE**_EDGE)):
            try:
                votes_in([column])
            except InputError as error:
                return error
    example = quoted(next(filter(None, reversed(body.row(0)))))
    cause = f"has no header and no column that names the projects, by id or by name; it has cells such as {example}."
    return MisfitError(body.file, int(body.lines[0]), cause)


def list_candidates(context: Context, sheet: Sheet) -> Iterator[Candidate[BallotRows]]:
    """The sheet as cells that name projects. It is the layout of last resort, whose faults say most."""
    choice = Choice("lists of ids", f"--layout {LISTS}")
    table = _table(context, sheet)
    try:
        if not len(table.body) or not table.chosen:
            raise _misfit(table)
    except InputError as error:
        yield Candidate(choice, 4, partial(_refuse, error))
        return
    is_each_once = len(table.chosen) == 1 and len(table.chosen[0].counts) == len(table.body)
    yield Candidate(choice, table.doubt() or int(is_each_once), partial(_read, table))
