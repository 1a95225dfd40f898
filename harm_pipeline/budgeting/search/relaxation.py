"""Proved upper bounds on the harm curve where the exact search cannot finish, by Lagrangian relaxation.

Fix a factor ``t``. An alternative has ``G`` voters who gain at least ``t`` and ``K`` who do not lose. The relaxation
bounds ``a·G + (1 - a)·K`` over all alternatives, for several ``a``. Those lines limit how large ``G`` can be and how few
can lose beside it. A group whose least gain lies between ``t`` and the next factor ``t'`` therefore proves at most
``t' · G / (G + n - K)``.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.search.annealing import anneal, move_cost
from harm_pipeline.budgeting.search.judged import EQUAL_SIZED, Curve, JudgedOutcome, record
from harm_pipeline.budgeting.search.knapsack import capped_knapsack
from harm_pipeline.budgeting.search.profile import Values, filled
from harm_pipeline.computing.kernels import kernel

_DIRECTIONS = (0.12, 0.3, 0.5, 0.7, 1.0)
"""The values of ``a``. Between neighbours, the lines lose only a few percent."""
_ROUNDED_DIRECTIONS = _DIRECTIONS[::2]
"""The fractional outcomes of these are rounded and tried as witnesses. Their neighbours round to much the same."""
_BALANCED = 0.5
"""The direction whose outcome is the start for annealing: it counts a gainer like a loser."""
_ROUNDS = 16
"""For each line. More would tighten it slowly, which is left to branch and cut."""
_ENTRIES_PER_STEP = 600
"""What the work costs in steps, so that a step takes about as long as in the other searches."""
_SAFETY = 1 + 1e-9
"""Rounding may only loosen a bound."""
_MOST_LISTED_GAINS = 100_000
"""Up to so many possible gains are listed, which takes milliseconds."""
_EDGES = 400
"""With more gains, so many edges cut them into ranges of equal ratio, each a percent or two wide."""
_MOST_SPLITS = 36
"""Finer ranges of gains are left to branch and cut, whose bounds are tighter."""
_LEAST_WIDTH = 1.0001
"""Gives a range of one gain some width, so that it gets its turn."""


class GainRange(NamedTuple):
    """The groups whose least gain is above ``low`` and at most ``high``."""

    low: float
    high: float
    shares: np.ndarray
    """For each point of the curve, a bound on G / (G + losers) among them."""


class _Steps(NamedTuple):
    """Each ballot's part of ``a·G + (1 - a)·K``, as a function of what the open projects give it. It has two steps."""

    keep: np.ndarray
    """From this sum on it does not lose."""
    need: np.ndarray
    """From this sum on it gains enough."""
    top: np.ndarray
    """The last step that it can reach."""
    amounts: np.ndarray
    """The amounts of the election's entries. No project can count for more than its ballot's last step."""


def _steps(judged: JudgedOutcome, most: np.ndarray, factor: float) -> _Steps:
    values = judged.values
    keep = np.maximum(judged.keep - values.given, 0.0)
    need = np.maximum(np.ceil(judged.base * factor / _SAFETY), np.floor(judged.base) + 1) - values.given
    top = np.where(need <= most - values.given, need, keep)
    return _Steps(keep, need, top, np.minimum(values.amounts, top[values.ballots]))


@kernel
def _hull_slopes(steps: _Steps, direction: float) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of each ballot's concave hull: up to ``keep``, and from there to ``top``."""
    first = np.zeros(len(steps.keep))
    second = np.zeros(len(steps.keep))
    for ballot, keep in enumerate(steps.keep):
        need = steps.need[ballot]
        lift = direction if steps.top[ballot] == need else 0.0
        first[ballot] = (1 - direction) / keep if keep > 0 else 0.0
        second[ballot] = lift / (need - keep)
        if keep > 0 and second[ballot] > first[ballot]:
            first[ballot] = second[ballot] = (1 - direction + lift) / need
    return first, second


