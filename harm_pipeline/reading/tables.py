"""Plain tables as people save them: any common separator, a title above, padding around, either decimal mark."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from harm_pipeline.errors import InputError, Problem, quoted
from harm_pipeline.masks import first_true
from harm_pipeline.reading.cells import Cells, column_of, split_cells
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.numbers import parse_number
from harm_pipeline.reading.rows import column_name
from harm_pipeline.reading.text import decode, folded
from harm_pipeline.reading.workbooks import workbook_text

MAX_TABLE_BYTES = 1_000 * MEGABYTE
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SAMPLE_CHARACTERS = 500_000
"""Enough for some lines of even the widest table."""
_SAMPLE_LINES = 200
"""Enough to outnumber any title or comment."""
_HEAD_LINES = 20
"""A header stands within so many."""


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
            expected = least if self.widths[row] < least else most
            raise self.error(row, f"has {self.widths[row]} cells where {expected} are expected.")

    def _marks(self, clear: pl.Series) -> _Marks:
        """The marks that some cells show, none of which can be read in two ways."""
        shown = "".join(mark for mark in ".," if clear.str.contains(rf"^[^.,]*[{mark}]\d+([eE].*)?$").any())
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

    def records(self, wanted: Mapping[str, Sequence[str]]) -> tuple["Table", list[int]]:
        """The rows below the header, and where the wanted columns are. Without a header they come in order."""
        places = self.named(wanted)
        width = int(self.widths[0])
        body = self.part(slice(1 if places else 0, None))
        rest = [at for at in range(width) if at not in places.values()]
        missing = [name for name in wanted if name not in places]
        if missing and len(rest) != len(missing):
            raise self.error(0, f"needs the columns {', '.join(wanted)}, and has {width}.")
        places |= dict(zip(missing, rest, strict=False))
        body.check_widths(max(places.values()) + 1, width)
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
    is_remark = (is_lone | has_other_width) & cells.texts.gather(first).str.starts_with("#").to_numpy()
    if is_lone.all():
        return is_remark
    for row in range(len(is_lone)):
        if not is_remark[row] and (not is_lone[row] or is_number(cells.texts[int(first[row])])):
            break
        # Above rows of a label and one number, a lone text over the numbers is their header.
        is_remark[row] |= first[row] == cells.starts[row] or last[-1] - cells.starts[-1] > 1
    return is_remark


def parse_table(text: str, file: str) -> Table:
    """The table in a text."""
    if declared := re.match(r'"?sep=(.)"?[ ;,\t]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
        separator = declared[1]
    else:
        separator = _separator(text)
    cells = split_cells(text, separator, file)
    if not len(cells.lines):
        raise InputError(file, 1, "is empty.")
    kept = ~_remarks(cells)
    if not kept.any():
        raise InputError(file, 1, "has no table.")
    margin = (cells.first - cells.starts)[kept].min()
    starts = cells.starts[kept] + margin
    return Table(file, separator, cells.texts, starts, cells.last[kept] + 1 - starts, cells.lines[kept])


def read_text(path: str | Path, limit: int, warnings: list[Problem]) -> str:
    """The text of a file that should hold a table."""
    start = InputFile(str(path)).start()
    if start.startswith(b"PK\x03\x04"):
        return decode(workbook_text(Path(path), warnings).encode(), str(path), warnings)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(path, None, "is an old or encrypted workbook; save the table as .xlsx or CSV.")
    return decode(InputFile(str(path)).read(limit), str(path), warnings)


def read_table(path: str | Path, warnings: list[Problem] | None = None, limit: int = MAX_TABLE_BYTES) -> Table:
    """The table in a file."""
    return parse_table(read_text(path, limit, [] if warnings is None else warnings), str(path))


def read_head(path: str | Path) -> Table:
    """The first rows of a file's table, enough to see its header."""
    text = read_text(path, MAX_TABLE_BYTES, [])
    lines = text[: 2 * _SAMPLE_CHARACTERS].replace('"', "").split("\n")
    return parse_table("\n".join(lines[:_HEAD_LINES]), str(path))
