"""The classic criteria for goods: envy-freeness, its relaxation, proportionality and group fairness."""

from itertools import combinations

import numpy as np

from harm_pipeline.allocation.cheapest import scratch_for
from harm_pipeline.allocation.demands import MET, OPEN, decide
from harm_pipeline.allocation.harm import OPERATIONS_PER_STEP
from harm_pipeline.allocation.listing import as_bundles, listed
from harm_pipeline.allocation.market import ANY_SIZE, market_of
from harm_pipeline.errors import HarmError
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.goods.instance import Instance, Owners

MAX_GROUP_FAIRNESS_AGENTS = 7


def envy_free(instance: Instance, owner: Owners) -> bool:
    """Whether nobody prefers another's bundle (Foley, 1967).

    >>> envy_free(Instance([[2, 1], [2, 1]]), [0, 1]), envy_free_up_to_one(Instance([[2, 1], [2, 1]]), [0, 1])
    (False, True)
    """
    return bool((instance.units @ instance.bundles(owner).T <= instance.utilities(owner)[:, None]).all())


def envy_free_up_to_one(instance: Instance, owner: Owners) -> bool:
    """Whether all envy goes once one good is taken from the envied bundle."""
    own, views = instance.utilities(owner), (instance.units[:, bundle] for bundle in instance.bundles(owner))
    return all((view.sum(axis=1) - view.max(axis=1, initial=0) <= own).all() for view in views)


def proportional(instance: Instance, owner: Owners) -> bool:
    """Whether everyone gets 1/n of her value for all goods (Steinhaus, 1948). Agents who value nothing do not count."""
    totals = instance.units.sum(axis=1).tolist()
    agents = sum(total > 0 for total in totals)
    return all(agents * own >= total for own, total in zip(instance.utilities(owner).tolist(), totals, strict=True))


def group_fair(instance: Instance, owner: Owners, *, work_limit: int = DEFAULT_WORK_LIMIT) -> bool:
    """Whether no group S could share out what a group T holds so that, scaled by |S| / |T|, all of S do as well as
    now and one does better (Conitzer, Freeman, Shah and Vaughan, 2019). Agents who value nothing do not count.

    >>> group_fair(Instance([[2, 1], [1, 2]]), [0, 1]), group_fair(Instance([[2, 1], [1, 2]]), [1, 0])
    (True, False)
    """
    held, own = instance.bundles(owner), instance.utilities(owner)
    agents = np.flatnonzero(instance.units.any(axis=1)).tolist()
    if len(agents) > MAX_GROUP_FAIRNESS_AGENTS:
        raise HarmError(f"Group fairness is decided for at most {MAX_GROUP_FAIRNESS_AGENTS} agents, not {len(agents)}.")
    groups = [list(group) for size in range(1, len(agents) + 1) for group in combinations(agents, size)]
    scratch = scratch_for(listed(market_of(instance.units, ANY_SIZE, 0, 1)))
    for envied in (group for group in groups if held[group].any()):
        values = instance.units[:, held[envied].any(axis=0)]
        for group in groups:
            listing = listed(market_of(values[group], ANY_SIZE, 0, 1))
            for strict, agent in enumerate(group):
                demands = -(-own[group] * len(envied) // len(group))
                demands[strict] = own[agent] * len(envied) // len(group) + 1
                prices, bundles = np.ones(values.shape[1]), as_bundles(listing, np.zeros(0, dtype=int))
                verdict = decide(
                    listing, demands, prices, bundles, work_limit, work_limit * OPERATIONS_PER_STEP, scratch
                )
                if verdict == OPEN:
                    raise HarmError("Group fairness could not be decided within the work limit.")
                if verdict == MET:
                    return False
    return True