@kernel
def _fractional_sums(values: Values, amounts: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """Each ballot's sum for a fraction of each project. ``amounts`` has one number for each entry of ``values``."""
    totals = np.zeros(len(values.counts))
    for project in range(len(fractions)):
        if fractions[project] > 0:
            for entry in range(values.starts[project], values.starts[project + 1]):
                totals[values.ballots[entry]] += amounts[entry] * fractions[project]
    return totals


@kernel
def _profits(values: Values, amounts: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """What each project is worth at a rate for each ballot."""
    profits = np.zeros(len(values.costs))
    for project in range(len(profits)):
        profit = 0.0
        for entry in range(values.starts[project], values.starts[project + 1]):
            profit += amounts[entry] * rates[values.ballots[entry]]
        profits[project] = profit
    return profits


@kernel
def _bound(values: Values, steps: _Steps, direction: float, fractions: np.ndarray) -> float:
    """An upper bound on ``direction·G + (1 - direction)·K``. Leaves a good fraction of each project in ``fractions``.

    Why it is valid: for any slope s ≥ 0, a ballot's steps at a sum z are at most s·z plus the largest gap between the
    steps and that line. Summing over ballots leaves a knapsack. The slopes are averages of gradients, as in fictitious
    play.
    """
    first_slopes, second_slopes = _hull_slopes(steps, direction)
    slopes = np.zeros(len(values.counts))
    rates = np.zeros(len(values.counts))
    bound = np.inf
    for turn in range(_ROUNDS):
        totals = _fractional_sums(values, steps.amounts, fractions)
        constant = 0.0
        for ballot in range(len(slopes)):
            # Each choice is between floats on one comparison, and so compiles to no branch.
            first = first_slopes[ballot]
            second = second_slopes[ballot]
            beyond_keep = second if totals[ballot] < steps.top[ballot] else 0.0
            gradient = first if totals[ballot] < steps.keep[ballot] else beyond_keep
            slope = slopes[ballot] + 2 / (turn + 2) * (gradient - slopes[ballot])
            lift = direction if steps.top[ballot] == steps.need[ballot] else 0.0
            first_gap = 1 - direction - slope * steps.keep[ballot]
            second_gap = 1 - direction + lift - slope * steps.need[ballot]
            constant += values.counts[ballot] * max(0.0, first_gap, second_gap)
            slopes[ballot] = slope
            rates[ballot] = slope * values.counts[ballot]
        profits = _profits(values, steps.amounts, rates)
        worth, reply, _ = capped_knapsack(profits, values.needs, values.room)
        bound = min(bound, constant + worth)
        for project in range(len(fractions)):
            fractions[project] += 2 / (turn + 4) * (reply[project] - fractions[project])
    return bound * _SAFETY


class _Levels(NamedTuple):
    """The levels of gain from ``first`` up to but without ``end``, with a bound on the share for each point."""

    first: int
    end: int
    shares: np.ndarray


class Relaxation:
    """Bounds by ranges of the least gain. The ranges that hold the bound furthest from the curve are split first."""

    def __init__(self, judged: JudgedOutcome, most: np.ndarray, funded: np.ndarray, curve: Curve) -> None:
        """``most`` is the largest sum that any outcome gives each ballot, and ``funded`` the judged outcome's mask."""
        self.judged = judged
        self.most = most.astype(float)
        self.funded = funded
        self.curve = curve
        self.ceiling = self._ceiling()
        self.lows, self.highs = self._levels()
        self.shares: dict[int, np.ndarray] = {}

    def _ceiling(self) -> np.ndarray:
        """Even with nobody losing, a group of k gains no more than the k-th largest gain that a voter can have."""
        gains = self.most / self.judged.base
        order = np.argsort(-gains, kind="stable")
        voters_so_far = self.judged.values.counts[order].cumsum()
        return np.asarray(
            np.maximum(1.0, gains[order][np.searchsorted(voters_so_far, self.curve.sizes + self.judged.struck)])
        )

    def _levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends of each level of gain. Where sums and utilities take few values, so do gains, and each is a level."""
        bases = np.unique(self.judged.base)
        top = int(self.most.max())
        if len(bases) * top > _MOST_LISTED_GAINS:
            edges = np.geomspace(1, self.ceiling[0], _EDGES)
            return edges[:-1], edges[1:]
        gains = np.unique(np.arange(1, top + 1)[:, None] / bases)
        gains = gains[(gains > 1) & (gains <= self.ceiling[0] * _SAFETY)]
        return gains, gains

    def _share_bounds(self, unhurt: np.ndarray) -> np.ndarray:
        """The bound on G / (G + losers) at each point, from the most who do not lose beside a group of each size."""
        voters = self.judged.voters
        sizes = np.arange(1, voters + 1)
        is_possible = unhurt >= sizes
        left = np.maximum(sizes - self.judged.struck, 1)
        if self.judged.measure == EQUAL_SIZED:
            is_possible &= voters - unhurt <= left
        shares = left / np.maximum(left + voters - unhurt, self.judged.least_denominator)
        from_size_on = np.maximum.accumulate(np.where(is_possible, shares, 0)[::-1])[::-1]
        return np.asarray(from_size_on[self.curve.sizes + self.judged.struck - 1])

    def _solve(self, level: int, moves: int) -> None:
        """Bound the shares of groups that gain at least this level, and look for witnesses among them."""
        judged = self.judged
        values = judged.values
        factor = self.lows[level]
        sizes = np.arange(1, judged.voters + 1)
        unhurt = np.full(judged.voters, float(judged.voters))
        fractions = self.funded.astype(float)
        steps = _steps(judged, self.most, factor)
        rounded = {}
        for direction in _DIRECTIONS:
            bound = _bound(values, steps, direction, fractions)
            if direction == 1:
                unhurt[sizes > bound] = 0
            else:
                unhurt = np.minimum(unhurt, np.floor((bound - direction * sizes) / (1 - direction)))
            if direction in _ROUNDED_DIRECTIONS:
                rounded[direction] = filled(values, np.zeros_like(self.funded), np.argsort(-fractions, kind="stable"))
                record(judged, rounded[direction], self.curve)
        self.shares[level] = self._share_bounds(unhurt)
        possible = factor * self.shares[level]
        if (possible > self.curve.best).any():
            least = int(self.curve.sizes[(possible / self.curve.best).argmax()])
            anneal(judged, rounded[_BALANCED], factor, least, moves, level, self.curve)

    def _ranges(self) -> Iterator[_Levels]:
        """The levels between those that were solved. What holds for a level holds for all above it."""
        if not len(self.lows):
            return
        shares = np.ones(len(self.curve.best))
        for first, end in itertools.pairwise([*sorted({0, *self.shares}), len(self.lows)]):
            shares = np.minimum(shares, self.shares.get(first, 1.0))
            yield _Levels(first, end, shares)

    def _looseness(self, levels: _Levels) -> float:
        """How far a range's bounds are above the curve, times its width."""
        high = self.highs[levels.end - 1]
        bounds = np.minimum(high, self.ceiling) * levels.shares
        excess = (np.maximum(bounds / self.curve.best, 1) ** 2 - 1).sum()
        return float(excess * np.log(high / self.lows[levels.first] * _LEAST_WIDTH))

    def _middle(self, levels: _Levels) -> int:
        if levels.end - levels.first == 1:
            return levels.first
        middle = np.searchsorted(self.lows, np.sqrt(self.lows[levels.first] * self.highs[levels.end - 1]))
        return int(np.clip(middle, levels.first + 1, levels.end - 1))

    def gain_ranges(self) -> list[GainRange]:
        """What has been proved so far."""
        edges = [1.0, *self.highs.tolist()]
        return [GainRange(edges[first], edges[end], shares) for first, end, shares in self._ranges()]

    def tighten(self, work_limit: int, moves: int) -> None:
        """Make as many splits as the work limit allows."""
        values = self.judged.values
        entries = len(_DIRECTIONS) * _ROUNDS * (len(values.amounts) + 2 * len(values.counts))
        level_cost = 1 + entries // _ENTRIES_PER_STEP + int(moves * move_cost(self.judged))
        for _ in range(min(_MOST_SPLITS, work_limit // level_cost)):
            unsolved = [of for of in self._ranges() if of.end - of.first > 1 or of.first not in self.shares]
            loosest = max(unsolved, key=self._looseness, default=None)
            if loosest is None or self._looseness(loosest) == 0:
                break
            self._solve(self._middle(loosest), moves)
