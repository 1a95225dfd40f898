"""A table of numbers with a row per agent, in wide or long form, with or without labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harm_pipeline.errors import quoted
from harm_pipeline.reading.rows import column_name, is_total
from harm_pipeline.reading.tables import Table, is_number

MAX_CELLS = 100_000_000
AGENT_NAMES = ("agent", "name", "id", "person", "voter", "player", "member", "participant", "who", "people")


@dataclass(frozen=True)
class Matrix:
    """Numbers with their labels. Where the file has none, rows and columns are numbered from 0."""

    values: np.ndarray
    rows: list[str]
    columns: list[str]


def _names_agents(cell: str) -> bool:
    """Whether a cell heads the labels: "agent" does, whereas "agent 1" labels a row."""
    words = column_name(cell).replace("/", "_").replace("\\", "_").split("_")
    named = words[0].removesuffix("s") in AGENT_NAMES or words[-1] in ("id", "name")
    return cell == "#" or (named and not any(map(str.isdigit, cell)))


def _layout(table: Table) -> tuple[list[str] | None, int | None]:
    """The header, and the column of the rows' labels, where the table has them."""
    top, below = table.row(0), table.part(slice(1, 1000))
    worded = not any(map(is_number, top[1:] or top))
    counting = top[1:] in ([str(at + first) for at in range(len(top) - 1)] for first in (0, 1))
    if _names_agents(top[0]) or (not top[0] and (worded or counting)):
        return top, 0
    rows = below if worded else table.part(slice(1000))
    for at in (0, *(at for at, cell in enumerate(top) if _names_agents(cell))):
        if len(rows) and not any(map(is_number, rows.column(at))):
            # R leaves out the corner above the labels.
            return (["", *top] if (rows.widths == len(top) + 1).all() else top) if worded else None, at
    return top if worded else None, None


def wide_matrix(table: Table, what: str) -> Matrix:
    """A row per agent. The first row is a header if it holds no numbers or starts with a word such as ``agent``."""
    header, label_column = _layout(table)
    body = table.part(slice(1 if header else 0, None))
    if not len(body):
        raise table.error(0, "has a header and no rows.")
    width = len(header or table.row(0))
    body.check_widths(width, width)
    places = [at for at in range(width) if at != label_column]
    if not places:
        raise body.error(0, "has labels and no numbers.")
    values, rows = body.numbers(places, what), [str(at) for at in range(len(body))]
    if label_column is not None:
        indices, rows = body.labels(label_column, "row's label")
        body.check_unique(indices, "label")
    columns = [header[place] if header else str(at) for at, place in enumerate(places)]
    if len(set(columns)) < len(columns):
        raise table.error(
            0, f"has the column {quoted(next(name for name in columns if columns.count(name) > 1))} twice."
        )
    if is_total(rows[-1]) or is_total(columns[-1]):
        raise table.error(-1 if is_total(rows[-1]) else 0, "holds totals; remove them from the table.")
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
