"""Each ballot's rise over its present utility, in rows of single precision, so that a pass over the ballots vectorises.

A rise is (sum - utility) / utility, in whole units of ``1 / UNIT``. What a funded project gives is rounded down and what
any other gives is rounded up. So a rise is never too low, and it is exactly 0 where nothing on the ballot changes.
Single precision holds whole numbers exactly up to 23 units. Above that it rounds, which ``Rises.margin`` covers.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.profile import Values
from harm_pipeline.kernels import always_compiled, inlined

UNIT = 720_720
"""A rise of 100%. All numbers up to 16 divide it, so approvals need no rounding, and a tie stays a tie."""
BLOCK = 32
"""Rows are padded to a multiple of so many ballots, so that a vectorised pass has no remainder."""
_ROUNDING = 2.0**-23
"""The most that one operation in single precision loses, twice over."""
_EXACT_PRODUCTS = 2**52
"""Below this, dividing in double precision cannot turn a fraction into a whole number."""


class Rises(NamedTuple):
    """The ballots stand by falling reach: the rise that all projects together would give them."""

    rows: np.ndarray
    """Projects × ballots: what each project adds."""
    start: np.ndarray
    """Each ballot's rise if no open project is funded."""
    weights: np.ndarray
    losing_weights: np.ndarray
    """The same, but 0 for the ballots that a negative rise does not make losers."""
    reach: np.ndarray
    """That of the first ballot of each block."""
    margin: float
    """A sum of rows is at least this part of its true value."""


def _padded(row: np.ndarray, dtype: type) -> np.ndarray:
    padded: np.ndarray = np.zeros(len(row) + -len(row) % BLOCK, dtype=dtype)
    padded[: len(row)] = row
    return padded


def rises_of(values: Values, funded: np.ndarray, now: np.ndarray, least: float, can_lose: np.ndarray) -> Rises:
    """For an outcome's mask and each ballot's sum under it. A utility is that sum, and at least ``least``."""
    base = np.maximum(now, least)
    projects = np.repeat(np.arange(len(funded)), np.diff(values.starts))
    is_funded = funded[projects]
    exact = values.amounts * float(UNIT) / base[values.ballots]
    doubt = int(values.amounts.max(initial=0)) * UNIT >= _EXACT_PRODUCTS
    rounded = np.where(is_funded, np.maximum(np.floor(exact) - doubt, 0), np.ceil(exact) + doubt)

    lacking = np.maximum(np.floor((1 - now / base) * UNIT) - 1, 0)
    start = -lacking - np.bincount(values.ballots, rounded * is_funded, len(now))
    reach = start + np.bincount(values.ballots, rounded, len(now))
    order = np.argsort(-reach, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    weights = _padded(values.counts[order], np.int32)
    rows = np.zeros((len(funded), len(weights)), dtype=np.float32)
    rows[projects, places[values.ballots]] = rounded
    return Rises(
        rows=rows,
        start=_padded(start[order], np.float32),
        weights=weights,
        losing_weights=_padded((values.counts * (can_lose & (now >= least)))[order], np.int32),
        reach=reach[order][::BLOCK].copy(),
        margin=1 - (len(funded) + 4) * _ROUNDING,
    )


@always_compiled
@inlined
def add(first: np.ndarray, second: np.ndarray, target: np.ndarray) -> None:
    """Write the sum of two rows."""
    for ballot in range(len(target)):
        target[ballot] = first[ballot] + second[ballot]


@always_compiled
@inlined
def add_and_count_losers(first: np.ndarray, second: np.ndarray, target: np.ndarray, weights: np.ndarray) -> int:
    """Write the sum of two rows. Returns the number of voters for whom it is negative."""
    count = np.int32(0)
    for ballot in range(len(target)):
        rise = first[ballot] + second[ballot]
        target[ballot] = rise
        weight = weights[ballot]
        count = np.int32(count + (weight if rise < np.float32(0) else np.int32(0)))
    return int(count)


@always_compiled
@inlined
def count_gainers(totals: np.ndarray, weights: np.ndarray, reach: np.ndarray, rise: float) -> int:
    """The number of voters whose total is above a rise. The blocks that cannot reach it are not read."""
    blocks = 0
    for block in range(len(reach)):
        blocks += reach[block] > rise
    bar = np.float32(rise)
    count = np.int32(0)
    for ballot in range(blocks * BLOCK):
        weight = weights[ballot]
        count = np.int32(count + (weight if totals[ballot] > bar else np.int32(0)))
    return int(count)
