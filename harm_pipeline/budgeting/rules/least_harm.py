"""The exhaustive outcome with the smallest group harm ratio, for small elections."""

import numpy as np

from harm_pipeline.budgeting.profile import Profile
from harm_pipeline.budgeting.search.branching import branching_order, search
from harm_pipeline.budgeting.search.exhaustive import MAX_PROJECTS, Sieve, by_nash_welfare
from harm_pipeline.budgeting.search.judged import GROUP_HARM, flat_curve, judged_outcome, percent_sizes

__all__ = ["MAX_PROJECTS", "least_harm"]

_LOWER = 1 - 1e-12
"""A ratio is lower only beyond rounding, so that ties go to the higher Nash welfare."""


def least_harm(profile: Profile, min_group_pct: int, work_limit: int) -> tuple[np.ndarray, bool]:
    """The outcome's mask, ties by Nash welfare, and whether that is proved."""
    masks = by_nash_welfare(profile)
    best = masks[0]
    if not profile.voters:
        return best, True
    sizes = percent_sizes(profile.voters)
    order = branching_order(profile)
    sieve = Sieve(profile, GROUP_HARM, least=sizes[min_group_pct])
    for funded in sieve.survivors(masks):
        curve = flat_curve(funded, sizes)
        judged = judged_outcome(profile, funded)
        is_exact = search(judged, order, curve, least=sieve.least, most=profile.voters, work_limit=work_limit)
        ratio = curve.best[min_group_pct]
        if ratio < sieve.bar:
            best = funded
            sieve.bar = ratio * _LOWER
        if ratio == 1 or not is_exact:
            return best, is_exact
        sieve.add(curve.funded[min_group_pct])
    return best, True
