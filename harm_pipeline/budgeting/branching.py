"""The exact searches: branch and bound over the exhaustive sets of projects."""

import numpy as np
from numba import njit

from harm_pipeline.budgeting.arena import BALLOTS_PER_STEP, Arena, Curve, count_above, count_below, record
from harm_pipeline.budgeting.profile import sums

_PASS_OVERHEAD = 250


@njit(cache=True, inline="always")
def _subtract(source: np.ndarray, row: np.ndarray, target: np.ndarray) -> None:
    for ballot in range(len(row)):
        target[ballot] = source[ballot] - row[ballot]


@njit(cache=True, nogil=True)
def search(
    arena: Arena, order: np.ndarray, curve: Curve, least: int, most: int, individual: bool, work_limit: int
) -> bool:
    """Raise the curve to its true values for groups of ``least`` to ``most`` voters. Returns whether it got through
    within the work limit. With ``individual``, ``curve.best[0]`` is instead the largest gain of
    one voter while at most one other loses.

    Why the bound is valid. Below a node, no ballot gets more than from all projects that are funded or still fit.
    So the ``L`` voters who lose even then are sure losers, and a group of ``k`` beats the curve only if ``k`` voters
    gain more than ``T(k) = best(k) · (k + L) / k``. ``T`` falls with ``k``. If only ``c < k`` voters pass ``T(k)``,
    no size between ``c`` and ``k`` can do it either, so the test goes on at ``c``, here and in the node's children.
    """
    dense, keep, inverse, weights, voters = arena.dense, arena.rough_keep, arena.inverse, arena.weights, arena.voters
    base, costs, count, best = arena.rough_base, arena.values.costs, len(order), curve.best
    pass_cost, work = dense.shape[1] + _PASS_OVERHEAD, 0
    totals = np.zeros((count + 2, dense.shape[1]), dtype=np.int32)
    for project in order:
        totals[0] += dense[project]
    dropped_at = np.full(count, count + 2)  # The depth at which each position was dropped.
    # Per depth: the position to decide, money left, cost of the open projects, row of totals, group size, visits.
    position, left, open_cost = (
        np.zeros(count + 2, np.int64),
        np.zeros(count + 2, np.int64),
        np.zeros(count + 2, np.int64),
    )
    row, size, visits = np.zeros(count + 2, np.int64), np.zeros(count + 2, np.int64), np.zeros(count + 2, np.int64)
    left[0], open_cost[0], size[0] = arena.values.budget, costs[order].sum(), most
    funded = np.zeros(len(costs), dtype=np.bool_)
    depth = 0
    while depth >= 0:
        if work > work_limit * BALLOTS_PER_STEP:
            return False
        if visits[depth] == 0 and (row[depth] == depth or open_cost[depth] <= left[depth]):
            here = totals[row[depth]]
            losers = count_below(here, keep, weights)
            work += pass_cost
            if individual:
                alive = losers <= 1 and count_above(here, base, inverse, weights, best[0]) > 0
            else:
                group = min(size[depth], voters - losers)
                while group >= least:
                    work += pass_cost
                    able = count_above(
                        here, base, inverse, weights, best[100 * group // voters] * (group + losers) / group
                    )
                    if able >= group:
                        break
                    group = able
                size[depth], alive = group, group >= least
            if alive and open_cost[depth] <= left[depth]:
                funded[order] = dropped_at > depth
                work += 8 * len(arena.values.amounts) + 200 * pass_cost
                if individual:
                    _record_individual(arena, funded, curve)
                else:
                    record(arena, funded, curve)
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
        left[child] = left[depth] - (costs[order[at]] if fund else 0)
        open_cost[child] = open_cost[depth] - costs[order[at]]
        for later in range(at + 1, count) if fund else range(at, at + 1):
            if dropped_at[later] > depth and (not fund or costs[order[later]] > left[child]):
                dropped_at[later] = child
                open_cost[child] -= costs[order[later]] if fund else 0
                _subtract(totals[row[child]], dense[order[later]], totals[child])
                row[child] = child
                work += pass_cost
        depth = child
    return True


@njit(cache=True)
def _record_individual(arena: Arena, funded: np.ndarray, curve: Curve) -> None:
    totals = sums(arena.values, funded)
    gain = (totals / arena.base).max()
    if gain > curve.best[0] * (1 + 1e-13) and arena.values.counts[totals < arena.keep].sum() <= 1:
        curve.best[0] = gain
        curve.funded[0] = funded
