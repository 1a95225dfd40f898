"""What every call of HiGHS needs."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy

from harm_pipeline.messages.errors import HarmError


class SolverError(HarmError):
    """HiGHS failed. Stopping at the work limit is no failure."""


@contextmanager
def own_scheduler() -> Iterator[None]:
    """HiGHS keeps a scheduler for each calling thread, and refuses any number of threads but that scheduler's.

    So the caller's must go before our solve, and ours after it. Each solve makes one where there is none.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
