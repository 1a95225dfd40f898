"""The witness with the fewest moves."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from harm_pipeline.allocation.market import ANY_SIZE, FREE, Market
from harm_pipeline.fairness.proof import factor
from harm_pipeline.solver import Program, weighted_sum

FEW_PAIRS = 60
"""Up to this many pairs of agent and item, any moves are tried. In larger markets, only those of the witness."""
_WORK_LIMIT = 200_000
_ROW_SIZE = 1_000


def _gain(market: Market, held: np.ndarray, bundles: np.ndarray) -> Fraction | float:
    """The largest gain that some bundles prove, or 0 if they hurt two agents."""
    before, after = ((market.values * mask).sum(axis=1) for mask in (held, bundles))
    gains = (factor(int(before[at]), int(after[at])) for at in np.flatnonzero(after > before))
    return max(gains, default=1) if (after < before).sum() <= 1 else 0


def _targets(now: np.ndarray, gain: Fraction | float) -> list[float]:
    """The utility with which each agent would have that gain."""
    return [math.inf if own and gain == math.inf else math.ceil(gain * own) if own else 1 for own in now.tolist()]


class _Moves:
    """A program over the pairs that may change, each of which the agent holds or not."""

    def __init__(self, market: Market, held: np.ndarray, free: np.ndarray) -> None:
        self.market, self.free, self.fixed, self.program = market, free, held & ~free, Program()
        self.holds = np.empty(free.shape, dtype=object)
        self.holds[free] = self.program.binaries(int(free.sum()))
        for item in np.flatnonzero(free.any(axis=0)):
            others = self.fixed[:, item].sum()
            self._count(self.holds[free[:, item], item], market.least[item] - others, market.most[item] - others)
        for agent in np.flatnonzero(free.any(axis=1) & (market.sizes != ANY_SIZE)):
            missing = market.sizes[agent] - self.fixed[agent].sum()
            self._count(self.holds[agent, free[agent]], missing, missing)

    def _count(self, variables: Any, least: float, most: float) -> None:
        self.program.require(weighted_sum(np.ones(len(variables)), variables), least, most)

    def _needs(self, agent: int, utility: float, wanted: Any) -> None:
        """Where ``wanted`` is 1, the agent gets this utility. No item counts for more than all that she lacks."""
        values = self.market.values[agent]
        if (lacking := utility - int(values[self.fixed[agent]].sum())) > 0:
            shares = np.minimum(values[self.free[agent]], lacking) / lacking * _ROW_SIZE
            self.program.require(weighted_sum(shares, self.holds[agent, self.free[agent]]) - _ROW_SIZE * wanted, low=0)

    def prove(self, now: np.ndarray, gain: Fraction | float) -> None:
        """One agent has that gain, and all but one keep their utility."""
        most, targets = (self.market.values * (self.fixed | self.free)).sum(axis=1), _targets(now, gain)
        agents = np.flatnonzero(self.free.any(axis=1)).tolist()
        able = [agent for agent in agents if targets[agent] <= most[agent]]
        keeps, gains = self.program.binaries(len(agents)), self.program.binaries(len(able))
        self._count(keeps, len(agents) - 1, len(agents))
        self._count(gains, 1, 1)
        for agent, wanted in zip(agents, keeps, strict=True):
            self._needs(agent, int(now[agent]), wanted)
        for agent, wanted in zip(able, gains, strict=True):
            self._needs(agent, targets[agent], wanted)


def fewest_moves(market: Market, held: np.ndarray, witness: np.ndarray) -> np.ndarray:
    """Bundles that prove as much as the witness. The solver only proposes them, and they are checked in integers."""
    gain, moves = _gain(market, held, witness), int((witness & ~held).sum())
    if gain <= 1 or moves <= 1:
        return witness if gain > 1 else held
    free = market.pairs == FREE if held.size <= FEW_PAIRS else held != witness
    model, new = _Moves(market, held, free), free & ~held
    model.prove((market.values * held).sum(axis=1), gain)
    solution = model.program.maximise(weighted_sum(-np.ones(new.sum()), model.holds[new]), _WORK_LIMIT)
    bundles = model.fixed.copy()
    bundles[free] = solution.values(list(model.holds[free])) > 0.5
    is_better = solution.found and (bundles & ~held).sum() < moves and _gain(market, held, bundles) >= gain
    return bundles if is_better else witness
