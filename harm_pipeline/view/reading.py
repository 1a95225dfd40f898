"""The first rows of a file, as they were understood."""

from harm_pipeline.reading.account import FIRST_ROWS
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.view.model import Table

HEADING = "The first rows, as they were understood"
_COLUMNS_SHOWN = 12


def first_values(matrix: Matrix) -> Table:
    """The first agents' values."""
    shown = matrix.values[:FIRST_ROWS, :_COLUMNS_SHOWN].tolist()
    rows = [[agent, *(f"{value:.15g}" for value in values)] for agent, values in zip(matrix.rows, shown, strict=False)]
    return Table(HEADING, ["Agent", *matrix.columns[:_COLUMNS_SHOWN]], rows)
