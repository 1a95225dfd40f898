"""The most welfare: one branch and bound for the sum, Nash, PAV and smoothed Nash.

Each score is concave in a ballot's sum, so it lies below a linear function of the projects, and a knapsack bounds that.
Any such functions give a valid bound, and subgradient steps look for the best. ``have`` and ``aim`` are sums by ballot,
and masks go by project.
"""

import math
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.search.knapsack import capped_knapsack, marginal_rate
from harm_pipeline.budgeting.search.profile import Profile, Values, fits, is_overdrawn, room_left, sums
from harm_pipeline.computing.kernels import inlined, kernel
from harm_pipeline.computing.sorting import falling_order

_ENTRIES_PER_STEP = 250
"""What the work costs in steps, so that a step takes about as long as in the other searches."""
SAME_WELFARE = 1e-12
"""Relative. Sums of floats that are this close may differ only in their order."""
_LINEAR = 0
_TABLE = 1
_LOG = 2
_LONGEST_TABLE = 100_000
"""A longer table of logarithms takes more time to fill than it saves."""
_ALMOST_NOTHING = 1e-9
"""Stands for a cost or a profit of 0 where projects are ranked."""
_ROUNDING = 1 + 1e-15
"""Keeps a project open where floats cannot tell."""
_ROOT_ROUNDS = 40
"""The subgradient steps at the root, whose tangents are the start for all other nodes."""
_NODE_ROUNDS = 6
"""A node starts from the tangents of the one before, which nearly fit."""
_LONGEST_STEP = 0.5
"""No step moves an aim by more than this share of it."""
_OVERSHOOT = 1.5
"""The best bound is seldom reached by Polyak's step alone. Any factor below 2 converges."""


class Score(NamedTuple):
    """A ballot's score for its sum of values: the sum itself, a concave table, or log(max(sum, ε) / ε)."""

    kind: int
    table: np.ndarray
    epsilon: float


@inlined
def _score(kind: int, table: np.ndarray, epsilon: float, total: int) -> float:
    if kind == _TABLE:
        return table[total]
    if kind == _LINEAR:
        return float(total)
    return np.log(total / epsilon) if total > epsilon else 0.0


@inlined
def _hull(kind: int, table: np.ndarray, epsilon: float, total: int) -> float:
    """The least concave function above the score. The logarithm is flat up to ε, so its hull starts as a line."""
    if kind == _LOG and total < math.e * epsilon:
        return total / (math.e * epsilon)
    return _score(kind, table, epsilon, total)


@inlined
def _slope(kind: int, table: np.ndarray, epsilon: float, total: int) -> float:
    """The slope of the hull just below a positive sum."""
    if kind == _TABLE:
        return table[total] - table[total - 1]
    if kind == _LINEAR:
        return 1.0
    return 1 / max(total, math.e * epsilon)


@inlined
def _bend(table: np.ndarray, total: int) -> float:
    """By how much a table's slope falls at a positive sum."""
    return 2 * table[total] - table[total - 1] - table[total + 1]


@kernel
def total_score(values: Values, score: Score, funded: np.ndarray) -> float:
    """The welfare of an outcome."""
    totals = sums(values, funded)
    welfare = 0.0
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
    points = np.zeros(len(have), np.int64)
    slopes = np.zeros(len(have))
    heights = np.zeros(len(have))
    constant = 0.0
    for ballot in range(len(have)):
        point = points[ballot] = max(have[ballot], int(aim[ballot]))
        if point > have[ballot]:
            slopes[ballot] = _slope(kind, table, epsilon, point)
        if point > have[ballot] and kind == _TABLE:  # At a corner, any slope between the two sides touches.
            slopes[ballot] -= (aim[ballot] - point) * _bend(table, point)
        heights[ballot] = _hull(kind, table, epsilon, point) - slopes[ballot] * (point - have[ballot])
        constant += values.counts[ballot] * heights[ballot]
    profits = np.zeros(len(open_))
    for project in range(len(open_)):
        if not open_[project]:
            continue
        profit = 0.0
        for entry in range(values.starts[project], values.starts[project + 1]):
            ballot = values.ballots[entry]
            amount = values.amounts[entry]
            if have[ballot] + amount <= points[ballot]:
                profit += values.counts[ballot] * slopes[ballot] * amount
            else:
                profit += values.counts[ballot] * (_hull(kind, table, epsilon, have[ballot] + amount) - heights[ballot])
        profits[project] = profit
    return constant, profits


