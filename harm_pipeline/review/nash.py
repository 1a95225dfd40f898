"""The assignment with the largest product of utilities, by column generation over panels of reviewers.

A panel's logarithm is exact, so nothing is approximated. For any prices on the reviewers, the welfare is at most the
supply's worth plus each paper's best surplus: its log utility less its panel's price. An assignment falls short of
that bound by at least each of its panels' shortfall in surplus. So one within δ of the bound uses only panels within δ.
"""

import numpy as np
from scipy import sparse

from harm_pipeline.allocation.market import FORCED, FREE, Market
from harm_pipeline.allocation.pricing import supply_worth
from harm_pipeline.kernels import kernel
from harm_pipeline.review.flow import best_assignment
from harm_pipeline.review.graph import panels_of
from harm_pipeline.review.instance import Instance, Outcome
from harm_pipeline.solver import LinearProgram, Program, weighted_sum

RELATIVE_GAP = 1e-6
"""In the geometric mean."""
_NOTHING = -1e4
"""Stands for log 0, so that serving one more paper outweighs all else."""
_MAX_PANELS = 1_000
"""For each paper, so that the integer program stays small. A list that is cut short proves nothing."""
_MAX_ROUNDS = 2_000
"""Any prices are valid, so the search for better ones may stop."""
_FIRST_SLACK, _SLACK_GROWTH = 0.01, 3
"""Short lists of panels usually hold the optimum, and finding it early keeps the last lists short."""

Panel = tuple[int, tuple[int, ...]]


@kernel
def _panels(
    market: Market, paper: int, prices: np.ndarray, bar: float, rising: bool, found: np.ndarray
) -> tuple[int, float]:
    """List a paper's panels with a surplus above ``bar`` in ``found``, which wraps around, and return how many there
    are and the best surplus. With ``rising`` the bar follows the best. Utilities are relative to the best score."""
    reviewers, size = len(prices), market.sizes[paper]
    free, chosen = np.zeros(reviewers, np.int64), np.zeros(size + 1, np.int64)
    worth, paid, floors = np.zeros(size + 1), np.zeros(size + 1), np.full(reviewers + 1, np.inf)
    values, count, fixed = market.values[paper], 0, 0
    top = max(1, values[market.order[paper, 0]])
    for reviewer in market.order[paper]:
        if market.pairs[paper, reviewer] == FORCED:
            worth[fixed + 1], paid[fixed + 1] = worth[fixed] + values[reviewer], paid[fixed] + prices[reviewer]
            chosen[fixed], fixed = -1 - reviewer, fixed + 1
        elif market.pairs[paper, reviewer] == FREE:
            free[count], count = reviewer, count + 1
    for at in range(count - 1, -1, -1):
        floors[at] = min(floors[at + 1], prices[free[at]])
    depth, at, listed, best = fixed, 0, 0, bar
    while depth >= fixed and (rising or listed <= len(found)):
        missing, reach, hope = size - depth, worth[depth], -np.inf
        if at + missing <= count:
            for next_ in range(at, at + missing):
                reach += values[free[next_]]
            hope = (
                (np.log(reach / top) if reach else _NOTHING) - paid[depth] - (missing * floors[at] if missing else 0.0)
            )
        if hope > bar and missing:
            worth[depth + 1], paid[depth + 1] = worth[depth] + values[free[at]], paid[depth] + prices[free[at]]
            chosen[depth], depth, at = at, depth + 1, at + 1
            continue
        if hope > bar:
            for rank in range(size):
                found[listed % len(found), rank] = free[chosen[rank]] if rank >= fixed else -1 - chosen[rank]
            listed, best = listed + 1, max(best, hope)
            bar = hope if rising else bar
        depth -= 1
        at = chosen[depth] + 1
    return listed, best


