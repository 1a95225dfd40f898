"""What Equal Shares with Add1 needs beside the raising: a finer step than a currency unit, and the projects that are free."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from harm_pipeline.budgeting.measures.price import votes_of
from harm_pipeline.budgeting.search.profile import Profile, filled

_LEAST_STEPS = 1000
"""The smaller unit divides the highest cost into this many steps, or into one for each voter if there are more voters."""


@lru_cache(maxsize=2)
def with_fine_steps(profile: Profile) -> Profile:
    """The profile for Add1, in a smaller currency unit if the unit is a seat or exceeds a voter's whole share.

    In those cases the first raise of one unit for each voter could already overspend, and nothing would be funded.
    """
    election = profile.election
    is_committee = (election.cost_units == election.money_scale).all()
    if election.budget >= election.voters and not is_committee:
        return profile
    steps = max(_LEAST_STEPS, election.voters)
    highest_cost = int(election.cost_units[election.open_projects].max(initial=1))
    factor = -(-steps // highest_cost)
    values = profile.values
    needs = np.minimum(values.needs, values.room + 1) * factor  # A cost far beyond the budget could overflow.
    values = values._replace(
        costs=needs[:, 0].copy(), budget=values.budget * factor, needs=needs, room=values.room * factor
    )
    unit = highest_cost * factor // steps
    return replace(profile, election=replace(election, money_scale=unit), values=values)


def with_free_projects(profile: Profile, rounds: np.ndarray) -> np.ndarray:
    """The rounds with a last one for the projects that have votes and cost nothing. Cost utilities give those no value."""
    election = profile.election
    is_free = election.open_projects & (election.cost_units == 0) & (votes_of(election) > 0)
    added = filled(profile.values, rounds > 0, np.flatnonzero(is_free)) & is_free
    return np.where(added, rounds.max() + 1, rounds)
