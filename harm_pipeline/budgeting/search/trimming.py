"""Taking the padding out of witnesses.

The searches fund all that fits, which is never worse, and so change more than a complaint needs. A trimmed witness
has no change that can be undone at no loss to its value: not alone, and not together with bringing dropped projects
back. With few changes, no combination of them can.
"""

import numpy as np

from harm_pipeline.budgeting.profile import Values, fits, room_left, sums, take
from harm_pipeline.budgeting.search.judged import (
    PERCENTS,
    SAME_VALUE,
    Curve,
    JudgedOutcome,
    proves,
    record,
    record_individual,
)
from harm_pipeline.kernels import kernel

FEW_CHANGES = 8
"""Up to this many changes, all their subsets are tried."""
_INDIVIDUAL = 0
"""In the place of a least group size: one voter gains, and at most one loses."""


@kernel
def _holds(judged: JudgedOutcome, totals: np.ndarray, least: int, value: float) -> bool:
    bar, counts = value * (1 - SAME_VALUE), judged.values.counts
    if least != _INDIVIDUAL:
        return proves(totals, judged.keep, judged.base, counts, least, bar, judged.crowd)
    losers, gains = 0, False
    for ballot in range(len(totals)):
        losers += counts[ballot] if totals[ballot] < judged.keep[ballot] else 0
        gains |= totals[ballot] >= bar * judged.base[ballot]
    return gains and losers <= 1


@kernel
def _flip(values: Values, project: int, funded: np.ndarray, room: np.ndarray, totals: np.ndarray) -> None:
    sign = -1 if funded[project] else 1
    funded[project] = not funded[project]
    take(values.needs, room, project, sign)
    for entry in range(values.starts[project], values.starts[project + 1]):
        totals[values.ballots[entry]] += sign * values.amounts[entry]


@kernel
def _bring_back(values: Values, outcome: np.ndarray, funded: np.ndarray, room: np.ndarray, totals: np.ndarray) -> None:
    """Fund the dropped projects that there is room for, which hurts nobody."""
    for project in range(len(funded)):
        if outcome[project] and not funded[project] and fits(values.needs, room, project):
            _flip(values, project, funded, room, totals)


@kernel
def _undo_singly(
    judged: JudgedOutcome, outcome: np.ndarray, witness: np.ndarray, least: int, value: float
) -> np.ndarray:
    """Undo added projects one at a time, those on the fewest ballots first, until all that are left are needed."""
    values, funded = judged.values, witness.copy()
    room, totals = room_left(values, funded), sums(values, funded)
    _bring_back(values, outcome, funded, room, totals)
    order, undone = np.argsort(values.starts[1:] - values.starts[:-1], kind="mergesort"), True
    while undone:
        undone = False
        for project in order:
            if funded[project] and not outcome[project]:
                trial, trial_room, trial_totals = funded.copy(), room.copy(), totals.copy()
                _flip(values, project, trial, trial_room, trial_totals)
                _bring_back(values, outcome, trial, trial_room, trial_totals)
                if _holds(judged, trial_totals, least, value):
                    funded, room, totals, undone = trial, trial_room, trial_totals, True
    return funded


@kernel
def trimmed(judged: JudgedOutcome, outcome: np.ndarray, witness: np.ndarray, least: int, value: float) -> np.ndarray:
    """The witness with only those changes to the outcome that it needs to prove the value."""
    best = _undo_singly(judged, outcome, witness, least, value)
    changes = np.flatnonzero(best != outcome)
    if len(changes) > FEW_CHANGES:
        return best
    values, funded = judged.values, outcome.copy()
    room, totals, made, fewest = room_left(values, funded), sums(values, funded), 0, len(changes)
    for step in range(1, 1 << len(changes)):
        # In the order of a Gray code, each subset is one flip from the last.
        at = 0
        while not step >> at & 1:
            at += 1
        _flip(values, changes[at], funded, room, totals)
        made += 1 if funded[changes[at]] != outcome[changes[at]] else -1
        if made < fewest and room.min() >= 0 and _holds(judged, totals, least, value):
            best, fewest = funded.copy(), made
    return best


def trim_curve(judged: JudgedOutcome, outcome: np.ndarray, curve: Curve, percents: range) -> None:
    """Trim the witnesses for some group sizes. Where a search was cut short, that may also raise the curve."""
    sizes = np.maximum(1, -(-np.arange(PERCENTS) * judged.voters // 100)).tolist()
    percent = percents.start
    while percent < percents.stop and curve.best[percent] > 1:
        before = curve.best.copy()
        witness = trimmed(judged, outcome, curve.funded[percent], sizes[percent], before[percent])
        own = Curve(np.ones(PERCENTS), curve.funded.copy(), np.ones(PERCENTS))
        record(judged, witness, own)
        if len(raised := np.flatnonzero(own.best > before * (1 + 4 * SAME_VALUE))):
            record(judged, witness, curve)
            percent = int(np.clip(raised[0], percents.start, percent))
            continue
        # What a group needs, a larger one with the same value needs too.
        served = percent + np.flatnonzero(own.best[percent:] >= before[percent] * (1 - 2 * SAME_VALUE))
        curve.funded[served] = witness
        percent += max(1, len(served))


def trim_individual(judged: JudgedOutcome, outcome: np.ndarray, curve: Curve) -> None:
    """Trim the witness of an individual search."""
    if curve.best[0] > 1:
        curve.funded[0] = trimmed(judged, outcome, curve.funded[0], _INDIVIDUAL, curve.best[0])
        record_individual(judged, curve.funded[0], curve)
