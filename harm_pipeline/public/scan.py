"""One pass over the alternatives, in floats, that finds the strongest for every measure."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from harm_pipeline.public.instance import Instance

CURVE = 101
"""A scan's first columns are the group harm ratio by minimum group percentage. The other measures follow."""
EQUAL_SIZED = CURVE
CORE = CURVE + 1
PROPORTIONALITY = CURVE + 2
FAIRNESS = CURVE + 3
INDIVIDUAL = CURVE + 4


@dataclass(frozen=True)
class Ranking:
    """The agents who do not lose by an alternative, by falling gain. Those with 0 before and after come first."""

    agents: np.ndarray
    gains: np.ndarray
    sizes: np.ndarray
    """The weight of each prefix."""
    idle: int
    """How many have 0 before and after. They fill up a group, but are no group on their own."""
    hurt: int
    """The losers' weight."""

    @classmethod
    def of(cls, before: np.ndarray, after: np.ndarray, shares: np.ndarray) -> "Ranking":
        """Rank the agents for one alternative."""
        idle = np.flatnonzero((before == 0) & (after == 0))
        keeping = np.flatnonzero((after >= before) & (after > 0))
        with np.errstate(divide="ignore", over="ignore"):
            gains = after[keeping] / before[keeping]
        order = np.argsort(-gains, kind="stable")
        agents = np.concatenate([idle, keeping[order]])
        sizes = np.cumsum(shares[agents])
        hurt = int(shares.sum() - (sizes[-1] if len(sizes) else 0))
        return cls(agents, gains[order], sizes[len(idle) :], len(idle), hurt)

    def values(self, against: int | None = None) -> np.ndarray:
        """What each prefix proves: its least gain times its weight over that of it and the losers, or ``against``."""
        return np.asarray(self.gains * (self.sizes / (against or self.sizes + self.hurt)))


def least_sizes(total: int) -> np.ndarray:
    """The least weight of a group for each percentage."""
    return np.array([-(-percent * total // 100) for percent in range(CURVE)])


@lru_cache(maxsize=4)
def scan(instance: Instance, outcome: int) -> np.ndarray:
    """Alternatives × measures: what each alternative proves, or 0 if nobody gains by it."""
    before = instance.vectors[outcome]
    shares = instance.shares
    total = int(instance.shares.sum())
    least = least_sizes(total)
    table = np.zeros((instance.outcomes, INDIVIDUAL + 1))
    for row, after in zip(table, instance.vectors, strict=True):
        if not (after > before).any():
            continue
        ranking = Ranking.of(before, after, shares)
        beyond = np.append(np.maximum.accumulate(ranking.values()[::-1])[::-1], 0)
        row[: EQUAL_SIZED + 1] = beyond[np.searchsorted(ranking.sizes, np.append(least, ranking.hurt))]
        row[CORE] = ranking.values(total).max()
        row[PROPORTIONALITY] = (ranking.gains * shares[ranking.agents[ranking.idle :]]).max() / total
        row[FAIRNESS] = (after / before) @ shares / total if before.all() else np.inf
        row[INDIVIDUAL] = ranking.gains[0] / 2 if len(before) - len(ranking.agents) <= 1 else 0
    return table
