"""The best way to share out all goods: column generation, fixing by reduced costs, and then an exact cover.

Put any price on each good, and call a bundle's worth less its price its surplus. No allocation is worth more than all
prices plus each agent's best surplus, and each falls short of that bound by just what its bundles' surpluses fall
short. So a better allocation is made of bundles that fall short by little. These are listed, and fitted together in
every way. A linear program only chooses prices that make the lists short, so no proof rests on a solver's tolerance.
"""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from harm_pipeline.computing.work import new_work
from harm_pipeline.goods.search.bundles import Aim, best_bundles, bundles_above, kinds_of, worths
from harm_pipeline.goods.search.cover import exact_covers
from harm_pipeline.goods.search.program import utilities
from harm_pipeline.goods.search.warm_start import bought, divisible_prices, improved
from harm_pipeline.solver import LinearProgram

_ROUNDING = 1e-14
"""Of a sum of floats, relative to the sizes of its terms."""
_PRICE_TOLERANCE = 1e-9
"""The linear program's prices are no more accurate. They only choose what is listed."""
_ROUNDS_PER_AGENT = 20
"""Any prices are valid, so the search for better ones may stop."""
_PULLS = (0.9, 0.5, 0)
"""The weight of the best prices so far beside the program's. It falls while no new bundle turns up."""
_NEW_BUNDLES = 3
"""So many of an agent's bundles join the linear program in a round. More would only slow its solves."""
_MOST_BUNDLES = 20_000
"""Longer lists for an agent could not be fitted together within any usual work limit."""
_WORK_PER_STEP = 20
"""One unit of work is a node of ``bundles_above``, and so many take about as long as a step of the other searches."""
_WORK_PER_COVER = 2_000
"""An allocation is ranked in fractions."""
_WORK_PER_ROUND = 20_000
"""A round of column generation solves a linear program."""
_SLACK_GROWTH = 4
"""Each list is so much wider than the last that repeating the earlier ones costs little."""
_FIRST_SLACK = float(_SLACK_GROWTH) ** -5
"""Of the gap. Short lists usually hold the optimum, and finding it early keeps the last lists short."""
_WORK_ON_TIES = 2_000_000
"""For settling close calls in fractions, of which equal values can make millions."""
FIRST_TRY_PART = 0.4
"""Of the work limit, what a rule spends here before it turns to the solver, which does better on few agents with many goods."""


Rank = Callable[[np.ndarray], tuple[Fraction | float, ...]]
"""Puts allocations in their exact order."""


class _OutOfWorkError(Exception):
    """The work limit is reached, or the lists are too long."""


