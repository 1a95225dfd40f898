"""The plain search: depth-first branch and bound over the exhaustive sets of projects.

Why its bound is valid. Below a node, no ballot gets more than from all projects that are funded or undecided. So the
``L`` voters who lose even then are sure losers, and a group of ``k`` beats the curve only if ``k`` voters gain more than
``T(k) = best(k) · (k + L) / k`` even then. ``T`` falls with ``k``. If only ``c < k`` voters pass ``T(k)``, no size between
``c`` and ``k`` can do it either, so the test goes on at ``c``, here and in the node's children. Where a group must be as
large as the losers, it must be as large as the sure ones.

The undecided projects are a tail of the order, whose sums are ready. So a node takes one addition, whatever it drops.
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
    last_point,
    record,
    smallest_group,
)
from harm_pipeline.budgeting.search.rises import UNIT, add, add_and_count_losers, count_gainers
from harm_pipeline.kernels import inlined, kernel
from harm_pipeline.work import UNLIMITED

_PASS_OVERHEAD = 250
"""What a pass costs beside its ballots."""
_RECORD_PER_ENTRY = 8
"""What each entry costs when an alternative is judged exactly, since those sums do not vectorise."""
_RECORD_PASSES = 200
"""What sorting that alternative's gains costs, in passes."""


_DONE = -1
"""The depth of a search that has got through."""


class _Tails(NamedTuple):
    """For each position in the order, what the projects from there on add up to."""

    rises: np.ndarray
    """Positions × ballots."""
    needs: np.ndarray
    """Positions × limits."""


class _Path(NamedTuple):
    """The funded projects of the present node. Each array has a row for each depth, which is their number."""

    rises: np.ndarray
    """Depths × ballots."""
    room: np.ndarray
    """Depths × limits: what is left."""
    position: np.ndarray
    """Where in the order the next funded project stands, or at the last depth the first undecided one."""
    largest_group: np.ndarray
    """No larger group can beat the curve in what is left to search at this depth."""


def branching_order(profile: Profile) -> np.ndarray:
    """The projects that anyone values, the most telling first: those that are dear and, to a lesser degree, popular."""
    values = profile.values
    useful = np.flatnonzero(np.diff(values.starts))
    if not len(useful):
        return useful
    votes = np.add.reduceat(values.counts[values.ballots], values.starts[useful])
    return useful[np.argsort(-values.costs[useful] * np.sqrt(votes), kind="stable")]


def funded_first(profile: Profile, funded: np.ndarray) -> np.ndarray:
    """The order for a search in which hardly anyone may lose: dropping a funded project nearly always ends a branch."""
    order = branching_order(profile)
    return order[np.argsort(~funded[order], kind="stable")]


def _tails(judged: JudgedOutcome, order: np.ndarray) -> _Tails:
    rows = judged.rises.rows
    needs = judged.values.needs
    tails = _Tails(
        np.zeros((len(order) + 1, rows.shape[1]), np.float32), np.zeros((len(order) + 1, needs.shape[1]), int)
    )
    for at in reversed(range(len(order))):
        np.add(tails.rises[at + 1], rows[order[at]], out=tails.rises[at])
    tails.needs[:-1] = np.cumsum(needs[order[::-1]], axis=0)[::-1]
    return tails


def _root(judged: JudgedOutcome, depths: int, most: int) -> _Path:
    path = _Path(
        rises=np.empty((depths, len(judged.rises.start)), np.float32),
        room=np.tile(judged.values.room, (depths, 1)),
        position=np.zeros(depths, int),
        largest_group=np.full(depths, most),
    )
    path.rises[0] = judged.rises.start
    return path


@inlined
def _within(needs: np.ndarray, row: int, room: np.ndarray, depth: int) -> bool:
    """Whether a row of needs is within the room at a depth, for every limit."""
    within = True
    for limit in range(room.shape[1]):
        within &= needs[row, limit] <= room[depth, limit]
    return within


