"""The plain search: depth-first branch and bound over the exhaustive sets of projects.

Why its bound is valid. Below a node, no ballot gets more than from all projects that are funded or still fit. So the
``L`` voters who lose even then are sure losers, and a group of ``k`` beats the curve only if ``k`` voters gain more than
``T(k) = best(k) · (k + L) / k`` even then. ``T`` falls with ``k``. If only ``c < k`` voters pass ``T(k)``, no size between
``c`` and ``k`` can do it either, so the test goes on at ``c``, here and in the node's children. Where a group must be as
large as the losers, it must be as large as the sure ones.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.profile import Profile
from harm_pipeline.budgeting.search.judged import (
    BALLOTS_PER_STEP,
    CLEAR_GROUP,
    INDIVIDUAL,
    NO_LOSS,
    Curve,
    JudgedOutcome,
    count_above,
    count_below,
    last_point,
    record,
    smallest_group,
)
from harm_pipeline.kernels import always_compiled, inlined, kernel

_PASS_OVERHEAD = 250
"""What a pass costs beside its ballots."""
_RECORD_PER_ENTRY = 8
"""What each entry costs when an alternative is judged exactly, since those sums do not vectorise."""
_RECORD_PASSES = 200
"""What sorting that alternative's gains costs, in passes."""
_BOTH_CHILDREN = 2
"""A node first funds its project and then drops it. After so many visits it is done."""
_NOT_DROPPED = 2**30
"""Deeper than any node."""


class _Path(NamedTuple):
    """The nodes from the root to the present one. All arrays but ``dropped_at`` have a row for each depth."""

    totals: np.ndarray
    """Depths × ballots: the sums from all projects that are funded or still fit."""
    totals_row: np.ndarray
    """The row of ``totals`` that holds a node's sums. A node that drops nothing shares its parent's."""
    room: np.ndarray
    """Depths × limits: what the funded projects leave."""
    wanted: np.ndarray
    """Depths × limits: what the undecided projects need."""
    position: np.ndarray
    """The first position in the branching order that may be undecided."""
    largest_group: np.ndarray
    """No larger group can beat the curve below this node."""
    visits: np.ndarray
    dropped_at: np.ndarray
    """For each position in the branching order, the depth at which its project was dropped."""


def branching_order(profile: Profile) -> np.ndarray:
    """The projects that anyone values, the most telling first: those that are both dear and popular."""
    values = profile.values
    useful = np.flatnonzero(np.diff(values.starts))
    if not len(useful):
        return useful
    votes = np.add.reduceat(values.counts[values.ballots], values.starts[useful])
    return useful[np.argsort(-values.costs[useful] * votes.astype(float), kind="stable")]


def funded_first(profile: Profile, funded: np.ndarray) -> np.ndarray:
    """The order for a search in which hardly anyone may lose: dropping a funded project nearly always ends a branch."""
    order = branching_order(profile)
    return order[np.argsort(~funded[order], kind="stable")]


@always_compiled
@inlined
def _subtract(source: np.ndarray, row: np.ndarray, target: np.ndarray) -> None:
    for ballot in range(len(row)):
        target[ballot] = source[ballot] - row[ballot]


@inlined
def _within(needs: np.ndarray, row: int, room: np.ndarray, depth: int) -> bool:
    """Whether a row of needs is within the room at a depth, for every limit."""
    within = True
    for limit in range(room.shape[1]):
        within &= needs[row, limit] <= room[depth, limit]
    return within


@kernel
def _root(judged: JudgedOutcome, order: np.ndarray, most: int) -> _Path:
    depths = len(order) + 2
    needs = judged.values.needs
    path = _Path(
        totals=np.zeros((depths, judged.dense.shape[1]), np.int32),
        totals_row=np.zeros(depths, np.int64),
        room=np.zeros((depths, needs.shape[1]), np.int64),
        wanted=np.zeros((depths, needs.shape[1]), np.int64),
        position=np.zeros(depths, np.int64),
        largest_group=np.full(depths, most),
        visits=np.zeros(depths, np.int64),
        dropped_at=np.full(len(order), _NOT_DROPPED),
    )
    path.totals[0] += judged.rough_given
    path.room[0] += judged.values.room
    for project in order:
        path.totals[0] += judged.dense[project]
        path.wanted[0] += needs[project]
    return path


