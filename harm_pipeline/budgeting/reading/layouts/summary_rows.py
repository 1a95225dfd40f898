"""The rows of a grid that are no ballots: totals, means and costs, wherever they stand and whatever they are called."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harm_pipeline.messages.errors import quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import KEEP, Hints
from harm_pipeline.reading.sheet import Sheet
from harm_pipeline.reading.structure import form, is_rounded, is_sum
from harm_pipeline.reading.words import AVERAGE, COST, TOTAL

_EDGE = 3
"""Totals, shares and costs stand within so many rows of the top or the bottom."""
_FEWEST_FOR_SUM = 3
"""One voter's points are often the sum of two others'."""
_LABELS_SAMPLED = 50
_PLAIN_PER_ODD = 3
"""With so many rows of ticks for each row of larger numbers, the sheet is one of ticks."""


@dataclass(frozen=True, eq=False)
class GridRows:
    """The rows below a grid's header."""

    sheet: Sheet
    numbers: np.ndarray
    """(rows, projects' columns): each cell's amount."""
    others: list[int]
    """The columns that are no project's."""
    costs: np.ndarray
    """(projects' columns,)"""

    def label(self, row: int) -> str:
        """What stands first beside a row's marks."""
        cells = self.sheet.row(row)
        return next((cells[at] for at in self.others if cells[at]), "")

    @cached_property
    def _usual_form(self) -> str:
        rows = np.linspace(0, len(self.sheet) - 1, min(len(self.sheet), _LABELS_SAMPLED)).astype(int)
        return Counter(form(self.label(row)) for row in rows.tolist()).most_common(1)[0][0]

    def is_numbered_voter(self, row: int) -> bool:
        """Whether a row's label is one of a series, such as v7 or a time."""
        return "9" in self._usual_form and form(self.label(row)) == self._usual_form

    def stands_out(self, row: int) -> bool:
        """Whether a row's label, or its lack of one, is unlike the voters'."""
        label = self.label(row)
        is_series = "9" in self._usual_form or not self._usual_form
        return form(label) != self._usual_form and (is_series or not label)

    def is_blank(self, row: int) -> bool:
        """Whether a row holds neither a voter nor a vote, although others name their voters."""
        return not self.label(row) and bool(self._usual_form) and not self.numbers[row].any()

    def is_labelled_summary(self, row: int) -> bool:
        """Whether a row's label has a word for a total, a mean or a cost. A voter's name may have one too."""
        label = self.label(row)
        return "@" not in label and any(words.occur_in(label) for words in (TOTAL, AVERAGE, COST))

    def is_like_ballots(self, row: int, ballots: np.ndarray) -> bool:
        """Whether a row has only such marks as the ballots have, under a label that says more than "total" or "cost"."""
        is_word = any(words.fill(self.label(row)) for words in (TOTAL, AVERAGE, COST))
        return (
            not is_word
            and not self.stands_out(row)
            and bool(np.isin(self.numbers[row], [0, *np.unique(ballots)]).all())
        )

    def _matches(self, row: int, ballots: np.ndarray) -> Iterator[str]:
        line = self.numbers[row]
        sums = ballots.sum(axis=0)
        if is_sum(line, self.costs):
            yield "it holds the projects' costs"
        if self.stands_out(row) and line.max() > 1 and ((line == 0) | (line == self.costs)).all():
            yield "it holds the money that each project was given"
        if len(ballots) > 1 and is_sum(line, (ballots > 0).sum(axis=0) * self.costs):
            yield "it is the sum of the other rows"
        if len(ballots) > 1 and (is_sum(line, sums) or is_sum(line, (ballots > 0).sum(axis=0))):
            yield "it is the sum of the other rows"
        if len(ballots) > 1 and sums.any() and not (ballots == line).all():
            means = sums / len(ballots)
            if any(is_rounded(line, shares) for shares in (means, 100 * means, 100 * sums / sums.sum())):
                yield "it holds the means or shares of the other rows"

    def by_structure(self, row: int, ballots: np.ndarray) -> str | None:
        """Why a row is no ballot, going by the numbers of the rows that surely are."""
        is_tick_row = np.isin(self.numbers[row], (0, 1)).all()
        among_ticks = not is_tick_row and len(ballots) > 1 and ballots.max() <= 1 and not (ballots % 1).any()
        is_unusual = not is_tick_row and len(ballots) >= _FEWEST_FOR_SUM and self.numbers[row].max() > ballots.max()
        is_suspect = self.stands_out(row) or self.is_labelled_summary(row)
        if is_suspect or ((among_ticks or is_unusual) and not self.is_numbered_voter(row)):
            return next(self._matches(row, ballots), None)
        # A column of row numbers may have been drawn down beside the totals.
        return next(self._matches(row, ballots), None) if among_ticks and len(ballots) > _EDGE else None


