"""Strong witnesses where the exact search cannot finish: simulated annealing over sets of projects. It proves no bound."""

import numpy as np

from harm_pipeline.budgeting.profile import Values, fits, room_left, take
from harm_pipeline.budgeting.search.judged import (
    BALLOTS_PER_STEP,
    CLEAR_GROUP,
    Curve,
    JudgedOutcome,
    record,
    smallest_group,
)
from harm_pipeline.budgeting.search.rises import UNIT, Rises
from harm_pipeline.kernels import inlined, kernel

_GAIN_EVERY = 5
"""Every so many moves change the factor and not the projects, which leaves most moves to the projects."""
_GAIN_DRAWS = 30
"""Up to so many voters are drawn for a new factor, since most of them gain nothing."""
_LEAST_GAIN = 1.001
"""A new factor is a real gain, beyond the rounding of 32 bits."""
_FURTHEST_JUMP = 2.1
"""A factor may double, as from one new project to two."""
_SAME_GAIN = 1e-5
"""Factors that are this close admit the same voters."""
_REACHES = 1 - 1e-5
"""Those whose gain is the factor itself belong to the group, whatever 32-bit rounding does."""
_NOBODY = 1e-3
"""Stands for no voter under a logarithm."""
_NO_CHANCE = 1e-300
"""Stands for a random 0 under a logarithm."""
_SHORTFALL_WEIGHT = 3
"""A group that is too small costs more than shrinking it gains."""
_UNCLEAR_WEIGHT = 4
"""Harm that is not clear costs more than growing the group gains."""
_LARGE_ENOUGH = 100
"""Added to a score, it ranks a group that counts above every group that does not."""
_NO_SCORE = -1e9
"""Below that of any state."""
_HEAT = 0.02
"""At first a loss of 2% is often accepted."""
_LAST_HEAT = 0.02
"""The temperature falls evenly, to this part of the first."""
_STEPS_PER_MOVE = 0.3
"""What a move costs beside its passes over the ballots."""
_PASSES_PER_MOVE = 14
"""A move flips about four projects, and counts gainers and losers. Their rows are seldom in the processor's cache."""


def move_cost(judged: JudgedOutcome) -> float:
    """The steps of work that one move takes."""
    return _STEPS_PER_MOVE + _PASSES_PER_MOVE * len(judged.rises.start) / BALLOTS_PER_STEP


@inlined
def _flip(source: np.ndarray, row: np.ndarray, fund: bool, target: np.ndarray) -> None:
    sign = np.float32(1 if fund else -1)
    for ballot in range(len(row)):
        target[ballot] = source[ballot] + sign * row[ballot]


@inlined
def _flip_in_place(totals: np.ndarray, row: np.ndarray, fund: bool) -> None:
    sign = np.float32(1 if fund else -1)
    for ballot in range(len(row)):
        totals[ballot] += sign * row[ballot]


@inlined
def _flip_changes(
    rows: np.ndarray, before: np.ndarray, after: np.ndarray, source: np.ndarray, target: np.ndarray
) -> bool:
    """Write the rises of a mask, from those of another. Returns whether the masks differ, and else writes nothing."""
    differs = False
    for project in range(len(before)):
        if before[project] != after[project]:
            if differs:
                _flip_in_place(target, rows[project], after[project])
            else:
                _flip(source, rows[project], after[project], target)
            differs = True
    return differs


@inlined
def _group_and_losers(rises: Rises, totals: np.ndarray, gain: float) -> tuple[int, int]:
    bar = np.float32(max(0.0, gain * _REACHES - 1) * UNIT)
    group = np.int32(0)
    losers = np.int32(0)
    for ballot in range(len(totals)):
        weight = rises.weights[ballot]
        losing_weight = rises.losing_weights[ballot]
        group = np.int32(group + (weight if totals[ballot] > bar else np.int32(0)))
        losers = np.int32(losers + (losing_weight if totals[ballot] < np.float32(0) else np.int32(0)))
    return int(group), int(losers)


