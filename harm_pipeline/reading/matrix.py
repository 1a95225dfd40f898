"""A table of numbers with a row per agent, in wide or long form, with or without labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harm_pipeline.errors import quoted
from harm_pipeline.reading.rows import column_name
from harm_pipeline.reading.tables import Table, is_number

MAX_CELLS = 100_000_000
AGENT_NAMES = ("agent", "name", "id", "person", "voter", "player", "member", "participant", "who", "people")
_TOTALS = ("total", "totals", "sum", "grand_total")


@dataclass(frozen=True)
class Matrix:
    """Numbers with their labels. Where the file has none, rows and columns are numbered from 0."""

    values: np.ndarray
    rows: list[str]
    columns: list[str]


def _names_agents(corner: str) -> bool:
    words = column_name(corner).replace("/", "_").replace("\\", "_").split("_")
    return corner in ("", "#") or words[0].removesuffix("s") in AGENT_NAMES or words[-1] in ("id", "name")


def wide_matrix(table: Table, what: str) -> Matrix:
    """A row per agent. The first row is a header if it holds no numbers or starts with a word such as ``agent``."""
    top = table.row(0)
    # "agent 1" labels a row of numbers, whereas "agent" heads a column.
    corner = _names_agents(top[0]) and not any(map(str.isdigit, top[0]))
    has_header = corner or not any(map(is_number, top[1:] or top))
    body = table.part(slice(int(has_header), None))
    if not len(body):
        raise table.error(0, f"has a header and no rows of {what}s.")
    first_cells = body.column(0)
    has_labels = corner or not any(map(is_number, first_cells.head(1000)))
    if has_header and not corner and (body.widths == len(top) + 1).all() and has_labels:
        top = ["", *top]
    width = len(top)
    body.check_widths(width, width)
    if width <= has_labels:
        raise body.error(0, f"has no column of {what}s.")
    values = body.numbers(range(int(has_labels), width), what)
    rows = [str(at) for at in range(len(body))]
    if has_labels:
        indices, rows = body.labels(0, "row's label")
        body.check_unique(indices, "label")
    columns = top[int(has_labels) :] if has_header else [str(at) for at in range(values.shape[1])]
    if len(set(columns)) < len(columns):
        raise table.error(
            0, f"has the column {quoted(next(name for name in columns if columns.count(name) > 1))} twice."
        )
    if column_name(rows[-1]) in _TOTALS or column_name(columns[-1]) in _TOTALS:
        raise table.error(-1 if column_name(rows[-1]) in _TOTALS else 0, "holds totals; remove them from the table.")
    return Matrix(values, rows, columns)


def long_matrix(body: Table, places: Sequence[int], names: Sequence[str], values: np.ndarray) -> Matrix:
    """Rows of row label, column label and value, as a matrix. A missing pair is 0, and a repeated one an error."""
    (row, rows), (column, columns) = (body.labels(places[at], names[at]) for at in (0, 1))
    if len(rows) * len(columns) > MAX_CELLS:
        raise body.error(
            0, f"has {len(rows):,} {names[0]}s × {len(columns):,} {names[1]}s, over the limit of {MAX_CELLS:,}."
        )
    body.check_unique(row * len(columns) + column, f"{names[0]} and {names[1]}")
    matrix = np.zeros((len(rows), len(columns)))
    matrix[row, column] = values
    return Matrix(matrix, rows, columns)


def read_long(table: Table, wanted: Mapping[str, Sequence[str]], negative: bool = False) -> Matrix:
    """A table with the three wanted columns: row label, column label and value."""
    body, places = table.records(wanted)
    if not len(body):
        raise table.error(0, "has a header and no rows.")
    names = list(wanted)
    return long_matrix(body, places, names, body.numbers(places[2:], names[2], negative)[:, 0])