def _odd_rows(grid: GridRows, rows: np.ndarray) -> list[int]:
    """The few rows with other numbers in a sheet of ticks."""
    odd = rows[~np.isin(grid.numbers[rows], (0, 1)).all(axis=1)]
    return odd.tolist() if len(odd) * (_PLAIN_PER_ODD + 1) <= len(rows) or len(odd) == 1 < len(rows) - 1 else []


def _by_structure(grid: GridRows, rows: np.ndarray) -> dict[int, str]:
    """Several such rows may stand together, so each is held against the rest without all the suspects, and without it."""
    edges = list(dict.fromkeys([*rows[-_EDGE:][::-1].tolist(), *rows[:_EDGE].tolist()]))
    odd = _odd_rows(grid, rows)[: 2 * _EDGE]
    labelled = [row for row in _labelled(grid) if row in rows and grid.is_labelled_summary(row)]
    suspects = list({*odd, *labelled, *filter(grid.stands_out, edges)})
    found: dict[int, str] = {}
    if not len(rows):
        return found
    for row in dict.fromkeys([*odd, *labelled, *edges]):
        for left_out in ([row, *found, *suspects], [row, *found]):
            if row not in found and (reason := grid.by_structure(row, grid.numbers[np.setdiff1d(rows, left_out)])):
                found[row] = reason
    return found


def _labelled(grid: GridRows) -> Iterator[int]:
    """The rows whose labels are worth a look: those at the edges, and those with more than any ballot there."""
    rows = np.arange(len(grid.sheet))
    largest = grid.numbers.max(axis=1)
    large = rows[largest > np.median(largest)][np.argsort(-largest[largest > np.median(largest)], kind="stable")]
    yield from dict.fromkeys([*rows[:_EDGE].tolist(), *rows[-_EDGE:].tolist(), *large[:_LABELS_SAMPLED].tolist()])


def summary_rows(grid: GridRows, hints: Hints, account: Account) -> list[int]:
    """The rows to set aside. One that is neither like a ballot nor explained by the others is refused."""
    sheet = grid.sheet

    def is_kept(row: int) -> bool:
        return hints.row_role(int(sheet.lines[row]), grid.label(row)) == KEEP

    found = {
        row: "it holds neither a voter nor a vote" for row in _labelled(grid) if grid.is_blank(row) and not is_kept(row)
    }
    rows = np.delete(np.arange(len(sheet)), list(found))
    found |= {row: reason for row, reason in _by_structure(grid, rows).items() if not is_kept(row)}
    labelled = [
        row for row in _labelled(grid) if row not in found and grid.is_labelled_summary(row) and not is_kept(row)
    ]
    for row in labelled:
        if not grid.numbers[row].any():
            found[row] = "it holds no number"
        elif not grid.is_like_ballots(row, np.delete(grid.numbers, [*found, *labelled], axis=0)):
            line = int(sheet.lines[row])
            choices = (
                Choice("a summary that is wrong", f"--row {line}=ignore"),
                Choice("a ballot", f"--row {line}={KEEP}"),
            )
            subject = f"{quoted(grid.label(row))} is not what the other rows or the costs give, and could be"
            raise ambiguous(sheet.file, line, subject, *choices)
    for row in _odd_rows(grid, np.delete(np.arange(len(sheet)), list(found))):
        is_remarkable = grid.stands_out(row) or grid.numbers[row].max() > _EDGE or (grid.numbers[row] % 1).any()
        if is_remarkable and not grid.is_numbered_voter(row) and not is_kept(row) and not hints.marks:
            line = int(sheet.lines[row])
            choices = Choice("a ballot of points", f"--row {line}={KEEP}"), Choice("a summary", f"--row {line}=ignore")
            raise ambiguous(sheet.file, line, "has numbers where the other rows have ticks, and could be", *choices)
    for row, reason in sorted(found.items()):
        label = f" ({quoted(grid.label(row))})" if grid.label(row) else ""
        account.set_aside.append(f"line {sheet.lines[row]}{label}, as {reason}")
    return list(found)
