"""The most welfare: one branch and bound for the sum, Nash, PAV and smoothed Nash."""

import math
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.profile import Profile, Values, fitting, room_left, sums
from harm_pipeline.budgeting.search.knapsack import capped_knapsack, marginal_rate
from harm_pipeline.kernels import inlined, kernel

_ENTRIES_PER_STEP = 250
"""What the work costs in steps, so that a step takes about as long as in the other searches."""
SAME_WELFARE = 1e-12
"""Relative. Sums of floats that are this close may differ only in their order."""
_LINEAR, _TABLE, _LOG = 0, 1, 2


class Score(NamedTuple):
    """A ballot's score for its sum of values: the sum itself, a concave table, or log(max(sum, ε) / ε)."""

    kind: int
    table: np.ndarray
    epsilon: float


@inlined
def _score(kind: int, table: np.ndarray, epsilon: float, total: int) -> float:
    if kind == _TABLE:
        return table[total]
    return float(total) if kind == _LINEAR else np.log(total / epsilon) if total > epsilon else 0.0


@inlined
def _hull(kind: int, table: np.ndarray, epsilon: float, total: int) -> float:
    """The least concave function above the score. The logarithm is flat up to ε, so its hull starts as a line."""
    if kind == _LOG and total < math.e * epsilon:
        return total / (math.e * epsilon)
    return _score(kind, table, epsilon, total)


@kernel
def total_score(values: Values, score: Score, funded: np.ndarray) -> float:
    """The welfare of an outcome."""
    totals, welfare = sums(values, funded), 0.0
    for ballot in range(len(totals)):
        welfare += values.counts[ballot] * _score(score.kind, score.table, score.epsilon, totals[ballot])
    return welfare


@kernel
def _linear_bound(
    values: Values, score: Score, have: np.ndarray, aim: np.ndarray, open_: np.ndarray
) -> tuple[float, np.ndarray]:
    """A constant and a profit per open project whose sum is at least the welfare of every completion.

    Above what a ballot has, replace its concave score by the tangent at ``aim`` up to that point. What that adds to its
    height at ``have`` is concave and zero at zero, so subadditive: each project can be counted on its own.
    """
    kind, table, epsilon = score
    slopes, heights, constant = np.zeros(len(have)), np.zeros(len(have)), 0.0
    for ballot in range(len(have)):
        point = max(have[ballot], aim[ballot])
        if point > have[ballot]:
            slopes[ballot] = (
                table[point] - table[point - 1] if kind == _TABLE else 1 / max(point, math.e * epsilon) if kind else 1.0
            )
        heights[ballot] = _hull(kind, table, epsilon, point) - slopes[ballot] * (point - have[ballot])
        constant += values.counts[ballot] * heights[ballot]
    profits = np.zeros(len(open_))
    for project in np.flatnonzero(open_):
        profit = 0.0
        for entry in range(values.starts[project], values.starts[project + 1]):
            ballot, amount = values.ballots[entry], values.amounts[entry]
            if have[ballot] + amount <= aim[ballot]:
                profit += values.counts[ballot] * slopes[ballot] * amount
            else:
                profit += values.counts[ballot] * (_hull(kind, table, epsilon, have[ballot] + amount) - heights[ballot])
        profits[project] = profit
    return constant, profits


@kernel
def _greedy(values: Values, score: Score) -> np.ndarray:
    """Fill the budget by marginal welfare per cost."""
    funded, nothing = np.zeros(len(values.costs), dtype=np.bool_), np.zeros(len(values.counts), dtype=np.int64)
    while True:
        open_ = ~funded & fitting(values.needs, room_left(values, funded))
        if not open_.any():
            return funded
        profits = _linear_bound(values, score, sums(values, funded), nothing, open_)[1]
        funded[np.argmax(np.where(open_, profits / np.maximum(values.costs, 1e-9), -1.0))] = True


