"""Ballots whose cells name projects: a list or some choices for each voter, or a row for each vote."""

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
    may_count_voters,
    trait_columns,
)
from harm_pipeline.budgeting.reading.layouts.columns import ListColumn, header_row, project_columns, votes_in
from harm_pipeline.budgeting.reading.layouts.context import Candidate, Context
from harm_pipeline.budgeting.reading.layouts.extra_columns import (
    STATUS,
    repeated_voters,
    set_aside_or_doubt,
    superseded_rows,
    without_void_rows,
)
from harm_pipeline.budgeting.reading.layouts.headers import further_header_rows
from harm_pipeline.budgeting.reading.layouts.long import mark_column, voter_column, voters_of
from harm_pipeline.budgeting.reading.layouts.marks import doubt_about_against, read_marks
from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.messages.wording import joined
from harm_pipeline.reading.account import columns_in_words
from harm_pipeline.reading.columns import set_columns_aside
from harm_pipeline.reading.doubts import Choice, MisfitError
from harm_pipeline.reading.extra_columns import follows_from
from harm_pipeline.reading.hints import IGNORE, KEEP, Hints
from harm_pipeline.reading.table import EMPTY, Table, code_counts
from harm_pipeline.reading.titles import without_footnotes
from harm_pipeline.reading.words import COST, COUNT, NUMBERING, RACE, RANK, TOTAL

LISTS = "lists"
_EDGE = 3
"""Number of rows at the top and at the bottom that are searched for totals."""
_FEWEST_PROJECTS = 3
"""With fewer projects, a column about the voters may follow from the project by chance."""
_MANY_FAULTS = 0.25
"""A sheet in which this share of the rows names something else than projects is hardly one of lists."""
_TEXTS_TRIED = 27
"""Number of a column's texts that are searched for a misspelt list."""


@dataclass(frozen=True, eq=False)
class _Lists:
    """The rows of ballots, and which of their columns hold the projects."""

    context: Context
    body: Table

    @cached_property
    def columns(self) -> list[ListColumn]:
        return [ListColumn(self.body, at, self.context.finder) for at in range(self.body.width)]

    @cached_property
    def chosen(self) -> list[ListColumn]:
        """The columns of votes for projects, without one that only repeats another by id or by name."""
        found = project_columns(self.columns) if len(self.body) else []
        against = [column for column in found if column.is_against]
        if against and self.context.hints.negative != "ignore":
            raise doubt_about_against(self.body.account.file, self.body.line(None), f"the column {against[0].label}")
        found = [column for column in found if column not in against]
        is_pair = len(found) == 2 and self.body.headings and all(column.share == 1 for column in found)
        return found[:1] if is_pair and all(map(np.array_equal, votes_in(found[:1]), votes_in(found[1:]))) else found

    @cached_property
    def others(self) -> list[ListColumn]:
        return [column for column in self.columns if column not in self.chosen]

    @cached_property
    def has_one_project_a_row(self) -> bool:
        return len(self.chosen) == 1 and not self.chosen[0].has_lists

    @property
    def cells(self) -> np.ndarray:
        """(rows, columns of projects): the codes of the cells."""
        return self.body.codes[:, [column.at for column in self.chosen]]

    def doubt(self) -> int:
        """The ``Candidate``'s doubt. It is low under a header that names no project, and else the rows may be a grid's."""
        if not self.body.headings:
            return self._doubt_from_cells()
        is_each_once = len(self.chosen) == 1 and len(self.chosen[0].distinct) == len(self.body)
        return 2 if self._has_projects_for_header() else int(is_each_once)

    def _has_projects_for_header(self) -> bool:
        """Whether headings name projects. Headings such as "project 1" may instead number a voter's choices."""
        finder = self.context.finder
        naming = [heading for heading in self.body.headings if finder.in_heading(heading) is not None]
        are_numbered = all(finder.find(heading) is None and heading[-1].isdigit() for heading in naming)
        return bool(naming) and not (
            are_numbered and len(code_counts(self.cells)) > 1 and self._doubt_from_cells() == 1
        )

    def _doubt_from_cells(self) -> int:
        known = [EMPTY, *(code for column in self.chosen for code in column.lists)]
        if (~np.isin(self.cells, known)).any(axis=1).mean() >= _MANY_FAULTS:
            return 3
        is_filled = self.cells != EMPTY
        in_order = np.sort(self.cells, axis=1)
        repeats = (in_order[:, 1:] == in_order[:, :-1]) & (in_order[:, 1:] != EMPTY)
        return 2 if repeats.any() or (is_filled[:, 1:] & ~is_filled[:, :-1]).any() else 1


