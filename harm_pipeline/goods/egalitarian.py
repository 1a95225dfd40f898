"""The allocation with the largest least utility, and among those the largest sum."""

import math
from fractions import Fraction

import numpy as np

from harm_pipeline.allocation.demands import MET, REFUTED, decide
from harm_pipeline.allocation.harm import OPERATIONS_PER_STEP
from harm_pipeline.allocation.market import ANY_SIZE, market_of, scratch_for
from harm_pipeline.goods.bundles import Aim
from harm_pipeline.goods.instance import Instance, Outcome
from harm_pipeline.goods.partition import best_partition
from harm_pipeline.goods.program import Allocation, matched, small_units, utilities
from harm_pipeline.solver import weighted_sum

_HEADROOM = 2
"""How many powers of ten the cap on values lies above the least utility so far."""
_LARGEST_POWER = 308


def _raise_least(instance: Instance, owner: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """Prices refute a common demand far sooner than an integer program does when agents have similar values."""
    units = instance.common_units
    market = market_of(units, ANY_SIZE, 0, 1)
    scratch, prices, limit = scratch_for(market), np.ones(instance.goods), work_limit * OPERATIONS_PER_STEP
    high = top = int(units.sum(axis=1).min())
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


def _max_min(values: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """An allocation with the largest least utility, and whether that is proved.

    Values are capped above that utility, so that the digits which decide it survive beside far larger ones.
    """
    owner, proved, cap = matched(values), True, 0.0
    while (least := utilities(values, owner).min()) and least >= cap:
        power = math.ceil(math.log10(least)) + _HEADROOM
        cap = float(f"1e{power}") if power <= _LARGEST_POWER else math.inf
        owner, proved = _raise_least(Instance(np.minimum(values, cap)), owner, work_limit)
    return owner, proved


def _fullest(units: np.ndarray, start: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """The largest sum that keeps the start's least utility, for small whole values, and whether it is proved."""
    model, least = Allocation(units), utilities(units, start).min()
    for agent in range(len(units) if least else 0):
        model.program.require(model.utility(agent), low=least)
    solution = model.program.maximise(weighted_sum(units[model.agent, model.good], model.gets), work_limit)
    return model.owner(solution, start), solution.found and solution.proved


def egalitarian(instance: Instance, work_limit: int) -> Outcome:
    """Maximise the least utility, and then the sum.

    The solver's proof is trusted only for small whole values. ``best_partition`` takes the rest.
    """
    values = instance.values
    if not values.any():
        return Outcome((0,) * instance.goods, True)

    def rank(candidate: np.ndarray) -> tuple[Fraction, Fraction]:
        reached = instance.exact_utilities(candidate)
        return min(reached), sum(reached, Fraction(0))

    (owner, least_proved), sum_proved = _max_min(values, work_limit), False
    if (units := small_units(values)) is not None:
        owner, sum_proved = _fullest(units, owner, work_limit)
    if not sum_proved:
        owner, sum_proved = best_partition(Aim.of_sums(values, float(rank(owner)[0])), owner, rank, work_limit)
    return Outcome(tuple(owner.tolist()), least_proved and sum_proved)
