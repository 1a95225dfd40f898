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


def goals_of(values: Values, sums: np.ndarray, most: np.ndarray) -> Goals:
    """For the sum that each ballot must reach, and the ``most`` that it can."""
    needs = sums - values.given
    doubtful = (needs > 0) & (sums <= most)
    kept = doubtful[values.ballots]
    return Goals(
        np.append(0, np.cumsum(kept))[values.starts].astype(np.uint64),
        (np.cumsum(doubtful) - 1)[values.ballots[kept]].astype(np.uint32),
        values.amounts[kept],
        needs[doubtful],
        values.counts[doubtful],
        int(values.counts[needs <= 0].sum()),
    )


@kernel
def _grant(goals: Goals, parts: np.ndarray, granted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each ballot lacks after its grant, and what the other parts offer it. Marks the granted entries.

    Projects are granted by falling part, while that lowers the ballot's term.
    """
    starts, ballots, amounts = goals.starts, goals.ballots, goals.amounts
    lacking, offered, order = goals.needs.copy(), np.zeros(len(goals.needs)), np.argsort(-parts)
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
                ballot, amount = ballots[entry], amounts[entry]
                granted[entry] = grant = (offered[ballot] < part * lacking[ballot]) & (amount < lacking[ballot])
                lacking[ballot] -= amount * grant
                offered[ballot] -= part * (amount * grant)
    return lacking, offered


@kernel
def cut(goals: Goals, parts: np.ndarray, free: np.ndarray, slopes: np.ndarray) -> tuple[float, int]:
    """A cut that is tight at ``parts``. Fills ``slopes``, and returns its constant and the entries that it read.

    It holds while the projects that are not ``free`` stay as they are. A voter whose term would reach 1 counts as 1.
    """
    starts, ballots, amounts = goals.starts, goals.ballots, goals.amounts
    granted = np.zeros(len(ballots), dtype=np.bool_)
    lacking, rates = _grant(goals, parts, granted)
    reached, read = goals.sure, 2 * len(lacking)
    for ballot in range(len(lacking)):
        short = (lacking[ballot] > 0) & (rates[ballot] < lacking[ballot])
        reached += 0 if short else goals.counts[ballot]
        rates[ballot] = goals.counts[ballot] / max(1, lacking[ballot]) if short else 0.0
    for project in range(len(parts)):
        slope, part = 0.0, parts[project]
        if free[project] and part < WHOLE:
            for entry in range(starts[project], starts[project + 1]):
                slope += rates[ballots[entry]] * (min(amounts[entry], lacking[ballots[entry]]) * (not granted[entry]))
        slopes[project] = slope
        passes = 1 if part >= WHOLE else 3 if part > 0 else int(free[project])
        read += passes * int(starts[project + 1] - starts[project])
    return float(reached), read