def _is_total_row(context: Context, body: Table, row: int) -> bool:
    """Lists have no sums to check, so a row of totals is one with such a label and without a vote."""
    label = next(filter(None, body.row(row)))
    is_labelled = TOTAL.fill(label.rstrip("0123456789 :")) or (TOTAL.occur_in(label) and CHOICE.occur_in(label))
    has_vote = any(context.finder.listed_in(cell) and not cell.isdigit() for cell in body.row(row))
    return is_labelled and not has_vote and context.hints.row_role(body.line(row), label) != KEEP


def _below_header(context: Context, sheet: Table) -> Table:
    """The rows below the titles and the header, without repeats of the header and without void ballots."""
    if (top := header_row(context, sheet)) is None:
        return context.with_roles(sheet)
    is_known = any(words.fill(cell) for words in (VOTER, PROJECT, CHOICE) for cell in sheet.row(top))
    if not is_known and sheet.filled[top] < sheet.filled[top + 1 :][:_EDGE].max(initial=1):
        return context.with_roles(sheet).without(slice(top + 1), "a title")
    body = context.with_roles(sheet.below(top))
    body.account.set_lines_aside(sheet.lines[:top].tolist(), "a title")
    body.account.notice("layout", f"Line {body.header_line} is the header.")
    body = without_void_rows(context, body.without(further_header_rows(body, context.finder), "more of the header"))
    could_be_ballot = any(map(context.finder.listed_in, filter(None, body.headings)))
    return (
        body
        if could_be_ballot
        else body.without((body.codes == sheet.codes[top]).all(axis=1), "a repeat of the header")
    )


def _count_column(lists: _Lists, rows: np.ndarray, projects: np.ndarray) -> ListColumn | None:
    """The column that says how many voters cast each row's ballot. A tally by project is refused."""
    body = lists.body
    stated = next((column for column in lists.others if column.role == "count"), None)
    if stated or not body.headings:
        return stated
    numeric = [
        each for each in lists.others if not each.role and each.distinct and all(map(str.isdigit, each.distinct))
    ]
    numeric = [column for column in numeric if not column.counts_rows and not column.is_headed(NUMBERING)]
    has_voters = any(column.is_headed(VOTER) and column not in numeric for column in lists.others)
    is_tally = len(rows) == len(body) == len(set(projects.tolist())) > 1 and not has_voters
    if is_tally and (tallies := [column for column in numeric if column.mentions(CHOICE, COUNT, COST, TOTAL)]):
        cause = f"has a number for each project in {tallies[0].label}, and no ballots. Harm needs each voter's ballot"
        raise body.misfit(f"{cause}; if each voter had one vote, add {tallies[0].option('count')}.")
    if len(numeric) != 1 or sum(bool(column.distinct) for column in lists.others) > 1:
        return None
    (column,) = numeric
    names_one_voter = column.is_headed(VOTER) and not column.heading.endswith("s")
    if names_one_voter or len(np.unique(lists.cells, axis=0)) < len(body):
        return None
    if column.is_headed(COUNT, VOTER):
        return column
    choices = (
        Choice("the number of voters who cast it", column.option("count")),
        Choice("its voter", column.option("voter")),
    )
    raise body.doubt(0, f"beside each ballot, {column.label} could hold", *choices)


def _marked(ballots: BallotRows, rows: np.ndarray, column: ListColumn, hints: Hints) -> BallotRows:
    """The ballots with what a column says of each vote. ``rows`` has each vote's row."""
    marks = read_marks(replace(column.table, codes=column.codes[:, None]), hints)
    has_points = marks.confirm()
    if has_points and (vote := first_true(column.codes[rows] == EMPTY)) is not None:
        raise column.table.error(int(rows[vote]), "needs one project and its points.")
    is_vote = marks.numbers()[rows, 0] > 0
    ballots = replace(ballots, voter=ballots.voter[is_vote], project=ballots.project[is_vote])
    if has_points or column.distinct == ["1"]:
        stated = (meaning for meaning, words in (("ranks", RANK), ("points", POINTS)) if column.is_headed(words))
        return ballots.with_points(column.codes[rows[is_vote]], marks.amounts, hints.marks or next(stated, None))
    return ballots