@inlined
def _promising_group(judged: JudgedOutcome, curve: Curve, totals: np.ndarray, least: int, most: int) -> tuple[int, int]:
    """The largest group of ``least`` to ``most`` that may beat the curve with these sums, or 0; and the passes made."""
    losers = count_below(totals, judged.rough_keep, judged.weights)
    passes = 1
    if judged.measure == NO_LOSS and losers > 0:
        return 0, passes
    if judged.measure == INDIVIDUAL:
        if losers <= 1 and count_above(totals, judged.rough_base, judged.inverse, judged.weights, curve.best[0]) > 0:
            return most, passes
        return 0, passes
    counts_voters = judged.measure == CLEAR_GROUP or judged.measure == NO_LOSS
    if counts_voters:
        least = int(curve.best[0]) + 1
    least = smallest_group(judged.measure, least, losers)
    group = min(most, judged.voters - losers)
    while group >= least:
        passes += 1
        bar = 1.0 if counts_voters else curve.best[last_point(curve.sizes, group)]
        needed = bar * max(group + losers, judged.least_denominator) / group
        able = count_above(totals, judged.rough_base, judged.inverse, judged.weights, needed)
        if able >= group:
            return group, passes
        group = able
    return 0, passes


@inlined
def _drop(dense: np.ndarray, path: _Path, project: int, at: int, child: int) -> None:
    """Take the project at a position of the order out of a node's sums."""
    path.dropped_at[at] = child
    _subtract(path.totals[path.totals_row[child]], dense[project], path.totals[child])
    path.totals_row[child] = child


@inlined
def _descend(dense: np.ndarray, needs: np.ndarray, order: np.ndarray, path: _Path, depth: int) -> int:
    """Set up a node's next child. Returns how many projects that drops."""
    at = path.position[depth]
    while path.dropped_at[at] <= depth:
        at += 1
    project = order[at]
    child = depth + 1
    funds = path.visits[depth] == 0
    path.visits[depth] += 1
    path.visits[child] = 0
    path.position[child] = at + 1
    path.largest_group[child] = path.largest_group[depth]
    path.totals_row[child] = path.totals_row[depth]
    for limit in range(needs.shape[1]):
        path.room[child, limit] = path.room[depth, limit] - (needs[project, limit] if funds else 0)
        path.wanted[child, limit] = path.wanted[depth, limit] - needs[project, limit]
    dropped = 0
    if funds:
        for later in range(at + 1, len(order)):
            if path.dropped_at[later] > depth and not _within(needs, order[later], path.room, child):
                for limit in range(needs.shape[1]):
                    path.wanted[child, limit] -= needs[order[later], limit]
                _drop(dense, path, order[later], later, child)
                dropped += 1
    else:
        _drop(dense, path, project, at, child)
        dropped += 1
    return dropped


@inlined
def _undo_drops(dropped_at: np.ndarray, first: int, depth: int) -> None:
    for at in range(first, len(dropped_at)):
        if dropped_at[at] == depth:
            dropped_at[at] = _NOT_DROPPED


@kernel
def search(judged: JudgedOutcome, order: np.ndarray, curve: Curve, least: int, most: int, work_limit: int) -> bool:
    """Raise the curve to its true values for groups of ``least`` to ``most`` voters, deciding projects in an order.

    Returns whether it got through within the work limit.
    """
    path = _root(judged, order, most)
    funded = np.zeros(len(judged.values.costs), dtype=np.bool_)
    pass_cost = judged.dense.shape[1] + _PASS_OVERHEAD
    work = 0
    depth = 0
    while depth >= 0:
        if work > work_limit * BALLOTS_PER_STEP:
            return False
        is_leaf = _within(path.wanted, depth, path.room, depth)
        has_new_sums = path.totals_row[depth] == depth
        if path.visits[depth] == 0 and (has_new_sums or is_leaf):
            totals = path.totals[path.totals_row[depth]]
            group, passes = _promising_group(judged, curve, totals, least, path.largest_group[depth])
            work += passes * pass_cost
            path.largest_group[depth] = group
            if group and is_leaf:
                for at in range(len(order)):
                    funded[order[at]] = path.dropped_at[at] > depth
                record(judged, funded, curve)
                work += _RECORD_PER_ENTRY * len(judged.values.amounts) + _RECORD_PASSES * pass_cost
            if is_leaf or not group:
                path.visits[depth] = _BOTH_CHILDREN
        if path.visits[depth] == _BOTH_CHILDREN:
            _undo_drops(path.dropped_at, max(0, path.position[depth] - 1), depth)
            depth -= 1
        else:
            work += pass_cost * _descend(judged.dense, judged.values.needs, order, path, depth)
            depth += 1
    return True
