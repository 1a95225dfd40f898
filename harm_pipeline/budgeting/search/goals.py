"""Counting the voters who reach a sum, with a linear function of the funded projects that is never too low.

A voter has a goal: to keep her utility, or to gain by some factor. Grant her any set of projects for free, and let
``r`` be what she still lacks then. If she reaches the goal, the other funded projects give her ``r``, and none needs
to count for more than ``r``. So ``Σ min(value, r) · x / r`` over those projects is at least 1, and it is never negative.
The sum of such terms over all voters is a *cut*. Which projects are granted affects only how tight it is.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.profile import Values
from harm_pipeline.kernels import kernel

WHOLE = 1 - 1e-7
"""A part of a project from which it counts as funded."""


class Goals(NamedTuple):
    """The ballots whose goal is in doubt, by project as in ``Values``."""

    starts: np.ndarray
    ballots: np.ndarray
    amounts: np.ndarray
    needs: np.ndarray
    """What each ballot must get from the open projects."""
    counts: np.ndarray
    sure: int
    """The voters who reach their goal whatever is funded."""


@kernel
def goals_of(values: Values, sums: np.ndarray, most: np.ndarray) -> Goals:
    """For the sum that each ballot must reach, and the ``most`` that it can."""
    places = np.empty(len(sums), np.uint32)
    is_doubtful = np.empty(len(sums), np.bool_)
    needs = np.empty(len(sums), np.int64)
    counts = np.empty(len(sums), np.int64)
    doubtful = 0
    sure = 0
    for ballot in range(len(sums)):
        # Each is written, and stays only if it is in doubt. That is quicker than a branch that cannot be predicted.
        places[ballot] = doubtful
        needs[doubtful] = sums[ballot] - values.given[ballot]
        counts[doubtful] = values.counts[ballot]
        sure += counts[doubtful] if needs[doubtful] <= 0 else 0
        is_doubtful[ballot] = (needs[doubtful] > 0) & (sums[ballot] <= most[ballot])
        doubtful += is_doubtful[ballot]
    starts = np.zeros(len(values.starts), np.uint64)
    ballots = np.empty(len(values.ballots), np.uint32)
    amounts = np.empty(len(values.ballots), np.int64)
    kept = 0
    for project in range(len(starts) - 1):
        for entry in range(values.starts[project], values.starts[project + 1]):
            ballots[kept] = places[values.ballots[entry]]
            amounts[kept] = values.amounts[entry]
            kept += is_doubtful[values.ballots[entry]]
        starts[project + 1] = kept
    return Goals(starts, ballots[:kept], amounts[:kept], needs[:doubtful], counts[:doubtful], sure)


@kernel
def _grant(goals: Goals, parts: np.ndarray, granted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each ballot lacks after its grant, and what the other parts offer it. Marks the granted entries.

    ``parts`` goes by project and ``granted`` by entry. Projects are granted by falling part, while that lowers the
    ballot's term.
    """
    starts = goals.starts
    ballots = goals.ballots
    amounts = goals.amounts
    lacking = goals.needs.copy()
    offered = np.zeros(len(goals.needs))
    order = np.argsort(-parts, kind="mergesort")
    for project in order:
        part = parts[project]
        if part >= WHOLE:
            for entry in range(starts[project], starts[project + 1]):
                lacking[ballots[entry]] -= amounts[entry]
        elif part > 0:
            for entry in range(starts[project], starts[project + 1]):
                offered[ballots[entry]] += part * min(amounts[entry], lacking[ballots[entry]])
    for project in order:
        part = parts[project]
        if 0 < part < WHOLE:
            for entry in range(starts[project], starts[project + 1]):
                ballot = ballots[entry]
                amount = amounts[entry]
                is_granted = (offered[ballot] < part * lacking[ballot]) & (amount < lacking[ballot])
                granted[entry] = is_granted
                # Subtracting 0 is quicker than a branch that cannot be predicted.
                grant = amount if is_granted else 0
                lacking[ballot] -= grant
                offered[ballot] -= part * grant
    return lacking, offered


@kernel
def cut(goals: Goals, parts: np.ndarray, free: np.ndarray, slopes: np.ndarray) -> tuple[float, int]:
    """A cut that is tight at ``parts``. Fills ``slopes``, and returns its constant and the entries that it read.

    All three arrays go by project. It holds while the projects that are not ``free`` stay as they are.
    A voter whose term would reach 1 counts as 1.
    """
    starts = goals.starts
    ballots = goals.ballots
    amounts = goals.amounts
    granted = np.zeros(len(ballots), dtype=np.bool_)
    lacking, rates = _grant(goals, parts, granted)
    reached = goals.sure
    read = 2 * len(lacking)
    for ballot in range(len(lacking)):
        short = (lacking[ballot] > 0) & (rates[ballot] < lacking[ballot])
        reached += 0 if short else goals.counts[ballot]
        rates[ballot] = goals.counts[ballot] / max(1, lacking[ballot]) if short else 0.0
    for project in range(len(parts)):
        slope = 0.0
        part = parts[project]
        if free[project] and part < WHOLE:
            for entry in range(starts[project], starts[project + 1]):
                useful = min(amounts[entry], lacking[ballots[entry]])
                slope += rates[ballots[entry]] * (0 if granted[entry] else useful)
        slopes[project] = slope
        if part >= WHOLE:
            passes = 1
        elif part > 0:
            passes = 3
        else:
            passes = int(free[project])
        read += passes * int(starts[project + 1] - starts[project])
    return float(reached), read
