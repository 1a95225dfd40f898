"""The individual harm ratio and the private envy ratio of an allocation."""

from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.coarse import is_coarse, loose_ratio
from harm_pipeline.allocation.harm import HarmSearch
from harm_pipeline.allocation.listing import as_mask, from_mask, listed
from harm_pipeline.allocation.no_loss import pareto_improvement
from harm_pipeline.allocation.trimming import fewest_moves
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio
from harm_pipeline.fairness.exact import exact_sums
from harm_pipeline.fairness.proof import individual_claim
from harm_pipeline.goods.instance import Instance, Owners
from harm_pipeline.goods.search.market import listing_of_goods, market_of_goods, owners_in


def _is_coarse(instance: Instance, held: np.ndarray) -> bool:
    return is_coarse(instance.values, instance.units, (instance.units * held).sum(axis=1))


class _Envy(NamedTuple):
    ratio: float
    agent: int
    envied: int


def _greatest_envy(instance: Instance, held: np.ndarray) -> _Envy:
    """The largest u_i(A_j) / u_i(A_i) over i ≠ j, with its i and j."""
    values = instance.values if _is_coarse(instance, held) else instance.units
    worth = values @ held.T
    own = np.diag(worth)[:, None]
    from_nothing = np.where(worth > 0, np.inf, 0.0)
    envy = np.divide(worth, own, out=from_nothing, where=own > 0)
    np.fill_diagonal(envy, 0)
    agent, envied = np.unravel_index(envy.argmax(), envy.shape)
    return _Envy(float(envy.max()), int(agent), int(envied))


def _after_taking(instance: Instance, held: np.ndarray) -> tuple[int, ...]:
    """The allocation in which the most envious agent takes what she values of the bundle that she envies."""
    envy = _greatest_envy(instance, held)
    owner = held.argmax(axis=0)
    is_taken = (owner == envy.envied) & (instance.units[envy.agent] > 0)
    return tuple(np.where(is_taken, envy.agent, owner).tolist())


def _loose_ratio(instance: Instance, held: np.ndarray, alternatives: list[tuple[int, ...]]) -> Ratio:
    now = exact_sums(instance.values, held)
    most = exact_sums(instance.values, instance.values > 0)
    return loose_ratio(now, most, [(other, instance.exact_utilities(other)) for other in alternatives])


def gains_at_no_loss(instance: Instance, owner: Owners, work_limit: int) -> tuple[tuple[int, ...], bool]:
    """The search's proposal for an allocation by which nobody loses, and whether none serves more agents."""
    held = instance.bundles(owner)
    listing = listing_of_goods(instance.units)
    found = pareto_improvement(listing, from_mask(listing, held), work_limit)
    owners = owners_in(as_mask(listing, found.bundles), held.argmax(axis=0))
    return tuple(owners.tolist()), found.is_exact and not _is_coarse(instance, held)


def private_envy_ratio(instance: Instance, owner: Owners) -> float:
    """Half the largest factor by which an agent gains from adding one other's bundle to her own.

    Args:
        instance: The agents' values for the goods.
        owner: For each good, the index of the agent who gets it.

    Returns:
        The ratio, which is at least 0.5.

    >>> private_envy_ratio(Instance([[1, 3], [1, 1]]), [0, 1])
    2.0
    """
    return (1 + _greatest_envy(instance, instance.bundles(owner)).ratio) / 2


def individual_harm(instance: Instance, owner: Owners, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Ratio:
    """The individual harm ratio (Ebadian, Freeman and Shah, 2024). The witness's outcome gives each good's owner.

    Args:
        instance: The agents' values for the goods.
        owner: For each good, the index of the agent who gets it.
        work_limit: The most steps that a search may take. Where they run out, the result says what is left open.

    Returns:
        The ratio, with its witness and a proved upper bound.

    Agent 0 gains most if she takes agent 1's good, and agent 2's makes up for it:

    >>> ratio = individual_harm(Instance([[1, 3, 0, 2], [0, 1, 1, 0], [0, 0, 1, 1]]), [0, 1, 2, 2])
    >>> ratio.value, ratio.exact, ratio.witness.outcome
    (3.0, True, (0, 0, 1, 0))
    """
    held = instance.bundles(owner)
    taken = _after_taking(instance, held)
    market = market_of_goods(instance.units)
    listing = listed(market)
    first_witness = from_mask(listing, instance.bundles(taken))
    search = HarmSearch(listing, from_mask(listing, held), first_witness, work_limit, market)
    upper = search.run()
    owners = owners_in(as_mask(listing, search.witness), held.argmax(axis=0))
    every_good_held = listing._replace(least=listing.most)
    fewest = fewest_moves(every_good_held, search.held, from_mask(listing, instance.bundles(owners)))
    after = tuple(as_mask(listing, fewest).argmax(axis=0).tolist())
    if _is_coarse(instance, held):
        return _loose_ratio(instance, held, [after, taken])
    claim = individual_claim(instance.utilities(owner), instance.utilities(after), after)
    return claim.bounded_by(upper / 2)
