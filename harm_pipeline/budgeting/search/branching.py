"""The exact searches: branch and bound over the exhaustive sets of projects."""

import numpy as np

from harm_pipeline.budgeting.profile import Profile
from harm_pipeline.budgeting.search.judged import (
    BALLOTS_PER_STEP,
    Curve,
    JudgedOutcome,
    count_above,
    count_below,
    record,
    record_individual,
)
from harm_pipeline.kernels import always_compiled, inlined, kernel

_PASS_OVERHEAD = 250
"""What a pass costs beside its ballots."""
_RECORD_PER_ENTRY, _RECORD_PASSES = 8, 200
"""What judging an alternative exactly costs: its sums do not vectorise, and its gains are sorted."""


def branching_order(profile: Profile) -> np.ndarray:
    """The projects that anyone values, the most telling first: those that are both dear and popular."""
    values = profile.values
    useful = np.flatnonzero(np.diff(values.starts))
    votes = np.add.reduceat(values.counts[values.ballots], values.starts[useful]) if len(useful) else useful
    return useful[np.argsort(-values.costs[useful] * votes.astype(float), kind="stable")]


@always_compiled
@inlined
def _subtract(source: np.ndarray, row: np.ndarray, target: np.ndarray) -> None:
    for ballot in range(len(row)):
        target[ballot] = source[ballot] - row[ballot]


@inlined
def _within(wanted: np.ndarray, row: int, room: np.ndarray, depth: int) -> bool:
    """Whether a row of needs is within the room at a depth, for every limit."""
    within = True
    for limit in range(room.shape[1]):
        within &= wanted[row, limit] <= room[depth, limit]
    return within


@kernel
def search(
    judged: JudgedOutcome, order: np.ndarray, curve: Curve, least: int, most: int, individual: bool, work_limit: int
) -> bool:
    """Raise the curve to its true values for groups of ``least`` to ``most`` voters. Returns whether it got through
    within the work limit. With ``individual``, ``curve.best[0]`` is instead the largest gain of
    one voter while at most one other loses.

    Why the bound is valid. Below a node, no ballot gets more than from all projects that are funded or still fit.
    So the ``L`` voters who lose even then are sure losers, and a group of ``k`` beats the curve only if ``k`` voters
    gain more than ``T(k) = best(k) · (k + L) / k``. ``T`` falls with ``k``. If only ``c < k`` voters pass ``T(k)``,
    no size between ``c`` and ``k`` can do it either, so the test goes on at ``c``, here and in the node's children.
    """
    dense, keep, inverse, weights, voters = (
        judged.dense,
        judged.rough_keep,
        judged.inverse,
        judged.weights,
        judged.voters,
    )
    base, needs, count, best = judged.rough_base, judged.values.needs, len(order), curve.best
    pass_cost, work = dense.shape[1] + _PASS_OVERHEAD, 0
    totals = np.zeros((count + 2, dense.shape[1]), dtype=np.int32)
    # Per depth and limit: the room left, and what the projects that are still open need.
    room, wanted = np.zeros((count + 2, needs.shape[1]), np.int64), np.zeros((count + 2, needs.shape[1]), np.int64)
    totals[0] += judged.rough_given
    room[0] += judged.values.room
    for project in order:
        totals[0] += dense[project]
        wanted[0] += needs[project]
    dropped_at = np.full(count, count + 2)  # The depth at which each position was dropped.
    # Per depth: the position to decide, the row of totals, the group size and the visits.
    position, row = np.zeros(count + 2, np.int64), np.zeros(count + 2, np.int64)
    size, visits = np.full(count + 2, most), np.zeros(count + 2, np.int64)
    funded = np.zeros(len(needs), dtype=np.bool_)
    depth = 0
    while depth >= 0:
        if work > work_limit * BALLOTS_PER_STEP:
            return False
        all_fit = _within(wanted, depth, room, depth)
        if visits[depth] == 0 and (row[depth] == depth or all_fit):
            here = totals[row[depth]]
            losers = count_below(here, keep, weights)
            work += pass_cost
            if individual:
                alive = losers <= 1 and count_above(here, base, inverse, weights, best[0]) > 0
            else:
                group = min(size[depth], voters - losers)
                while group >= least:
                    work += pass_cost
                    needed = best[100 * group // voters] * max(group + losers, judged.crowd) / group
                    able = count_above(here, base, inverse, weights, needed)
                    if able >= group:
                        break
                    group = able
                size[depth], alive = group, group >= least
            if alive and all_fit:
                funded[order] = dropped_at > depth
                work += _RECORD_PER_ENTRY * len(judged.values.amounts) + _RECORD_PASSES * pass_cost
                if individual:
                    record_individual(judged, funded, curve)
                else:
                    record(judged, funded, curve)
                alive = False
            if not alive:
                visits[depth] = 2
        if visits[depth] == 2:
            for at in range(max(0, position[depth] - 1), count):
                if dropped_at[at] == depth:
                    dropped_at[at] = count + 2
            depth -= 1
            continue

        at = position[depth]
        while dropped_at[at] <= depth:
            at += 1
        child, fund = depth + 1, visits[depth] == 0
        visits[depth] += 1
        position[child], size[child], visits[child], row[child] = at + 1, size[depth], 0, row[depth]
        for limit in range(needs.shape[1]):
            room[child, limit] = room[depth, limit] - (needs[order[at], limit] if fund else 0)
            wanted[child, limit] = wanted[depth, limit] - needs[order[at], limit]
        for later in range(at + 1, count) if fund else range(at, at + 1):
            if dropped_at[later] > depth and (not fund or not _within(needs, order[later], room, child)):
                dropped_at[later] = child
                for limit in range(needs.shape[1] if fund else 0):
                    wanted[child, limit] -= needs[order[later], limit]
                _subtract(totals[row[child]], dense[order[later]], totals[child])
                row[child] = child
                work += pass_cost
        depth = child
    return True
