"""Harm ratios in a convex setting, by one linear program for each choice of who gains and who may lose.

A witness is a point in exact fractions, and an upper bound is proved by the programs' prices.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from harm_pipeline.errors import HarmError
from harm_pipeline.fairness import Ratio, Witness, least_group
from harm_pipeline.fairness.proof import group_claim, individual_claim
from harm_pipeline.public.convex.gains import Gains, Split
from harm_pipeline.public.convex.setting import Setting

MAX_GROUP_AGENTS = 8
_MEETS = 1e-8


def _strongest(gains: Gains, splits: Iterator[tuple[float, Split]], floor: float, claim: Callable[..., Ratio]) -> Ratio:
    """The best proved ratio over the splits, each with the discount on its gain."""
    bounds = sorted(((gains.bound(split) * discount, discount, split) for discount, split in splits), reverse=True)
    best, upper = Ratio(floor, floor, Witness(np.array(gains.point, dtype=object).reshape(gains.setting.shape))), floor
    for bound, discount, split in bounds:
        if bound <= best.value * (1 + _MEETS):
            break
        if found := gains.witness(split):
            best = max(best, claim(split, *found), key=lambda ratio: ratio.value)
        if bound > best.value * (1 + _MEETS):
            upper = max(upper, min(bound, gains.exact_bound(split) * discount))
    return best.bounded_by(upper) if upper > best.value * (1 + _MEETS) else best


def individual_harm(setting: Setting, outcome: object) -> Ratio:
    """The individual harm ratio (Ebadian, Freeman and Shah, 2024), by a linear program for each pair of agents.

    >>> from harm_pipeline.public.convex import lottery
    >>> individual_harm(lottery([[1, 0], [0, 1]]), [0.25, 0.75]).value
    2.0
    """
    agents = setting.counted.tolist()
    gains = Gains(setting, outcome)
    pairs = (
        (0.5, ([agent], [other] if other != agent else []))
        for agent in agents
        for other in agents
        if other != agent or len(agents) == 1
    )
    return _strongest(gains, pairs, 0.5, lambda _, point, after: individual_claim(gains.before, after, point))


def group_harm(setting: Setting, outcome: object, min_group_pct: int = 0) -> Ratio:
    """The weighted group harm ratio for at most 8 agents, by a linear program for each group and set of losers.

    >>> from harm_pipeline.public.convex import lottery
    >>> round(group_harm(lottery([[1, 0], [1, 0], [0, 1]]), [0.5, 0.5]).value, 4)
    1.3333
    """
    agents, weights = setting.counted, setting.weights
    least_group(len(agents), min_group_pct)
    if len(agents) > MAX_GROUP_AGENTS:
        raise HarmError(f"The exact group harm ratio is for at most {MAX_GROUP_AGENTS} agents, not {len(agents)}.")
    gains, least = Gains(setting, outcome), min_group_pct / 100 * weights[agents].sum() * (1 - 1e-12)

    def splits() -> Iterator[tuple[float, Split]]:
        for roles in product(range(3), repeat=len(agents)):
            group, losers = (agents[np.array(roles, dtype=int) == role].tolist() for role in (1, 2))
            if group and (size := weights[group].sum()) >= least:
                yield size / (size + weights[losers].sum()), (group, losers)

    return _strongest(
        gains,
        splits(),
        1.0,
        lambda split, point, after: group_claim(gains.before, after, weights, np.array(split[0]), point),
    )
