"""The allocation with the most Nash welfare (Caragiannis and others, 2019)."""

import math
from fractions import Fraction

import numpy as np

from harm_pipeline.goods.bundles import Aim
from harm_pipeline.goods.instance import Instance, Outcome
from harm_pipeline.goods.partition import FIRST_TRY_PART, best_partition
from harm_pipeline.goods.program import Allocation, matched, small_units, utilities
from harm_pipeline.solver import weighted_sum

_LOG_SCALE = 1e3
"""Logarithms are scaled up, so that the solver's absolute tolerances blur no difference between two products."""
_TOTAL, _LEAST_UNIT = 1_000, 0.01
"""On a scale where an agent's values sum to the first, the solver gets nine digits right if none is below the second."""


def _by_program(values: np.ndarray, units: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """The solver's optimum, and whether it proved it. ``units`` has the values on scales that suit it.

    Lines above the logarithm stand in for it, and more are added until they touch it at the solution.
    """
    whole, log_sizes = bool((units == np.round(units)).all()), _log_tops(values) - _log_tops(units)
    best = matched(units)
    served, wanting = int((utilities(units, best) > 0).sum()), np.flatnonzero(units.any(axis=1)).tolist()
    model = Allocation(units)
    program = model.program
    utility = {agent: program.variable(0, units[agent].sum(), integer=whole) for agent in wanting}
    logs = {agent: program.variable(None) for agent in wanting}
    is_served = {agent: 1 if served == len(wanting) else program.binaries(1)[0] for agent in wanting}
    touched: set[tuple[int, float]] = set()

    def touch(agent: int, point: float) -> None:
        # Between whole numbers the chord is exact at both ends. An agent who is not served adds nothing.
        slope = math.log1p(1 / point) if whole else 1 / point
        touched.update([(agent, point), (agent, point + 1)] if whole else [(agent, point)])
        height = math.log(point) + float(log_sizes[agent]) - slope * point
        program.require(logs[agent] - _LOG_SCALE * (height * is_served[agent] + slope * utility[agent]), high=0)

    for agent in wanting:
        least, total = units[agent][units[agent] > 0].min(), units[agent].sum()
        program.require(utility[agent] - model.utility(agent), 0, 0)
        program.require(utility[agent] - float(least) * is_served[agent], low=0)
        likely = total / len(wanting) * np.linspace(0.5, 3, 60)
        points = np.concatenate([np.geomspace(least, total, 12), likely[(likely > least) & (likely < total)]])
        for point in np.unique(np.round(points) if whole else points).tolist():
            if (agent, point) not in touched:
                touch(agent, point)
    if served < len(wanting):
        program.require(weighted_sum(np.ones(len(wanting)), is_served.values()), served, served)

    def welfare(owner: np.ndarray) -> tuple[int, float]:
        totals = utilities(units, owner)
        return int((totals > 0).sum()), float((np.log(totals[totals > 0]) + log_sizes[totals > 0]).sum())

    while True:
        solution = program.maximise(weighted_sum(np.ones(len(logs)), logs.values()), work_limit, gap=1e-7)
        owner = model.owner(solution, best)
        best = max(owner, best, key=welfare)
        reached = utilities(units, owner).tolist()
        loose = [agent for agent in wanting if reached[agent] > 0 and (agent, reached[agent]) not in touched]
        if not (solution.found and solution.proved and loose):
            return best, solution.found and solution.proved and welfare(owner)[0] == served
        for agent in loose:
            touch(agent, reached[agent])


def _units(values: np.ndarray) -> np.ndarray | None:
    """The values as small whole numbers, on one scale or else each agent's on her own, if they are such."""
    if (common := small_units(values)) is not None:
        return common
    own = [units for row in values if (units := small_units(row[None])) is not None]
    return np.vstack(own) if len(own) == len(values) else None


def _log_tops(table: np.ndarray) -> np.ndarray:
    return np.log(table.max(axis=1), out=np.zeros(len(table)), where=table.any(axis=1))


def _aim(values: np.ndarray, start: np.ndarray) -> Aim:
    """Each agent's scale matters only where not all can be served."""
    log_tops, wanting = _log_tops(values), values.any(axis=1)
    if (utilities(values, start) > 0)[wanting].all():
        return Aim.of_logarithms(values, -log_tops, unserved=-math.inf)
    logs = np.log(values[values > 0])
    spread = logs.max() - logs.min() + math.log(values.shape[1])
    return Aim.of_logarithms(values, np.full(len(values), -logs.min()), unserved=-1 - len(values) * spread)


def nash(instance: Instance, work_limit: int) -> Outcome:
    """Serve as many agents as possible, then maximise their product.

    What ``best_partition`` leaves open goes to the solver: early for small whole values, and else last, unless an agent's
    values lie too far apart for it.
    """
    values = instance.values
    if not values.any():
        return Outcome((0,) * instance.goods, True)

    def welfare(candidate: np.ndarray) -> tuple[int, Fraction | int]:
        positive = [utility for utility in instance.exact_utilities(candidate) if utility]
        return len(positive), math.prod(positive)

    owner, proved = matched(values), False
    if (units := _units(values)) is not None:
        owner, proved = best_partition(_aim(values, owner), owner, welfare, int(work_limit * FIRST_TRY_PART))
        if not proved:
            other, proved = _by_program(values, units, work_limit)
            owner = max(owner, other, key=welfare)
    if not proved:
        owner, proved = best_partition(_aim(values, owner), owner, welfare, work_limit)
    shares = values / np.where(values.any(axis=1), values.sum(axis=1), 1)[:, None] * _TOTAL
    if not proved and units is None and shares[values > 0].min() >= _LEAST_UNIT:
        other, proved = _by_program(values, shares, work_limit)
        owner = max(owner, other, key=welfare)
    return Outcome(tuple(owner.tolist()), proved)
