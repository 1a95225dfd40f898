"""Plain tables as people save them: any common separator, a title above, padding around, either decimal mark."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from harm_pipeline.errors import InputError, Problem, quoted
from harm_pipeline.reading.cells import column_of, split_cells
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.numbers import parse_number
from harm_pipeline.reading.rows import column_name
from harm_pipeline.reading.text import decode, folded
from harm_pipeline.reading.workbooks import workbook_text

MAX_TABLE_BYTES = 1_000 * MEGABYTE
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_READINGS = {".": (".", ","), ",": (",", ".")}
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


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
        for row in np.flatnonzero((self.widths < least) | (self.widths > most))[:1].tolist():
            expected = least if self.widths[row] < least else most
            raise self.error(row, f"has {self.widths[row]} cells where {expected} are expected.")

    def numbers(self, columns: Sequence[int], what: str, negative: bool = False) -> np.ndarray:
        """Some columns as finite floats. ``1,234`` is read only if the other numbers show which mark is decimal."""
        cells = self.cells.gather((self.starts[:, None] + np.array(columns)).astype(np.int64).ravel())
        numbers = cells.cast(pl.Float64, strict=False).to_numpy(writable=True)
        unusual = ~np.isfinite(numbers)
        if self.separator != "," or unusual.any():
            either = cells.str.contains(_EITHER_WAY)
            clear = cells.filter(~either)
            marks = "".join(mark for mark in ".," if clear.str.contains(rf"^[^.,]*[{mark}]\d+([eE].*)?$").any())
            decimal, thousands = _READINGS.get(marks, ("." if self.separator == "," and not marks else "", ""))
            unusual |= either.to_numpy()
            parsed = {}
            for cell in cells.filter(unusual).unique(maintain_order=True):
                try:
                    parsed[cell] = float(parse_number(cell, decimal, thousands))
                    if not np.isfinite(parsed[cell]):
                        raise ValueError(f"{quoted(cell)} is too large")
                except ValueError as error:
                    cause = f"the {what} {error}." if cell else f"a {what} is empty; write 0 if that is meant."
                    raise self.error((cells.index_of(cell) or 0) // len(columns), cause) from None
            numbers[unusual] = [parsed[cell] for cell in cells.filter(unusual)]
        for at in np.flatnonzero((numbers < 0) & (not negative))[:1].tolist():
            raise self.error(at // len(columns), f"the {what} {quoted(cells[at])} is negative.")
        return numbers.reshape(len(self), len(columns)) + 0.0

    def filled(self, column: int, what: str) -> pl.Series:
        """A column in which no cell may be empty."""
        cells = self.column(column)
        if (empty := cells.index_of("")) is not None:
            raise self.error(empty, f"the {what} is missing.")
        return cells

    def labels(self, column: int, what: str, known: Sequence[str] | None = None) -> tuple[np.ndarray, list[str]]:
        """Each row's index among a column's labels, and those in order of appearance, unless they are ``known``."""
        cells = self.filled(column, what)
        names = cells.unique(maintain_order=True).to_list() if known is None else list(known)
        # One name typed in two ways would silently become two agents.
        spellings: dict[str, str] = {}
        for name in names if known is None else ():
            first = spellings.setdefault(folded(name), name)
            if first != name:
                cause = f"the {what} {quoted(name)} looks like {quoted(first)}; spell them alike, or clearly apart."
                raise self.error(cells.index_of(name) or 0, cause)
        indices = cells.cast(pl.Enum(names), strict=False)
        for row in indices.is_null().arg_true()[:1]:
            raise self.error(row, f"there is no {what} {quoted(cells[row])}.")
        return indices.to_physical().to_numpy().astype(np.int64), names

    def check_unique(self, keys: np.ndarray, what: str) -> None:
        """Refuse a row whose key an earlier row has."""
        for row in (~pl.Series(keys).is_first_distinct()).arg_true()[:1]:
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
        places, width = self.named(wanted), int(self.widths[0])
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
    lines = [line for line in re.sub(r'"[^"]*"', "q", text[:500_000]).split("\n")[:200] if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    for separator in "\t;|,":
        if 2 * sum(separator in line.strip() for line in lines) >= len(lines):
            return separator
    return " " if all(re.search(r"\S +[\d.]+\s*$", line) for line in lines[1:] or lines) else ","


def parse_table(text: str, file: str) -> Table:
    """The table in a text."""
    declared = re.match(r'"?sep=(.)"?[ ;,\t]*(?=\n)', text, re.IGNORECASE)
    text = text[declared.end() if declared else 0 :]
    separator = declared[1] if declared else _separator(text)
    split = split_cells(text, separator, file)
    cells, starts, lines, first, last = split.texts, split.starts, split.lines, split.first, split.last
    if not len(lines):
        raise InputError(file, 1, "is empty.")

    # A lone text above a wider table is a title, and a row of another width that starts with # is a comment.
    lone = first == last
    remark = (lone | (last - first != last[-1] - first[-1])) & cells.gather(first).str.starts_with("#").to_numpy()
    for row in range(len(lone) if not lone.all() else 0):
        if not remark[row] and (not lone[row] or is_number(cells[int(first[row])])):
            break
        # Above rows of a label and one number, a lone text over the numbers is their header.
        remark[row] |= first[row] == starts[row] or last[-1] - starts[-1] > 1
    if remark.all():
        raise InputError(file, 1, "has no table.")
    starts, lines, first, last = starts[~remark], lines[~remark], first[~remark], last[~remark]
    starts = starts + (first - starts).min()
    return Table(file, separator, cells, starts, last + 1 - starts, lines)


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
    return parse_table("\n".join(text[:1_000_000].replace('"', "").split("\n")[:20]), str(path))