@kernel
def maximise_score(values: Values, score: Score, work_limit: int) -> tuple[np.ndarray, bool]:
    """The projects with the most welfare that the search found, and whether it proved that none have more."""
    costs, count = values.costs, len(values.costs)
    best = _greedy(values, score)
    top, aim, nothing = total_score(values, score, best), sums(values, best), np.zeros(len(values.counts), np.int64)
    margin, work = 0.5 if score.kind == _LINEAR else SAME_WELFARE * abs(top), 0
    stack = [(np.zeros(count, dtype=np.bool_), np.diff(values.starts) > 0)]
    while stack:
        if work > work_limit * _ENTRIES_PER_STEP:
            return best, False
        funded, open_ = stack.pop()
        room = room_left(values, funded)
        if room.min() < 0:
            continue
        open_ &= fitting(values.needs, room)
        have, bound, trial = sums(values, funded), np.inf, funded | open_
        work += len(values.amounts) // 4 + 4 * len(have) + 20 * count
        if room_left(values, trial).min() < 0:
            take, drop, branch = np.zeros_like(open_), np.zeros_like(open_), -1
            # The tangents at the best outcome so far suit long ballots, and plain marginal gains suit short ones.
            for tangent in (nothing, aim):
                constant, profits = _linear_bound(values, score, have, tangent, open_)
                work += np.diff(values.starts)[open_].sum() + len(have)
                worth, parts, profits = capped_knapsack(profits, values.needs, room)
                if constant + worth < bound:
                    bound, trial = constant + worth, funded | (parts == 1)
                    branch = int(np.argmax(np.where(open_, profits * (parts > 0) + 1e-9, -1.0)))
                if bound <= top + margin:
                    break
                # Going against the knapsack's choice for a project costs at least its reduced profit.
                rate = marginal_rate(profits, costs, parts)
                reduced, slack = profits - rate * costs, (constant + worth) * (1 + 1e-15) - top - margin
                take |= open_ & (reduced > slack)
                drop |= open_ & (-reduced > slack)
            if bound <= top + margin or (take & drop).any():
                continue
            if take.any() or drop.any():
                stack.append((funded | take, open_ & ~take & ~drop))
            else:
                open_[branch] = False
                stack.append((funded.copy(), open_.copy()))
                funded[branch] = True
                stack.append((funded, open_))
        welfare = total_score(values, score, trial)
        if welfare > top + margin and room_left(values, trial).min() >= 0:
            best, top, aim = trial, welfare, sums(values, trial)
    return best, True


def score_of(profile: Profile, welfare: str) -> Score:
    """The score behind ``"nash"``, ``"pav"`` or ``"smooth_nash"``, up to a constant."""
    longest = int(sums(profile.values, profile.election.affordable).max(initial=0))
    if welfare == "nash" and (longest > 100_000 or math.e * profile.epsilon > 1):
        return Score(_LOG, np.zeros(1), profile.epsilon)
    steps = np.arange(1, longest + 2)
    tables = {"nash": np.log(steps / profile.epsilon), "pav": np.cumsum(1 / steps), "smooth_nash": np.log1p(steps)}
    return Score(_TABLE, np.append(0.0, tables[welfare]), profile.epsilon)


def maximise_profit(
    profits: np.ndarray, needs: np.ndarray, room: np.ndarray, work_limit: int
) -> tuple[np.ndarray, bool]:
    """The projects with the largest sum of integer profits within the room, and whether that is proved.

    It is the welfare of one ballot that holds every project's profit.
    """
    held, one = profits > 0, np.ones(1, np.int64)
    starts, holder = np.append(0, np.cumsum(held)), np.zeros(held.sum(), dtype=np.int64)
    values = Values(starts, holder, profits[held], one, needs[:, 0].copy(), int(room[0]), 0 * one, needs, room)
    return maximise_score(values, Score(_LINEAR, np.zeros(1), 1.0), work_limit)
