"""Knapsacks: the fractional bound, and the most that any outcome gives each ballot."""

from functools import lru_cache

import numpy as np
from numba import njit

from harm_pipeline.budgeting.profile import Profile, Values


@njit(cache=True)
def fractional_knapsack(profits: np.ndarray, costs: np.ndarray, budget: int) -> tuple[float, np.ndarray]:
    """The most profit when projects may be funded in part, and the parts."""
    parts, total = np.zeros(len(costs)), 0.0
    for project in np.argsort(-profits / np.maximum(costs, 1e-30)):
        if profits[project] <= 0:
            break
        parts[project] = 1.0 if costs[project] <= budget else budget / costs[project]
        total += parts[project] * profits[project]
        budget -= costs[project]
        if budget < 0:
            break
    return total, parts


@njit(cache=True)
def _frontier(amounts: np.ndarray, costs: np.ndarray, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """The undominated pairs of cost and worth among the subsets that fit, by rising cost."""
    spent, worth = np.zeros(1, np.int64), np.zeros(1, np.int64)
    for item in range(len(costs)):
        new_spent, new_worth = np.empty(2 * len(spent), np.int64), np.empty(2 * len(spent), np.int64)
        without = taking = count = 0
        fitting = np.searchsorted(spent, budget - costs[item], side="right")
        while without < len(spent) or taking < fitting:
            if taking == fitting or (without < len(spent) and spent[without] <= spent[taking] + costs[item]):
                cost, amount = spent[without], worth[without]
                without += 1
            else:
                cost, amount = spent[taking] + costs[item], worth[taking] + amounts[item]
                taking += 1
            if count == 0 or amount > new_worth[count - 1]:
                count -= count > 0 and cost == new_spent[count - 1]
                new_spent[count], new_worth[count] = cost, amount
                count += 1
        spent, worth = new_spent[:count], new_worth[:count]
    return spent, worth


@njit(cache=True)
def _best_worth(amounts: np.ndarray, costs: np.ndarray, budget: int) -> int:
    """An exact knapsack, by meeting in the middle."""
    half = len(costs) // 2
    spent, worth = _frontier(amounts[:half], costs[:half], budget)
    other_spent, other_worth = _frontier(amounts[half:], costs[half:], budget)
    return (worth + other_worth[np.searchsorted(other_spent, budget - spent, side="right") - 1]).max()


@njit(cache=True)
def _best_sums(values: Values) -> np.ndarray:
    projects = np.repeat(np.arange(len(values.costs)), np.diff(values.starts))
    order = np.argsort(values.ballots, kind="mergesort")
    starts = np.searchsorted(values.ballots[order], np.arange(len(values.counts) + 1))
    best = np.zeros(len(values.counts), dtype=np.int64)
    for ballot in range(len(best)):
        entries = order[starts[ballot] : starts[ballot + 1]]
        amounts, costs = values.amounts[entries], values.costs[projects[entries]]
        if costs.sum() <= values.budget:
            best[ballot] = amounts.sum()
        elif len(costs) > 30 and (amounts == costs).all() and _fills_budget(costs, values.budget):
            best[ballot] = values.budget - values.budget % _common_divisor(costs)
        else:
            best[ballot] = _best_worth(amounts, costs, values.budget)
    return best


@njit(cache=True)
def _common_divisor(costs: np.ndarray) -> int:
    divisor = 0
    for cost in costs:
        divisor = np.gcd(divisor, cost)
    return divisor


@njit(cache=True)
def _fills_budget(costs: np.ndarray, budget: int) -> bool:
    """Whether one of a few tries spends all that can be spent. Long ballots nearly always can, and their frontiers
    would be huge: so fund some projects outright, and solve exactly for 30 others."""
    budget -= budget % _common_divisor(costs)
    for shift in range(0, len(costs), 5):
        turned = np.roll(costs, shift)
        left, target = budget, turned[:30].sum() // 2
        for cost in turned[30:]:
            left -= cost if left - cost >= target else 0
        if _best_worth(turned[:30], turned[:30], left) == left:
            return True
    return False


@lru_cache(maxsize=4)
def best_sums(profile: Profile) -> np.ndarray:
    """For each ballot, the largest sum of values that a feasible outcome gives it."""
    return _best_sums(profile.values)
