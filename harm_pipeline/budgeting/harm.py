"""The harm of an outcome: the group harm curve, the core and individual ratios, and the utility percentiles."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.profile import profile_of, sums
from harm_pipeline.budgeting.proof import WitnessChecker
from harm_pipeline.budgeting.search.best_sums import best_sums
from harm_pipeline.budgeting.search.branching import branching_order, search
from harm_pipeline.budgeting.search.curve import search_curve
from harm_pipeline.budgeting.search.judged import PERCENTS, flat_curve, judged_outcome
from harm_pipeline.budgeting.search.trimming import trim_curve, trim_individual
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio, least_group
from harm_pipeline.fairness.proof import confirm


def _ratios(
    election: Election,
    projects: Iterable[object],
    utility: str,
    percents: range,
    work_limit: int,
    epsilon: float | None,
    for_core: bool = False,
) -> list[Ratio]:
    """The group harm ratios for some minimum group sizes, each as its trimmed witness proves it."""
    profile, checker = profile_of(election, utility, epsilon), WitnessChecker(election, projects, utility, epsilon)
    funded = election.mask(checker.projects) & election.open_projects
    curve = flat_curve(funded)
    upper = curve.best
    if len(profile.values.amounts):
        judged = judged_outcome(profile, funded, for_core)
        upper = search_curve(profile, judged, curve, percents, work_limit)
        trim_curve(judged, funded, curve, percents)
    changes = np.flatnonzero((curve.funded[1:] != curve.funded[:-1]).any(axis=1)) + 1
    ratios = []
    for first, end in pairwise([percents.start, *(at for at in changes.tolist() if at in percents[1:]), percents.stop]):
        alternative = election.ids(curve.funded[first] | election.limits.extra)
        claims = checker.group(alternative, range(first, end), for_core)
        ratios += [confirm(curve.best[at], claim).bounded_by(upper[at]) for at, claim in enumerate(claims, first)]
    return ratios


def harm_curve(
    election: Election,
    projects: Iterable[object],
    utility: str = "approval",
    *,
    work_limit: int = DEFAULT_WORK_LIMIT,
    epsilon: float | None = None,
) -> list[Ratio]:
    """The group harm ratio (Ebadian, Freeman and Shah, 2024) for minimum group sizes of 0 to 100 percent.

    ``epsilon`` is the utility of a voter who gets nothing: 0.01 by default, and under ``cost`` 0.001 of the budget.

    >>> from harm_pipeline.budgeting import example_election
    >>> ratio = harm_curve(example_election(), ["stadium"])[20]
    >>> ratio.value, ratio.exact, ratio.witness.outcome
    (80.0, True, ('library', 'park'))
    """
    return _ratios(election, projects, utility, range(PERCENTS), work_limit, epsilon)


def group_harm(
    election: Election,
    projects: Iterable[object],
    utility: str = "approval",
    min_group_pct: int = 0,
    *,
    work_limit: int = DEFAULT_WORK_LIMIT,
    epsilon: float | None = None,
) -> Ratio:
    """One point of the harm curve, which takes less work than all of it.

    >>> from harm_pipeline.budgeting import example_election
    >>> group_harm(example_election(), ["stadium"], min_group_pct=20, epsilon=0.1).value
    8.0
    """
    least_group(1, min_group_pct)  # Refuses what is no percentage.
    return _ratios(election, projects, utility, range(min_group_pct, min_group_pct + 1), work_limit, epsilon)[0]


def core_ratio(
    election: Election,
    projects: Iterable[object],
    utility: str = "approval",
    *,
    work_limit: int = DEFAULT_WORK_LIMIT,
    epsilon: float | None = None,
) -> Ratio:
    """The largest gain of a group times its share of all voters, and at least 1 (the core of Foley, 1967).

    This is the core as Ebadian, Freeman and Shah (2024) state it: the alternative may use the whole budget, and the
    gains are scaled down. It is never above the group harm ratio for groups of any size.

    >>> from harm_pipeline.budgeting import example_election
    >>> core_ratio(example_election(), ["park"]).value, core_ratio(example_election(), ["stadium"]).value
    (60.0, 80.0)
    """
    return _ratios(election, projects, utility, range(1), work_limit, epsilon, for_core=True)[0]


def individual_harm(
    election: Election,
    projects: Iterable[object],
    utility: str = "approval",
    *,
    work_limit: int = DEFAULT_WORK_LIMIT,
    epsilon: float | None = None,
) -> Ratio:
    """The individual harm ratio (Ebadian, Freeman and Shah, 2024). With many voters it is nearly always 1/2.

    >>> from harm_pipeline.budgeting import example_election
    >>> individual_harm(example_election(), ["stadium"]).value, individual_harm(example_election(), ["park"]).value
    (0.5, 1.0)
    """
    profile = profile_of(election, utility, epsilon)
    checker = WitnessChecker(election, projects, utility, epsilon)
    funded = election.mask(checker.projects) & election.open_projects
    curve, upper = flat_curve(funded), 1.0
    if len(profile.values.amounts):
        judged, order = judged_outcome(profile, funded), branching_order(profile)
        # The outcome's own projects go first: dropping one nearly always hurts two voters at once.
        order = order[np.argsort(~funded[order], kind="stable")]
        finished = search(judged, order, curve, 1, 1, True, work_limit)
        trim_individual(judged, funded, curve)
        upper = curve.best[0] if finished else max(1.0, (best_sums(profile).most / judged.base).max())
    claim = checker.individual(election.ids(curve.funded[0] | election.limits.extra))
    return confirm(curve.best[0] / 2, claim).bounded_by(upper / 2)


def utility_percentiles(
    election: Election, projects: Iterable[object], utility: str = "approval", *, epsilon: float | None = None
) -> list[float]:
    """Percentiles 0 to 100 of a voter's utility over the most that any outcome gives her. Empty if no voter counts.

    >>> from harm_pipeline.budgeting import example_election
    >>> utility_percentiles(example_election(), ["stadium"])[::50]
    [0.005, 1.0, 1.0]
    """
    profile = profile_of(election, utility, epsilon)
    now = np.maximum(sums(profile.values, election.mask(projects)), profile.epsilon)
    if not profile.voters:
        return []
    shares = now / np.maximum(best_sums(profile).most, profile.epsilon)
    order = np.argsort(shares)
    ranks = [least_group(profile.voters, percent) for percent in range(PERCENTS)]
    return list(shares[order][np.searchsorted(profile.values.counts[order].cumsum(), ranks)].tolist())
