"""A sheet whose cells name projects: where its header is, and which of its columns hold the projects."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harm_pipeline.budgeting.reading.layouts.base import CHOICE, POINTS, PROJECT, TRAITS, VOTER, names_voters
from harm_pipeline.budgeting.reading.layouts.context import Context
from harm_pipeline.budgeting.reading.layouts.marks import AGAINST_REFUSAL
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import column_label, column_name_for, typed
from harm_pipeline.reading.sheet import EMPTY, Sheet
from harm_pipeline.reading.structure import counts_up
from harm_pipeline.reading.tables import is_number
from harm_pipeline.reading.words import AGAINST, COUNT, RANK, REMARKS, tokens

_HEADER_ROWS = 30
"""A header stands within so many."""
_MOST_MISSES = 300
"""A column whose commonest texts name no project, so many times over, holds ids or free text."""
_FEWEST_COUNTING = 4
"""Fewer rows count 1, 2, 3 by chance."""


@dataclass(frozen=True, eq=False)
class Column:
    """One column below the header."""

    context: Context
    body: Sheet
    at: int
    heading: str
    role: str | None

    @property
    def codes(self) -> np.ndarray:
        """(rows,)"""
        return self.body.codes[:, self.at]

    @property
    def label(self) -> str:
        """For messages."""
        return column_label(self.heading, self.at + self.body.margin)

    def option(self, role: str) -> str:
        """The option that gives it a role."""
        return typed("--column", column_name_for([""] * self.at + [self.heading], self.at, self.body.margin), role)

    @cached_property
    def counts(self) -> dict[int, int]:
        """How often each text occurs."""
        return self.body.distinct(self.codes)

    def sample(self, size: int) -> list[str]:
        """Some of its distinct texts."""
        return [self.body.words[code] for code, _ in zip(self.counts, range(size), strict=False)]

    @cached_property
    def lists(self) -> dict[int, tuple[int, ...]]:
        """The projects of each text that holds nothing else."""
        found = {}
        for tried, code in enumerate(sorted(self.counts, key=lambda code: -self.counts[code])):
            if (projects := self.context.finder.listed_in(self.body.words[code])) is not None:
                found[code] = projects
            elif tried - len(found) > _MOST_MISSES + len(found):
                break
        return found

    @cached_property
    def share(self) -> float:
        """Of its filled cells, those that name projects."""
        naming = sum(self.counts[code] for code, projects in self.lists.items() if projects)
        return naming / max(1, sum(self.counts.values()))

    @cached_property
    def has_lists(self) -> bool:
        """Whether a cell names several projects."""
        return any(len(projects) > 1 for projects in self.lists.values())

    @cached_property
    def has_names(self) -> bool:
        """Whether it names a project by more than a number, which a voter's id or her points could be too."""
        return any(re.search(r"[^\W\d]", self.body.words[code]) for code, projects in self.lists.items() if projects)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it is 1, 2, 3 and so on."""
        return len(self.counts) == len(self.body) and counts_up(self.body.column(self.at))

    @property
    def is_about_something_else(self) -> bool:
        """Whether its heading, or its counting, says that its numbers are no projects."""
        if self.context.heads_projects(self.heading):
            return False
        is_named = any(words.fill(self.heading) for words in (POINTS, RANK, COUNT, *TRAITS.values()))
        return is_named or names_voters(self.heading) or (self.counts_rows and len(self.body) >= _FEWEST_COUNTING)

    def is_like(self, other: "Column") -> bool:
        """Whether two headings differ in no more than a number or an ordinal, as those of choices do."""
        mine, theirs = ([word for word in tokens(column.heading) if not word.isdigit()] for column in (self, other))
        differing = sum(one != another for one, another in zip(mine, theirs, strict=False))
        return len(mine) == len(theirs) and differing <= (len(mine) > 1) and not names_voters(self.heading)


def header_row(context: Context, sheet: Sheet) -> int | None:
    """The fullest of the first rows that name no project. Those above it are titles."""
    finder = context.finder
    leading = []
    for row in range(min(len(sheet), _HEADER_ROWS)):
        cells = [cell for cell in sheet.row(row) if cell]
        is_remark = cells[0].startswith("#") and not cells[0][1:].isdigit()
        heads_voters = any(VOTER.fill(cell) and finder.find(cell) is None for cell in cells)
        numbers = [cell for cell in cells if is_number(cell)]
        numbers_choices = len(numbers) < len(cells) and counts_up(numbers) and cells[-len(numbers) :] == numbers
        is_data = any(map(finder.partly_lists, cells)) or (numbers and not numbers_choices)
        if is_data and not (heads_voters or is_remark):
            is_title = len(cells) < sheet.filled[row + 1 : row + 2].sum() and not any(map(finder.listed_in, cells))
            if not is_title:
                break
        is_known = any(names_voters(cell) or PROJECT.fill(cell) or CHOICE.fill(cell) for cell in cells)
        if not is_known and not is_remark and any(map(finder.resembles, cells)):
            break
        leading.append(row)
    if not leading:
        return None
    # Among lone texts the last is the header. Among wider rows, later ones are ballots without a vote.
    fullest = max(sheet.filled[leading])
    return [row for row in leading if sheet.filled[row] == fullest][-1 if fullest == 1 else 0]


def _without_header(columns: list[Column]) -> list[Column]:
    """What stands before the first column of projects is about the voter."""
    filled = [column for column in columns if column.counts]
    first = next((at for at, column in enumerate(filled) if column.share >= 0.5), None)
    if first is None:
        return []
    leader, *rest = filled[first:]
    is_numbering = leader.counts_rows and len(leader.body) >= _FEWEST_COUNTING
    if (
        rest
        and not leader.has_names
        and not leader.has_lists
        and (is_numbering or rest[0].has_names > leader.has_names)
    ):
        return (
            rest if leader.share < 1 or is_numbering or not any(map(is_number, rest[0].sample(50))) else filled[first:]
        )
    has_votes_in_rows = first > 0 and len(filled[first - 1].counts) < len(leader.body)
    is_third_a_mark = len(rest) == 1 and not rest[0].has_names and (has_votes_in_rows or rest[0].share < 0.5)
    return [leader] if first > 0 and is_third_a_mark else filled[first:]


def _by_numbers(candidates: list[Column]) -> list[Column]:
    """Among columns that hold only numbers, those that are projects' ids."""
    varied = [column for column in candidates if not set(column.sample(4)) <= {"0", "1", "-1"}] or candidates
    for words, columns in ((PROJECT, candidates), (CHOICE, varied)):
        if named := [column for column in columns if words.occur_in(column.heading)]:
            return named
    whole = [column for column in varied if column.share == 1] or varied
    in_no_order = [column for column in whole if not column.counts_rows] or whole
    first, *others = in_no_order
    if unlike := [other for other in others if not first.is_like(other)]:
        choices = (Choice(column.label, column.option("project")) for column in (first, unlike[0]))
        raise ambiguous(first.body.file, int(first.body.lines[0]), "the projects' ids could be in the column", *choices)
    return in_no_order


