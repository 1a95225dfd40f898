"""Taking the padding out of witnesses.

The searches fund all that fits, which is never worse, and so change more than a complaint needs. A trimmed witness
has no change that can be undone at no loss to its value: not alone, and not together with bringing dropped projects
back. With few changes, no combination of them can.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.search.judged import (
    INDIVIDUAL,
    NO_LOSS,
    SAME_VALUE,
    Curve,
    JudgedOutcome,
    flat_curve,
    largest_gain,
    losers_and_gainers,
    proves,
    record,
)
from harm_pipeline.budgeting.search.profile import Values, fits, is_overdrawn, room_left, sums, take
from harm_pipeline.computing.kernels import kernel, nonallocating_kernel

FEW_CHANGES = 8
"""Up to this many changes, all their subsets are tried."""


class _Alternative(NamedTuple):
    """A mask of projects, what it leaves of each limit, and each ballot's sum."""

    funded: np.ndarray
    room: np.ndarray
    totals: np.ndarray


@kernel
def _alternative(values: Values, funded: np.ndarray) -> _Alternative:
    return _Alternative(funded.copy(), room_left(values, funded), sums(values, funded))


@nonallocating_kernel
def _holds(judged: JudgedOutcome, totals: np.ndarray, least: int, value: float) -> bool:
    """Whether each ballot's sum still proves a value."""
    bar = value * (1 - SAME_VALUE)
    counts = judged.values.counts
    if judged.measure == INDIVIDUAL or judged.measure == NO_LOSS:
        losers, gainers = losers_and_gainers(totals, judged.keep, judged.base, counts)
        if judged.measure == NO_LOSS:
            return losers == 0 and gainers >= bar
        return losers <= 1 and largest_gain(totals, judged.base) >= bar
    return proves(
        totals, judged.keep, judged.base, counts, judged.measure, least, bar, judged.least_denominator, judged.struck
    )


@nonallocating_kernel
def _flip(values: Values, project: int, alternative: _Alternative) -> None:
    sign = -1 if alternative.funded[project] else 1
    alternative.funded[project] = not alternative.funded[project]
    take(values.needs, alternative.room, project, sign)
    for entry in range(values.starts[project], values.starts[project + 1]):
        alternative.totals[values.ballots[entry]] += sign * values.amounts[entry]


@nonallocating_kernel
def _bring_back(values: Values, outcome: np.ndarray, alternative: _Alternative) -> None:
    """Fund the dropped projects that there is room for, which hurts nobody."""
    for project in range(len(outcome)):
        if outcome[project] and not alternative.funded[project] and fits(values.needs, alternative.room, project):
            _flip(values, project, alternative)


@kernel
def _undo_singly(
    judged: JudgedOutcome, outcome: np.ndarray, witness: np.ndarray, order: np.ndarray, least: int, value: float
) -> np.ndarray:
    """Undo added projects one at a time, in an order, until all that are left are needed."""
    values = judged.values
    kept = _alternative(values, witness)
    _bring_back(values, outcome, kept)
    has_changed = True
    while has_changed:
        has_changed = False
        for project in order:
            if kept.funded[project] and not outcome[project]:
                trial = _Alternative(kept.funded.copy(), kept.room.copy(), kept.totals.copy())
                _flip(values, project, trial)
                _bring_back(values, outcome, trial)
                if _holds(judged, trial.totals, least, value):
                    kept = trial
                    has_changed = True
    return kept.funded


@kernel
def _best_subset(
    judged: JudgedOutcome, outcome: np.ndarray, best: np.ndarray, changes: np.ndarray, least: int, value: float
) -> np.ndarray:
    """The mask with the fewest of some changes that still proves the value. ``best`` has them all."""
    trial = _alternative(judged.values, outcome)
    made = 0
    fewest = len(changes)
    for step in range(1, 1 << len(changes)):
        # In the order of a Gray code, each subset is one flip from the last.
        at = 0
        while not step >> at & 1:
            at += 1
        project = changes[at]
        _flip(judged.values, project, trial)
        made += 1 if trial.funded[project] != outcome[project] else -1
        if made < fewest and not is_overdrawn(trial.room) and _holds(judged, trial.totals, least, value):
            best = trial.funded.copy()
            fewest = made
    return best


def trimmed(judged: JudgedOutcome, outcome: np.ndarray, witness: np.ndarray, least: int, value: float) -> np.ndarray:
    """The witness's mask with only those changes to the outcome's that it needs to prove the value."""
    on_fewest_ballots_first = np.argsort(np.diff(judged.values.starts), kind="stable")
    best = _undo_singly(judged, outcome, witness, on_fewest_ballots_first, least, value)
    changes = np.flatnonzero(best != outcome)
    return best if len(changes) > FEW_CHANGES else _best_subset(judged, outcome, best, changes, least, value)


def trim_curve(judged: JudgedOutcome, outcome: np.ndarray, curve: Curve, points: range = range(1)) -> None:
    """Trim the witnesses at some points. Where a search was cut short, that may also raise the curve."""
    floor = 0.0 if judged.measure == NO_LOSS else 1.0
    point = points.start
    while point < points.stop and curve.best[point] > floor:
        value = curve.best[point]
        witness = trimmed(judged, outcome, curve.funded[point], int(curve.sizes[point]), value)
        own = flat_curve(outcome, curve.sizes, floor)
        record(judged, witness, own)
        raised = np.flatnonzero(own.best > curve.best * (1 + 4 * SAME_VALUE))
        if len(raised):
            record(judged, witness, curve)
            point = int(np.clip(raised[0], points.start, point))
            continue
        # What a group needs, a larger one with the same value needs too.
        served = point + np.flatnonzero(own.best[point:] >= value * (1 - 2 * SAME_VALUE))
        curve.funded[served] = witness
        point += max(1, len(served))
