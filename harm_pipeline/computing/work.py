"""Counting a search's work. A limit is on counted steps, never on the clock, so a result is the same on any machine."""

from typing import Protocol, cast

import numpy as np

_FIELDS = np.dtype([("spent", np.int64), ("limit", np.int64)])
UNLIMITED = 2**62


class Work(Protocol):
    """How much a search has done and may do, in its own unit. Kernels change it in place, as it is a NumPy record."""

    spent: int
    limit: int


def new_work(limit: int = UNLIMITED) -> Work:
    """A count that starts at 0.

    >>> work = new_work(10)
    >>> work.spent += 4
    >>> int(work.limit - work.spent)
    6
    """
    records = np.array([(0, min(limit, UNLIMITED))], dtype=_FIELDS).view(np.recarray)
    return cast(Work, records[0])