def _is_reordered(ballots: BallotRows) -> bool:
    """Whether some ballot names its projects in another order than the table of projects does."""
    return bool(((np.diff(ballots.project) < 0) & (np.diff(ballots.voter) == 0)).any())


def _check_points_beside_lists(others: list[ListColumn]) -> None:
    for column in others:
        if column.heading and (column.role == "vote" or (not column.role and column.is_headed(POINTS))):
            cause = f"has lists of projects beside the column {column.label}, which needs one project in each row"
            raise column.table.doubt(
                0, f"{cause}; split the rows,", Choice("or leave the column out", column.option(IGNORE))
            )


def _describe(lists: _Lists, voter: ListColumn | None, mark: ListColumn | None, has_row_per_vote: bool) -> str:
    if has_row_per_vote and voter:
        parts = [f"the voter in the column {voter.label}", f"the project in {lists.chosen[0].label}"]
        return f"a row for each vote, with {joined([*parts, f'her vote in {mark.label}'] if mark else parts)}"
    if not lists.body.headings and not any(column.distinct for column in lists.others):
        return "a list of projects for each voter"
    return f"a row for each voter, with her projects in {columns_in_words([column.label for column in lists.chosen])}"


def _voted_again(
    lists: _Lists, voter: ListColumn, mark: ListColumn | None, project: np.ndarray
) -> list[int] | np.ndarray:
    """The rows that a voter's other rows replace. With one project in each row, only a changed mark can do that."""
    hints = lists.context.hints
    if not lists.has_one_project_a_row:
        rows, projects = votes_in(lists.chosen)
        # A form may write a row for each part of a ballot. Then most voters have several rows, which share no project.
        are_disjoint = len({*zip(voter.codes[rows].tolist(), projects.tolist(), strict=True)}) == len(rows)
        is_row_per_part = len(lists.chosen) == 1 and 2 * len(voter.distinct) <= len(lists.body) and are_disjoint
        return (
            []
            if is_row_per_part and not hints.repeats
            else superseded_rows(lists.body, voter.codes, hints, "one voter")
        )
    keys = voter.codes.astype(np.int64) * (project.max() + 2) + project + 1
    if mark is None or (set(mark.distinct) <= {"0", "1"} and follows_from(mark.codes, keys)):
        return []
    return superseded_rows(lists.body, keys, hints, "one voter's vote on one project")


def _account_for_extra_columns(
    lists: _Lists, unread: list[ListColumn], ballots: BallotRows, voter: np.ndarray, project: np.ndarray
) -> None:
    """``voter`` and ``project`` have an entry for each row."""
    first_rows = np.unique(voter, return_index=True)[1]
    costs = lists.context.costs[ballots.project]
    summaries = [np.bincount(ballots.voter, weights, len(first_rows)) for weights in (None, costs)]
    for column in unread:
        is_about_voter = follows_from(column.codes, voter)
        is_about_project = (
            lists.has_one_project_a_row and follows_from(column.codes, project) and not column.is_headed(RACE)
        )
        if column.role or column.is_against:
            set_columns_aside([column], "--column asks" if column.role else "it holds votes against")
        elif is_about_project and (not is_about_voter or len(column.distinct) == len(set(project)) >= _FEWEST_PROJECTS):
            set_columns_aside([column], "it follows from the project")
        elif column.share == 1 and column.has_names and _vote_set([column]) <= _vote_set(lists.chosen):
            set_columns_aside([column], "it only repeats votes")
        elif is_about_voter:
            set_aside_or_doubt(column.part(first_rows), summaries)
        else:
            set_aside_or_doubt(column, ())


def _vote_set(columns: list[ListColumn]) -> set[tuple[int, int]]:
    return set(zip(*votes_in(columns), strict=True))


