"""The most that any outcome gives each ballot."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.search.knapsack import best_worth
from harm_pipeline.budgeting.search.profile import Profile, sums
from harm_pipeline.budgeting.search.welfare import maximise_profit

_STEPS_PER_BALLOT = 2_000
"""Enough for some thousand nodes. Only a long ballot of cost utilities under caps that overlap needs more."""
_ROUNDING = 1 + 1e-12
"""Covers what is lost when a ballot's costs are added as floats."""


class BestSums(NamedTuple):
    """Each ballot's largest sum of values. Unless ``exact``, some are proved upper bounds on it."""

    most: np.ndarray
    exact: bool


def _best_under_caps(amounts: np.ndarray, needs: np.ndarray, room: np.ndarray) -> int | None:
    """The most that one ballot can get, unless the search is cut short."""
    caps = 1 + np.flatnonzero((needs.sum(axis=0) > room)[1:])
    under = needs[:, caps] > 0
    free = ~under.any(axis=1)
    # Caps that share no project and leave money for all others are knapsacks of their own.
    on_money = (needs[:, caps] == needs[:, [0]] * under).all()
    if on_money and under.sum(axis=1).max() == 1 and room[caps].sum() + needs[free, 0].sum() <= room[0]:
        parts = (best_worth(amounts[mine], needs[mine, 0], room[cap]) for cap, mine in zip(caps, under.T, strict=True))
        return int(amounts[free].sum() + sum(parts))
    funded, proved = maximise_profit(amounts, needs, room, _STEPS_PER_BALLOT)
    return int(amounts[funded].sum()) if proved else None


@lru_cache(maxsize=4)
def best_sums(profile: Profile) -> BestSums:
    """A knapsack for each ballot that exceeds the budget, and a search for each that exceeds a cap."""
    values = profile.values
    most = sums(values, np.ones(len(values.costs), dtype=bool))
    projects = np.repeat(np.arange(len(values.costs)), np.diff(values.starts))
    needed = [np.bincount(values.ballots, needs[projects], len(most)) for needs in values.needs.T]
    may_exceed = np.column_stack(needed) * _ROUNDING > values.room
    order = np.argsort(values.ballots, kind="stable")
    starts = np.searchsorted(values.ballots[order], np.arange(len(most) + 1))
    exact = True
    for ballot in np.flatnonzero(may_exceed.any(axis=1)).tolist():
        entries = order[starts[ballot] : starts[ballot + 1]]
        amounts = values.amounts[entries]
        needs = values.needs[projects[entries]]
        best = None
        if (needs.sum(axis=0) > values.room)[1:].any():
            best = _best_under_caps(amounts, needs, values.room)
            exact &= best is not None
        if best is None:
            best = best_worth(amounts, needs[:, 0].copy(), values.budget)
        most[ballot] = values.given[ballot] + best
    return BestSums(most, exact)
