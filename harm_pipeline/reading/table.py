"""The grid of cells that every reader of a spreadsheet or a delimited file works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.doubts import Choice, DoubtError, MisfitError
from harm_pipeline.reading.hints import Hints, column_letter
from harm_pipeline.reading.words import column_name

MAX_TABLE_CELLS = 200_000_000
"""The limit on rows × the width of the widest row, where that pads short rows. So many codes take 800 MB."""
EMPTY = 0
"""The code of an empty cell."""
Rows = slice | np.ndarray | list[int]
"""Some rows of a table, as a slice, a mask or positions."""


class Cells(NamedTuple):
    """A file's cells in reading order, with the line (from 1) and the column (from 0) of each."""

    texts: pl.Series
    lines: np.ndarray
    columns: np.ndarray


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a file that hold anything, padded to one width."""

    account: Account
    """The record of what has been set aside so far, which all parts of the table share."""
    texts: pl.Series
    codes: np.ndarray
    """(rows, columns): each cell's position in ``texts``."""
    lines: np.ndarray
    """(rows,): each row's line in the file."""
    separator: str = ""
    """Empty for a worksheet of a workbook."""
    margin: int = 0
    """The number of empty columns that were removed on the left. Column letters still count them."""
    headings: Sequence[str] = ()
    """For the rows ``below`` a header, that header's cells."""
    header_line: int | None = None
    roles: Mapping[int, str] = field(default_factory=dict)
    """The roles that ``--column`` gives to columns."""

    @classmethod
    def of(cls, cells: Cells, account: Account, separator: str = "") -> "Table":
        """Arrange a file's cells in rows."""
        filled = np.flatnonzero((cells.texts != "").to_numpy())
        lines = cells.lines[filled]
        columns = cells.columns[filled]
        starts_row = np.diff(lines, prepend=0) > 0
        height = int(starts_row.sum())
        width = int(columns.max(initial=0)) + 1
        if height * width > max(MAX_TABLE_CELLS, len(cells.texts)):
            cause = f"has {width:,} cells, which with {height:,} rows is over the limit of {MAX_TABLE_CELLS:,}."
            raise InputError(account.file, int(lines[columns.argmax()]), cause)
        codes = np.zeros((height, width), dtype=np.int32)
        codes[np.cumsum(starts_row) - 1, columns] = filled + 1
        return cls(account, pl.concat([pl.Series([""]), cells.texts]), codes, lines[starts_row], separator)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.codes.shape[1])

    @cached_property
    def filled(self) -> np.ndarray:
        """(rows,): the number of cells that hold anything."""
        return np.asarray(np.count_nonzero(self.codes, axis=1))

    @cached_property
    def widths(self) -> np.ndarray:
        """(rows,): the number of cells up to the last one that holds anything."""
        return np.asarray(self.width - (self.codes[:, ::-1] != EMPTY).argmax(axis=1))

    @cached_property
    def header(self) -> list[str]:
        """The first row, without the empty cells at its end."""
        return self.row(0)[: self.part([0]).widths[0]]

    def row(self, at: int) -> list[str]:
        """A row's cells."""
        return self.texts[self.codes[at]].to_list()

    def cells(self, *columns: int) -> pl.Series:
        """The cells of one or more columns, row by row."""
        return self.texts[self.codes[:, columns].ravel()]

    def named(self, wanted: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """Find columns by the first row. ``wanted`` has each column's name, with the synonyms to fall back on."""
        header = [column_name(cell.removeprefix("#")) for cell in self.header]
        found = {}
        for name, synonyms in wanted.items():
            own = [at for at, cell in enumerate(header) if cell in (name, f"{name}s", f"{name}_id")]
            if places := own or [at for at, cell in enumerate(header) if cell in synonyms]:
                found[name] = places[0]
        return found

    def part(self, rows: Rows) -> "Table":
        """Some of the rows."""
        return replace(self, codes=self.codes[rows], lines=self.lines[rows])

    def without(self, rows: Rows, reason: str = "") -> "Table":
        """All but some rows. With a ``reason``, which follows "as", they are noted in the account."""
        if reason:
            self.account.set_lines_aside(self.lines[rows].tolist(), reason)
        return self.part(np.delete(np.arange(len(self)), rows)) if len(self.lines[rows]) else self

    def below(self, row: int) -> "Table":
        """The rows below a header, whose cells become their ``headings``."""
        return replace(self.part(slice(row + 1, None)), headings=self.row(row), header_line=int(self.lines[row]))

    def given_roles(self, hints: Hints, headings: Sequence[str] = (), by_letter: bool = True) -> dict[int, str]:
        """The roles that ``--column`` gives to columns, by position. ``headings`` replaces the table's own."""
        padded = [""] * self.margin + list(headings or self.headings or [""] * self.width)
        return {at: role for at, role in enumerate(hints.column_roles(padded, by_letter)[self.margin :]) if role}

    def with_row(self, row: int, cells: Sequence[str]) -> "Table":
        """The table with other cells at the start of a row."""
        codes = self.codes.copy()
        codes[row, : len(cells)] = [len(self.texts) + at if cell else EMPTY for at, cell in enumerate(cells)]
        return replace(self, texts=pl.concat([self.texts, pl.Series(cells)]), codes=codes)

    def cropped(self) -> "Table":
        """The table without the empty columns on its left and right."""
        first, last = np.flatnonzero(self.codes.any(axis=0))[[0, -1]].tolist()
        return replace(self, codes=self.codes[:, first : last + 1], margin=self.margin + first)

    def deduplicated(self) -> "Table":
        """The table with one code for each distinct text, so that cells can be compared and counted by their codes."""
        distinct = self.texts.unique(maintain_order=True)
        new_codes = self.texts.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int32)
        return replace(self, texts=distinct, codes=new_codes[self.codes])

    @cached_property
    def words(self) -> list[str]:
        """The ``texts`` as a list, which is quicker for looking up single codes."""
        return self.texts.to_list()

    def equals(self, other: "Table") -> bool:
        """Whether two tables have the same cells."""
        return len(self) == len(other) and all(self.row(at) == other.row(at) for at in range(len(self)))

    def line(self, row: int | None) -> int:
        """A row's line in the file. ``None`` stands for the header, or for the first row if there is no header."""
        return self.header_line if row is None and self.header_line else int(self.lines[row or 0])

    def error(self, row: int | None, message: str) -> InputError:
        """An error at a row, or at the header."""
        return InputError(self.account.file, self.line(row), message)

    def misfit(self, message: str) -> MisfitError:
        """The error for a table of another kind than the reader needs."""
        return MisfitError(self.account.file, self.line(None), message)

    def doubt(self, row: int | None, subject: str, *choices: Choice) -> DoubtError:
        """A doubt about a row, or about the header."""
        return DoubtError(self.account.file, self.line(row), subject, *choices)

    def check_widths(self, least: int, most: int) -> None:
        """Refuse a row that has fewer than ``least`` or more than ``most`` cells."""
        if (row := first_true((self.widths < least) | (self.widths > most))) is not None:
            width = self.widths[row]
            if width < least:
                raise self.error(row, f"its cell in column {column_letter(width + self.margin)} is empty; fill it in.")
            raise self.error(row, f"has {width} cells where {most} are expected.")


def code_counts(codes: np.ndarray) -> dict[int, int]:
    """Count the codes of some cells of a ``deduplicated`` table, leaving out the empty cells."""
    counts = np.bincount(codes.ravel())
    return {code: int(counts[code]) for code in np.flatnonzero(counts).tolist() if code != EMPTY}


class Worksheet(NamedTuple):
    """A table of a workbook. A text file is one worksheet without a name."""

    table: Table
    name: str = ""
    is_hidden: bool = False
    fault: InputError | None = None
    """Why its cells cannot be trusted, which matters only if this worksheet is the one to be read."""

    def checked(self) -> Table:
        """The table, unless the worksheet has a fault."""
        if self.fault:
            raise self.fault
        return self.table
