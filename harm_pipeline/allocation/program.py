"""One agent's best case as an integer program, for the few cases that branch and bound leaves open."""

import numpy as np

from harm_pipeline.allocation.market import ANY_SIZE, BANNED, FORCED, Market
from harm_pipeline.solver import Program, total, weighted_sum

STEPS_PER_PAIR = 30
"""What setting up and solving the root costs, for each pair of agent and item."""
_MOST_UNITS = 10**7
"""Up to this, one unit is worth more than the solver's tolerance."""
_WIDEST_RANGE = 10**4
"""Within this factor of her largest value, so is an agent's least one."""
_ROW_SIZE = 1_000
"""Rows are scaled to this, so that the solver's absolute tolerance means the same for every agent."""


def suits_solver(market: Market) -> bool:
    """Whether each agent's values have so few digits, or lie so close, that the solver's tolerance hides no bundle."""
    tops = market.values.max(axis=1)
    least = np.where(market.values > 0, market.values, tops[:, None]).min(axis=1)
    return bool(((tops <= _MOST_UNITS) | (tops / _WIDEST_RANGE <= least)).all())


def best_case(
    market: Market, now: np.ndarray, agent: int, losers: list[int], target: int, work_limit: int
) -> tuple[np.ndarray | None, bool]:
    """The bundles that give the agent most, at least ``target``, while only one of ``losers`` may fall below ``now``.

    Also returns whether the solver proved that, or without bundles that there are none. Its tolerance can only admit
    too much, so the caller checks the bundles exactly.
    """
    program = Program()
    usable = (market.pairs != BANNED) & ((market.values > 0) | (market.sizes != ANY_SIZE)[:, None])
    holds = np.empty(usable.shape, dtype=object)
    holds[usable] = [program.variable(int(forced), 1, integer=True) for forced in market.pairs[usable] == FORCED]
    loses = dict(zip(losers, program.binaries(len(losers)), strict=True))
    program.require(total(loses.values()), high=1)
    for item in np.flatnonzero(usable.any(axis=0)):
        holders = total(holds[usable[:, item], item])
        program.require(holders, market.least[item] or -np.inf, market.most[item])
    utilities = {}
    for other in np.flatnonzero(usable.any(axis=1)).tolist():
        own = holds[other, usable[other]]
        values = market.values[other, usable[other]]
        scale = _ROW_SIZE / max(1, market.values[other].max())
        utilities[other] = weighted_sum(values * scale, own)
        if market.sizes[other] != ANY_SIZE:
            program.require(total(own), market.sizes[other], market.sizes[other])
        demand = target if other == agent else now[other]
        if demand:
            # No one item can count for more than the whole demand, which tightens the relaxation.
            capped = weighted_sum(np.minimum(values, demand) * scale, own)
            program.require(capped + float(demand * scale) * loses.get(other, 0), low=demand * scale)
    solution = program.maximise(utilities[agent], work_limit)
    if not solution.found:
        return None, solution.proved
    bundles = np.zeros(usable.shape, dtype=bool)
    bundles[usable] = solution.chosen(holds[usable])
    return bundles, solution.proved
