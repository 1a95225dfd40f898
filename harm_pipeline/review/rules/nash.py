"""The assignment with the largest product of utilities, by column generation over panels of reviewers.

A panel's logarithm is exact, so nothing is approximated. For any prices on the reviewers, the welfare is at most the
supply's worth plus each paper's best surplus: its log utility less its panel's price. An assignment falls short of
that bound by at least each of its panels' shortfall in surplus. So one within δ of the bound uses only panels within δ.
"""

from itertools import chain, compress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from harm_pipeline.allocation.market import FORCED, FREE, Market
from harm_pipeline.allocation.pricing import supply_worth
from harm_pipeline.allocation.program import MAX_COEFFICIENT
from harm_pipeline.computing.kernels import kernel
from harm_pipeline.review.instance import Instance, Outcome
from harm_pipeline.review.search.flow import best_assignment
from harm_pipeline.solver import LinearProgram, Program, total, weighted_sum

RELATIVE_GAP = 1e-6
"""In the geometric mean."""
_NOTHING = -1e4
"""Stands for log 0, so that serving one more paper outweighs all else."""
_MAX_PANELS = 1_000
"""For each paper, so that the integer program stays small. A list that is cut short proves nothing."""
_MAX_ROUNDS = 2_000
"""Any prices are valid, so the search for better ones may stop."""
_FIRST_SLACK = 0.01
"""Short lists of panels usually hold the optimum, and finding it early keeps the last lists short."""
_SLACK_GROWTH = 3
"""Few rounds reach any gap, and the last lists are still not much longer than they must be."""
_NEW_PANELS = 3
"""So many of a paper's panels join the linear program in a round. More would only slow its solves."""
_PRICE_TOLERANCE = 1e-9
"""The linear program's duals are no more accurate."""
_LIST_MARGIN = 1e-8
"""A list is wider than its slack by this, so that rounding drops no panel."""
_LEAST_SHARE = 1e-6
"""A smaller share of a panel in the linear program's solution is rounding."""
_MAX_TRIED = 30
"""The most assignments that the solver may propose. More are needed only if many assignments nearly tie."""

Panel = tuple[int, tuple[int, ...]]


@kernel
def _panels(
    market: Market, paper: int, prices: np.ndarray, bar: float, rising: bool, found: np.ndarray
) -> tuple[int, float]:
    """List a paper's panels with a surplus above ``bar``, by branch and bound. Returns their number and the last bar.

    ``found`` is panels × seats, and wraps around. With ``rising`` the bar follows the best. Utilities are relative to
    the best score. A branch is bounded by the next best scores at the least remaining price.
    """
    size = market.sizes[paper]
    values = market.values[paper]
    top = max(1, values[market.order[paper, 0]])
    free = np.zeros(len(prices), np.int64)
    panel = np.zeros(size + 1, np.int64)
    chosen = np.zeros(size + 1, np.int64)
    worth = np.zeros(size + 1)
    paid = np.zeros(size + 1)
    count = 0
    forced = 0
    for reviewer in market.order[paper]:
        if market.pairs[paper, reviewer] == FORCED:
            worth[forced + 1] = worth[forced] + values[reviewer]
            paid[forced + 1] = paid[forced] + prices[reviewer]
            panel[forced] = reviewer
            forced += 1
        elif market.pairs[paper, reviewer] == FREE:
            free[count] = reviewer
            count += 1
    floors = np.full(len(prices) + 1, np.inf)
    for at in range(count - 1, -1, -1):
        floors[at] = min(floors[at + 1], prices[free[at]])

    depth = forced
    at = 0
    listed = 0
    while depth >= forced and (rising or listed <= len(found)):
        missing = size - depth
        bound = -np.inf
        if at + missing <= count:
            reach = worth[depth]
            for later in range(at, at + missing):
                reach += values[free[later]]
            bound = np.log(reach / top) if reach else _NOTHING
            bound -= paid[depth]
            if missing:
                bound -= missing * floors[at]
        if bound > bar and missing:
            worth[depth + 1] = worth[depth] + values[free[at]]
            paid[depth + 1] = paid[depth] + prices[free[at]]
            chosen[depth] = at
            panel[depth] = free[at]
            depth += 1
            at += 1
            continue
        if bound > bar:
            for rank in range(size):
                found[listed % len(found), rank] = panel[rank]
            listed += 1
            if rising:
                bar = bound
        depth -= 1
        at = chosen[depth] + 1
    return listed, bar


class _Listed(NamedTuple):
    """Some of a paper's panels, how many were found, and the last bar. A rising bar ends at the best surplus."""

    panels: list[Panel]
    found: int
    surplus: float


class _Choice(NamedTuple):
    """The solver's assignment, if any. If the solver finished, no other candidate has a smaller ``shortfall``."""

    panels: list[Panel]
    shortfall: float
    finished: bool


