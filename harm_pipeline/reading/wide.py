"""A wide table of numbers among clutter: columns of text, a column that counts the rows, and what the user sets aside."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import combinations

from harm_pipeline.messages.errors import quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import IGNORE, KEEP, Hints, column_label, typed
from harm_pipeline.reading.matrix import AGENT_NAMES, Grid, Matrix, first_word, grid_of
from harm_pipeline.reading.structure import counts_up
from harm_pipeline.reading.tables import Table, is_number
from harm_pipeline.reading.weighing import MisfitError
from harm_pipeline.reading.words import NO, NUMBERING, REMARKS, VOID, YES

_ROWS_TO_RECOGNISE = 1_000
"""Enough to tell text from numbers."""
_SURELY_COUNTING = 8
"""Nobody values so many things at exactly 1, 2, 3 and so on."""


@dataclass
class Side:
    """The rows of a table, or its columns, and which of them are still in use."""

    noun: str
    labels: list[str]
    roles: list[str | None]
    kept: list[int]

    def open(self) -> list[int]:
        """The positions in use about which the user has said nothing."""
        return [at for at in self.kept if not self.roles[at]]

    def where(self, is_wanted: Callable[[str], object]) -> list[int]:
        """The open ones whose label passes a test."""
        return [at for at in self.open() if is_wanted(self.labels[at])]

    def option(self, at: int, role: str) -> str:
        """The option that gives one a role."""
        return typed(f"--{self.noun}", self.labels[at], role)


@dataclass
class WideTable:
    """A grid from which rows and columns are set aside one reason at a time."""

    grid: Grid
    rows: Side
    columns: Side
    account: Account

    def set_aside(self, side: Side, places: Iterable[int], reason: str) -> None:
        """Stop using some rows or columns."""
        for at in list(places):
            side.kept.remove(at)
            label = (
                column_label(side.labels[at], self.grid.places[at]) if side is self.columns else quoted(side.labels[at])
            )
            self.account.set_aside.append(f"the {side.noun} {label}, as {reason}")

    def doubt(self, side: Side, at: int, finding: str, alternative: str, row: int | None = None) -> Exception:
        """The refusal of a row or column that may be one like the others, or something else."""
        row = at if side is self.rows else row
        line = None if row is None else int(self.grid.body.lines[row])
        choices = Choice("one like the others", side.option(at, KEEP)), Choice(alternative, side.option(at, IGNORE))
        return ambiguous(
            self.account.file, line, f"the {side.noun} {quoted(side.labels[at])} {finding}, and could be", *choices
        )

    def cells(self, column: int) -> list[str]:
        """A column's cells in the rows that are in use."""
        return self.grid.body.column(self.grid.places[column]).gather(self.rows.kept).to_list()

    def matrix(self, what: str) -> Matrix:
        """The numbers that are in use."""
        return replace(self.grid.matrix(self.rows.kept, self.columns.kept, what), account=self.account)


def has_no_numbers(table: Table, at: int) -> bool:
    """Whether a column holds only text below its first row."""
    if len(table) > 1 and any(map(is_number, table.row(1)[at : at + 1])):
        return False
    return not any(map(is_number, table.column(at)[1:].unique()))


def label_column(table: Table) -> int | None:
    """Under a header of words, the first column of distinct texts that follows one of numbers, such as row numbers."""
    header = table.row(0)
    if any(map(is_number, header)) or first_word(header[0]) in set(AGENT_NAMES) - {"id"} or has_no_numbers(table, 0):
        return None
    sample = table.part(slice(_ROWS_TO_RECOGNISE))
    for at, heading in enumerate(header):
        if has_no_numbers(sample, at) and not REMARKS.fill(heading):
            cells = sample.column(at)[1:]
            if cells.is_unique().all() and (cells.head(-1) != "").all():
                return at
    return None


def _with_labels_for_totals(table: Table, labels_at: int) -> Table:
    """A last row or column without a label can only be totals, and is checked as such."""
    if (
        len(table) > 2
        and table.widths[-1] > labels_at + 1
        and not table.row(-1)[labels_at]
        and table.row(-2)[labels_at:][:1] not in ([], [""])
    ):
        table = table.with_cell(-1, labels_at, "Total")
    width = int(table.widths[0])
    if (
        len(table) > 1
        and width > 2
        and (table.widths[1:] == width + 1).sum() >= len(table) - 2 > 0
        and not any(map(is_number, table.row(0)))
    ):
        is_sum = all(
            _ends_with_sum(table.row(at)[labels_at + 1 :]) for at in range(1, min(len(table) - 1, _ROWS_TO_RECOGNISE))
        )
        return table.with_header([*table.row(0), "Total"]) if is_sum else table
    return table


def _ends_with_sum(cells: list[str]) -> bool:
    try:
        *numbers, last = map(float, cells)
    except ValueError:
        return False
    return len(numbers) > 1 and abs(sum(numbers) - last) <= 1e-9 * last


