"""Proved upper bounds on the harm curve where the exact search cannot finish.

Fix a factor ``t``. An alternative has ``G`` voters who gain at least ``t`` and ``K`` who do not lose. A Lagrangian
relaxation bounds ``a·G + (1 - a)·K`` over all alternatives, for several ``a``. Those lines limit how large ``G`` can
be and how few can lose beside it. A group whose least gain lies between ``t`` and the next factor ``t'`` therefore
proves at most ``t' · G / (G + n - K)``.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from harm_pipeline.budgeting.profile import fits, take
from harm_pipeline.budgeting.search.annealing import anneal
from harm_pipeline.budgeting.search.judged import PERCENTS, Curve, JudgedOutcome, record
from harm_pipeline.budgeting.search.knapsack import capped_knapsack
from harm_pipeline.kernels import kernel

_DIRECTIONS = (1.0, 0.7, 0.5, 0.3, 0.12)
"""The values of ``a``. Between neighbours, the lines lose only a few percent."""
_ROUNDS = 16
"""For each line. More would tighten it slowly, which is left to branch and cut."""
_ENTRIES_PER_STEP = 600
"""What the work costs in steps, so that a step takes about as long as in the other searches."""
_SAFETY = 1 + 1e-9
"""Rounding may only loosen a bound."""
_MOST_LISTED_GAINS, _EDGES = 100_000, 400
"""Up to that many possible gains are listed. With more, so many edges cut them into ranges of equal ratio."""
_MOST_SPLITS = 60
"""Finer ranges of gains are left to branch and cut, whose bounds are tighter."""
_LEAST_WIDTH = 1.0001
"""Gives a range of one gain some width, so that it gets its turn."""
GainRange = tuple[float, float, np.ndarray]
"""Least gains above the first number and up to the second, and for each size a bound on G / (G + losers) among them."""


@kernel
def _bound(judged: JudgedOutcome, most: np.ndarray, factor: float, share: float, fractions: np.ndarray) -> float:
    """An upper bound on ``share·G + (1 - share)·K``. Leaves a good fractional outcome in ``fractions``.

    A ballot's part is a function of its sum z with two steps, at ``keep`` and at ``need``. For any slope s ≥ 0, that
    part is at most s·z plus the largest gap between the steps and the line. Summing over ballots leaves a knapsack.
    No project can count for more than ``need``. The slopes are averages of gradients, as in fictitious play.
    """
    values = judged.values
    # What the extra winners give is there anyway, so z counts only what comes on top.
    keep, most = np.maximum(judged.keep - values.given, 0), most - values.given
    need = np.ceil(judged.base * factor / _SAFETY)
    need = np.maximum(need, np.floor(judged.base) + 1) - values.given
    lift = np.where(need <= most, share, 0.0)
    cap = np.where(need <= most, need, keep)
    amounts = np.minimum(values.amounts, cap[values.ballots])
    # The concave hull of the steps: a first slope up to ``bend``, then a second one up to ``cap``.
    first = np.where(keep > 0, (1 - share) / np.maximum(keep, 1), 0.0)
    second = lift / (need - keep)
    straight = (keep > 0) & (second > first)
    first = np.where(straight, (1 - share + lift) / need, first)
    second = np.where(straight, first, second)
    slopes, profits, bound = np.zeros(len(keep)), np.zeros(len(fractions)), np.inf
    for step in range(_ROUNDS):
        totals = np.zeros(len(keep))
        for project in range(len(fractions)):
            if fractions[project] > 0:
                for entry in range(values.starts[project], values.starts[project + 1]):
                    totals[values.ballots[entry]] += amounts[entry] * fractions[project]
        rate, constant = 2 / (step + 2), 0.0
        for ballot in range(len(keep)):
            total = totals[ballot]
            gradient = first[ballot] if total < keep[ballot] else second[ballot] if total < cap[ballot] else 0.0
            slope = slopes[ballot] + rate * (gradient - slopes[ballot])
            slopes[ballot] = slope
            gap = max(0.0, 1 - share - slope * keep[ballot], 1 - share + lift[ballot] - slope * need[ballot])
            constant += values.counts[ballot] * gap
            totals[ballot] = slope * values.counts[ballot]
        for project in range(len(fractions)):
            profit = 0.0
            for entry in range(values.starts[project], values.starts[project + 1]):
                profit += amounts[entry] * totals[values.ballots[entry]]
            profits[project] = profit
        worth, reply, _ = capped_knapsack(profits, values.needs, values.room)
        bound = min(bound, constant + worth)
        fractions += 2 / (step + 4) * (reply - fractions)
    return bound * _SAFETY


@kernel
def _rounded(judged: JudgedOutcome, fractions: np.ndarray) -> np.ndarray:
    funded, room = np.zeros(len(fractions), dtype=np.bool_), judged.values.room.copy()
    for project in np.argsort(-fractions, kind="mergesort"):
        if fits(judged.values.needs, room, project):
            funded[project] = True
            take(judged.values.needs, room, project, 1)
    return funded


class Relaxation:
    """Bounds by ranges of the least gain. The ranges that hold the bound furthest from the curve are split first."""

    def __init__(self, judged: JudgedOutcome, most: np.ndarray, funded: np.ndarray, curve: Curve) -> None:
        """``most`` is the largest sum that any outcome gives each ballot."""
        self.judged, self.most, self.funded, self.curve = judged, most.astype(float), funded, curve
        self.least = np.maximum(1, -(-np.arange(PERCENTS) * judged.voters // 100))
        gains = most / judged.base
        order = np.argsort(-gains)
        # Even with nobody losing, a group of k gains no more than the k-th largest gain that a voter can have.
        self.ceiling = np.maximum(1.0, gains[order][np.searchsorted(judged.values.counts[order].cumsum(), self.least)])
        # Where sums and utilities take few values, so do gains, and each range ends on one.
        bases, top = np.unique(judged.base), int(most.max())
        if len(bases) * top <= _MOST_LISTED_GAINS:
            levels = np.unique(np.arange(1, top + 1)[:, None] / bases)
            levels = levels[(levels > 1) & (levels <= self.ceiling[0] * _SAFETY)]
            self.lows, self.highs = levels, levels
        else:
            edges = np.geomspace(1, self.ceiling[0], _EDGES)
            self.lows, self.highs = edges[:-1], edges[1:]
        self.shares: dict[int, np.ndarray] = {}

    def _solve(self, level: int, moves: int) -> None:
        """Bound G / (G + losers) for each minimum size, among groups that gain at least this level."""
        judged, voters, factor = self.judged, self.judged.voters, self.lows[level]
        sizes = np.arange(1, voters + 1)
        unhurt = np.full(voters, float(voters))
        fractions = self.funded.astype(float)
        for share in _DIRECTIONS[::-1]:
            bound = _bound(judged, self.most, factor, share, fractions)
            if share == 1:
                unhurt[sizes > bound] = 0
            else:
                unhurt = np.minimum(unhurt, np.floor((bound - share * sizes) / (1 - share)))
            if share in _DIRECTIONS[::2]:
                record(judged, _rounded(judged, fractions), self.curve)
            if share == 0.5:
                balanced = _rounded(judged, fractions)
        possible = unhurt >= sizes
        weighed = sizes / np.maximum(sizes + voters - unhurt, judged.crowd)
        best = np.maximum.accumulate(np.where(possible, weighed, 0)[::-1])[::-1]
        self.shares[level] = best[self.least - 1]
        hope = np.where(factor * self.shares[level] > self.curve.best, factor * self.shares[level] / self.curve.best, 0)
        if hope.any():
            anneal(judged, balanced, factor, int(hope.argmax()), moves, level, self.curve)

    def _shares(self) -> Iterator[tuple[int, int, np.ndarray]]:
        """Each range of levels with its bound on the shares. What holds for a level holds for all above it."""
        shares = np.ones(PERCENTS)
        for low, high in itertools.pairwise([*sorted({0, *self.shares}), len(self.lows)] if len(self.lows) else ()):
            shares = np.minimum(shares, self.shares.get(low, 1.0))
            yield low, high, shares

    def _ranges(self) -> list[tuple[int, int, np.ndarray]]:
        """Each range of levels with its bound on the curve."""
        return [(low, high, np.minimum(self.highs[high - 1], self.ceiling) * of) for low, high, of in self._shares()]

    def gain_ranges(self) -> list[GainRange]:
        """What has been proved so far."""
        edges = [1.0, *self.highs.tolist()]
        return [(edges[low], edges[high], shares) for low, high, shares in self._shares()]

    def tighten(self, work_limit: int, moves: int) -> None:
        """Make as many splits as the work limit allows."""
        if not len(self.lows):
            return
        values = self.judged.values
        level_cost = (
            1 + len(_DIRECTIONS) * _ROUNDS * (len(values.amounts) + 2 * len(values.counts)) // _ENTRIES_PER_STEP
        )
        for _ in range(min(_MOST_SPLITS, work_limit // level_cost)):
            looseness = [
                (
                    -(np.maximum(bound / self.curve.best, 1) ** 2 - 1).sum()
                    * np.log(self.highs[high - 1] / self.lows[low] * _LEAST_WIDTH),
                    low,
                    high,
                )
                for low, high, bound in self._ranges()
                if high - low > 1 or low not in self.shares
            ]
            if not looseness or min(looseness)[0] == 0:
                break
            _, low, high = min(looseness)
            middle = np.searchsorted(self.lows, np.sqrt(self.lows[low] * self.highs[high - 1]))
            self._solve(low if high - low == 1 else int(np.clip(middle, low + 1, high - 1)), moves)
