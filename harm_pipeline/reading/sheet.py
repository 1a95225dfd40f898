"""A worksheet with every row as it stands, for readers that must find the table in it themselves."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading.cells import split_cells
from harm_pipeline.reading.numbers import parse_number, without_currency
from harm_pipeline.reading.structure import ERROR_CELLS, error_cell
from harm_pipeline.reading.weighing import MisfitError
from harm_pipeline.reading.workbooks import Worksheet

MAX_SHEET_CELLS = 200_000_000
"""Rows × the width of the widest. They are held in 32 bits, and so in 800 MB."""
EMPTY = 0
"""The code of an empty cell."""
_SEPARATORS = "\t;|,"
_SAMPLE_CHARACTERS = 500_000
"""Enough for some lines of even the widest table."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """Each distinct text is held once, so that whatever is asked of a cell is asked once."""

    file: str
    words: list[str]
    codes: np.ndarray
    """(rows, columns): each cell's place in ``words``."""
    lines: np.ndarray
    margin: int = 0
    """The number of empty columns left of the first."""

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def filled(self) -> np.ndarray:
        """(rows,): how many cells hold anything."""
        return np.asarray((self.codes != EMPTY).sum(axis=1))

    def row(self, at: int) -> list[str]:
        """A row's cells."""
        return [self.words[code] for code in self.codes[at].tolist()]

    def column(self, at: int) -> list[str]:
        """A column's cells."""
        return [self.words[code] for code in self.codes[:, at].tolist()]

    def part(self, rows: slice | np.ndarray) -> "Sheet":
        """Some of the rows."""
        return replace(self, codes=self.codes[rows], lines=self.lines[rows])

    def without(self, rows: list[int]) -> "Sheet":
        """All but some rows."""
        return self.part(np.delete(np.arange(len(self)), rows)) if rows else self

    def distinct(self, codes: np.ndarray) -> dict[int, int]:
        """How often each text but the empty one occurs among some codes."""
        counts = np.bincount(codes.ravel())
        present = np.flatnonzero(counts)
        return {code: count for code, count in zip(present.tolist(), counts[present].tolist(), strict=True) if code}

    def number(self, code: int) -> float:
        """A text as a number, where an empty one is 0 and any other NaN."""
        try:
            return float(parse_number(without_currency(self.words[code] or "0").removesuffix("%"), ".,"))
        except ValueError:
            return np.nan

    def check_for_errors(self, is_ignored: np.ndarray) -> None:
        """Refuse an error cell, but for those in some columns."""
        codes = [self.words.index(error) for error in set(ERROR_CELLS).intersection(self.words)]
        if codes and len(found := np.argwhere(np.isin(self.codes, codes) & ~is_ignored)):
            row, at = found[0]
            raise self.error(row, error_cell(self.words[self.codes[row, at]]))

    def error(self, row: int, message: str) -> InputError:
        """An error at a row."""
        return InputError(self.file, int(self.lines[row]), message)


def _separator(text: str) -> str:
    """The one that gives the most lines one width. In lists of several lengths any will do, as cells may hold lists."""
    sample = re.sub(r'"[^"]*"', "q", text[:_SAMPLE_CHARACTERS]).split("\n")
    lines = [line.strip(" ") for line in sample if line.strip() and not line.startswith("#")]

    def evenness(separator: str) -> float:
        widths = Counter(filter(None, (line.count(separator) for line in lines)))
        # A separator in every line counts for half, since typed rows may lack their empty cells at the end.
        return max(widths.values(), default=0) / 2 + widths.total()

    return max(_SEPARATORS, key=evenness)


def sheet_of(worksheet: Worksheet) -> Sheet:
    """The rows that hold anything, without the empty columns around them."""
    if worksheet.fault:
        raise worksheet.fault
    text = worksheet.text
    if declared := re.match(r'"?sep=(.)"?[ ;,\t]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    separator = declared[1] if declared else "," if worksheet.name else _separator(text)
    cells = split_cells(text, separator, worksheet.file)
    if not len(cells.lines):
        raise MisfitError(worksheet.file, 1, "is empty.")
    margin = int((cells.first - cells.starts).min())
    starts = cells.starts + margin
    widths = cells.last + 1 - starts
    if len(widths) * int(widths.max()) > MAX_SHEET_CELLS:
        cause = f"has {widths.max():,} cells, which with {len(widths):,} rows is over the limit of {MAX_SHEET_CELLS:,}."
        raise InputError(worksheet.file, int(cells.lines[widths.argmax()]), cause)
    words = pl.concat([pl.Series([""]), cells.texts]).unique(maintain_order=True)
    coded = cells.texts.cast(pl.Enum(words)).to_physical().to_numpy()
    codes = np.zeros((len(widths), int(widths.max())), dtype=np.int32)
    is_present = np.arange(codes.shape[1]) < widths[:, None]
    codes[is_present] = coded[np.repeat(starts - (np.cumsum(widths) - widths), widths) + np.arange(widths.sum())]
    return Sheet(worksheet.file, words.to_list(), codes, cells.lines, margin)
