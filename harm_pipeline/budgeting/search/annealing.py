"""Strong witnesses where the exact search cannot finish: simulated annealing over sets of projects."""

import numpy as np

from harm_pipeline.budgeting.profile import Values, fits, room_left, take
from harm_pipeline.budgeting.search.judged import Curve, JudgedOutcome, count_above, count_below, record
from harm_pipeline.kernels import inlined, kernel

_GAIN_EVERY, _GAIN_DRAWS = 5, 30
"""Every so many moves change the factor and not the projects. They draw up to that many voters for a new one."""
_LEAST_GAIN, _FURTHEST_JUMP, _SAME_GAIN = 1.001, 2.1, 1e-5
"""A new factor is a real gain, and another than the last. It may double, as from one new project to two."""
_REACHES = 1 - 1e-6
"""Those whose gain is the factor itself belong to the group, whatever 32-bit rounding does."""
_NOBODY, _NO_CHANCE = 1e-3, 1e-300
"""Stand for 0 under a logarithm."""
_SHORTFALL_WEIGHT, _LARGE_ENOUGH = 3, 100
"""A group that is too small costs more than shrinking it gains, and ranks below every group that is large enough."""
_HEAT, _LAST_HEAT = 0.02, 0.02
"""At first a loss of 2% is often accepted. The temperature falls evenly, to this part of that."""


@inlined
def _flip(totals: np.ndarray, row: np.ndarray, fund: bool) -> None:
    if fund:
        for ballot in range(len(row)):
            totals[ballot] += row[ballot]
    else:
        for ballot in range(len(row)):
            totals[ballot] -= row[ballot]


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
    shift = np.random.randint(len(useful))
    for at in range(len(useful)):
        project = useful[at + shift - (len(useful) if at + shift >= len(useful) else 0)]
        if not funded[project] and project != changed and fits(values.needs, room, project):
            funded[project] = True
            take(values.needs, room, project, 1)


@kernel
def anneal(
    judged: JudgedOutcome, start: np.ndarray, gain: float, percent: int, moves: int, seed: int, curve: Curve
) -> None:
    """Look for an alternative that is good for a group of ``percent``, and raise the curve to the best one found.

    A state is a set of projects and the factor ``gain`` that admits a voter to the group. A move swaps
    projects, or takes some voter's gain as the factor.
    """
    np.random.seed(seed)
    costs, dense = judged.values.costs, judged.dense
    useful = np.flatnonzero(np.diff(judged.values.starts) > 0)
    least = max(1, -(-percent * judged.voters // 100))
    funded, totals = start.copy(), judged.rough_given.copy()
    for project in range(len(costs)):
        if funded[project]:
            _flip(totals, dense[project], True)
    trial, trial_totals, found = funded.copy(), totals.copy(), funded.copy()
    score = top = -1e9
    for move in range(moves):
        trial[:] = funded
        trial_gain = gain
        if move % _GAIN_EVERY == _GAIN_EVERY - 1:
            for _ in range(_GAIN_DRAWS):
                ballot = np.random.randint(len(totals))
                other = totals[ballot] * judged.inverse[ballot]
                is_near = gain / _FURTHEST_JUMP < other < gain * _FURTHEST_JUMP
                if other > _LEAST_GAIN and is_near and abs(other - gain) > _SAME_GAIN * gain:
                    trial_gain = other
                    break
        elif move:
            _swap(judged.values, useful, trial)
        for ballot in range(len(totals)):
            trial_totals[ballot] = totals[ballot]
        for project in range(len(costs)):
            if trial[project] != funded[project]:
                _flip(trial_totals, dense[project], trial[project])
        bar = trial_gain * _REACHES
        group = count_above(trial_totals, judged.rough_base, judged.inverse, judged.weights, bar) + _NOBODY
        losers = count_below(trial_totals, judged.rough_keep, judged.weights)
        value = trial_gain * group / max(group + losers, judged.crowd)
        trial_score = np.log(value) + _SHORTFALL_WEIGHT * min(0.0, np.log(group / least))
        rank = trial_score + (_LARGE_ENOUGH if group >= least else 0)
        if rank > top:
            top = rank
            found[:] = trial
        if trial_score - score > _HEAT * (1 + _LAST_HEAT - move / moves) * np.log(np.random.random() + _NO_CHANCE):
            score, gain = trial_score, trial_gain
            funded, trial, totals, trial_totals = trial, funded, trial_totals, totals
    record(judged, found, curve)