class _Search:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.market = instance.market()
        self.prices = np.zeros(instance.reviewers)
        self.surplus = np.zeros(instance.papers)
        self.relative = instance.units / np.maximum(1, instance.units.max(axis=1, keepdims=True))

    def worth(self, panels: list[Panel]) -> np.ndarray:
        totals = np.array([self.relative[paper, list(panel)].sum() for paper, panel in panels])
        return np.log(totals, out=np.full(len(panels), _NOTHING), where=totals > 0)

    def matrix(self, panels: list[Panel]) -> sparse.csr_array:
        """A row for each paper and then for each reviewer, and a column for each panel."""
        papers = self.instance.papers
        entries = []
        for column, (paper, panel) in enumerate(panels):
            entries.append((paper, column))
            entries += [(papers + reviewer, column) for reviewer in panel]
        shape = (papers + len(self.prices), len(panels))
        return sparse.csr_array((np.ones(len(entries)), np.transpose(entries)), shape)

    def listed(self, paper: int, bar: float, rising: bool) -> _Listed:
        found = np.zeros((_NEW_PANELS if rising else _MAX_PANELS, self.instance.demands[paper]), dtype=np.int64)
        count, bar = _panels(self.market, paper, self.prices, bar, rising, found)
        panels = [(paper, tuple(sorted(panel))) for panel in found[:count].tolist()]
        return _Listed(panels, count, bar)

    def relax(self, start: list[Panel]) -> tuple[list[Panel], float]:
        """Solve the linear program over all panels. Returns the panels that it uses, and the proved bound."""
        panels = dict.fromkeys(start)
        papers = self.instance.papers
        low = np.append(np.ones(papers), np.where(self.market.least, self.market.least, -np.inf))
        high = np.append(np.ones(papers), self.market.most)
        program = LinearProgram(self.matrix(start), low, high, objective=self.worth(start))
        for _ in range(_MAX_ROUNDS):
            shares = program.solve()
            assert shares is not None  # The start is feasible.
            used = list(compress(panels, shares > _LEAST_SHARE))
            bars, self.prices = np.split(program.prices(), [papers])
            new = []
            for paper in range(papers):
                found = self.listed(paper, bars[paper] + _PRICE_TOLERANCE, rising=True)
                self.surplus[paper] = found.surplus
                new += [panel for panel in found.panels if panel not in panels]
            if not new:
                break
            panels |= dict.fromkeys(new)
            program.add_columns(self.matrix(new), self.worth(new))
        return used, float(self.surplus.sum() + supply_worth(self.market.least, self.market.most, self.prices))

    def choose(self, panels: list[Panel], tried: list[list[Panel]], gap: float, work_limit: int) -> _Choice:
        """The assignment from these panels that falls least short of the bound, apart from those already ``tried``.

        The shortfall is that of the panels' surpluses, plus the price of each review by which a reviewer's load differs
        from her priced limit. The solver sees each term capped at ``gap`` and rounded down to a small integer, so its
        optimum can only underestimate the shortfall.
        """
        papers = self.instance.papers
        program = Program()
        matrix = self.matrix(panels)
        taken = dict(zip(panels, program.binaries(len(panels)), strict=True))
        spare = [program.variable(high=room, integer=True) for room in (self.market.most - self.market.least).tolist()]
        loads = [total(taken[panels[at]] for at in row) for row in np.split(matrix.indices, matrix.indptr[1:-1])]
        for load in loads[:papers]:
            program.require(load, low=1, high=1)
        for reviewer, load in enumerate(loads[papers:]):
            if self.prices[reviewer] > 0:
                program.require(load + spare[reviewer], self.market.most[reviewer], self.market.most[reviewer])
            else:
                program.require(load - spare[reviewer], self.market.least[reviewer], self.market.least[reviewer])
        for assignment in tried:
            program.require(total(taken[panel] for panel in assignment), high=papers - 1)
        shortfalls = np.append(np.append(self.surplus, self.prices) @ matrix - self.worth(panels), np.abs(self.prices))
        weights = np.floor(np.clip(shortfalls / gap, 0, 1) * MAX_COEFFICIENT)
        variables = [*taken.values(), *spare]
        solution = program.maximise(weighted_sum(-weights, variables), work_limit)
        if not solution.found:
            return _Choice([], np.inf, solution.proved)
        least = weights @ solution.values(variables).round() / MAX_COEFFICIENT * gap
        return _Choice(sorted(compress(panels, solution.chosen(taken.values()))), least, solution.proved)


def nash(instance: Instance, work_limit: int) -> Outcome:
    """Maximise the product of the papers' utilities, to within ``RELATIVE_GAP`` in the geometric mean (Nash, 1950)."""
    search = _Search(instance)
    allowed = instance.papers * RELATIVE_GAP
    best: list[Panel] = list(enumerate(instance.panels(best_assignment(instance))))
    used, bound = search.relax(best)
    if len(used) == instance.papers:
        best = sorted(used)
    slack = _FIRST_SLACK
    tried: list[list[Panel]] = []
    gap = bound - search.worth(best).sum()
    refuted = 0.0  # No assignment that is better than the best falls short of the bound by less than this.
    while gap - refuted > allowed and len(tried) < _MAX_TRIED:
        slack = min(slack, gap)
        bars = search.surplus - slack - _LIST_MARGIN
        lists = [search.listed(paper, bar, rising=False) for paper, bar in enumerate(bars)]
        panels = list(dict.fromkeys(chain(best, used, *tried, *(own.panels for own in lists))))
        choice = search.choose(panels, tried, gap, work_limit)
        if choice.panels:
            tried.append(choice.panels)
            best = max(best, choice.panels, key=lambda assignment: search.worth(assignment).sum())
            gap = bound - search.worth(best).sum()
        if not choice.finished or any(own.found > _MAX_PANELS for own in lists):
            break
        refuted = min(slack, choice.shortfall)
        slack *= _SLACK_GROWTH
    return Outcome(tuple(panel for _, panel in best), bool(gap - refuted <= allowed))