class _Search:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.market = instance, instance.market()
        self.prices, self.surplus = np.zeros(instance.reviewers), np.zeros(instance.papers)
        self.relative = instance.units / np.maximum(1, instance.units.max(axis=1, keepdims=True))

    def worth(self, panels: list[Panel]) -> np.ndarray:
        totals = np.array([self.relative[paper, list(panel)].sum() for paper, panel in panels])
        return np.log(totals, out=np.full(len(panels), _NOTHING), where=totals > 0)

    def matrix(self, panels: list[Panel]) -> sparse.csr_array:
        papers = self.instance.papers
        entries = [
            (row, at) for at, (paper, panel) in enumerate(panels) for row in (paper, *(papers + r for r in panel))
        ]
        return sparse.csr_array(
            (np.ones(len(entries)), np.transpose(entries)), (papers + len(self.prices), len(panels))
        )

    def listed(self, paper: int, bar: float, rising: bool) -> tuple[list[Panel], int, float]:
        found = np.zeros((3 if rising else _MAX_PANELS, self.instance.demands[paper]), dtype=np.int64)
        count, best = _panels(self.market, paper, self.prices, bar, rising, found)
        return [(paper, tuple(sorted(panel))) for panel in found[:count].tolist()], count, best

    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        ones = np.ones(self.instance.papers)
        return np.append(ones, np.where(self.market.least, self.market.least, -np.inf)), np.append(
            ones, self.market.most
        )

    def relax(self, start: list[Panel]) -> tuple[list[Panel], float]:
        """Solve the linear program over all panels. Returns the panels that it uses, and the proved bound."""
        panels, papers = dict.fromkeys(start), self.instance.papers
        program = LinearProgram(self.matrix(start), *self.limits(), objective=self.worth(start))
        for _ in range(_MAX_ROUNDS):
            solution = program.solve()
            assert solution is not None  # The start is feasible.
            shares = solution
            bars, self.prices = np.split(program.prices(), [papers])
            new = []
            for paper in range(papers):
                found, _, self.surplus[paper] = self.listed(paper, bars[paper] + 1e-9, rising=True)
                new += [panel for panel in found if panel not in panels]
            if not new:
                break
            panels |= dict.fromkeys(new)
            program.add_columns(self.matrix(new), self.worth(new))
        used = [panel for panel, share in zip(panels, shares, strict=False) if share > 1e-6]
        return used, float(self.surplus.sum() + supply_worth(self.market.least, self.market.most, self.prices))

    def choose(self, panels: list[Panel], work_limit: int, gap: float) -> tuple[list[Panel], bool]:
        """The best assignment from these panels, and whether that is proved."""
        program, matrix = Program(), self.matrix(panels)
        taken = program.binaries(len(panels))
        for row, (low, high) in enumerate(zip(*self.limits(), strict=True)):
            if members := [taken[at] for at in matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]]:
                program.require(weighted_sum(np.ones(len(members)), members), low, high)
        solution = program.maximise(weighted_sum(self.worth(panels) + 1e-3, taken), work_limit, gap)
        chosen = [panel for panel, share in zip(panels, solution.values(taken), strict=True) if share > 0.5]
        return (sorted(chosen) if solution.found else []), solution.found and solution.proved


def nash(instance: Instance, work_limit: int) -> Outcome:
    """Maximise the product of the papers' utilities, to within ``RELATIVE_GAP`` in the geometric mean."""
    search, allowed = _Search(instance), instance.papers * RELATIVE_GAP / 2
    best: list[Panel] = list(enumerate(panels_of(instance.graph, best_assignment(instance))))
    used, bound = search.relax(best)
    if len(used) == instance.papers:
        best = sorted(used)
    slack, proved = _FIRST_SLACK, True
    while proved and (gap := bound - search.worth(best).sum()) > allowed:
        slack = min(slack, gap)
        lists = [search.listed(paper, search.surplus[paper] - slack - 1e-8, False) for paper in range(instance.papers)]
        panels = list(dict.fromkeys([*best, *used, *(panel for found, _, _ in lists for panel in found)]))
        chosen, proved = search.choose(panels, work_limit, allowed)
        if chosen and search.worth(chosen).sum() > search.worth(best).sum():
            best = chosen
        proved = proved and all(count <= _MAX_PANELS for _, count, _ in lists)
        if proved and bound - search.worth(best).sum() <= slack + allowed:
            break
        slack *= _SLACK_GROWTH
    return Outcome(tuple(panel for _, panel in best), bool(proved or bound - search.worth(best).sum() <= allowed))
