"""What rows and columns show by their form, whatever the language of their labels."""

import re
from collections.abc import Sequence

import numpy as np

_TIME = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}(\D.*)?|\d{1,2}:\d\d(\D.*)?")
_WORDED_TIME = re.compile(r"(\w+[,.]? ){2,4}\d{1,2}:\d\d(\D.*)?|1\d{9}(\d{3})?")
"""With the month's name, or in seconds or milliseconds since 1970."""
ERROR_CELLS = (
    "#N/A",
    "#REF!",
    "#VALUE!",
    "#DIV/0!",
    "#NAME?",
    "#NUM!",
    "#NULL!",
    "#SPILL!",
    "#CALC!",
    "#ERROR!",
    "#NV",
)
"""What a spreadsheet shows where a formula has failed."""
_SUM_TOLERANCE = 1e-9
"""What adding floats in another order can change."""
_MOST_ROUNDING = 0.05
"""A mean that is rounded by more than this share of itself would match by chance."""
_SHOWN_DECIMALS = 6
"""A mean with more is taken to be unrounded."""


def counts_up(cells: Sequence[str]) -> bool:
    """Whether some cells are 1, 2, 3 and so on, or the same from 0.

    >>> counts_up(["1.", "2.", "3."]), counts_up(["1", "3"])
    (True, False)
    """
    if len(cells) < 2 or cells[0].rstrip(".)") not in ("0", "1"):
        return False
    return all(cell.rstrip(".)") == str(number) for number, cell in enumerate(cells, int(cells[0][0])))


def form(cell: str) -> str:
    """A label with its letters and digits blurred, so that labels of one series look alike.

    >>> form("v9"), form("V10"), form("Razem")
    ('a9', 'a9', 'a')
    """
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell))


def is_time(cell: str) -> bool:
    """Whether a cell is a date or a time of day."""
    return bool(_TIME.fullmatch(cell) or _WORDED_TIME.fullmatch(cell))


def error_cell(cell: str) -> str:
    """The end of a sentence about a line with one of the ``ERROR_CELLS``."""
    return f"has the error cell {cell}, so what belongs there is unknown; mend it in the spreadsheet."


def is_sum(line: np.ndarray, sums: np.ndarray) -> bool:
    """Whether a row or column of numbers equals some sums, not all of which are 0."""
    return bool(line.any()) and np.allclose(line, sums, rtol=_SUM_TOLERANCE, atol=0)


def is_rounded(line: np.ndarray, exact: np.ndarray) -> bool:
    """Whether a row or column of numbers is some exact ones, rounded to as many decimals as it shows."""
    decimals = next(
        (places for places in range(_SHOWN_DECIMALS) if (line.round(places) == line).all()), _SHOWN_DECIMALS
    )
    allowed = np.minimum(0.5 * 10.0**-decimals, _MOST_ROUNDING * exact) * (1 + _SUM_TOLERANCE)
    return bool(line.any() and (np.abs(line - exact) <= allowed).all())
