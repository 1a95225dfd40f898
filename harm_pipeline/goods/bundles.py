"""The bundles that an agent likes best at given prices, or nearly so."""

from typing import NamedTuple

import numpy as np

from harm_pipeline.kernels import kernel

_SUM_ROUNDING = 1e-14


class Aim(NamedTuple):
    """What each agent's bundle adds to the total that a rule maximises."""

    values: np.ndarray
    logarithmic: bool
    adjustments: np.ndarray
    """For each agent, what is added to the logarithm of her utility, or else what multiplies her utility."""
    demand: float
    """The least utility that a bundle must have."""
    unserved: float
    """What an empty bundle adds."""

    @classmethod
    def of_logarithms(cls, values: np.ndarray, offsets: np.ndarray, unserved: float) -> "Aim":
        """The sum of the logarithms of the positive utilities."""
        return cls(np.array(values), True, offsets, 0.0, float(unserved))

    @classmethod
    def of_sums(cls, values: np.ndarray, demand: float) -> "Aim":
        """The sum of utilities, where each agent must get ``demand``."""
        weights = np.full(len(values), 1 / values.max())
        return cls(np.array(values), False, weights, demand * (1 - _SUM_ROUNDING), -np.inf if demand else 0.0)


@kernel
def worth(aim: Aim, agent: int, utility: float) -> float:
    """What a bundle of this utility adds to the total."""
    if utility == 0:
        return aim.unserved
    if utility < aim.demand:
        return -np.inf
    return np.log(utility) + aim.adjustments[agent] if aim.logarithmic else utility * aim.adjustments[agent]  # type: ignore[no-any-return, unused-ignore]


@kernel
def _hope(aim: Aim, agent: int, prices: np.ndarray, goods: np.ndarray, utility: float) -> float:
    """The most worth less price if parts of these goods could be added. They come by rising price for their value."""
    empty, paid = aim.unserved if utility == 0 else -np.inf, 0.0
    for good in goods:
        value, price = aim.values[agent, good], prices[good]
        if aim.logarithmic:
            wanted = value / price if price > 0 else np.inf
        else:
            wanted = np.inf if price < value * aim.adjustments[agent] else aim.demand
        if wanted <= utility:
            break
        paid += price * min(1.0, (wanted - utility) / value)
        utility = min(wanted, utility + value)
    return max(empty, worth(aim, agent, utility) - paid)


@kernel
def bundles_above(
    aim: Aim, agent: int, prices: np.ndarray, bar: float, rising: bool, found: np.ndarray, work: np.ndarray
) -> tuple[int, float]:
    """Put into ``found`` the bundles whose worth less price is over ``bar``. Returns their number and the last bar.

    With ``rising``, each find raises the bar, and the last finds are kept. Otherwise one find too many ends the search.
    ``work`` counts down, and the search also ends when it is spent.
    """
    goods = np.flatnonzero(aim.values[agent] > 0)
    keys = np.empty(len(goods))
    for at, good in enumerate(goods):
        keys[at] = np.log(prices[good]) - np.log(aim.values[agent, good]) if prices[good] > 0 else -np.inf
    goods = goods[np.argsort(keys)]
    taken, utility, paid = np.zeros(len(goods), np.bool_), np.zeros(len(goods) + 1), np.zeros(len(goods) + 1)
    count = depth = 0
    while depth >= 0 and work[0] > 0 and (rising or count <= len(found)):
        work[0] -= 1
        hope = _hope(aim, agent, prices, goods[depth:], utility[depth]) - paid[depth]
        if hope > bar and depth < len(goods):
            taken[depth] = True
            utility[depth + 1] = utility[depth] + aim.values[agent, goods[depth]]
            paid[depth + 1] = paid[depth] + prices[goods[depth]]
            depth += 1
            continue
        if hope > bar:
            for at, good in enumerate(goods):
                found[count % len(found), good] = taken[at]
            count, bar = count + 1, hope if rising else bar
        depth -= 1
        while depth >= 0 and not taken[depth]:
            depth -= 1
        if depth >= 0:
            taken[depth], utility[depth + 1], paid[depth + 1] = False, utility[depth], paid[depth]
            depth += 1
    return count, bar
