"""The rules that maximise a welfare: ``sum``, ``nash``, ``pav`` or ``smooth_nash``."""

from itertools import compress

import numpy as np

from harm_pipeline.budgeting.rules.sequential import complete_greedily
from harm_pipeline.budgeting.search.profile import Profile
from harm_pipeline.budgeting.search.welfare import SAME_WELFARE, maximise_profit, maximise_score, score_of, total_score

_EXACT_BITS = 52
"""A float holds sums up to so many bits exactly. Larger ones are rounded down to fit, and then prove nothing."""


def maximise(profile: Profile, welfare: str, work_limit: int) -> tuple[np.ndarray, bool]:
    """An exhaustive outcome with the most welfare that the search found, and whether it proved that none has more."""
    values = profile.values
    if welfare == "sum":
        shift = max(0, sum(profile.welfare).bit_length() - _EXACT_BITS)
        profits = np.array([total >> shift for total in profile.welfare], dtype=np.int64)
        funded, proved = maximise_profit(profits, values.needs, values.room, work_limit)
        proved = proved and not shift
    else:
        funded, proved = maximise_score(values, score_of(profile, welfare), work_limit)
    return complete_greedily(profile, funded), proved


def is_as_good(profile: Profile, welfare: str, funded: np.ndarray, other: np.ndarray) -> bool:
    """Whether one outcome has at least the welfare of another, up to rounding."""
    if welfare == "sum":
        return sum(compress(profile.welfare, funded)) >= sum(compress(profile.welfare, other))
    score = score_of(profile, welfare)
    return total_score(profile.values, score, funded) >= total_score(profile.values, score, other) * (1 - SAME_WELFARE)
