"""One agent's best case as an integer program, for the few cases that prices and haggling leave open."""

import numpy as np

from harm_pipeline.allocation.market import ANY_SIZE, BANNED, FORCED, Market
from harm_pipeline.solver import Program, weighted_sum

STEPS_PER_PAIR = 30
"""What setting up and solving the root costs, for each pair of agent and item."""
_MOST_UNITS, _WIDEST_RANGE = 10**7, 10**4
"""Past both, the solver's tolerance is worth more than an agent's least value."""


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
    program.require(weighted_sum(np.ones(len(losers)), loses.values()), high=1)
    for item in np.flatnonzero(usable.any(axis=0)):
        holders = weighted_sum(np.ones(usable[:, item].sum()), holds[usable[:, item], item])
        program.require(holders, market.least[item] or -np.inf, market.most[item])
    utilities = {}
    for other in np.flatnonzero(usable.any(axis=1)).tolist():
        own, scale = holds[other, usable[other]], 1000 / max(1, market.values[other].max())
        utilities[other] = weighted_sum(market.values[other, usable[other]] * scale, own)
        if market.sizes[other] != ANY_SIZE:
            program.require(weighted_sum(np.ones(len(own)), own), market.sizes[other], market.sizes[other])
        # No one item can count for more than the whole demand, which tightens the relaxation.
        demand = target if other == agent else now[other]
        capped = weighted_sum(np.minimum(market.values[other, usable[other]], demand) * scale, own)
        if demand:
            program.require(capped + float(demand * scale) * loses.get(other, 0), low=demand * scale)
    solution = program.maximise(utilities[agent], work_limit)
    if not solution.found:
        return None, solution.proved
    bundles = np.zeros(usable.shape, dtype=bool)
    bundles[usable] = solution.values(list(holds[usable])) > 0.5
    return bundles, solution.proved