def _status(wide: WideTable, at: int) -> Exception:
    """The doubt about a column of words that may say which rows count."""
    cells = wide.cells(at)
    ignoring = wide.columns.option(at, IGNORE)
    choices = [Choice("nothing that counts", ignoring)]
    for state in dict.fromkeys(cells):
        rows = (wide.rows.option(row, IGNORE) for row, cell in zip(wide.rows.kept, cells, strict=True) if cell == state)
        choices.append(Choice("", " ".join([ignoring, *rows])))
    subject = f"the column {quoted(wide.columns.labels[at])} could say which rows count, or hold"
    return ambiguous(wide.account.file, int(wide.grid.body.lines[0]), subject, *choices)


def _drop_text(wide: WideTable, table: Table, is_spared: Callable[[str], object]) -> None:
    columns = wide.columns
    texts = [
        at for at in columns.where(lambda label: not is_spared(label)) if has_no_numbers(table, wide.grid.places[at])
    ]
    vocabularies = [set(wide.cells(at)) - {""} for at in texts]
    if len(texts) >= len(columns.kept) - len(texts) and any(len(a & b) > 1 for a, b in combinations(vocabularies, 2)):
        cause = "has columns of choices by name, and no values for them; rankings by name are not modelled."
        raise MisfitError(table.file, int(table.lines[0]), cause)
    for at, words in zip(texts, vocabularies, strict=True):
        is_flag = (
            words and len(words) < len(wide.rows.kept) and all(YES.fill(w) or NO.fill(w) or w in "xX" for w in words)
        )
        if any(map(VOID.fill, words)) or (is_flag and len(set(wide.cells(at))) > 1):
            raise _status(wide, at)
        if any(wide.cells(at)) or REMARKS.fill(columns.labels[at]):
            wide.set_aside(columns, [at], "it holds no numbers")
        elif not columns.labels[at]:
            columns.kept.remove(at)
        else:
            way_on = Choice("or leave it out", columns.option(at, IGNORE))
            subject = f"the column {quoted(columns.labels[at])} is empty; fill it in,"
            raise ambiguous(table.file, int(table.lines[0]), subject, way_on)
    if not columns.kept:
        raise MisfitError(
            table.file, int(table.lines[0]), "has labels and no numbers; rankings by name are not modelled."
        )


def _drop_numbering(wide: WideTable, labels_at: int | None) -> None:
    columns = wide.columns
    places = wide.grid.places
    has_labels_between = labels_at is not None and any(places[at] > labels_at for at in columns.kept)
    if len(columns.kept) <= 1:
        return
    for at in columns.open():
        is_named = columns.labels[at] == "#" or NUMBERING.fill(columns.labels[at])
        is_left = has_labels_between and places[at] < (labels_at or 0)
        if not (is_named or is_left or at in (columns.kept[0], columns.kept[-1])):
            continue
        cells = wide.cells(at)
        is_counting = counts_up(cells) or (counts_up(cells[:-1]) and not cells[-1])
        are_ids = len(set(cells)) == len(cells) and (is_left or at == columns.kept[0])
        if (is_named and are_ids) or (is_counting and (is_left or is_named)):
            wide.set_aside(columns, [at], "it numbers the rows")
        elif is_named:
            raise wide.doubt(columns, at, "is headed like a numbering", "the rows' numbers")
        elif is_counting and len(cells) >= _SURELY_COUNTING and not columns.labels[at].isdigit():
            raise wide.doubt(columns, at, "counts 1, 2, 3", "the rows' numbers")
        elif is_left:
            raise wide.doubt(columns, at, "stands apart from the other numbers", "something else")


def wide_table(
    table: Table, hints: Hints, account: Account, labels_at: int | None, is_spared: Callable[[str], object]
) -> WideTable:
    """The table without its clutter. The columns whose heading ``is_spared`` are left to the caller."""
    if table.widths.max() < 2 and not is_number(table.row(-1)[0]):
        raise MisfitError(table.file, int(table.lines[0]), "has no table of numbers.")
    labels_at = label_column(table) if labels_at is None else labels_at
    table = _with_labels_for_totals(table, labels_at or 0)
    grid = grid_of(table, labels_at)
    headings = [""] * (max(grid.places, default=0) + 1)
    for at, heading in zip(grid.places, grid.columns, strict=True):
        headings[at] = heading
    roles = hints.column_roles(headings)
    row_roles = [*map(hints.row_role, grid.body.lines.tolist(), grid.rows)]
    rows = Side("row", grid.rows, row_roles, [*range(len(grid.rows))])
    columns = Side("column", grid.columns, [roles[at] for at in grid.places], [*range(len(grid.columns))])
    wide = WideTable(grid, rows, columns, account)
    wide.set_aside(columns, (at for at in columns.kept if columns.roles[at] == IGNORE), "--column asks")
    if len(grid.body) < len(table) and table.widths[0] >= grid.body.widths.max():
        _drop_text(wide, table, is_spared)
        _drop_numbering(wide, labels_at)
    return wide
