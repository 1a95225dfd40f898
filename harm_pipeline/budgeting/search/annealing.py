"""Strong witnesses where the exact search cannot finish: simulated annealing over sets of projects."""

import numpy as np

from harm_pipeline.budgeting.profile import Values, fits, room_left, take
from harm_pipeline.budgeting.search.judged import Curve, JudgedOutcome, count_above, count_below, record
from harm_pipeline.kernels import inlined, kernel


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
        if move % 5 == 4:
            for _ in range(30):
                ballot = np.random.randint(len(totals))
                other = totals[ballot] * judged.inverse[ballot]
                if other > 1.001 and gain / 2.1 < other < gain * 2.1 and abs(other - gain) > 1e-5 * gain:
                    trial_gain = other
                    break
        elif move:
            _swap(judged.values, useful, trial)
        for ballot in range(len(totals)):
            trial_totals[ballot] = totals[ballot]
        for project in range(len(costs)):
            if trial[project] != funded[project]:
                _flip(trial_totals, dense[project], trial[project])
        group = (
            count_above(trial_totals, judged.rough_base, judged.inverse, judged.weights, trial_gain * (1 - 1e-6)) + 1e-3
        )
        losers = count_below(trial_totals, judged.rough_keep, judged.weights)
        trial_score = np.log(trial_gain * group / (group + losers)) + 3 * min(0.0, np.log(group / least))
        rank = trial_score + (100 if group >= least else 0)
        if rank > top:
            top = rank
            found[:] = trial
        if trial_score - score > 0.02 * (1.02 - move / moves) * np.log(np.random.random() + 1e-300):
            score, gain = trial_score, trial_gain
            funded, trial, totals, trial_totals = trial, funded, trial_totals, totals
    record(judged, found, curve)
