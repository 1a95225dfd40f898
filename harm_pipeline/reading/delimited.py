"""Splitting delimited text into cells."""

import csv
import io
import re

import numpy as np
import polars as pl

from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.separators import separator_of
from harm_pipeline.reading.table import Cells, Table

_END = "\x01"
"""A mark after the text. It becomes a row of its own, unless an open quote swallows it."""

csv.field_size_limit(10_000_000)


def _split_with_quotes(
    text: str, separator: str, file: str, first_line: int
) -> tuple[pl.Series, np.ndarray, np.ndarray]:
    """All cells, and each row's line and number of cells."""
    text = re.sub(rf'(?<=[^"]") +(?={re.escape(separator)}|$)', "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    rows = []
    lines = [first_line]
    try:
        for row in reader:
            rows.append(row)
            lines.append(first_line + reader.line_num)
    except csv.Error as error:
        raise InputError(file, lines[-1], f"cannot be split into cells ({error}).") from None
    if rows.pop() != [_END]:
        raise InputError(file, lines[len(rows)], "a quote opens here and never closes.")
    texts = pl.Series([cell for row in rows for cell in row], dtype=pl.String)
    return texts, np.array(lines[: len(rows)], dtype=np.int32), np.array([*map(len, rows)], dtype=int)


def split_cells(text: str, separator: str, file: str, first_line: int = 1) -> Cells:
    """Split a text into trimmed cells. Polars splits a text without quotes, and the slower ``csv`` module any other."""
    if '"' in text or separator == " " or not separator.isascii():
        texts, lines, lengths = _split_with_quotes(text, separator, file, first_line)
    else:
        data = np.frombuffer(f"{text}\n".encode(), dtype=np.uint8)
        marks = data[(data == ord("\n")) | (data == ord(separator))]
        lengths = np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1)
        lines = np.arange(len(lengths), dtype=np.int32) + first_line
        texts = pl.Series([text.replace("\n", separator)]).str.split(separator).item()
    starts = (np.cumsum(lengths) - lengths).astype(np.int32)
    columns = np.arange(len(texts), dtype=np.int32) - np.repeat(starts, lengths)
    return Cells(texts.str.strip_chars(), np.repeat(lines, lengths), columns)


def parse_table(text: str, file: str, splits_at_spaces: bool = True) -> Table:
    """The table in a text, split at the separator that a first line ``sep=;`` declares, or else at the likeliest one."""
    if declared := re.match(r'"?sep=(.)"?[ ;,\t]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    separator = declared[1] if declared else separator_of(text, splits_at_spaces)
    return Table.of(split_cells(text, separator, file), Account(file), separator)
