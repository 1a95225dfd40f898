"""Knapsacks: Dantzig's fractional bound, a Lagrangian bound under caps, and the most that the budget allows each ballot.

Profits, amounts, costs and parts go by project. ``needs`` is projects × limits, as in ``Values``.
"""

import numpy as np

from harm_pipeline.computing.kernels import kernel, nonallocating_kernel
from harm_pipeline.computing.sorting import falling_order

_ROUNDING = 1 + 1e-14
"""Covers what is lost when prices are taken from profits and added again."""
_EXACT_PROJECTS = 30
"""So many projects have two frontiers of at most 32,768 sums."""
_SHIFT = 5
"""Each further try to fill a budget exactly takes so many other projects among those."""
_ALMOST_FREE = 1e-30
"""Stands for a cost of 0 in a divisor."""


@kernel
def fractional_knapsack(profits: np.ndarray, costs: np.ndarray, budget: int) -> tuple[float, np.ndarray]:
    """The most profit when projects may be funded in part, and the parts."""
    parts = np.zeros(len(costs))
    total = 0.0
    rates = np.zeros(len(costs))
    for project in range(len(costs)):
        rates[project] = profits[project] / max(costs[project], _ALMOST_FREE)
    for project in falling_order(rates):
        if profits[project] <= 0:
            break
        parts[project] = 1.0 if costs[project] <= budget else budget / costs[project]
        total += parts[project] * profits[project]
        budget -= costs[project]
        if budget < 0:
            break
    return total, parts


@nonallocating_kernel
def marginal_rate(profits: np.ndarray, costs: np.ndarray, parts: np.ndarray) -> float:
    """The best profit per cost among the projects that a fractional knapsack does not fund in full, and at least 0."""
    rate = 0.0
    for project in range(len(parts)):
        if parts[project] < 1 and costs[project] > 0:
            rate = max(rate, profits[project] / costs[project])
    return rate


@kernel
def capped_knapsack(profits: np.ndarray, needs: np.ndarray, room: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """An upper bound on the profit within the budget and the caps, with the parts and the profits that it rests on.

    Why it is valid: charge any price for using a cap, and pay the same price for all its room. No set that obeys the
    cap loses by that, and what is left is a knapsack. Each cap's price is the rate at which it fills up, once as if
    the budget were free and once at the budget's own rate.
    """
    costs = needs[:, 0].copy()
    bound, parts = fractional_knapsack(profits, costs, room[0])
    charged = profits
    if len(room) == 1:
        return bound, parts, charged
    for budget_rate in (0.0, marginal_rate(profits, costs, parts)):
        net = profits.copy()
        paid = 0.0
        for cap in range(1, len(room)):
            used = needs[:, cap].copy()
            beyond = net - budget_rate * costs
            _, filling = fractional_knapsack(beyond, used, room[cap])
            price = marginal_rate(beyond, used, filling)
            net -= price * used
            paid += price * room[cap]
        worth, reply = fractional_knapsack(net, costs, room[0])
        if (paid + worth) * _ROUNDING < bound:
            bound = (paid + worth) * _ROUNDING
            parts = reply
            charged = net
    return bound, parts, charged


@nonallocating_kernel
def _affordable(spent: np.ndarray, count: int, budget: int) -> int:
    """How many of the first ``count`` rising costs are within a budget."""
    while count and spent[count - 1] > budget:
        count -= 1
    return count


@kernel
def _frontier(amounts: np.ndarray, costs: np.ndarray, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """The undominated pairs of cost and worth among the subsets that fit, by rising cost."""
    spent = np.zeros(1, np.int64)
    worth = np.zeros(1, np.int64)
    for item in range(len(costs)):
        new_spent = np.empty(2 * len(spent), np.int64)
        new_worth = np.empty(2 * len(spent), np.int64)
        # Merge the subsets without the item with those that take it.
        without = 0
        taking = 0
        count = 0
        fitting = _affordable(spent, len(spent), budget - costs[item])
        while without < len(spent) or taking < fitting:
            if taking == fitting or (without < len(spent) and spent[without] <= spent[taking] + costs[item]):
                cost = spent[without]
                amount = worth[without]
                without += 1
            else:
                cost = spent[taking] + costs[item]
                amount = worth[taking] + amounts[item]
                taking += 1
            if count == 0 or amount > new_worth[count - 1]:
                if count > 0 and cost == new_spent[count - 1]:
                    count -= 1
                new_spent[count] = cost
                new_worth[count] = amount
                count += 1
        spent = new_spent[:count]
        worth = new_worth[:count]
    return spent, worth


@kernel
def _meet_in_the_middle(amounts: np.ndarray, costs: np.ndarray, budget: int) -> int:
    """An exact knapsack (Horowitz and Sahni, 1974)."""
    half = len(costs) // 2
    spent, worth = _frontier(amounts[:half], costs[:half], budget)
    other_spent, other_worth = _frontier(amounts[half:], costs[half:], budget)
    best = 0
    partners = len(other_spent)
    for subset in range(len(spent)):
        partners = _affordable(other_spent, partners, budget - spent[subset])
        best = max(best, worth[subset] + other_worth[partners - 1])
    return best


def _fills_budget(costs: np.ndarray, budget: int) -> bool:
    """Whether one of a few tries spends the whole budget. Long ballots nearly always can, and their frontiers would
    be huge: so fund some projects outright, and solve exactly for the others."""
    for shift in range(0, len(costs), _SHIFT):
        turned = np.roll(costs, shift)
        left = budget
        target = turned[:_EXACT_PROJECTS].sum() // 2
        for cost in turned[_EXACT_PROJECTS:].tolist():
            if left - cost >= target:
                left -= cost
        if _meet_in_the_middle(turned[:_EXACT_PROJECTS], turned[:_EXACT_PROJECTS], left) == left:
            return True
    return False


def best_worth(amounts: np.ndarray, costs: np.ndarray, budget: int) -> int:
    """The largest sum of amounts that a budget buys."""
    if costs.sum() <= budget:
        return int(amounts.sum())
    if len(costs) > _EXACT_PROJECTS and (amounts == costs).all():
        spendable = int(budget - budget % np.gcd.reduce(costs))
        if _fills_budget(costs, spendable):
            return spendable
    return _meet_in_the_middle(amounts, costs, budget)
