"""Rows that each name one project: which column tells their voters apart, and which says what the vote is."""

from dataclasses import dataclass

import numpy as np

from harm_pipeline.budgeting.reading.layouts.base import CHOICE, PERSON, POINTS, TRAITS, VOTER
from harm_pipeline.budgeting.reading.layouts.columns import Column
from harm_pipeline.budgeting.reading.layouts.marks import Kind, kind_of
from harm_pipeline.computing.masks import first_true
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.sheet import EMPTY
from harm_pipeline.reading.structure import is_time
from harm_pipeline.reading.words import COST, COUNT, NUMBERING, RANK, REMARKS, Words

_APPROVAL = Words("approv* support* selected chosen voted mark tick answer decision stance value poparcie zustimmung")
_SAMPLE = 200
_MOST_WORDS = 3
"""Yes, no and perhaps an abstention."""
_MOST_NAMESAKES = 0.6
"""With no more distinct names than this share of the rows, the repeats are not people who share a name."""
_RARE_SLIP = 0.1
"""Of the rows that repeat a voter, so many may repeat her vote too."""


def distinct_pairs(first: np.ndarray, second: np.ndarray) -> int:
    """How many different pairs two columns of codes make."""
    return len(np.unique(first.astype(np.int64) * (int(second.max(initial=0)) + 2) + second + 1))


def _is_timestamp(column: Column) -> bool:
    return all(map(is_time, column.sample(_SAMPLE)))


def _is_address(column: Column) -> bool:
    return all("@" in word for word in column.sample(_SAMPLE))


def _kinds(column: Column) -> set[Kind]:
    return set(map(kind_of, column.sample(_SAMPLE)))


@dataclass(frozen=True, eq=False)
class _Grouping:
    """The rows by the texts of one column, where an empty cell goes with the row above."""

    column: Column
    project: np.ndarray

    @property
    def voter(self) -> np.ndarray:
        codes = self.column.codes
        return codes[np.maximum.accumulate(np.where(codes != EMPTY, np.arange(len(codes)), 0))]

    @property
    def slips(self) -> float:
        """Of the rows that repeat a voter, the share that repeat her vote."""
        repeats = len(self.project) - len(np.unique(self.voter))
        return (len(self.project) - distinct_pairs(self.voter, self.project)) / max(1, repeats)

    @property
    def is_in_runs(self) -> bool:
        """Whether each voter's rows stand together."""
        return np.count_nonzero(np.diff(self.voter)) + 1 == len(self.column.counts)

    @property
    def is_possible(self) -> bool:
        return self.column.codes[0] != EMPTY and self.slips <= (0.5 if self.is_in_runs else _RARE_SLIP)

    def equals(self, other: "_Grouping") -> bool:
        return len(self.column.counts) == len(other.column.counts) == distinct_pairs(self.voter, other.voter)


def _could_name_voters(column: Column, first_project: int) -> bool:
    is_other = any(words.fill(column.heading) for words in (POINTS, RANK, COUNT, COST, REMARKS, *TRAITS.values()))
    has_blanks = sum(column.counts.values()) < len(column.body)
    is_mark = len(column.counts) <= _MOST_WORDS and _kinds(column) <= {Kind.YES, Kind.NO, Kind.CROSS, Kind.AGAINST}
    if is_other or is_mark or (has_blanks and column.at > first_project):
        return False
    return 1 < len(column.counts) < len(column.body) and not _is_timestamp(column)


def voter_column(others: list[Column], project: np.ndarray, first_project: int) -> Column | None:
    """The column that gathers a voter's rows, or ``None`` if each row is a voter of her own.

    A voter names a project once, whereas a district or a channel soon repeats one.
    """
    free = [column for column in others if not column.role]
    named = [column for column in others if column.role == "voter"]
    named += [column for column in free if VOTER.fill(column.heading) and column.counts]
    named.sort(key=lambda column: (not column.role, column.counts_rows))
    if named:
        return named[0]
    if addresses := [column for column in free if len(column.counts) > 1 and _is_address(column)]:
        return addresses[0] if sum(addresses[0].counts.values()) > len(addresses[0].counts) else None
    groupings = [_Grouping(column, project) for column in free if _could_name_voters(column, first_project)]
    possible = [grouping for grouping in groupings if grouping.is_possible]
    by_heading = [each for each in possible if PERSON.fill(each.column.heading) or NUMBERING.fill(each.column.heading)]
    in_runs = [each for each in possible if each.is_in_runs and not each.slips]
    best = [each for each in by_heading if each in in_runs] or in_runs or by_heading or possible
    if not best:
        return None
    first = best[0]
    rival = next((other for other in best[1:] if not other.equals(first)), None)
    has_own_ids = any(len(column.counts) == len(project) and not _is_timestamp(column) for column in free)
    has_other_ids = any(len(c.counts) == len(project) and not (c.counts_rows or _is_timestamp(c)) for c in free)
    is_convincing = first.is_in_runs or len(first.column.counts) <= _MOST_NAMESAKES * len(project)
    if rival is None and not first.slips and (not has_own_ids or (is_convincing and not has_other_ids)):
        return first.column
    second = Choice("nowhere, with each row a voter", first.column.option("ignore"))
    if rival:
        second = Choice(f"in {rival.column.label}", rival.column.option("voter"))
    choices = Choice(f"in the column {first.column.label}", first.column.option("voter")), second
    raise ambiguous(first.column.body.file, int(first.column.body.lines[0]), "the voters could be named", *choices)


def voters_of(column: Column) -> np.ndarray:
    """(rows,): each row's voter, numbered in the order of their first rows."""
    if (row := first_true(column.codes == EMPTY)) is not None:
        line = column.body.lines[row]
        way_on = Choice("unless the line is no vote", f"--row {line}=ignore")
        raise ambiguous(column.body.file, int(line), f"the voter is missing; fill in {column.label},", way_on)
    _, first, voter = np.unique(column.codes, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(first, kind="stable"), kind="stable")[voter])


def _says_how_she_voted(column: Column, voter: np.ndarray, project: np.ndarray) -> bool:
    """Whether a column is neither about the voter nor about the project, and so about the vote."""
    kinds = _kinds(column)
    if Kind.AGAINST in kinds:
        return True
    if column.counts_rows or COST.fill(column.heading) or NUMBERING.fill(column.heading) or _is_timestamp(column):
        return False
    if Kind.UNKNOWN in kinds and (len(column.counts) > _MOST_WORDS or REMARKS.fill(column.heading)):
        return False
    voters = int(voter.max()) + 1
    projects = len(np.unique(project))
    is_about_voter = distinct_pairs(voter, column.codes) == voters
    is_about_project = distinct_pairs(project, column.codes) == projects
    lists_every_pair = len(voter) == voters * projects
    is_serial = len(column.counts) == len(voter) > _SAMPLE // 20
    return not is_about_voter and not is_serial and (lists_every_pair or not is_about_project)


def mark_column(others: list[Column], voter: np.ndarray, project: np.ndarray) -> Column | None:
    """The column of yes and no, of points or of ranks, if there is one."""
    free = [column for column in others if not column.role and column.counts]
    found = [column for column in others if column.role == "vote"]
    for words in (POINTS, RANK, CHOICE, _APPROVAL):
        found = found or [column for column in free if words.fill(column.heading) and not _is_timestamp(column)]
    found = found or [column for column in free if _says_how_she_voted(column, voter, project)]
    if len(found) > 1:
        choices = (Choice(column.label, column.option("vote")) for column in found[:2])
        raise ambiguous(found[0].body.file, int(found[0].body.lines[0]), "the votes could be in the column", *choices)
    return found[0] if found else None
