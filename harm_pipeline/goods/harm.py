"""The individual harm ratio and the private envy ratio of an allocation."""

import numpy as np

from harm_pipeline.allocation.coarse import is_coarse, loose_ratio
from harm_pipeline.allocation.harm import HarmSearch
from harm_pipeline.allocation.listing import as_mask, from_mask, listed
from harm_pipeline.allocation.market import ANY_SIZE, market_of
from harm_pipeline.allocation.no_loss import pareto_improvement
from harm_pipeline.allocation.trimming import fewest_moves
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio
from harm_pipeline.fairness.exact import exact_sums
from harm_pipeline.fairness.proof import individual_claim
from harm_pipeline.goods.instance import Instance, Owners


def _is_coarse(instance: Instance, held: np.ndarray) -> bool:
    return is_coarse(instance.values, instance.units, (instance.units * held).sum(axis=1))


def _greatest_envy(instance: Instance, held: np.ndarray) -> tuple[float, int, int]:
    """The largest u_i(A_j) / u_i(A_i) over i ≠ j, with its i and j."""
    worth = (instance.values if _is_coarse(instance, held) else instance.units) @ held.T
    own = np.diag(worth)[:, None]
    envy = np.where(own > 0, worth / np.where(own > 0, own, 1), np.where(worth > 0, np.inf, 0))
    np.fill_diagonal(envy, 0)
    agent, envied = np.unravel_index(envy.argmax(), envy.shape)
    return float(envy.max()), int(agent), int(envied)


def _completed(alternative: np.ndarray, held: np.ndarray) -> np.ndarray:
    """A mask of agents × goods in which the goods that it does not need stay with their owners."""
    return np.where(alternative.any(axis=0), alternative, held)


def gains_at_no_loss(instance: Instance, owner: Owners, work_limit: int) -> tuple[tuple[int, ...], bool]:
    """The search's proposal for an allocation by which nobody loses, and whether none serves more agents."""
    held = instance.bundles(owner)
    listing = listed(market_of(instance.units, ANY_SIZE, 0, 1))
    found = pareto_improvement(listing, from_mask(listing, held), work_limit)
    owners = _completed(as_mask(listing, found.bundles), held).argmax(axis=0)
    return tuple(owners.tolist()), found.is_exact and not _is_coarse(instance, held)


def private_envy_ratio(instance: Instance, owner: Owners) -> float:
    """Half the largest factor by which an agent gains from adding one other's bundle to her own.

    >>> private_envy_ratio(Instance([[1, 3], [1, 1]]), [0, 1])
    2.0
    """
    return (1 + _greatest_envy(instance, instance.bundles(owner))[0]) / 2


def individual_harm(instance: Instance, owner: Owners, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Ratio:
    """The individual harm ratio (Ebadian, Freeman and Shah, 2024). The witness's outcome gives each good's owner.

    Agent 0 gains most if she takes agent 1's good, and agent 2's makes up for it:

    >>> ratio = individual_harm(Instance([[1, 3, 0, 2], [0, 1, 1, 0], [0, 0, 1, 1]]), [0, 1, 2, 2])
    >>> ratio.value, ratio.exact, ratio.witness.outcome
    (3.0, True, (0, 0, 1, 0))
    """
    held = instance.bundles(owner)
    before = held.argmax(axis=0)
    _, agent, envied = _greatest_envy(instance, held)
    taken = tuple(np.where((before == envied) & (instance.units[agent] > 0), agent, before).tolist())
    listing = listed(market := market_of(instance.units, ANY_SIZE, 0, 1))
    search = HarmSearch(
        listing, from_mask(listing, held), from_mask(listing, instance.bundles(taken)), work_limit, market
    )
    upper = search.run()
    complete = _completed(as_mask(listing, search.witness), held)
    fewest = fewest_moves(listing._replace(least=listing.most), search.held, from_mask(listing, complete))
    after = tuple(as_mask(listing, fewest).argmax(axis=0).tolist())
    if _is_coarse(instance, held):
        now, most = (exact_sums(instance.values, mask) for mask in (held, instance.values > 0))
        return loose_ratio(
            now, most, [(other, exact_sums(instance.values, instance.bundles(other))) for other in (after, taken)]
        )
    return individual_claim(instance.utilities(owner), instance.utilities(after), after).bounded_by(upper / 2)