class _Search:
    def __init__(self, aim: Aim, start: np.ndarray, rank: Rank, work_limit: int) -> None:
        self.aim = aim
        self.best = start
        self.rank = rank
        self.agents = np.flatnonzero(aim.values.any(axis=1))
        self.valued = np.asarray(aim.values.any(axis=0))
        self.kinds = kinds_of(aim.values)
        """Goods with the same values are of one kind, and get the mean of their prices."""
        self.work = new_work(work_limit * _WORK_PER_STEP)
        self.prices = np.zeros(len(start))
        self.surplus = np.full(len(self.agents), np.inf)

    def spend(self, work: int = 0) -> None:
        self.work.spent += work
        if self.work.spent >= self.work.limit:
            raise _OutOfWorkError

    def rows_of(self, holders: np.ndarray, bundles: np.ndarray) -> np.ndarray:
        """Each bundle as a row over the agents and then the goods."""
        return np.hstack([holders[:, None] == np.arange(len(self.agents)), bundles])

    def listed(self, at: int, bar: float) -> np.ndarray:
        """The rows of all an agent's bundles over a bar."""
        found = np.zeros((_MOST_BUNDLES, len(self.prices)), dtype=bool)
        count, _ = bundles_above(self.aim, self.agents[at], self.prices, bar, rising=False, found=found, work=self.work)
        self.spend()
        if count > _MOST_BUNDLES:
            raise _OutOfWorkError
        return self.rows_of(np.full(count, at), found[:count])

    def worths(self, rows: np.ndarray) -> np.ndarray:
        agents = self.agents[rows[:, : len(self.agents)].argmax(axis=1)]
        totals = (self.aim.values[agents] * rows[:, len(self.agents) :]).sum(axis=1)
        return worths(self.aim, agents, totals)

    def try_prices(self, prices: np.ndarray, bars: np.ndarray) -> np.ndarray:
        """The bundles that beat each agent's bar at some prices. These are kept if they give the lowest bound so far."""
        prices = (np.bincount(self.kinds, prices) / np.bincount(self.kinds))[self.kinds]
        found = np.zeros((len(self.agents), _NEW_BUNDLES, len(prices)), dtype=bool)
        counts, surplus = best_bundles(self.aim, self.agents, prices, bars + _PRICE_TOLERANCE, found, self.work)
        self.spend()
        if prices.sum() + surplus.sum() < self.prices.sum() + self.surplus.sum():
            self.prices = prices
            self.surplus = surplus
        is_found = np.arange(_NEW_BUNDLES) < counts[:, None]
        return self.rows_of(np.nonzero(is_found)[0], found[is_found])

    def find_prices(self, guess: np.ndarray) -> None:
        """Column generation. Its duals swing wildly, so they are smoothed towards the best prices so far."""
        count = len(self.agents)
        held = (self.best == self.agents[:, None]) & (self.aim.values[self.agents] > 0)
        rows = np.hstack([np.eye(count, dtype=bool), held])
        rows = np.vstack([rows, self.try_prices(guess, self.worths(rows) - held @ guess)])
        low = np.append(np.ones(count), np.full(len(guess), -np.inf))
        program = LinearProgram(rows.T, low, high=1, objective=self.worths(rows))
        known = set(map(bytes, rows))
        for _ in range(_ROUNDS_PER_AGENT * count):
            self.spend(_WORK_PER_ROUND)
            if self.gap() < _PRICE_TOLERANCE * count * 2 or program.solve() is None:
                return
            bars, prices = np.split(program.prices(), [count])
            for pull in _PULLS:
                mixed = pull * self.prices + (1 - pull) * np.maximum(0, prices) * self.valued
                found = self.try_prices(mixed, pull * self.surplus + (1 - pull) * bars)
                rows = np.array([row for row in found if bytes(row) not in known])
                if len(rows):
                    break
            else:
                return
            known.update(map(bytes, rows))
            program.add_columns(rows.T, self.worths(rows))

    def rounding(self) -> float:
        return _ROUNDING * float(len(self.prices) + self.prices.sum() + np.abs(self.surplus).sum())

    def gap(self) -> float:
        """How far the best allocation so far falls short of the bound."""
        totals = utilities(self.aim.values, self.best)
        reached = sum(worths(self.aim, self.agents, totals[self.agents]).tolist())
        return float(self.prices.sum() + self.surplus.sum() - reached)

    def try_all(self, slack: float, beyond_best: float) -> None:
        """Try each allocation that falls short by at most ``slack``, and by at most ``beyond_best`` more than the best."""
        bars = self.surplus - slack - self.rounding()
        rows = np.vstack([self.listed(at, bar) for at, bar in enumerate(bars)])
        count = len(self.agents)
        holder = rows[:, :count].argmax(axis=1)
        shortfall = self.surplus[holder] - self.worths(rows) + rows[:, count:] @ self.prices

        def allowed() -> float:
            return min(slack, self.gap() + beyond_best)

        for chosen in exact_covers(rows, shortfall, self.valued, allowed, self.work):
            self.spend(_WORK_PER_COVER)
            self.consider(chosen)
        self.spend()

    def consider(self, rows: np.ndarray) -> None:
        owner = self.best.copy()
        for row in rows:
            owner[row[len(self.agents) :]] = self.agents[row.argmax()]
        self.best = max(self.best, owner, key=self.rank)


def best_partition(
    aim: Aim, start: np.ndarray, rank: Rank, work_limit: int, step: float = 0
) -> tuple[np.ndarray, bool]:
    """The allocation with the most total worth, and whether it is proved that none has more than by floats' rounding.

    ``rank`` orders allocations exactly. It also settles those within rounding of the best, unless they are thousands.
    Where totals are known to differ by a ``step`` or not at all, only what is better by that much is sought.
    """
    prices = divisible_prices(aim)
    start = max(start, improved(aim, start), improved(aim, bought(aim.values, prices)), key=rank)
    search = _Search(aim, start, rank, work_limit)
    proved = False
    with suppress(_OutOfWorkError):
        search.find_prices(prices)
        slack = search.gap() * _FIRST_SLACK
        better = max(search.rounding(), step - search.rounding())
        while not proved:
            slack = min(slack * _SLACK_GROWTH, search.gap() - better)
            search.try_all(slack, -better)
            proved = slack >= search.gap() - better
        if not step:
            search.work = new_work(_WORK_ON_TIES)
            search.try_all(search.gap() + search.rounding(), search.rounding())
    return search.best, proved
