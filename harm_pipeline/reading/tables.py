"""Plain tables as people save them: any common separator, a title above, padding around, either decimal mark."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.messages.wording import joined
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.cells import Cells, column_of, split_cells
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.files import MEGABYTE
from harm_pipeline.reading.hints import IGNORE, Hints, column_label, column_letter, column_name_for, typed
from harm_pipeline.reading.numbers import parse_number, without_currency
from harm_pipeline.reading.rows import column_name
from harm_pipeline.reading.structure import ERROR_CELLS, counts_up, error_cell
from harm_pipeline.reading.text import folded
from harm_pipeline.reading.weighing import MisfitError, one_worksheet
from harm_pipeline.reading.workbooks import Worksheet, read_worksheets

MAX_TABLE_BYTES = 1_000 * MEGABYTE
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SAMPLE_CHARACTERS = 500_000
"""Enough for some lines of even the widest table."""
_SAMPLE_LINES = 200
"""Enough to outnumber any title or comment."""
_HEAD_LINES = 20
"""A header stands within so many."""
_WORDS_OF_A_NOTE = 4
"""Few names have so many."""


class _Marks(NamedTuple):
    """Each is empty where it is not known."""

    decimal: str
    thousands: str


def _finite(cell: str, marks: _Marks) -> float:
    number = float(parse_number(cell, marks.decimal, marks.thousands))
    if not np.isfinite(number):
        raise ValueError(f"{quoted(cell)} is too large")
    return number


def is_number(cell: str) -> bool:
    """Whether a cell reads as a number in some way."""
    try:
        parse_number(cell, ".,")
    except ValueError:
        return False
    return True


def reads_as_note(cell: str) -> bool:
    """Whether a text is more like a sentence or a footnote than a name."""
    return len(cell.split()) >= _WORDS_OF_A_NOTE or bool(re.match(r"[#*†]+\s*[^\W\d]|[^\W\d]+: |\W{3,}$", cell))


@dataclass(frozen=True)
class Table:
    """The rows that hold anything. Row ``r`` stands on ``lines[r]`` and has ``widths[r]`` cells from ``starts[r]``."""

    file: str
    separator: str
    cells: pl.Series
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, at: int) -> list[str]:
        """A row's cells, without empty ones at the end."""
        return self.cells.slice(self.starts[at], self.widths[at]).to_list()

    def part(self, rows: slice | np.ndarray) -> "Table":
        """Some of the rows."""
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows])

    def error(self, row: int, message: str) -> InputError:
        """An error at a row."""
        return InputError(self.file, int(self.lines[row]), message)

    def column(self, at: int) -> pl.Series:
        """A column's cells. Rows that are too short give empty ones."""
        return column_of(self.cells, self.starts, self.widths, at)

    def check_widths(self, least: int, most: int) -> None:
        """Refuse a ragged row."""
        if (row := first_true((self.widths < least) | (self.widths > most))) is not None:
            width = self.widths[row]
            if width < least:
                raise self.error(row, f"its cell in column {column_letter(width)} is empty; fill it in.")
            raise self.error(row, f"has {width} cells where {most} are expected.")

    def _marks(self, clear: pl.Series) -> _Marks:
        """The marks that some cells show, none of which can be read in two ways."""
        shown = "".join(
            mark
            for mark, other in (".,", ",.")
            if clear.str.contains(rf"^[^{mark}]*[{mark}]\d+([eE].*)?$|^\d+([{other}]\d{{3}}){{2,}}$").any()
        )
        if shown == ".":
            return _Marks(decimal=".", thousands=",")
        if shown == ",":
            return _Marks(decimal=",", thousands=".")
        return _Marks(decimal="." if self.separator == "," and not shown else "", thousands="")

    def numbers(self, columns: Sequence[int], what: str, negative: bool = False) -> np.ndarray:
        """Some columns as finite floats. ``1,234`` is read only if the other numbers show which mark is decimal."""
        cells = self.cells.gather((self.starts[:, None] + np.array(columns)).astype(np.int64).ravel())
        numbers = cells.cast(pl.Float64, strict=False).to_numpy(writable=True)
        unusual = ~np.isfinite(numbers)
        if self.separator != "," or unusual.any():
            either_way = cells.str.contains(_EITHER_WAY)
            unusual |= either_way.to_numpy()
            marks = self._marks(cells.filter(~either_way))
            parsed = {}
            for cell in cells.filter(unusual).unique(maintain_order=True):
                try:
                    parsed[cell] = _finite(cell, marks)
                except ValueError as error:
                    cause = f"the {what} {error}." if cell else f"a {what} is empty; write 0 if that is meant."
                    cause = error_cell(cell) if cell in ERROR_CELLS else cause
                    raise self.error((cells.index_of(cell) or 0) // len(columns), cause) from None
            numbers[unusual] = [parsed[cell] for cell in cells.filter(unusual)]
        if not negative and (at := first_true(numbers < 0)) is not None:
            raise self.error(at // len(columns), f"the {what} {quoted(cells[at])} is negative.")
        return numbers.reshape(len(self), len(columns)) + 0.0

    def filled(self, column: int, what: str) -> pl.Series:
        """A column in which no cell may be empty."""
        cells = self.column(column)
        if (empty := cells.index_of("")) is not None:
            raise self.error(empty, f"the {what} is missing.")
        if (row := first_true(cells.is_in(ERROR_CELLS).to_numpy())) is not None:
            raise self.error(row, error_cell(cells[row]))
        return cells

    def _check_spellings(self, cells: pl.Series, names: list[str], what: str) -> None:
        """One name typed in two ways would silently become two agents."""
        spellings: dict[str, str] = {}
        for name in names:
            first = spellings.setdefault(folded(name), name)
            if first != name:
                cause = f"the {what} {quoted(name)} looks like {quoted(first)}; spell them alike, or clearly apart."
                raise self.error(cells.index_of(name) or 0, cause)

    def labels(self, column: int, what: str, known: Sequence[str] | None = None) -> tuple[np.ndarray, list[str]]:
        """Each row's index among a column's labels, and those in order of appearance, unless they are ``known``."""
        cells = self.filled(column, what)
        names = cells.unique(maintain_order=True).to_list() if known is None else list(known)
        if known is None:
            self._check_spellings(cells, names, what)
        indices = cells.cast(pl.Enum(names), strict=False)
        if (row := first_true(indices.is_null().to_numpy())) is not None:
            raise self.error(row, f"there is no {what} {quoted(cells[row])}.")
        return indices.to_physical().to_numpy().astype(np.int64), names

    def check_unique(self, keys: np.ndarray, what: str) -> None:
        """Refuse a row whose key an earlier row has."""
        if (row := first_true(~pl.Series(keys).is_first_distinct().to_numpy())) is not None:
            raise self.error(row, f"repeats the {what} of line {self.lines[(keys == keys[row]).argmax()]}.")

    def named(self, wanted: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """Where the first row has each wanted column, under its name or else one of the others given."""
        header = [column_name(cell.removeprefix("#")) for cell in self.row(0)]
        found = {}
        for name, others in wanted.items():
            own = [at for at, cell in enumerate(header) if cell in (name, f"{name}s", f"{name}_id")]
            if places := own or [at for at, cell in enumerate(header) if cell in others]:
                found[name] = places[0]
        return found

    def with_cell(self, row: int, column: int, text: str) -> "Table":
        """The table with another text in a cell that the row has."""
        return replace(self, cells=self.cells.clone().scatter(int(self.starts[row]) + column, text))

    def with_header(self, cells: list[str]) -> "Table":
        """The table with other cells in its first row."""
        starts = np.append(len(self.cells), self.starts[1:])
        widths = np.append(len(cells), self.widths[1:])
        return replace(self, cells=pl.concat([self.cells, pl.Series(cells)]), starts=starts, widths=widths)

    def equals(self, other: "Table") -> bool:
        """Whether two tables have the same cells."""
        return len(self) == len(other) and all(self.row(at) == other.row(at) for at in range(len(self)))

    def records(self, wanted: Mapping[str, Sequence[str]], account: Account | None = None) -> tuple["Table", list[int]]:
        """The rows below the header, and where the wanted columns are. Without a header they come in order."""
        places = self.named(wanted)
        width = int(self.widths[0])
        body = self.part(slice(1 if places else 0, None))
        rest = [at for at in range(width) if at not in places.values()]
        missing = [name for name in wanted if name not in places]
        if places and len(rest) > len(missing) > 0:
            rest = [at for at in rest if not counts_up(body.column(at).to_list())]
        if 0 < len(missing) < len(rest) and places:
            header = self.row(0)
            choices = (
                Choice(column_label(header[at], at), typed("--column", column_name_for(header, at), missing[0]))
                for at in rest
            )
            raise ambiguous(self.file, int(self.lines[0]), f"the {missing[0]} could be in the column", *choices)
        if missing and len(rest) != len(missing):
            cause = f"needs the columns {', '.join(wanted)}, and has {width}; give it a header with those names."
            raise MisfitError(self.file, int(self.lines[0]), cause)
        places |= dict(zip(missing, rest, strict=False))
        body.check_widths(max(places.values()) + 1, width)
        if account is not None:
            unread = [column_label(cell, at) for at, cell in enumerate(self.row(0)) if at not in places.values()]
            account.set_columns_aside(unread, f"only {joined(wanted)} are needed")
        return body, [places[name] for name in wanted]


def _separator(text: str) -> str:
    """The first of tab, semicolon, bar and comma that most lines hold. A comma may also be a decimal mark."""
    without_quotes = re.sub(r'"[^"]*"', "q", text[:_SAMPLE_CHARACTERS])
    lines = [line for line in without_quotes.split("\n")[:_SAMPLE_LINES] if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    for separator in "\t;|,":
        if 2 * sum(separator in line.strip() for line in lines) >= len(lines):
            return separator
    return " " if all(re.search(r"\S +[\d.]+\s*$", line) for line in lines[1:] or lines) else ","


def _remarks(cells: Cells) -> np.ndarray:
    """The mask of the titles and comments.

    A lone text above a wider table is a title, and a row of another width that starts with # is a comment.
    """
    first = cells.first
    last = cells.last
    is_lone = first == last
    has_other_width = last - first != last[-1] - first[-1]
    openers = cells.texts.gather(first)
    is_remark = (is_lone | (has_other_width & (openers != "#").to_numpy())) & openers.str.starts_with("#").to_numpy()
    if is_lone.all():
        return is_remark
    for row in range(len(is_lone)):
        if not is_remark[row] and (not is_lone[row] or is_number(cells.texts[int(first[row])])):
            break
        # Above rows of a label and one number, a lone text over the numbers is their header.
        is_remark[row] |= first[row] == cells.starts[row] or last[-1] - cells.starts[-1] > 1
    return is_remark


def _has_numbers(cells: list[str]) -> bool:
    return any(is_number(without_currency(cell).removesuffix("%")) for cell in cells)


def _titles(table: Table) -> int:
    """How many rows stand above the header: a row of words over numbers, which is clearly fuller than each of them."""
    rows = [table.row(at) for at in range(min(len(table), _HEAD_LINES))]
    filled = [sum(map(bool, cells)) for cells in rows]
    for at in range(1, len(rows) - 1):
        is_apart = table.lines[at] > table.lines[at - 1] + 1
        is_fuller = filled[at] > max(filled[:at]) + (not is_apart) or (is_apart and filled[at] == max(filled[:at]))
        is_header = not _has_numbers(rows[at]) or (is_apart and filled[at] > max(filled[:at]) + 1)
        if is_fuller and is_header and _has_numbers(rows[at + 1]):
            return at
    return 0


def _footnotes(table: Table) -> int:
    """How many lone texts stand below a wider table, after an empty line or as whole sentences."""
    found = 0
    is_certain = True
    for count in range(1, min(len(table) - 1, _HEAD_LINES)):
        text, *more = filter(None, table.row(-count))
        if more or is_number(text):
            break
        is_certain = is_certain and reads_as_note(text)
        if is_certain or table.lines[-count] > table.lines[-count - 1] + 1:
            found = count
            is_certain = True
    return found if sum(map(bool, table.row(0))) > 1 else 0


def _within_margins(cells: Cells, file: str, separator: str, rows: np.ndarray) -> Table:
    margin = (cells.first - cells.starts)[rows].min()
    starts = cells.starts[rows] + margin
    return Table(file, separator, cells.texts, starts, cells.last[rows] + 1 - starts, cells.lines[rows])


def parse_table(text: str, file: str, account: Account | None = None, separator: str | None = None) -> Table:
    """The table in a text. The account is told of its titles and footnotes."""
    if declared := re.match(r'"?sep=(.)"?[ ;,\t]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
        separator = declared[1]
    separator = separator or _separator(text)
    cells = split_cells(text, separator, file)
    if not len(cells.lines):
        raise MisfitError(file, 1, "is empty.")
    is_remark = _remarks(cells)
    rows = np.flatnonzero(~is_remark)
    if not len(rows):
        raise MisfitError(file, 1, "has no table.")
    table = _within_margins(cells, file, separator, rows)
    first = _titles(table)
    end = len(rows) - _footnotes(table.part(slice(first, None)))
    is_remark[rows[:first]] = True
    if account is not None:
        account.set_lines_aside(cells.lines[is_remark].tolist(), "a title or a comment")
        account.set_lines_aside(table.lines[end:].tolist(), "a footnote")
    return table if end - first == len(rows) else _within_margins(cells, file, separator, rows[first:end])


def table_of(worksheet: Worksheet, account: Account, hints: Hints | None = None) -> Table:
    """The table on a worksheet, without the rows that the user has set aside."""
    if worksheet.fault:
        raise worksheet.fault
    table = parse_table(worksheet.text, worksheet.file, account, separator="," if worksheet.name else None)
    if worksheet.name:  # Its commas say nothing about the decimal mark of numbers that were saved as text.
        table = replace(table, separator="")
    if hints and hints.rows:
        labels = (next(filter(None, table.row(at))) for at in range(len(table)))
        is_ignored = np.array([role == IGNORE for role in map(hints.row_role, table.lines.tolist(), labels)])
        account.set_lines_aside(table.lines[is_ignored].tolist(), "--row asks")
        table = table.part(~is_ignored)
    if not len(table):
        raise MisfitError(worksheet.file, None, "has no rows left.")
    return table


def with_roles(table: Table, hints: Hints, known: Collection[str]) -> Table:
    """The table with the roles that the user has given to columns as their headings."""
    header = table.row(0)
    roles = hints.column_roles(header) if any(role in known for role in hints.columns.values()) else []
    if not any(role in known for role in roles):
        return table
    # A heading that another column has taken over must not compete with it.
    kept = [f"({cell})" if column_name(cell) in roles else cell for cell in header]
    return table.with_header([role if role and role in known else cell for cell, role in zip(kept, roles, strict=True)])


class AccountedTable(NamedTuple):
    """A table, and what was set aside around it."""

    table: Table
    account: Account


def read_accounted(
    path: str | Path, warnings: list[Problem], hints: Hints, limit: int = MAX_TABLE_BYTES
) -> AccountedTable:
    """The table in a file. Of several worksheets, those with only one column are set aside."""
    worksheets = read_worksheets(path, limit, warnings, hints)

    def read(worksheet: Worksheet) -> AccountedTable:
        account = worksheet.account()
        table = table_of(worksheet, account, hints)
        if len(worksheets) > 1 and table.widths.max() < 2:
            raise MisfitError(table.file, None, "has no table.")
        return AccountedTable(table, account)

    found = one_worksheet(worksheets, read, lambda one, other: one.table.equals(other.table))
    found.content.account.set_aside += found.set_aside
    return found.content


def read_table(path: str | Path, warnings: list[Problem] | None = None, limit: int = MAX_TABLE_BYTES) -> Table:
    """The table in a file. What was set aside around it joins the warnings."""
    warnings = [] if warnings is None else warnings
    table, account = read_accounted(path, warnings, Hints(), limit)
    warnings += account.warnings()
    return table


def read_heads(path: str | Path) -> list[Table]:
    """The first rows of each worksheet, enough to see its header."""
    heads = []
    for worksheet in read_worksheets(path, MAX_TABLE_BYTES, [], Hints()):
        lines = worksheet.text[: 2 * _SAMPLE_CHARACTERS].replace('"', "").split("\n")
        heads.append(parse_table("\n".join(lines[:_HEAD_LINES]), str(path)))
    return heads
