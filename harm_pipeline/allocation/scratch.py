"""The work space of the searches for a cheapest bundle, and what their steps cost."""

from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.listing import Listing
from harm_pipeline.allocation.market import ANY_SIZE
from harm_pipeline.computing.kernels import inlined
from harm_pipeline.computing.work import UNLIMITED, Work, new_work

TABLE_WIDTH = 2_048
"""Demands up to this are met exactly, which covers Spliddit's 1,000 points."""
_ROW_LENGTH = TABLE_WIDTH * 5 // 4
"""Rows that lie a power of two apart would get in each other's way in the processor's cache."""
OPERATIONS_PER_CALL = 300
"""The fixed cost of a call. These weights make an operation take about the same time everywhere."""
OPERATIONS_PER_ROW = 20
"""The cost of noting a candidate, or of starting its row of the table."""
OPERATIONS_PER_NODE = 8
"""The cost of a node of the branch and bound."""
CELLS_PER_OPERATION = 3
"""A row of the table is vectorised, so several cells cost one operation."""
FIRST_SLACK = 0.1
"""Prices average 1, so the first shortlist is short."""
ROUNDING = 1 + 1e-9
"""Keeps a pair on the shortlist where floats cannot tell."""


class Scratch(NamedTuple):
    """Work space. All arrays but ``table`` have an entry for each candidate, and then room for a shortlist of them."""

    table: np.ndarray
    """Candidates × worth for the dynamic program. Single precision halves its time."""
    paid: np.ndarray
    """For a bundle of a fixed size: the lowest prices so far, and then what a branch has paid at each depth."""
    pairs: np.ndarray
    worths: np.ndarray
    prices: np.ndarray
    reduced_costs: np.ndarray
    floors: np.ndarray
    """The least price of a candidate and those after it."""
    chosen: np.ndarray
    work: Work
    """Counted in operations."""
    least_price: float
    """Only an item that must have holders can get a negative price."""


def scratch_for(listing: Listing, operations: int = UNLIMITED) -> Scratch:
    """Fresh work space, for a search that may do so many operations."""
    size = len(listing.most) + 2
    rows = size if (listing.sizes == ANY_SIZE).any() else 0
    return Scratch(
        table=np.zeros((rows, _ROW_LENGTH), dtype=np.float32),
        paid=np.zeros(size),
        pairs=np.zeros(2 * size, dtype=np.int64),
        worths=np.zeros(2 * size, dtype=np.int64),
        prices=np.zeros(2 * size),
        reduced_costs=np.zeros(2 * size),
        floors=np.zeros(2 * size),
        chosen=np.zeros(2 * size, dtype=np.int64),
        work=new_work(operations),
        least_price=-np.inf if listing.least.any() else 0.0,
    )


@inlined
def shortlist(scratch: Scratch, count: int, level: float, slack: float) -> int:
    """Copy behind the ``count`` candidates those whose reduced cost is within a slack of ``level``. Returns their end."""
    end = count
    for at in range(count):
        # Each is copied, and only some are kept, so that the loop has no branch to mispredict.
        scratch.pairs[end] = scratch.pairs[at]
        scratch.worths[end] = scratch.worths[at]
        scratch.prices[end] = scratch.prices[at]
        end += 1 if abs(scratch.reduced_costs[at] - level) <= slack else 0
    scratch.work.spent += OPERATIONS_PER_NODE * count
    return end