@kernel
def _swap(values: Values, useful: np.ndarray, funded: np.ndarray) -> None:
    """Fund or drop a project at random, drop others until every limit holds, and fill the set up again."""
    changed = useful[np.random.randint(len(useful))]
    funded[changed] = not funded[changed]
    room = room_left(values, funded)
    for limit in range(len(room)):
        while room[limit] < 0:
            project = np.random.randint(len(funded))
            if funded[project] and project != changed and (limit == 0 or values.needs[project, limit]):
                funded[project] = False
                take(values.needs, room, project, -1)
    at = np.random.randint(len(useful))
    for _ in range(len(useful)):
        project = useful[at]
        if not funded[project] and project != changed and fits(values.needs, room, project):
            funded[project] = True
            take(values.needs, room, project, 1)
        at = at + 1 if at + 1 < len(useful) else 0


@kernel
def _another_gain(totals: np.ndarray, gain: float) -> float:
    """Some voter's gain that is near a factor and differs from it, or else that factor."""
    for _ in range(_GAIN_DRAWS):
        ballot = np.random.randint(len(totals))
        other = 1 + np.float64(totals[ballot]) / UNIT
        is_near = gain / _FURTHEST_JUMP < other < gain * _FURTHEST_JUMP
        if other > _LEAST_GAIN and is_near and abs(other - gain) > _SAME_GAIN * gain:
            return float(other)
    return gain


@inlined
def _score(judged: JudgedOutcome, totals: np.ndarray, gain: float, least: int) -> tuple[float, bool]:
    """The logarithm of the measure for those who gain by a factor, less a penalty; and whether their group counts."""
    gainers, losers = _group_and_losers(judged.rises, totals, gain)
    group = gainers + _NOBODY
    if judged.measure == CLEAR_GROUP:
        # A ratio above 1 means that (gain - 1) · group is above the losers.
        margin = min(1.0, gain * _REACHES - 1) * group / max(losers, 2 * _NOBODY)
        return np.log(group) + _UNCLEAR_WEIGHT * min(0.0, np.log(margin)), margin >= 1
    value = gain * group / max(group + losers, judged.least_denominator)
    needed = smallest_group(judged.measure, least, losers)
    return np.log(value) + _SHORTFALL_WEIGHT * min(0.0, np.log(group / needed)), group >= needed


@kernel
def anneal(
    judged: JudgedOutcome, start: np.ndarray, gain: float, least: int, moves: int, seed: int, curve: Curve
) -> None:
    """Look for an alternative that is good for a group of ``least`` voters, and raise the curve to the best one found.

    A state is a mask of projects and the factor ``gain`` that admits a voter to the group. A move swaps projects, or
    takes some voter's gain as the factor.
    """
    np.random.seed(seed)
    useful = np.flatnonzero(np.diff(judged.values.starts) > 0)
    funded = start.copy()
    rows = judged.rises.rows
    totals = judged.rises.start.copy()
    _flip_changes(rows, np.zeros_like(funded), funded, judged.rises.start, totals)
    trial = funded.copy()
    trial_totals = totals.copy()
    best = funded.copy()
    score = best_rank = _NO_SCORE
    for move in range(moves):
        for project in range(len(funded)):
            trial[project] = funded[project]
        trial_gain = gain
        if move % _GAIN_EVERY == _GAIN_EVERY - 1:
            trial_gain = _another_gain(totals, gain)
        elif move:
            _swap(judged.values, useful, trial)
        has_swapped = _flip_changes(rows, funded, trial, totals, trial_totals)
        trial_score, counts = _score(judged, trial_totals if has_swapped else totals, trial_gain, least)
        rank = trial_score + (_LARGE_ENOUGH if counts else 0)
        if rank > best_rank:
            best_rank = rank
            best = trial.copy()
        temperature = _HEAT * (1 + _LAST_HEAT - move / moves)
        if trial_score - score > temperature * np.log(np.random.random() + _NO_CHANCE):
            score = trial_score
            gain = trial_gain
            if has_swapped:
                funded, trial = trial, funded
                totals, trial_totals = trial_totals, totals
    record(judged, best, curve)
