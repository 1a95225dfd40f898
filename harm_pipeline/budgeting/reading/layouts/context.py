"""What every layout of ballots is given beside its sheet, and the steps that they share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harm_pipeline.budgeting.reading.layouts.base import MAX_VOTERS, PROJECT, BallotRows
from harm_pipeline.budgeting.reading.layouts.finder import ProjectFinder
from harm_pipeline.messages.errors import quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.sheet import EMPTY, Sheet
from harm_pipeline.reading.tables import reads_as_note

ROLES = ("voter", "project", "vote", "count", "absent", "ignore")
"""What ``--column`` can say of a column of ballots."""
_MOST_FOOTNOTES = 10


@dataclass(frozen=True, eq=False)
class Context:
    """The projects, the user's hints, and what has been said of the worksheet so far."""

    finder: ProjectFinder
    costs: np.ndarray
    hints: Hints
    account: Callable[[], Account]

    def roles(self, sheet: Sheet, headings: list[str]) -> list[str | None]:
        """What the user has said of each column."""
        roles = self.hints.column_roles([""] * sheet.margin + headings)[sheet.margin :]
        return [role if role in ROLES else None for role in roles]

    @staticmethod
    def heads_projects(heading: str) -> bool:
        """Whether a heading says that projects stand below it."""
        return PROJECT.occur_in(heading)

    @staticmethod
    def counted(ballots: BallotRows, body: Sheet, column: int) -> BallotRows:
        """The ballots of a sheet with a row for each, as often as a column says."""
        cells = body.column(column)
        for row, cell in enumerate(cells):
            if not (cell.isascii() and cell.isdigit()) or len(cell) > len(str(MAX_VOTERS)):
                raise body.error(
                    row, f"the number of voters {quoted(cell)} is not a whole number up to {MAX_VOTERS:,}."
                )
        counts = np.array([*map(int, cells)])
        if counts.sum() > MAX_VOTERS:
            raise body.error(0, f"stands for {counts.sum():,} voters, over the limit of {MAX_VOTERS:,}.")
        ballots.account.remarks.append("Each row stands for as many voters as its count says.")
        return ballots.repeated(counts)


def footnotes(body: Sheet, vote_columns: list[int], could_be_vote: Callable[[str], bool]) -> list[int]:
    """The lone texts below the ballots. Among the votes one must read as a note, or it may be a misspelt vote."""
    found = []
    is_apart = np.diff(body.lines, prepend=body.lines[:1]) > 1
    for row in range(len(body) - 1, max(0, len(body) - 1 - _MOST_FOOTNOTES), -1):
        if body.filled[row] > 1:
            break
        at = int((body.codes[row] != EMPTY).argmax())
        word = body.words[body.codes[row, at]]
        if at in vote_columns and could_be_vote(word):
            break
        if not (reads_as_note(word) or (is_apart[row] and not word.isdigit())):
            break
        found.append(row)
    return found[::-1]
