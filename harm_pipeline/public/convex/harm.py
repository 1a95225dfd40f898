"""Harm ratios in a convex setting, by one linear program for each choice of who gains and who may lose.

A witness is a point in exact fractions, and an upper bound is proved by the programs' prices.
"""

from collections.abc import Callable, Iterator
from itertools import permutations, product

import numpy as np

from harm_pipeline.fairness import Ratio, Witness, least_group
from harm_pipeline.fairness.proof import group_claim, individual_claim
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.public.convex.gains import Gains, Split
from harm_pipeline.public.convex.setting import Setting

MAX_GROUP_AGENTS = 8
"""Each agent gains, loses or keeps, so each further one takes three times as many programs."""
_MEETS = 1e-8
"""A bound within this share of a value differs from it only by the solver's tolerance."""
_SHARE_ROUNDING = 1 - 1e-12
"""Keeps a group that has just the least weight, whatever the order of its sum."""
_KEEPS, _GAINS, _MAY_LOSE = range(3)


def _strongest(gains: Gains, splits: Iterator[tuple[float, Split]], floor: float, claim: Callable[..., Ratio]) -> Ratio:
    """The best proved ratio over the splits, each with the discount on its gain."""
    bounds = sorted(((gains.bound(split) * discount, discount, split) for discount, split in splits), reverse=True)
    itself = np.array(gains.point, dtype=object).reshape(gains.setting.shape)
    best = Ratio(floor, floor, Witness(itself))
    upper = floor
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

    Args:
        setting: The outcomes that are allowed, and their utilities.
        outcome: The judged point, in the setting's shape.

    Returns:
        The ratio, with its witness and a proved upper bound.

    >>> from harm_pipeline.public.convex import lottery
    >>> individual_harm(lottery([[1, 0], [0, 1]]), [0.25, 0.75]).value
    2.0
    """
    agents = setting.counted.tolist()
    gains = Gains(setting, outcome)
    splits = [Split([agent], [other]) for agent, other in permutations(agents, 2)]
    if len(agents) == 1:
        splits = [Split(agents, [])]

    def claim(_: Split, point: np.ndarray, after: np.ndarray) -> Ratio:
        return individual_claim(gains.before, after, point)

    return _strongest(gains, ((1 / 2, split) for split in splits), floor=1 / 2, claim=claim)


def group_harm(setting: Setting, outcome: object, min_group_pct: int = 0) -> Ratio:
    """The weighted group harm ratio for at most 8 agents, by a linear program for each group and set of losers.

    Args:
        setting: The outcomes that are allowed, and their utilities.
        outcome: The judged point, in the setting's shape.
        min_group_pct: The least size of a harmed group, in percent of the total weight.

    Returns:
        The ratio, with its witness and a proved upper bound.

    >>> from harm_pipeline.public.convex import lottery
    >>> round(group_harm(lottery([[1, 0], [1, 0], [0, 1]]), [0.5, 0.5]).value, 4)
    1.3333
    """
    agents = setting.counted
    weights = setting.weights
    least_group(len(agents), min_group_pct)
    if len(agents) > MAX_GROUP_AGENTS:
        raise HarmError(f"The exact group harm ratio is for at most {MAX_GROUP_AGENTS} agents, not {len(agents)}.")
    gains = Gains(setting, outcome)
    least = min_group_pct / 100 * weights[agents].sum() * _SHARE_ROUNDING

    def splits() -> Iterator[tuple[float, Split]]:
        for choice in product((_KEEPS, _GAINS, _MAY_LOSE), repeat=len(agents)):
            roles = np.array(choice, dtype=int)
            split = Split(agents[roles == _GAINS].tolist(), agents[roles == _MAY_LOSE].tolist())
            size = weights[split.group].sum()
            if split.group and size >= least:
                yield size / (size + weights[split.losers].sum()), split

    def claim(split: Split, point: np.ndarray, after: np.ndarray) -> Ratio:
        return group_claim(gains.before, after, weights, np.array(split.group), point)

    return _strongest(gains, splits(), floor=1.0, claim=claim)
