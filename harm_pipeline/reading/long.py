"""Long tables, which have a row for each pair: an agent and a good, or a paper and a reviewer."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from harm_pipeline.messages.wording import joined
from harm_pipeline.reading.columns import Column, check_unique, set_columns_aside, which_column
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.matrix import Matrix, check_matrix_size
from harm_pipeline.reading.table import Table
from harm_pipeline.reading.totals import without_total_rows
from harm_pipeline.reading.words import column_name


def with_roles_as_headings(table: Table, hints: Hints, known: Collection[str]) -> Table:
    """Replace the heading of each column that ``--column`` gives one of the ``known`` roles by that role."""
    if not any(role in known for role in hints.columns.values()):
        return table
    roles = {at: role for at, role in table.given_roles(hints, table.header).items() if role in known}
    # A heading that another column has taken over must not compete with that column.
    kept = [f"({cell})" if column_name(cell) in roles.values() else cell for cell in table.header]
    return table.with_row(0, [roles.get(at, cell) for at, cell in enumerate(kept)])


def find_columns(table: Table, wanted: Mapping[str, Sequence[str]], amount: str | None = None) -> list[Column]:
    """The wanted columns, found by their headings. Those that the header does not name are taken in order.

    ``amount`` names the column of numbers, if there is one. Last rows that hold its total are set aside.
    """
    places = table.named(wanted)
    width = len(table.header)
    body = table.below(0) if places else table
    rest = [Column(body, at) for at in range(width) if at not in places.values()]
    missing = [name for name in wanted if name not in places]
    if places and len(rest) > len(missing) > 0:
        rest = [column for column in rest if not column.counts_rows]
    if places and len(rest) > len(missing) > 0:
        raise which_column(f"the {missing[0]}", rest, missing[0])
    if missing and len(rest) != len(missing):
        raise table.misfit(
            f"needs the columns {', '.join(wanted)}, and has {width}; give it a header with those names."
        )
    places |= {name: column.at for name, column in zip(missing, rest, strict=False)}
    if amount:
        body = without_total_rows(body, [at for name, at in places.items() if name != amount], places[amount])
    body.check_widths(max(places.values()) + 1, width)
    unread = (column for column in Column.all_of(body) if column.at not in places.values())
    set_columns_aside(unread, f"only {joined(wanted)} are needed")
    return [Column(body, places[name]) for name in wanted]


class PairPositions(NamedTuple):
    """Where the rows of a long table stand in a matrix, and that matrix's labels."""

    row: np.ndarray
    column: np.ndarray
    row_labels: list[str]
    column_labels: list[str]


def pair_positions(first: Column, second: Column, nouns: Sequence[str]) -> PairPositions:
    """Number the ids of two columns in order of appearance. A repeated pair is refused."""
    if not len(first.table):
        raise first.table.error(None, "has a header and no rows.")
    rows = first.labels(nouns[0])
    columns = second.labels(nouns[1])
    row = first.positions(rows, nouns[0])
    column = second.positions(columns, nouns[1])
    check_unique(first.table, pl.Series(row * len(columns) + column), f"{nouns[0]} and {nouns[1]}")
    return PairPositions(row, column, rows, columns)


def long_matrix(first: Column, second: Column, values: np.ndarray, nouns: Sequence[str], missing: float = 0) -> Matrix:
    """The matrix with a value for each pair of two columns.

    ``nouns`` names the three columns, and ``missing`` is the value of a pair that has no row.
    """
    row, column, rows, columns = pair_positions(first, second, nouns)
    check_matrix_size(first.table.account.file, (len(rows), len(columns)), nouns)
    matrix = np.full((len(rows), len(columns)), missing, dtype=float)
    matrix[row, column] = values
    return Matrix(matrix, rows, columns, f"a table of {joined(nouns)}", first.table.account)
