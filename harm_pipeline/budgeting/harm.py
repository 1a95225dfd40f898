"""The harm of an outcome: the group harm curve, the individual harm ratio and the utility percentiles."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from harm_pipeline.budgeting.annealing import anneal
from harm_pipeline.budgeting.arena import BALLOTS_PER_STEP, PERCENTS, Arena, Curve, arena_of, flat_curve
from harm_pipeline.budgeting.branching import search
from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.knapsack import best_sums
from harm_pipeline.budgeting.profile import Profile, profile_of, sums
from harm_pipeline.budgeting.proof import Judge
from harm_pipeline.budgeting.relaxation import Relaxation
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio, least_group
from harm_pipeline.fairness.proof import confirm

_FIRST_TRY = 30_000
_HOPELESS_PROJECTS = 56
"""Beyond this many projects the exact search all but never ends, and gets only a small part of the work."""


def branching_order(profile: Profile) -> np.ndarray:
    """The projects that anyone values, the most telling first: those that are both dear and popular."""
    values = profile.values
    useful = np.flatnonzero(np.diff(values.starts))
    votes = np.add.reduceat(values.counts[values.ballots], values.starts[useful]) if len(useful) else useful
    return useful[np.argsort(-values.costs[useful] * votes.astype(float), kind="stable")]


def _polish(arena: Arena, curve: Curve, moves: int) -> None:
    """Anneal from the curve's own witnesses, also for groups a little larger than they serve."""
    for seed, percent in enumerate((0, 5, 10, 15, 20, 25, 30, 40, 50, 20, 10, 0)):
        source = percent if curve.best[percent] > 1 else max(0, int((curve.best > 1).sum()) - 1)
        if percent - source <= 10:
            gain = max(curve.gain[source], 1.5 if curve.best[source] == 1 else 1)
            anneal(arena, curve.funded[source], gain, percent, moves, seed, curve)


def search_curve(profile: Profile, funded: np.ndarray, work_limit: int) -> tuple[Curve, np.ndarray]:
    """The best alternatives found and the proved upper bounds, for minimum group sizes 0 to 100 percent."""
    curve = flat_curve(funded)
    if not profile.voters:
        return curve, curve.best
    arena, order = arena_of(profile, funded), branching_order(profile)
    if search(arena, order, curve, 1, profile.voters, False, min(_FIRST_TRY, work_limit // 10)):
        return curve, curve.best

    move_cost = 0.3 + 7 * arena.dense.shape[1] / BALLOTS_PER_STEP
    hopeless = len(order) > _HOPELESS_PROJECTS
    moves = int(min(work_limit / 150 / move_cost, (40 if hopeless else 20) * len(order)))
    _polish(arena, curve, moves)
    if not hopeless and search(arena, order, curve, 1, profile.voters, False, min(5 * _FIRST_TRY, work_limit // 10)):
        return curve, curve.best
    upper = Relaxation(arena, best_sums(profile), funded, curve).upper(work_limit // 10, moves // 2)
    _polish(arena, curve, 2 * moves)
    unsettled = np.flatnonzero(upper > curve.best * (1 + 1e-12))
    if len(unsettled):
        most = min(profile.voters, (int(unsettled[-1]) + 1) * profile.voters // 100)
        if search(arena, order, curve, 1, most, False, work_limit // (50 if hopeless else 1)):
            return curve, curve.best
    return curve, upper


def harm_curve(
    election: Election, projects: Iterable[object], utility: str = "approval", *, work_limit: int = DEFAULT_WORK_LIMIT
) -> list[Ratio]:
    """The group harm ratio (Ebadian, Freeman and Shah, 2024) for minimum group sizes of 0 to 100 percent.

    >>> from harm_pipeline.budgeting import example_election
    >>> ratio = harm_curve(example_election(), ["stadium"])[20]
    >>> ratio.value, ratio.exact, ratio.witness.outcome
    (80.0, True, ('library', 'park'))
    """
    profile = profile_of(election, utility)
    judge = Judge(election, projects, utility)
    curve, upper = search_curve(profile, election.mask(judge.projects), work_limit)
    steps = [0, *(np.flatnonzero((curve.funded[1:] != curve.funded[:-1]).any(axis=1)) + 1).tolist(), PERCENTS]
    ratios = []
    for first, end in pairwise(steps):
        claims = judge.group(election.ids(curve.funded[first]), range(first, end))
        ratios += [confirm(curve.best[at], claim).bounded_by(upper[at]) for at, claim in enumerate(claims, first)]
    return ratios


def individual_harm(
    election: Election, projects: Iterable[object], utility: str = "approval", *, work_limit: int = DEFAULT_WORK_LIMIT
) -> Ratio:
    """The individual harm ratio (Ebadian, Freeman and Shah, 2024). With many voters it is nearly always 1/2.

    >>> from harm_pipeline.budgeting import example_election
    >>> individual_harm(example_election(), ["stadium"]).value, individual_harm(example_election(), ["park"]).value
    (0.5, 1.0)
    """
    profile = profile_of(election, utility)
    judge = Judge(election, projects, utility)
    funded = election.mask(judge.projects)
    curve, upper = flat_curve(funded), 1.0
    if profile.voters:
        arena, order = arena_of(profile, funded), branching_order(profile)
        # The outcome's own projects go first: dropping one nearly always hurts two voters at once.
        order = order[np.argsort(~funded[order], kind="stable")]
        finished = search(arena, order, curve, 1, 1, True, work_limit)
        upper = curve.best[0] if finished else max(1.0, (best_sums(profile) / arena.base).max())
    return confirm(curve.best[0] / 2, judge.individual(election.ids(curve.funded[0]))).bounded_by(upper / 2)


def utility_percentiles(election: Election, projects: Iterable[object], utility: str = "approval") -> list[float]:
    """Percentiles 0 to 100 of a voter's utility over the most that any outcome gives her. Empty if no voter counts.

    >>> from harm_pipeline.budgeting import example_election
    >>> utility_percentiles(example_election(), ["stadium"])[::50]
    [0.005, 1.0, 1.0]
    """
    profile = profile_of(election, utility)
    now = np.maximum(sums(profile.values, election.mask(projects)), profile.epsilon)
    if not profile.voters:
        return []
    shares = now / np.maximum(best_sums(profile), profile.epsilon)
    order = np.argsort(shares)
    ranks = [least_group(profile.voters, percent) for percent in range(PERCENTS)]
    return list(shares[order][np.searchsorted(profile.values.counts[order].cumsum(), ranks)].tolist())