@inlined
def _promising_group(
    judged: JudgedOutcome, curve: Curve, totals: np.ndarray, losers: int, least: int, most: int
) -> tuple[int, int]:
    """The largest group of ``least`` to ``most`` that may beat the curve with these rises, or 0; and the passes made."""
    rises = judged.rises
    is_individual = judged.measure == INDIVIDUAL
    if (judged.measure == NO_LOSS and losers > 0) or (is_individual and losers > 1):
        return 0, 0
    counts_voters = judged.measure == CLEAR_GROUP or judged.measure == NO_LOSS
    if counts_voters:
        least = int(curve.best[0]) + 1
    least = smallest_group(judged.measure, least, losers)
    group = min(most, judged.voters - losers)
    passes = 0
    while group >= least:
        passes += 1
        needed = 1.0 if counts_voters else curve.best[last_point(curve.sizes, group)]
        if not is_individual:
            needed *= max(group + losers, judged.least_denominator) / group
        able = count_gainers(totals, rises.weights, rises.reach, (needed - 1) * UNIT * rises.margin)
        if able >= group:
            return group, passes
        group = able
    return 0, passes


@kernel
def _record_leaf(judged: JudgedOutcome, order: np.ndarray, chosen: np.ndarray, tail: int, curve: Curve) -> None:
    """Record the alternative that funds some positions of the order, and all from ``tail`` on."""
    funded = np.zeros(len(judged.values.costs), dtype=np.bool_)
    for at in chosen:
        funded[order[at]] = True
    for at in range(tail, len(order)):
        funded[order[at]] = True
    record(judged, funded, curve)


@kernel
def _depth_first(
    judged: JudgedOutcome,
    order: np.ndarray,
    tails: _Tails,
    path: _Path,
    depth: int,
    curve: Curve,
    least: int,
    most_work: int,
) -> int:
    """Fund the next project that fits. Where a branch ends, drop the one that was funded last, and go on behind it.

    Returns the depth at which it has stopped.
    """
    needs = judged.values.needs
    totals = np.empty(len(judged.rises.start), np.float32)
    pass_cost = len(totals) + _PASS_OVERHEAD
    work = 0
    has_dropped = True
    while work <= most_work:
        at = path.position[depth]
        while at < len(order) and not _within(needs, order[at], path.room, depth):
            at += 1
            has_dropped = True
        if has_dropped:
            losers = add_and_count_losers(path.rises[depth], tails.rises[at], totals, judged.rises.losing_weights)
            group, passes = _promising_group(judged, curve, totals, losers, least, path.largest_group[depth])
            path.largest_group[depth] = group
            work += (2 + passes) * pass_cost
        is_promising = path.largest_group[depth] > 0
        if is_promising and not _within(tails.needs, at, path.room, depth):
            add(path.rises[depth], judged.rises.rows[order[at]], path.rises[depth + 1])
            for limit in range(needs.shape[1]):
                path.room[depth + 1, limit] = path.room[depth, limit] - needs[order[at], limit]
            path.largest_group[depth + 1] = path.largest_group[depth]
            path.position[depth] = at
            path.position[depth + 1] = at + 1
            work += pass_cost
            depth += 1
            has_dropped = False
            continue
        if is_promising:
            _record_leaf(judged, order, path.position[:depth], at, curve)
            work += _RECORD_PER_ENTRY * len(judged.values.amounts) + _RECORD_PASSES * pass_cost
        depth -= 1
        if depth == _DONE:
            break
        path.position[depth] += 1
        has_dropped = True
    return depth


class PlainSearch:
    """Raises a curve to its true values for groups of ``least`` to ``most`` voters, deciding projects in an order.

    Others may raise the curve between its turns, since what it has ruled out stays so.
    """

    def __init__(self, judged: JudgedOutcome, order: np.ndarray, curve: Curve, least: int, most: int) -> None:
        self.judged = judged
        self.order = order
        self.curve = curve
        self.least = least
        self.tails = _tails(judged, order)
        self.path = _root(judged, len(order) + 1, most)
        self.depth = 0

    def finishes(self, steps: int) -> bool:
        """Go on for so many steps. Returns whether the search has got through."""
        if self.depth != _DONE:
            work = min(steps * BALLOTS_PER_STEP, UNLIMITED)
            self.depth = _depth_first(
                self.judged, self.order, self.tails, self.path, self.depth, self.curve, self.least, work
            )
        return self.depth == _DONE


def search(judged: JudgedOutcome, order: np.ndarray, curve: Curve, least: int, most: int, work_limit: int) -> bool:
    """Whether a ``PlainSearch`` gets through in one turn."""
    return PlainSearch(judged, order, curve, least, most).finishes(work_limit)
