"""The cheapest bundle of a fixed size, such as a paper's reviewers, by branch and bound."""

import numpy as np

from harm_pipeline.allocation.listing import first_below
from harm_pipeline.allocation.scratch import FIRST_SLACK, OPERATIONS_PER_NODE, ROUNDING, Scratch, shortlist
from harm_pipeline.computing.kernels import nonallocating_kernel

_SLACK_GROWTH = 3
"""Few rounds reach any slack, and the last shortlist is still not much longer than it must be."""
_MULTIPLIER_ROUNDS = 3
"""Any multiplier is valid, and further rounds hardly shorten the lists."""


@nonallocating_kernel
def _choose(first: int, end: int, size: int, need: int, below: float, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest ``size`` of the candidates from ``first`` to ``end`` that are worth ``need``, depth first.

    Candidates fall in value, so the next few are the most that a branch can add. None costs less than their floor.
    """
    floors = scratch.floors
    chosen = scratch.chosen
    floors[end] = np.inf
    for at in range(end - 1, first - 1, -1):
        floors[at] = min(floors[at + 1], scratch.prices[at])
    paid = scratch.paid
    paid[0] = 0.0
    best = below
    depth = 0
    at = first
    nodes = 0
    while True:
        nodes += 1
        missing = size - depth
        reach = 0
        is_promising = at + missing <= end and paid[depth] + missing * floors[at] < best
        if is_promising:
            for later in range(at, at + missing):
                reach += scratch.worths[later]
        if not is_promising or reach < need:
            if depth == 0:
                break
            depth -= 1
            need += scratch.worths[chosen[depth]]
            at = chosen[depth] + 1
            continue
        chosen[depth] = at
        paid[depth + 1] = paid[depth] + scratch.prices[at]
        if missing > 1:
            need -= scratch.worths[at]
            depth += 1
        elif paid[size] < best:
            best = paid[size]
            for rank in range(size):
                bundle[rank] = scratch.pairs[chosen[rank]]
        at += 1
    scratch.work.spent += OPERATIONS_PER_NODE * nodes
    return best if best < below else np.inf


@nonallocating_kernel
def _best_buy(worths: np.ndarray, prices: np.ndarray, first: int, end: int, multiplier: float) -> int:
    """The candidate from ``first`` to ``end`` with the least reduced cost."""
    best = first
    least = np.inf
    for at in range(first, end):
        reduced_cost = prices[at] - multiplier * worths[at]
        if reduced_cost < least:
            best = at
            least = reduced_cost
    return best


@nonallocating_kernel
def _multiplier(worths: np.ndarray, prices: np.ndarray, count: int, share: int) -> float:
    """What a unit of worth costs near ``share``: the slope between the best buys above and below it."""
    middle = first_below(worths, 0, count, share)
    multiplier = 0.0
    if 0 < middle < count:
        for _ in range(_MULTIPLIER_ROUNDS):
            high = _best_buy(worths, prices, 0, middle, multiplier)
            low = _best_buy(worths, prices, middle, count, multiplier)
            multiplier = max(0.0, (prices[high] - prices[low]) / (worths[high] - worths[low]))
    return multiplier


@nonallocating_kernel
def choose_shortlisted(count: int, size: int, need: int, below: float, bundle: np.ndarray, scratch: Scratch) -> float:
    """The cheapest ``size`` of all ``count`` candidates that are worth ``need``, after fixing by reduced costs.

    A reduced cost is a price less what the worth above an equal share of the need costs, at some multiplier. A bundle
    that is worth enough costs at least its reduced costs, so a cheap one holds none that is far above the least.
    """
    share = need // size
    multiplier = _multiplier(scratch.worths, scratch.prices, count, share)
    least = np.inf
    for at in range(count):
        scratch.reduced_costs[at] = scratch.prices[at] - multiplier * (scratch.worths[at] - share)
        least = min(least, scratch.reduced_costs[at])
    best = below
    slack = FIRST_SLACK
    while True:
        slack = min(slack, best - size * least)
        end = shortlist(scratch, count, least, slack * ROUNDING)
        best = min(best, _choose(count, end, size, need, best, bundle, scratch))
        if best - size * least <= slack or end == 2 * count:
            return best if best < below else np.inf
        slack *= _SLACK_GROWTH
