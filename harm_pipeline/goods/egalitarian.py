"""The allocation with the largest least utility, and among those the largest sum."""

import math
from fractions import Fraction

import numpy as np

from harm_pipeline.allocation.cheapest import scratch_for
from harm_pipeline.allocation.demands import MET, REFUTED, decide
from harm_pipeline.allocation.harm import OPERATIONS_PER_STEP
from harm_pipeline.allocation.listing import as_mask, from_mask, listed
from harm_pipeline.allocation.market import ANY_SIZE, market_of
from harm_pipeline.goods.bundles import Aim
from harm_pipeline.goods.instance import Instance, Outcome
from harm_pipeline.goods.partition import FIRST_TRY_PART, best_partition
from harm_pipeline.goods.program import Allocation, matched, small_units, utilities
from harm_pipeline.solver import weighted_sum

_HEADROOM = 2
"""How many powers of ten the cap on values lies above the least utility so far."""
_LARGEST_POWER = 308
_FIRST_NODES = 500
"""Of the search by prices, before the solver gets its turn."""


def _by_program(units: np.ndarray, start: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """Raise the least of small whole utilities one unit at a time, and say whether the solver proved the end."""
    while True:
        demand = utilities(units, start).min() + 1
        model = Allocation(np.minimum(units, demand))
        for agent in range(len(units)):
            model.program.require(model.utility(agent), low=demand)
        solution = model.program.maximise(weighted_sum(np.ones(len(model.gets)), model.gets), work_limit)
        if not solution.found:
            return start, solution.proved
        start = model.owner(solution, start)


def _by_prices(instance: Instance, owner: np.ndarray, most_nodes: int, work_limit: int) -> tuple[np.ndarray, bool]:
    """Prices refute a common demand far sooner than an integer program does when agents have similar values."""
    units = instance.common_units
    listing = listed(market_of(units, ANY_SIZE, 0, 1))
    scratch, prices, limit = scratch_for(listing), np.ones(instance.goods), work_limit * OPERATIONS_PER_STEP
    high = top = int(units.sum(axis=1).min())
    while True:
        held = instance.bundles(owner)
        low, bundles = int((units * held).sum(axis=1).min()) + 1, from_mask(listing, held)
        # Bisect with quick questions, and spend the work on the one demand that would be an improvement.
        demand, nodes = ((low + high + 1) // 2, 0) if low < high else (low, most_nodes)
        verdict = decide(listing, np.full(instance.agents, demand), prices, bundles, nodes, limit, scratch)
        if verdict == MET:
            held = as_mask(listing, bundles)
            owner = np.where(held.any(axis=0), held.argmax(axis=0), owner)
            high = top if nodes else high
        elif nodes:
            return owner, verdict == REFUTED
        else:
            high = demand - 1


def _raise_least(instance: Instance, owner: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """Prices only approach a proof that is very tight, and there the solver has one at once."""
    proved = False
    if (units := small_units(instance.values)) is not None:
        owner, proved = _by_prices(instance, owner, _FIRST_NODES, work_limit)
        if not proved:
            owner, proved = _by_program(units, owner, int(work_limit * FIRST_TRY_PART))
    return (owner, True) if proved else _by_prices(instance, owner, work_limit, work_limit)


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

    ``best_partition`` finds the sum. What it leaves open goes to the solver if the values are small whole numbers.
    """
    values = instance.values
    if not values.any():
        return Outcome((0,) * instance.goods, True)

    def rank(candidate: np.ndarray) -> tuple[Fraction, Fraction]:
        reached = instance.exact_utilities(candidate)
        return min(reached), sum(reached, Fraction(0))

    (owner, least_proved), sum_proved = _max_min(values, work_limit), False
    aim, step = Aim.of_sums(values, float(rank(owner)[0])), 0.0
    if (units := small_units(values)) is not None:
        aim, step = Aim.of_sums(units, float(utilities(units, owner).min())), 1 / float(units.max())
        owner, sum_proved = best_partition(aim, owner, rank, int(work_limit * FIRST_TRY_PART), step)
        if not sum_proved:
            owner, sum_proved = _fullest(units, owner, work_limit)
    if not sum_proved:
        owner, sum_proved = best_partition(aim, owner, rank, work_limit, step)
    return Outcome(tuple(owner.tolist()), least_proved and sum_proved)