@kernel
def _steer(values: Values, score: Score, have: np.ndarray, aim: np.ndarray, parts: np.ndarray, gap: float) -> None:
    """Move the aims so that the bound would fall by ``gap`` if the knapsack's parts stayed as they are (Polyak's step).

    A tangent is best where the parts bring its ballot just up to it, with no project counted for more than that.
    """
    loads = np.zeros(len(have))
    for project in range(len(parts)):
        if parts[project] > 0:
            for entry in range(values.starts[project], values.starts[project + 1]):
                lack = max(1, int(aim[values.ballots[entry]]) - have[values.ballots[entry]])
                loads[values.ballots[entry]] += parts[project] * min(1.0, values.amounts[entry] / lack)
    norm = _ALMOST_NOTHING
    for ballot in range(len(have)):
        if loads[ballot] > 1 or aim[ballot] > have[ballot] + 1:
            norm += values.counts[ballot] * (loads[ballot] - 1) ** 2
    highest = len(score.table) - 2.0 if score.kind == _TABLE else np.inf
    for ballot in range(len(have)):
        lowest = max(have[ballot] + 1.0, math.e * score.epsilon if score.kind == _LOG else 0.0)
        point = min(max(aim[ballot], lowest), highest)
        step = _OVERSHOOT * gap / norm * (loads[ballot] - 1)
        if score.kind == _TABLE:
            step /= point * point * _bend(score.table, int(point))
        aim[ballot] = min(max(point * (1 + min(max(step, -_LONGEST_STEP), _LONGEST_STEP)), lowest), highest)


@kernel
def _greedy(values: Values, score: Score) -> np.ndarray:
    """Fill the budget by marginal welfare per cost."""
    funded = np.zeros(len(values.costs), dtype=np.bool_)
    open_ = np.zeros(len(values.costs), dtype=np.bool_)
    while True:
        room = room_left(values, funded)
        for project in range(len(funded)):
            open_[project] = not funded[project] and fits(values.needs, room, project)
        _, profits = _linear_bound(values, score, sums(values, funded), np.zeros(len(values.counts)), open_)
        for project in range(len(funded)):
            profits[project] = profits[project] / max(values.costs[project], _ALMOST_NOTHING) if open_[project] else -1
        best = falling_order(profits)[0]
        if not open_[best]:
            return funded
        funded[best] = True


class _Relaxed(NamedTuple):
    """What the relaxation says of a node."""

    bound: float
    rounded: np.ndarray
    """The node's projects, and those that the knapsack funds in full."""
    branch: int
    """The project to branch on, or -1 if the reduced profits have decided some."""
    work: int


@kernel
def _decide(
    values: Values, profits: np.ndarray, parts: np.ndarray, surplus: float, funded: np.ndarray, open_: np.ndarray
) -> int:
    """Decide the projects for which going against the knapsack would cost more than ``surplus``, and return -1.

    If there are none, returns the project to branch on.
    """
    rate = marginal_rate(profits, values.costs, parts)
    branch = -1
    has_decided = False
    for project in range(len(open_)):
        reduced = profits[project] - rate * values.costs[project]
        if open_[project] and abs(reduced) > surplus:
            open_[project] = False
            funded[project] = reduced > 0
            has_decided = True
        profits[project] *= parts[project] > 0
        if open_[project] and (branch < 0 or profits[project] > profits[branch]):
            branch = project
    return -1 if has_decided else branch