def _check_overlap(chosen: list[Column]) -> None:
    """Two questions about the same projects may ask different things, unless one only narrows the other."""
    for wide in (column for column in chosen if column.has_lists):
        offered = {project for projects in wide.lists.values() for project in projects}
        for other in (column for column in chosen if column is not wide and not column.is_like(wide)):
            pairs = np.unique(np.column_stack([wide.codes, other.codes]), axis=0).tolist()
            added = {
                p for own, theirs in pairs for p in other.lists.get(theirs, ()) if p not in wide.lists.get(own, ())
            }
            if added & offered:
                both = Choice("more votes", f"{wide.option('project')} {other.option('project')}")
                choices = both, Choice("something else", other.option("ignore"))
                subject = f"beside the lists in {wide.label}, the column {other.label} could hold"
                raise ambiguous(wide.body.file, int(wide.body.lines[0]), subject, *choices)


def project_columns(columns: list[Column], has_header: bool) -> list[Column]:
    """The columns that hold the votes. Names and lists are sure signs, and numbers need more."""
    if stated := [column for column in columns if column.role == "project"]:
        return stated
    free = [column for column in columns if not column.role]
    if not has_header:
        return _without_header(free)
    if free and free[0].share and not any(column.heading for column in free[1:]):  # Lists run on below one heading.
        return [column for column in free if column.counts]
    free = [
        column for column in free if not REMARKS.fill(column.heading) or (column.share == 1 and not column.has_names)
    ]
    candidates = [column for column in free if column.share >= 0.5]
    sure = [
        column for column in candidates if column.has_names or (column.has_lists and not POINTS.fill(column.heading))
    ]
    sure = [column for column in sure if not any(words.fill(column.heading) for words in TRAITS.values())]
    numeric = [column for column in candidates if not column.is_about_something_else]
    chosen = sure or (_by_numbers(numeric) if numeric else [])
    chosen = chosen or [column for column in free if PROJECT.fill(column.heading) or CHOICE.fill(column.heading)][:1]
    for column in chosen:
        if AGAINST.occur_in(column.heading):
            raise column.body.error(0, f"has the column {column.label}, and {AGAINST_REFUSAL}")
    _check_overlap(chosen)

    def belongs(column: Column) -> bool:
        if column in chosen or not chosen:
            return column in chosen
        runs_on = not column.heading and column.at > chosen[0].at and column.share > 0
        return runs_on or (bool(column.heading) and any(map(column.is_like, chosen)))

    return [column for column in free if belongs(column)]


def votes_in(columns: list[Column]) -> tuple[np.ndarray, np.ndarray]:
    """Each vote's row and project, in the sheet's order. A cell that names anything else is an error."""
    rows = []
    projects = []
    for column in columns:
        finder = column.context.finder
        words = column.body.words
        for code in column.counts:
            row = int((column.codes == code).argmax()) if code not in column.lists else None
            if row is not None and finder.listed_in(words[code]) is None:
                line = int(column.body.lines[row])
                way_on = Choice("Mend it, unless the line is no ballot", f"--row {line}=ignore")
                raise ambiguous(column.body.file, line, finder.fault_in(words[code]), way_on)
            if column.has_lists and finder.is_also_list(words[code]):
                cause = "votes for a project whose name is also a list of other projects; rename it, or use ids."
                raise column.body.error(int((column.codes == code).argmax()), cause)
        lists = [(), *(finder.listed_in(words[code]) or () for code in column.counts)]
        lengths = np.array([*map(len, lists)])
        position = np.searchsorted([EMPTY, *column.counts], column.codes)
        row_of = np.repeat(np.arange(len(position)), lengths[position])
        within = np.arange(len(row_of)) - np.searchsorted(row_of, row_of)
        flat = np.array([project for listed in lists for project in listed], dtype=np.int64)
        rows.append(row_of)
        projects.append(flat[(np.cumsum(lengths) - lengths)[position][row_of] + within])
    order = np.argsort(np.concatenate(rows), kind="stable")
    return np.concatenate(rows)[order], np.concatenate(projects)[order]