def _check_has_votes(lists: _Lists) -> None:
    """Say why no column is one of projects, if none is."""
    body = lists.body
    if not len(body):
        raise MisfitError(body.account.file, 1, "has a header and no ballots.")
    if not lists.chosen:
        for column in lists.columns:
            if any(column.finder.partly_lists(word) and not word.isdigit() for word in column.distinct[:_TEXTS_TRIED]):
                votes_in([column])
        example = quoted(next(filter(None, reversed(body.row(0)))))
        cause = (
            f"has no header and no column that names the projects, by id or by name; it has cells such as {example}."
        )
        raise MisfitError(body.account.file, body.line(0), cause)


def _read(lists: _Lists) -> BallotRows:
    _check_has_votes(lists)
    body = lists.body
    hints = lists.context.hints
    is_single = lists.has_one_project_a_row
    rows, projects = votes_in(lists.chosen)
    count = _count_column(lists, rows, projects)
    others = [column for column in lists.others if column is not count and column.role != STATUS]
    project_of_row = np.full(len(body), -1)
    project_of_row[rows] = projects
    possible = [
        each
        for each in others
        if is_single or each.role == "voter" or (each.is_headed(VOTER) and not may_count_voters(each))
    ]
    voter = None if count and not count.role else voter_column(possible, project_of_row, lists.chosen[0].at)
    joins_rows = is_single or (len(lists.chosen) == 1 and hints.repeats != "all")
    voter_of_row = voters_of(voter) if voter and joins_rows else np.arange(len(body))
    others = [column for column in others if column is not voter]
    mark = mark_column(others, voter_of_row, project_of_row) if is_single else None
    if not is_single:
        _check_points_beside_lists(others)
    if voter and np.any(again := _voted_again(lists, voter, mark, project_of_row)):
        return _read(replace(lists, body=body.without(again)))
    first_rows = np.unique(voter_of_row, return_index=True)[1]
    if not is_single and len(again := repeated_voters([column.part(first_rows) for column in others], hints)):
        return _read(replace(lists, body=body.without(np.isin(voter_of_row, again))))
    about = trait_columns([column for column in others if not column.role]) | ({"voter_id": voter} if voter else {})
    order = np.argsort(voter_of_row[rows], kind="stable")
    ballots = BallotRows(
        body.account,
        body.lines[first_rows],
        voter_of_row[rows][order],
        projects[order],
        about=cells_of(about, first_rows),
    )
    body.account.layout = _describe(
        lists, voter, mark, has_row_per_vote=len(first_rows) < len(body) or mark is not None
    )
    unread = [column for column in others if column not in (mark, *about.values())]
    _account_for_extra_columns(lists, unread, ballots, voter_of_row, project_of_row)
    if mark:
        ballots = _marked(ballots, rows[order], mark, hints)
    elif hints.marks == "ranks" or (not hints.marks and sum(column.mentions(RANK) for column in lists.chosen) > 1):
        # A project that a ballot ranks twice keeps its better rank.
        pairs = ballots.voter * len(lists.context.costs) + ballots.project
        kept = np.sort(np.unique(pairs, return_index=True)[1])
        ballots = replace(ballots, voter=ballots.voter[kept], project=ballots.project[kept]).ranked(kept)
    elif not hints.marks and len(rows) == len(first_rows) * len(lists.context.finder.ids) and _is_reordered(ballots):
        choices = Choice("a ranking", "--marks ranks"), Choice("of no meaning", "--marks points")
        raise body.doubt(0, "every ballot lists every project, and the order could be", *choices)
    return ballots.counted_by(count.part(first_rows)) if count else ballots


def list_candidate(context: Context, sheet: Table) -> Candidate:
    """The sheet as cells that name projects. Any sheet may be read so as a last resort, since the errors say most."""
    finder = context.finder
    body = without_footnotes(
        _below_header(context, sheet), lambda _, word: finder.partly_lists(word) or finder.resembles(word)
    )
    edges = sorted({*range(len(body))[:_EDGE], *range(len(body))[-_EDGE:]})
    lists = _Lists(
        context, body.without([row for row in edges if _is_total_row(context, body, row)], "its label marks totals")
    )
    try:
        doubt = lists.doubt() if lists.chosen else 4
    except InputError:  # Reading raises it again, if no other layout fits.
        doubt = 4
    return Candidate(LISTS, "lists of ids", doubt, partial(_read, lists))
