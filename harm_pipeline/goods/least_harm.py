"""The least harmful allocation of a small estate."""

from dataclasses import replace

import numpy as np

from harm_pipeline.allocation.coarse import is_coarse
from harm_pipeline.fairness.avoidance import Rival
from harm_pipeline.fairness.ratio import SAME_BOUND
from harm_pipeline.goods.harm import envy_factors, weighted_harm
from harm_pipeline.goods.instance import Allocation, Instance

_MOST_BUNDLE_VALUES = 500_000
"""The limit on allocations × agents × bundles. It allows 5 agents with 6 goods or 3 with 9, and takes a few milliseconds."""
_MOST_MEASURED = 100
"""The most allocations whose harm is measured, which takes about a second."""


def can_enumerate(instance: Instance) -> bool:
    """Whether an estate has several allocations, but few enough for ``least_harm`` to list them all."""
    return instance.agents > 1 and instance.agents ** (instance.goods + 2) <= _MOST_BUNDLE_VALUES


def least_harm(instance: Instance, work_limit: int) -> Rival[Allocation]:
    """An allocation that harms nobody, or else the least harmful one that was found.

    No harm ratio is below the private envy ratio with the same weights. The allocations are therefore measured in order of
    rising envy, until the envy exceeds the lowest harm ratio so far.
    """
    places = instance.agents ** np.arange(instance.goods)
    owners = np.arange(instance.agents**instance.goods)[:, None] // places % instance.agents
    held = owners[:, None, :] == np.arange(instance.agents)[:, None]
    weights = np.array(instance.entitlements, dtype=float)[:, None]
    envy = ((1 + envy_factors(instance.units.astype(float), held)) * (weights / (weights + weights.T))).max(axis=(1, 2))
    best = None
    floor = np.inf
    for count, at in enumerate(np.argsort(envy, kind="stable").tolist()):
        if best and (best.upper <= max(1, envy[at]) or count == _MOST_MEASURED):
            floor = min(floor, envy[at])
            break
        owner = tuple(owners[at].tolist())
        ratio = weighted_harm(instance, owner, work_limit=work_limit)
        floor = min(floor, ratio.value)
        if not best or ratio.upper < best.upper:
            best = Rival("least_harm", owner, ratio.value, ratio.upper)
    assert best is not None
    smallest = np.where(instance.values > 0, instance.units, np.iinfo(np.int64).max).min(axis=1)
    is_rounded = is_coarse(instance.values, instance.units, smallest)
    return replace(best, proved_least=best.upper <= floor * SAME_BOUND and not is_rounded)
