"""The rules that need integer programs: maximum Nash welfare and the egalitarian rule."""

import math
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from harm_pipeline.allocation.demands import MET, REFUTED, decide
from harm_pipeline.allocation.harm import OPERATIONS_PER_STEP
from harm_pipeline.allocation.market import ANY_SIZE, market_of, scratch_for
from harm_pipeline.goods.instance import Instance, Outcome
from harm_pipeline.solver import Program, Solution, weighted_sum

_LOG_SCALE = 1e3
"""Logarithms are scaled up, so that the solver's absolute tolerances blur no difference between two products."""
_FINE = 5_000


class _Allocation:
    """A program in which each good goes to at most one of the agents who value it."""

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.program = values, Program()
        self.agent, self.good = np.nonzero(values)
        self.gets = np.array(self.program.binaries(len(self.agent)), dtype=object)
        for good in np.unique(self.good):
            takers = self.gets[self.good == good]
            self.program.require(weighted_sum(np.ones(len(takers)), takers), 1, 1)

    def utility(self, agent: int) -> Any:
        mine = self.agent == agent
        return weighted_sum(self.values[agent, self.good[mine]], self.gets[mine])

    def owner(self, solution: Solution, fallback: np.ndarray) -> np.ndarray:
        if not solution.found:
            return fallback
        owner, taken = np.zeros(self.values.shape[1], dtype=int), solution.values(list(self.gets)) > 0.5
        owner[self.good[taken]] = self.agent[taken]
        return owner


def _utilities(values: np.ndarray, owner: np.ndarray) -> np.ndarray:
    return np.bincount(owner, values[owner, np.arange(len(owner))], len(values))


def _matched(values: np.ndarray) -> np.ndarray:
    """An allocation in which as many agents as possible get something that they value."""
    owner = values.argmax(axis=0)
    agents, goods = linear_sum_assignment(values > 0, maximize=True)
    valued = values[agents, goods] > 0
    owner[goods[valued]] = agents[valued]
    return np.asarray(owner)


def _solver_values(instance: Instance) -> tuple[np.ndarray, bool]:
    """The values on one scale for all agents: small integers if they are such, else floats that sum to at most 1,000."""
    units = instance.common_units // np.gcd.reduce(instance.common_units, axis=None)
    whole = bool(units.sum(axis=1).max() <= _FINE)
    return (units.astype(float) if whole else units / units.sum(axis=1).max() * 1000), whole


def nash(instance: Instance, work_limit: int) -> Outcome:
    """Serve as many agents as possible, then maximise their product (Caragiannis and others, 2019).

    Lines above the logarithm stand in for it, and more are added until they touch it at the solution.
    """
    if not instance.values.any():
        return Outcome((0,) * instance.goods, True)
    values, whole = _solver_values(instance)
    scale = instance.values.max() / values.max()
    best = _matched(values)
    served, wanting = int((_utilities(values, best) > 0).sum()), np.flatnonzero(values.any(axis=1)).tolist()
    model = _Allocation(values)
    program = model.program
    utility = {agent: program.variable(0, values[agent].sum(), integer=whole) for agent in wanting}
    logs = {agent: program.variable(None) for agent in wanting}
    is_served = {agent: 1 if served == len(wanting) else program.binaries(1)[0] for agent in wanting}
    touched: set[tuple[int, float]] = set()

    def touch(agent: int, point: float) -> None:
        # Between whole numbers the chord is exact at both ends. An agent who is not served adds nothing.
        slope = math.log1p(1 / point) if whole else 1 / point
        touched.update([(agent, point), (agent, point + 1)] if whole else [(agent, point)])
        line = (math.log(point * scale) - slope * point) * is_served[agent] + slope * utility[agent]
        program.require(logs[agent] - _LOG_SCALE * line, high=0)

    for agent in wanting:
        least, total = values[agent][values[agent] > 0].min(), values[agent].sum()
        program.require(utility[agent] - model.utility(agent), 0, 0)
        program.require(utility[agent] - float(least) * is_served[agent], low=0)
        points = np.geomspace(max(least, total * 1e-6), total, 12)
        likely = total / len(wanting) * np.linspace(0.5, 3, 60)
        points = np.concatenate([points, likely[(likely > least) & (likely < total)]])
        for point in np.unique(np.round(points) if whole else points).tolist():
            if (agent, point) not in touched:
                touch(agent, point)
    if served < len(wanting):
        program.require(weighted_sum(np.ones(len(wanting)), is_served.values()), served, served)

    def welfare(owner: np.ndarray) -> tuple[int, float]:
        positive = [total * scale for total in _utilities(values, owner).tolist() if total > 0]
        return len(positive), sum(map(math.log, positive))

    while True:
        solution = program.maximise(weighted_sum(np.ones(len(logs)), logs.values()), work_limit, gap=1e-7)
        owner = model.owner(solution, best)
        best = max(owner, best, key=welfare)
        reached = _utilities(values, owner).tolist()
        loose = [agent for agent in wanting if reached[agent] > 0 and (agent, reached[agent]) not in touched]
        if not (solution.found and solution.proved and loose):
            return Outcome(tuple(best.tolist()), solution.found and solution.proved and welfare(owner)[0] == served)
        for agent in loose:
            touch(agent, reached[agent])


def _max_min(instance: Instance, work_limit: int) -> tuple[np.ndarray, bool]:
    """An allocation with the largest least utility, and whether that is proved.

    Prices refute a common demand far sooner than an integer program does when agents have similar values.
    """
    units = instance.common_units
    market = market_of(units, ANY_SIZE, 0, 1)
    scratch, prices, limit = scratch_for(market), np.ones(instance.goods), work_limit * OPERATIONS_PER_STEP
    owner, top = _matched(instance.values), int(units.sum(axis=1).min())
    high = top
    while True:
        held = instance.bundles(owner)
        low = int((units * held).sum(axis=1).min()) + 1
        # Bisect with quick questions, and spend the work on the one demand that would be an improvement.
        demand, nodes = ((low + high + 1) // 2, 0) if low < high else (low, work_limit)
        verdict = decide(market, np.full(instance.agents, demand), prices, held, nodes, limit, scratch)
        if verdict == MET:
            owner = np.where(held.any(axis=0), held.argmax(axis=0), owner)
            high = top if nodes else high
        elif nodes:
            return owner, verdict == REFUTED
        else:
            high = demand - 1


def egalitarian(instance: Instance, work_limit: int) -> Outcome:
    """Maximise the least utility, and then the sum."""
    if not instance.values.any():
        return Outcome((0,) * instance.goods, True)
    values, _ = _solver_values(instance)
    owner, proved = _max_min(instance, work_limit)
    model, least = _Allocation(values), _utilities(values, owner).min()
    for agent in range(instance.agents if least else 0):
        model.program.require(model.utility(agent), low=least)
    solution = model.program.maximise(weighted_sum(values[model.agent, model.good], model.gets), work_limit)
    fuller = model.owner(solution, owner)
    if _utilities(values, fuller).min() < least * (1 - 1e-12):
        return Outcome(tuple(owner.tolist()), False)
    return Outcome(tuple(fuller.tolist()), proved and solution.found and solution.proved)
