"""Counting the voters who reach a sum, with a linear function of the funded projects that is never too low.

A voter has a goal: to keep her utility, or to gain by some factor. Grant her any set of projects for free, and let
``r`` be what she still lacks then. If she reaches the goal, the other funded projects give her ``r``, and none needs
to count for more than ``r``. So ``Σ min(value, r) · x / r`` over those projects is at least 1, and it is never negative.
The sum of such terms over all voters is a *cut*. Which projects are granted affects only how tight it is.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.search.profile import Values
from harm_pipeline.computing.kernels import kernel, nonallocating_kernel
from harm_pipeline.computing.sorting import falling_order

WHOLE = 1 - 1e-7
"""A part of a project from which it counts as funded."""


class Goals(NamedTuple):
    """The ballots whose goal is in doubt, by project as in ``Values``.

    Amounts, needs and counts are whole, and floats hold them exactly. Choices between floats compile to no branch.
    """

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
    needs = np.empty(len(sums))
    counts = np.empty(len(sums))
    doubtful = 0
    sure = 0
    for ballot in range(len(sums)):
        # Each is written, and stays only if it is in doubt. That is quicker than a branch that cannot be predicted.
        places[ballot] = doubtful
        needs[doubtful] = sums[ballot] - values.given[ballot]
        counts[doubtful] = values.counts[ballot]
        sure += values.counts[ballot] if needs[doubtful] <= 0 else 0
        is_doubtful[ballot] = (needs[doubtful] > 0) & (sums[ballot] <= most[ballot])
        doubtful += is_doubtful[ballot]
    starts = np.zeros(len(values.starts), np.uint64)
    ballots = np.empty(len(values.ballots), np.uint32)
    amounts = np.empty(len(values.ballots))
    kept = 0
    for project in range(len(starts) - 1):
        for entry in range(values.starts[project], values.starts[project + 1]):
            ballots[kept] = places[values.ballots[entry]]
            amounts[kept] = values.amounts[entry]
            kept += is_doubtful[values.ballots[entry]]
        starts[project + 1] = kept
    return Goals(starts, ballots[:kept], amounts[:kept], needs[:doubtful], counts[:doubtful], sure)


@nonallocating_kernel
def _grant(
    goals: Goals, parts: np.ndarray, order: np.ndarray, lacking: np.ndarray, offered: np.ndarray, left: np.ndarray
) -> None:
    """Grant projects by falling part, while that lowers a ballot's term.

    Each ballot gets what it then lacks, and what the other parts offer it. Each entry of a project that is funded in
    part gets the amount that is ``left``: all of it, or none if it is granted.
    """
    starts = goals.starts
    ballots = goals.ballots
    amounts = goals.amounts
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
                lack = lacking[ballot]
                offer = offered[ballot]
                # One comparison stands for two, and subtracting 0 for a branch that could not be predicted.
                grant = amount if max(offer - part * lack, amount - lack) < 0 else 0.0
                left[entry] = amount - grant
                lacking[ballot] = lack - grant
                offered[ballot] = offer - part * grant


@nonallocating_kernel
def _set_rates(counts: np.ndarray, lacking: np.ndarray, rates: np.ndarray) -> int:
    """Replace each ballot's offer by what a unit adds to the cut. Returns the voters who count as 1 instead."""
    reached = 0
    for ballot in range(len(lacking)):
        lack = lacking[ballot]
        count = counts[ballot]
        short = count if max(rates[ballot], 0.0) < lack else 0.0
        reached += int(np.int32(count - short))
        rates[ballot] = short / max(1.0, lack)
    return int(reached)


@nonallocating_kernel
def _slope(goals: Goals, project: int, amounts: np.ndarray, lacking: np.ndarray, rates: np.ndarray) -> float:
    slope = 0.0
    for entry in range(goals.starts[project], goals.starts[project + 1]):
        ballot = goals.ballots[entry]
        slope += rates[ballot] * min(amounts[entry], lacking[ballot])
    return slope


@kernel
def cut(goals: Goals, parts: np.ndarray, free: np.ndarray, slopes: np.ndarray) -> tuple[float, int]:
    """A cut that is tight at ``parts``. Fills ``slopes``, and returns its constant and the entries that it read.

    All three arrays go by project. It holds while the projects that are not ``free`` stay as they are.
    A voter whose term would reach 1 counts as 1.
    """
    lacking = goals.needs.copy()
    rates = np.zeros(len(lacking))
    left = np.empty(len(goals.amounts))
    _grant(goals, parts, falling_order(parts), lacking, rates, left)
    reached = goals.sure + _set_rates(goals.counts, lacking, rates)
    read = 2 * len(lacking)
    for project in range(len(parts)):
        part = parts[project]
        slopes[project] = 0.0
        if free[project] and part < WHOLE:
            slopes[project] = _slope(goals, project, left if part > 0 else goals.amounts, lacking, rates)
        if part >= WHOLE:
            passes = 1
        elif part > 0:
            passes = 3
        else:
            passes = int(free[project])
        read += passes * int(goals.starts[project + 1] - goals.starts[project])
    return float(reached), read
