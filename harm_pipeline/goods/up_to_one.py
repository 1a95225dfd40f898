"""The individual harm ratio up to one good, which decides the standing of an allocation."""

from fractions import Fraction

import numpy as np

from harm_pipeline.allocation.coarse import is_coarse
from harm_pipeline.allocation.harm import ALMOST_NOTHING, HarmSearch
from harm_pipeline.allocation.listing import as_mask, from_mask, listed
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio
from harm_pipeline.fairness.exact import exact_sums, fraction_of
from harm_pipeline.fairness.proof import factor, individual_claim
from harm_pipeline.goods.instance import Instance, Owners
from harm_pipeline.goods.search.market import market_of_goods, owners_in


def best_new_good(instance: Instance, owner: Owners, other: Owners, agent: int) -> int | None:
    """The good that an agent values most among those that another allocation adds to hers."""
    new = np.flatnonzero(instance.bundles(other)[agent] & ~instance.bundles(owner)[agent])
    return int(new[instance.values[agent, new].argmax()]) if len(new) else None


def _claim(instance: Instance, owner: np.ndarray, before: np.ndarray, other: np.ndarray) -> Ratio | None:
    """The ratio that another allocation proves, computed exactly, or ``None`` if more than one agent loses by it."""
    after = instance.exact_utilities(other)
    if (after < before).sum() > 1:
        return None
    for agent in np.flatnonzero(after > before).tolist():
        good = best_new_good(instance, owner, other, agent)
        left_out = Fraction(0) if good is None else fraction_of(instance.values[agent, good])
        after[agent] = max(before[agent], after[agent] - left_out)
    return individual_claim(before, after, tuple(other.tolist()), weights=instance.weights)


def _trimmed(units: np.ndarray, owner: np.ndarray, other: np.ndarray, gainer: int) -> np.ndarray:
    """The other allocation after undoing every move that the gainer does not need and that prevents no second loss."""
    goods = np.arange(len(owner))

    def utilities(allocation: np.ndarray) -> np.ndarray:
        sums = np.zeros(len(units), dtype=np.int64)
        np.add.at(sums, allocation, units[allocation, goods])
        return sums

    before = utilities(owner)
    for good in np.flatnonzero(other != owner).tolist():
        undone = np.where(goods == good, owner, other)
        is_hers = other[good] == gainer and units[gainer, good] > 0
        if not is_hers and (utilities(undone) < before).sum() <= 1:
            other = undone
    return other


def _after_taking(units: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The mask in which one agent takes another's bundle, for the pair with the largest gain up to one good."""
    worth = units @ held.T
    best_good = np.column_stack([units[:, bundle].max(axis=1, initial=0) for bundle in held])
    envy = (worth - best_good) / np.maximum(np.diag(worth), ALMOST_NOTHING)[:, None]
    np.fill_diagonal(envy, 0)
    agent, other = np.unravel_index(envy.argmax(), envy.shape)
    taken = held.copy()
    taken[other] = False
    taken[agent] = held[agent] | held[other]
    return taken


def individual_harm_up_to_one(instance: Instance, owner: Owners, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Ratio:
    """The individual harm ratio when an agent's best new good does not count. Above 1, the harm goes beyond any one good.

    Args:
        instance: The agents' values for the goods.
        owner: For each good, the index of the agent who gets it.
        work_limit: The most steps that a search may take. If the steps run out, the result has bounds.

    Returns:
        The ratio, with its witness and a proved upper bound.

    >>> individual_harm_up_to_one(Instance([[1, 9, 3], [1, 1, 1]]), [0, 1, 1]).value
    2.0
    """
    return weighted_harm_up_to_one(instance.alike(), owner, work_limit=work_limit)


def weighted_harm_up_to_one(instance: Instance, owner: Owners, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Ratio:
    """The ratio of ``weighted_harm`` when an agent's best new good does not count.

    Args:
        instance: The agents' values for the goods, and their entitlements.
        owner: For each good, the index of the agent who gets it.
        work_limit: The most steps that a search may take. If the steps run out, the result has bounds.

    Returns:
        The ratio, with its witness and a proved upper bound.
    """
    return search_up_to_one(instance, owner, work_limit)


def search_up_to_one(instance: Instance, outcome: Owners, work_limit: int, floor: int = 0) -> Ratio:
    """The weighted ratio up to one good. No work is spent on ratios of at most ``floor``, so its bound is no lower."""
    held = instance.bundles(outcome)
    owners = held.argmax(axis=0)
    market = market_of_goods(instance.units)
    listing = listed(market)._replace(up_to_one=np.ones(instance.agents, dtype=bool), owners=owners)
    first_witness = from_mask(listing, _after_taking(instance.units, held))
    search = HarmSearch(listing, from_mask(listing, held), first_witness, work_limit, market, instance.weights)
    search.ratio = max(search.ratio, Fraction(floor))
    upper = search.run()
    witness = owners_in(as_mask(listing, search.witness), owners)
    before = exact_sums(instance.values, held)
    unchanged = individual_claim(before, before, tuple(owners.tolist()), weights=instance.weights)
    claim = _claim(instance, owners, before, witness) or unchanged
    if gainers := claim.witness.gainers:
        fewer = _trimmed(instance.units, owners, witness, gainers[0])
        claim = max(_claim(instance, owners, before, fewer) or claim, claim, key=lambda ratio: ratio.value)
    if is_coarse(instance.values, instance.units, search.now):
        upper = unchanged.value * max(map(factor, before, exact_sums(instance.values, instance.values > 0)))
    return claim.bounded_by(upper)