@kernel
def _relax(
    values: Values, score: Score, funded: np.ndarray, open_: np.ndarray, aim: np.ndarray, bar: float, rounds: int
) -> _Relaxed:
    """Bound a node's welfare, which matters only above ``bar``. Projects that cannot go the other way are decided."""
    room = room_left(values, funded)
    have = sums(values, funded)
    entries = len(have)
    for project in range(len(open_)):
        entries += open_[project] * (values.starts[project + 1] - values.starts[project])
    bound = np.inf
    profits = parts = np.zeros(len(open_))
    work = 0
    for _ in range(rounds):
        constant, own_profits = _linear_bound(values, score, have, aim, open_)
        worth, own_parts, own_profits = capped_knapsack(own_profits, values.needs, room)
        work += entries
        if constant + worth < bound:
            bound = constant + worth
            profits = own_profits
            parts = own_parts
        if bound <= bar or score.kind == _LINEAR:
            break
        _steer(values, score, have, aim, own_parts, constant + worth - bar)
        work += entries
    rounded = funded.copy()
    for project in range(len(rounded)):
        rounded[project] |= parts[project] == 1
    return _Relaxed(bound, rounded, _decide(values, profits, parts, bound * _ROUNDING - bar, funded, open_), work)


@kernel
def _search(
    values: Values, score: Score, funded_at: np.ndarray, open_at: np.ndarray, work_limit: int
) -> tuple[np.ndarray, bool]:
    """Depth-first branch and bound. The masks of the waiting nodes are the rows of ``funded_at`` and ``open_at``."""
    best = _greedy(values, score)
    top = total_score(values, score, best)
    aim = np.zeros(len(values.counts))
    margin = 0.5 if score.kind == _LINEAR else SAME_WELFARE * abs(top)  # Sums are whole.
    node_work = len(values.amounts) // 4 + 4 * len(aim) + 20 * len(best)
    work = 0
    depth = 0
    while depth >= 0:
        if work > work_limit * _ENTRIES_PER_STEP:
            return best, False
        rounds = _NODE_ROUNDS if work else _ROOT_ROUNDS
        work += node_work
        funded = funded_at[depth]
        open_ = open_at[depth]
        depth -= 1
        room = room_left(values, funded)
        if is_overdrawn(room):
            continue
        trial = funded.copy()
        for project in range(len(trial)):
            open_[project] &= fits(values.needs, room, project)
            trial[project] |= open_[project]
        if is_overdrawn(room_left(values, trial)):
            node = _relax(values, score, funded, open_, aim, top + margin, rounds)
            work += node.work
            if node.bound <= top + margin:
                continue
            trial = node.rounded
            depth += 1
            if node.branch >= 0:
                open_[node.branch] = False
                depth += 1
                for project in range(len(trial)):
                    funded_at[depth, project] = funded[project] or project == node.branch
                    open_at[depth, project] = open_[project]
        welfare = total_score(values, score, trial)
        if welfare > top + margin and not is_overdrawn(room_left(values, trial)):
            best = trial
            top = welfare
    return best, True


def maximise_score(values: Values, score: Score, work_limit: int) -> tuple[np.ndarray, bool]:
    """The projects with the most welfare that the search found, and whether it proved that none have more."""
    funded_at = np.zeros((len(values.costs) + 1, len(values.costs)), dtype=bool)
    open_at = np.zeros_like(funded_at)
    open_at[0] = np.diff(values.starts) > 0
    return _search(values, score, funded_at, open_at, work_limit)


def score_of(profile: Profile, welfare: str) -> Score:
    """The score behind ``"nash"``, ``"pav"`` or ``"smooth_nash"``, up to a constant."""
    longest = int(sums(profile.values, profile.election.affordable).max(initial=0))
    if welfare == "nash" and (longest > _LONGEST_TABLE or math.e * profile.epsilon > 1):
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
    held = profits > 0
    values = Values(
        starts=np.append(0, np.cumsum(held)),
        ballots=np.zeros(held.sum(), dtype=np.uint32),
        amounts=profits[held],
        counts=np.ones(1, np.int64),
        costs=needs[:, 0].copy(),
        budget=int(room[0]),
        given=np.zeros(1, np.int64),
        needs=needs,
        room=room,
    )
    return maximise_score(values, Score(_LINEAR, table=np.zeros(1), epsilon=1.0), work_limit)
