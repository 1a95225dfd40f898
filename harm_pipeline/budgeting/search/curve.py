"""The searches for a harm curve, from the cheapest up, and the part of the work limit that each gets."""

import numpy as np

from harm_pipeline.budgeting.profile import Profile
from harm_pipeline.budgeting.search.annealing import anneal
from harm_pipeline.budgeting.search.best_sums import best_sums
from harm_pipeline.budgeting.search.branching import branching_order, search
from harm_pipeline.budgeting.search.judged import BALLOTS_PER_STEP, Curve, JudgedOutcome
from harm_pipeline.budgeting.search.narrowing import Narrowing
from harm_pipeline.budgeting.search.relaxation import Relaxation
from harm_pipeline.fairness import least_group
from harm_pipeline.fairness.ratio import SAME_BOUND

_TRIAL_PART = 0.1
"""Of the work limit, the most for each early try of the plain search, and for the relaxation."""
_FIRST_TRY, _SECOND_TRY = 30_000, 150_000
"""Steps. The first settles nearly all elections of up to 25 projects. The second has good witnesses to prune by."""
_NARROWING_PART = 0.4
"""The bounds narrow ever more slowly, and this keeps a large election's audit to seconds for each outcome."""
_PLAIN_PROJECTS = 56
"""With more projects the plain search all but never ends, so it gets only the first try."""
_ANNEALED_PERCENTS = (0, 5, 10, 15, 20, 25, 30, 40, 50, 20, 10, 0)
"""Each start gains from what the one before has found, so the sizes go up and down again."""
_FURTHEST_REACH, _GUESSED_GAIN = 10, 1.5
"""A witness is a start for groups of up to so many percent more than it serves. Without one, this gain is tried first."""
_ANNEALING_PART, _MOVES_PER_PROJECT = 1 / 150, 40
"""One start gets at most that part of the work limit, and at most so many moves, after which little improves."""
_STEPS_PER_MOVE, _PASSES_PER_MOVE = 0.3, 7
"""A move of the annealing costs a little for itself, and so many passes over the ballots."""


def _polish(judged: JudgedOutcome, curve: Curve, moves: int) -> None:
    """Anneal from the curve's own witnesses, also for groups a little larger than they serve."""
    for seed, percent in enumerate(_ANNEALED_PERCENTS):
        source = percent if curve.best[percent] > 1 else max(0, int((curve.best > 1).sum()) - 1)
        if percent - source <= _FURTHEST_REACH:
            gain = float(curve.gain[source]) if curve.best[source] > 1 else _GUESSED_GAIN
            anneal(judged, curve.funded[source], gain, percent, moves, seed, curve)


def search_curve(profile: Profile, judged: JudgedOutcome, curve: Curve, percents: range, work_limit: int) -> np.ndarray:
    """Raise a flat curve to the best alternatives found, and return proved upper bounds for some group sizes."""
    funded, order, trial = curve.funded[0].copy(), branching_order(profile), int(work_limit * _TRIAL_PART)
    least, is_small = least_group(profile.voters, percents.start), len(order) <= _PLAIN_PROJECTS
    if search(judged, order, curve, least, profile.voters, False, min(_FIRST_TRY, trial)):
        return curve.best

    move_cost = _STEPS_PER_MOVE + _PASSES_PER_MOVE * judged.dense.shape[1] / BALLOTS_PER_STEP
    moves = int(min(work_limit * _ANNEALING_PART / move_cost, _MOVES_PER_PROJECT * len(order) / (1 + is_small)))
    _polish(judged, curve, moves)
    if is_small and search(judged, order, curve, least, profile.voters, False, min(_SECOND_TRY, trial)):
        return curve.best

    most = best_sums(profile).most
    relaxation = Relaxation(judged, most, funded, curve)
    relaxation.tighten(trial, moves // 2)
    _polish(judged, curve, 2 * moves)
    narrowing = Narrowing(judged, most, curve, relaxation.gain_ranges(), relaxation.ceiling)
    upper = narrowing.upper(percents, int(work_limit * _NARROWING_PART))

    unsettled = np.flatnonzero(upper > curve.best * SAME_BOUND).tolist()
    if is_small and (asked := [percent for percent in unsettled if percent in percents]):
        sizes = least_group(profile.voters, asked[0]), min(profile.voters, (unsettled[-1] + 1) * profile.voters // 100)
        if search(judged, order, curve, *sizes, False, work_limit):
            return curve.best
    return upper
