"""From delimited text to all its cells at once."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from harm_pipeline.reading.rows import read_rows


@dataclass(frozen=True)
class Cells:
    """The rows that hold anything. Row ``r`` stands on ``lines[r]`` and has ``lengths[r]`` trimmed cells from ``starts[r]``."""

    texts: pl.Series
    starts: np.ndarray
    lengths: np.ndarray
    lines: np.ndarray
    first: np.ndarray
    last: np.ndarray
    """Where each row's first and last filled cells stand in ``texts``."""


def column_of(texts: pl.Series, starts: np.ndarray, lengths: np.ndarray, at: int) -> pl.Series:
    """A column's cells. Rows that are too short give empty ones."""
    present = lengths > at
    steps = np.diff(starts)
    if len(steps) and steps[0] > 0 and present.all() and (steps == steps[0]).all():
        return texts[int(starts[0]) + at : int(starts[-1]) + at + 1].gather_every(int(steps[0]))
    cells = texts.gather(np.where(present, starts + at, 0))
    return cells if present.all() else cells.scatter(np.flatnonzero(~present), "")


def split_cells(text: str, separator: str, file: str, first_line: int = 1) -> Cells:
    """Split a text. Without quotes polars does it, and with them the slower ``csv`` module."""
    if '"' in text or separator == " " or not separator.isascii():
        rows = list(read_rows(text, separator, file, first_line))
        lines = np.array([line for line, _ in rows], int)
        lengths = np.array([len(row) for _, row in rows], int)
        texts = pl.Series([cell for _, row in rows for cell in row], dtype=pl.String)
    else:
        data = np.frombuffer(f"{text}\n".encode(), dtype=np.uint8)
        marks = data[(data == ord("\n")) | (data == ord(separator))]
        lengths = np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1)
        lines = np.arange(len(lengths)) + first_line
        texts = pl.Series([text.replace("\n", separator)]).str.split(separator).explode().str.strip_chars()
    ends = np.cumsum(lengths)
    filled = (texts != "").to_numpy()
    starts = ends - lengths
    places = np.flatnonzero(filled)
    before = np.append(0, np.cumsum(filled))
    kept = before[starts] < before[ends]
    first = places[before[starts[kept]]]
    last = places[before[ends[kept]] - 1]
    return Cells(texts, starts[kept], lengths[kept], lines[kept], first, last)
