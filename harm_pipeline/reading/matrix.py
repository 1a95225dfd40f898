"""A table of numbers with a row per agent, in wide or long form, with or without labels."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from harm_pipeline.messages.errors import quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.rows import column_name
from harm_pipeline.reading.tables import Table, is_number
from harm_pipeline.reading.words import is_total

MAX_CELLS = 100_000_000
"""So many floats take 800 MB."""
_ROWS_TO_RECOGNISE = 1_000
"""Enough to tell labels from numbers."""
AGENT_NAMES = ("agent", "name", "id", "person", "voter", "player", "member", "participant", "who", "people", "heir")
Labels = tuple[np.ndarray, list[str]]
"""Each row's index among some labels, and those labels."""


@dataclass(frozen=True)
class Matrix:
    """Numbers with their labels. Where the file has none, rows and columns are numbered from 0."""

    values: np.ndarray
    rows: list[str]
    columns: list[str]
    layout: str = field(default="", compare=False)
    """What the file was taken to be, in words."""
    account: Account = field(default_factory=lambda: Account(""), compare=False, repr=False)

    def transposed(self) -> "Matrix":
        """The other way round."""
        return Matrix(np.ascontiguousarray(self.values.T), self.columns, self.rows, account=self.account)


@dataclass(frozen=True)
class Grid:
    """A wide table whose labels are known, and whose numbers are still to be read."""

    body: Table
    places: list[int]
    """Where the columns stand in the rows."""
    rows: list[str]
    columns: list[str]

    @staticmethod
    def totals(labels: list[str]) -> list[int]:
        """Which of the rows or columns are labelled as totals."""
        return [at for at, label in enumerate(labels) if is_total(label)]

    def cell(self, row: int, column: int) -> str:
        """One cell."""
        place = self.places[column]
        return str(self.body.cells[int(self.body.starts[row]) + place]) if place < self.body.widths[row] else ""

    def matrix(self, rows: list[int], columns: list[int], what: str) -> Matrix:
        """The numbers of some rows and columns."""
        if not rows or not columns:
            raise self.body.error(0, "has labels and no numbers.")
        body = self.body.part(np.array(rows))
        places = [self.places[at] for at in columns]
        body.check_widths(places[-1] + 1, len(self.places) + 1)
        return Matrix(body.numbers(places, what), [self.rows[at] for at in rows], [self.columns[at] for at in columns])

    def numbers_at(self, cells: list[tuple[int, int]], beside: tuple[list[int], list[int]], what: str) -> np.ndarray:
        """Some single cells, read by the decimal mark that they and the rows and columns ``beside`` them use."""
        if not cells:
            return np.zeros(0)
        rows, columns = np.transpose([*cells, *product(*beside)])
        starts = self.body.starts[rows] + np.array(self.places)[columns]
        lines = self.body.lines[rows]
        single = replace(self.body, starts=starts, widths=np.ones(len(rows), dtype=int), lines=lines)
        return single.numbers([0], what)[: len(cells), 0]


def first_word(cell: str) -> str:
    """A header cell's first word, in the singular.

    >>> first_word("Items / People")
    'item'
    """
    return re.split(r"[_/\\:]", column_name(cell))[0].removesuffix("s")


def _names_agents(cell: str) -> bool:
    """Whether a cell heads the labels: "agent" does, whereas "agent 1" labels a row."""
    words = column_name(cell).replace("/", "_").replace("\\", "_").split("_")
    named = first_word(cell) in AGENT_NAMES or words[-1] in ("id", "name")
    return cell == "#" or (named and not any(map(str.isdigit, cell)))


def _layout(table: Table) -> tuple[list[str] | None, int | None]:
    """The header, and the column of the rows' labels, where the table has them."""
    top = table.row(0)
    below = table.part(slice(1, _ROWS_TO_RECOGNISE))
    worded = not any(map(is_number, top[1:] or top))
    counting = top[1:] in ([str(at + first) for at in range(len(top) - 1)] for first in (0, 1))
    if _names_agents(top[0]) or (not top[0] and (worded or counting)):
        return top, 0
    rows = below if worded else table.part(slice(_ROWS_TO_RECOGNISE))
    for at in (0, *(at for at, cell in enumerate(top) if _names_agents(cell))):
        if len(rows) and not any(map(is_number, rows.column(at))):
            if not worded:
                return None, at
            lacks_corner = (rows.widths == len(top) + 1).all()  # As R writes it.
            return ["", *top] if lacks_corner else top, at
    return top if worded else None, None


def grid_of(table: Table, labels_at: int | None = None) -> Grid:
    """The first row is a header if it holds no numbers or starts with a word such as ``agent``.

    With ``labels_at`` it is one, and that column holds the labels.
    """
    header, label_column = _layout(table) if labels_at is None else (table.row(0), labels_at)
    body = table.part(slice(1 if header else 0, None))
    if not len(body):
        raise table.error(0, "has a header and no rows.")
    width = len(header or table.row(0))
    body.check_widths(1, width)
    places = [at for at in range(width) if at != label_column]
    rows = [str(at) for at in range(len(body))]
    if label_column is not None:
        indices, rows = body.labels(label_column, "row's label")
        body.check_unique(indices, "label")
    columns = [header[place] if header else str(at) for at, place in enumerate(places)]
    for name, count in Counter(columns).items():
        if count > 1 and name:
            raise table.error(0, f"has the column {quoted(name)} twice.")
    return Grid(body, places, rows, columns)


def wide_matrix(table: Table, what: str) -> Matrix:
    """A row per agent."""
    grid = grid_of(table)
    matrix = grid.matrix([*range(len(grid.rows))], [*range(len(grid.columns))], what)
    if is_total(grid.rows[-1]) or is_total(grid.columns[-1]):
        raise table.error(-1 if is_total(grid.rows[-1]) else 0, "holds totals; remove them from the table.")
    return matrix


def long_places(body: Table, places: Sequence[int], names: Sequence[str]) -> tuple[Labels, Labels]:
    """Where each row of a long table stands in the matrix. A repeated pair is an error."""
    (row, rows), (column, columns) = (body.labels(places[at], names[at]) for at in (0, 1))
    body.check_unique(row * len(columns) + column, f"{names[0]} and {names[1]}")
    return (row, rows), (column, columns)


def long_matrix(body: Table, places: Sequence[int], names: Sequence[str], values: np.ndarray) -> Matrix:
    """Rows of row label, column label and value, as a matrix. A missing pair is 0."""
    (row, rows), (column, columns) = long_places(body, places, names)
    if len(rows) * len(columns) > MAX_CELLS:
        raise body.error(
            0, f"has {len(rows):,} {names[0]}s × {len(columns):,} {names[1]}s, over the limit of {MAX_CELLS:,}."
        )
    matrix = np.zeros((len(rows), len(columns)))
    matrix[row, column] = values
    return Matrix(matrix, rows, columns)


def read_long(
    table: Table, wanted: Mapping[str, Sequence[str]], negative: bool = False, account: Account | None = None
) -> Matrix:
    """A table with the three wanted columns: row label, column label and value."""
    body, places = table.records(wanted, account)
    if not len(body):
        raise table.error(0, "has a header and no rows.")
    names = list(wanted)
    return long_matrix(body, places, names, body.numbers(places[2:], names[2], negative)[:, 0])
