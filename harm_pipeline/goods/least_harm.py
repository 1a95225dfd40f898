"""The least harmful allocation of a small estate."""

from dataclasses import replace

import numpy as np

from harm_pipeline.allocation.coarse import is_coarse
from harm_pipeline.fairness.avoidance import SAME_RATIO, Rival
from harm_pipeline.goods.harm import individual_harm
from harm_pipeline.goods.instance import Instance

_MOST_BUNDLE_VALUES = 500_000
"""Each agent's value for each bundle of each allocation. So many take a few milliseconds: 5 agents and 6 goods, or 3 and 9."""
_MOST_MEASURED = 100
"""So many allocations take about a second."""


def _envy_ratios(instance: Instance, owners: np.ndarray) -> np.ndarray:
    """The private envy ratio of each row of owners."""
    agents = np.arange(instance.agents)
    worth = np.einsum("ig,agj->aij", instance.units.astype(float), owners[:, :, None] == agents)
    own = worth[:, agents, agents]
    worth[:, agents, agents] = 0
    most = worth.max(axis=2)
    envy = np.divide(most, own, out=np.where(most > 0, np.inf, 0.0), where=own > 0)
    return (1 + envy.max(axis=1)) / 2


def least_harm(instance: Instance, work_limit: int) -> Rival[tuple[int, ...]] | None:
    """An allocation that harms nobody, or else the least harmful that was found. ``None`` if there are too many.

    No harm ratio is below the private envy ratio. So allocations are measured by rising envy, until that passes the best.
    """
    allocations = instance.agents**instance.goods
    if allocations * instance.agents**2 > _MOST_BUNDLE_VALUES or instance.agents == 1:
        return None
    places = instance.agents ** np.arange(instance.goods)
    owners = np.arange(allocations)[:, None] // places % instance.agents
    envy = _envy_ratios(instance, owners)
    best = None
    floor = np.inf
    for count, at in enumerate(np.argsort(envy, kind="stable").tolist()):
        if best and (best.upper <= max(1, envy[at]) or count == _MOST_MEASURED):
            floor = min(floor, envy[at])
            break
        owner = tuple(owners[at].tolist())
        ratio = individual_harm(instance, owner, work_limit=work_limit)
        floor = min(floor, ratio.value)
        if not best or ratio.upper < best.upper:
            best = Rival("least_harm", owner, ratio.value, ratio.upper)
    assert best is not None
    smallest = np.where(instance.values > 0, instance.units, np.iinfo(np.int64).max).min(axis=1)
    is_rounded = is_coarse(instance.values, instance.units, smallest)
    return replace(best, proved_least=best.upper <= floor * SAME_RATIO and not is_rounded)
