"""The allocation with the largest least utility, and among those the largest sum."""

import math
from fractions import Fraction

import numpy as np

from harm_pipeline.allocation.demands import MET, REFUTED, decide
from harm_pipeline.allocation.harm import OPERATIONS_PER_STEP
from harm_pipeline.allocation.listing import as_mask, from_mask
from harm_pipeline.allocation.scratch import scratch_for
from harm_pipeline.goods.estate import on_one_scale
from harm_pipeline.goods.instance import Instance, Outcome
from harm_pipeline.goods.search.bundles import Aim
from harm_pipeline.goods.search.market import listing_of_goods, owners_in
from harm_pipeline.goods.search.partition import FIRST_TRY_PART, best_partition
from harm_pipeline.goods.search.program import Allocation, matched, small_units, utilities
from harm_pipeline.solver import total, weighted_sum

_HEADROOM = 2
"""How many powers of ten the cap on values lies above the least utility so far."""
_LARGEST_POWER = 308
"""The largest power of ten that a float can hold."""
_FIRST_NODES = (250, 350, 500, 700)
"""The node limits of the searches by prices that precede the solver. Restarts help, as one bad branch can waste a search."""


def _by_program(units: np.ndarray, start: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """Raise the least of small whole utilities one unit at a time, and say whether the solver proved the end."""
    while True:
        demand = utilities(units, start).min() + 1
        model = Allocation(np.minimum(units, demand))
        for agent in range(len(units)):
            model.program.require(model.utility(agent), low=demand)
        solution = model.program.maximise(total(model.gets), work_limit)
        if not solution.found:
            return start, solution.proved
        start = model.owner(solution, start)


def _by_prices(instance: Instance, owner: np.ndarray, most_nodes: int, work_limit: int) -> tuple[np.ndarray, bool]:
    """A Lagrangian relaxation refutes a common demand far sooner than an integer program when values are similar."""
    units = instance.common_units
    listing = listing_of_goods(units)
    scratch = scratch_for(listing, work_limit * OPERATIONS_PER_STEP)
    prices = np.ones(instance.goods)
    top = int(units.sum(axis=1).min())
    high = top
    while True:
        held = instance.bundles(owner)
        low = int((units * held).sum(axis=1).min()) + 1
        # Bisect with quick questions, and spend the work on the one demand that would be an improvement.
        is_quick = low < high
        demand = (low + high + 1) // 2 if is_quick else low
        nodes = 0 if is_quick else most_nodes
        bundles = from_mask(listing, held)
        answer = decide(listing, np.full(instance.agents, demand), prices, bundles, nodes, scratch)
        if answer == MET:
            owner = owners_in(as_mask(listing, bundles), owner)
            if nodes:
                high = top
        elif nodes:
            return owner, answer == REFUTED
        else:
            high = demand - 1


def _raise_least(instance: Instance, owner: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """Raise the least utility by prices, and then by the solver, which is faster where the bound is very tight."""
    if (units := small_units(instance.values)) is not None:
        for nodes in _FIRST_NODES:
            owner, proved = _by_prices(instance, owner, nodes, work_limit // len(_FIRST_NODES))
            if proved:
                return owner, True
        owner, proved = _by_program(units, owner, int(work_limit * FIRST_TRY_PART))
        if proved:
            return owner, True
    return _by_prices(instance, owner, most_nodes=work_limit, work_limit=work_limit)


def _max_min(values: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """An allocation with the largest least utility, and whether that is proved.

    Values are capped above that utility, so that the digits which decide it survive beside far larger ones.
    """
    owner = matched(values)
    proved = True
    cap = 0.0
    while (least := utilities(values, owner).min()) and least >= cap:
        power = math.ceil(math.log10(least)) + _HEADROOM
        cap = float(f"1e{power}") if power <= _LARGEST_POWER else math.inf
        owner, proved = _raise_least(Instance(np.minimum(values, cap)), owner, work_limit)
    return owner, proved


def _fullest(units: np.ndarray, start: np.ndarray, work_limit: int) -> tuple[np.ndarray, bool]:
    """The largest sum that keeps the start's least utility, for small whole values, and whether it is proved."""
    model = Allocation(units)
    least = utilities(units, start).min()
    if least:
        for agent in range(len(units)):
            model.program.require(model.utility(agent), low=least)
    solution = model.program.maximise(weighted_sum(units[model.agent, model.good], model.gets), work_limit)
    return model.owner(solution, start), solution.found and solution.proved


def egalitarian(instance: Instance, work_limit: int) -> Outcome:
    """Maximise the least utility, and then the sum (as in Ebadian, Freeman and Shah, 2024).

    ``best_partition`` finds the sum. What it leaves open goes to the solver if the values are small whole numbers.
    """
    instance = on_one_scale(instance)
    values = instance.values
    if not values.any():
        return Outcome((0,) * instance.goods, optimal=True)

    def rank(candidate: np.ndarray) -> tuple[Fraction, Fraction]:
        reached = instance.exact_utilities(candidate)
        return min(reached), sum(reached, Fraction(0))

    owner, least_proved = _max_min(values, work_limit)
    sum_proved = False
    units = small_units(values)
    if units is None:
        aim = Aim.of_sums(values, demand=float(min(instance.exact_utilities(owner))))
        step = 0.0
    else:
        aim = Aim.of_sums(units, demand=float(utilities(units, owner).min()))
        step = 1 / float(units.max())
        owner, sum_proved = best_partition(aim, owner, rank, int(work_limit * FIRST_TRY_PART), step)
        if not sum_proved:
            owner, sum_proved = _fullest(units, owner, work_limit)
    if not sum_proved:
        owner, sum_proved = best_partition(aim, owner, rank, work_limit, step)
    return Outcome(tuple(owner.tolist()), least_proved and sum_proved)
