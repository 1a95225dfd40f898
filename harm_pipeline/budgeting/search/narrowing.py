"""Narrowing the harm curve's bounds with branch and cut, until they meet or the work is spent.

A group's value is its least gain times its share of gainers and losers. So the gains are cut into ranges, and each has a
proved bound on the share. The range that holds a size's upper bound is asked for a lower share, again and again.
"""

from dataclasses import dataclass, field, replace
from math import exp, floor, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.search.cutting import (
    GAINING,
    KEEPING,
    OUT_OF_WORK,
    REFUTED,
    TOO_WIDE,
    Question,
    refute,
    root_program,
)
from harm_pipeline.budgeting.search.goals import goals_of
from harm_pipeline.budgeting.search.judged import (
    CORE,
    EQUAL_SIZED,
    HEADLINE_PCT,
    PERCENTS,
    SAME_VALUE,
    Curve,
    JudgedOutcome,
)
from harm_pipeline.budgeting.search.profile import sums
from harm_pipeline.budgeting.search.relaxation import GainRange
from harm_pipeline.budgeting.search.simplex import Tableau, write_row
from harm_pipeline.computing.kernels import nonallocating_kernel
from harm_pipeline.computing.work import new_work
from harm_pipeline.messages.progress import doing

_ENTRIES_PER_STEP = 1_000
"""What the work costs in steps, so that a step takes about as long as in the other searches."""
_MET = 1 + 5 * SAME_VALUE
"""Bounds that are this close differ only by rounding."""
_JUST_UNDER_HALF = 0.5 - 1e-9
"""A share of whole voters exceeds this only if the group is at least as large as the losers."""
_QUOTED_ATTENTION = {HEADLINE_PCT: 10, 0: 6, 50: 2}
"""Audits and the report quote these minimum group sizes, so they get most of the work."""
_ROUND_ATTENTION = {5: 0.3, 10: 1}
"""Multiples of these sizes get some. A bound also holds for the larger sizes between them."""
_LEAST_ATTENTION = 0.02
"""Enough for any other size to be settled where that is easy."""
_EASY_PASSES = 20
"""While a range's questions take fewer passes, splitting it would cost more than it saves."""
_WIDEST = 0.5
"""A range is split if its width is over this part of the gap between the bounds, in logarithms."""
_LEAST_GAP = 0.05
"""A smaller gap counts as this one, or ranges would be split without end as the gap closes."""
_FIRST_STRIDE = 0.5
"""The part of the gap that the first question tries to close."""
_LAST_STRIDE = 0.8
"""From this part of the gap on, a question tries to close all of it."""
_GROWTH = 2.5
"""Strides are set so that each question takes about so many times the work of the last."""
_MOST_GROWTH = 10
"""A question that takes over so many times the work of the last is given up."""
_RETREAT = 2.5
"""The stride then shrinks by this factor."""
_FIRST_PASSES = 200
"""What a first question may take, in passes over the ballots."""
_SET_UP_PASSES = 8
"""What setting a question up costs, in passes over the ballots."""
_PASS_OVERHEAD = 10_000
"""What a pass costs beside its entries."""


def _attention(points: int) -> np.ndarray:
    """Each point's part of the work."""
    if points != PERCENTS:
        return np.ones(points)
    attention = np.full(PERCENTS, _LEAST_ATTENTION)
    for multiple, part in _ROUND_ATTENTION.items():
        attention[::multiple] = part
    for percent, part in _QUOTED_ATTENTION.items():
        attention[percent] = part
    return attention


@nonallocating_kernel
def _least_objective(voters: int, least: int, struck: int, share: float) -> float:
    losers_per_gainer = 1 / (share * (1 + SAME_VALUE)) - 1
    lowest = inf
    for group in range(least + struck, voters + 1):
        most_losers = min(np.ceil((group - struck) * losers_per_gainer) - 1, voters - group)
        lowest = min(lowest, (1 - share) * group + share * (voters - most_losers))
    return lowest / voters


class _Pace(NamedTuple):
    """By how much the next question lowers a bound, in logarithms, and the work that the last one took."""

    stride: float
    work: int = 0


class _Root(NamedTuple):
    """Where an earlier question on the gains above ``low`` has left off."""

    low: float
    tableau: Tableau
    centre: np.ndarray


@dataclass
class _Range:
    """The groups whose least gain is above ``low`` and at most ``high``, with a bound on the share for each point."""

    low: float
    high: float
    shares: np.ndarray
    paces: dict[int, _Pace] = field(default_factory=dict)
    root: _Root | None = None


class Narrowing:
    """Starts from the ranges and the ceiling of a ``Relaxation``."""

    def __init__(
        self, judged: JudgedOutcome, most: np.ndarray, curve: Curve, ranges: list[GainRange], ceiling: np.ndarray
    ) -> None:
        values = judged.values
        self.judged = judged
        self.most = most
        self.curve = curve
        self.ceiling = ceiling
        self.ranges = [_Range(low, high, shares.copy()) for low, high, shares in ranges]
        self.keeping = goals_of(values, judged.keep, most)
        self.work = 0
        self.pass_cost = len(values.amounts) + _PASS_OVERHEAD
        votes = np.diff(np.append(0, np.cumsum(values.counts[values.ballots]))[values.starts])
        self.influence = votes * (values.costs + 1.0)
        self.alternative = np.zeros(len(values.costs), dtype=bool)
        self.last_root: _Root | None = None

    def _sums_within(self, gain: float) -> np.ndarray:
        """For each ballot, the largest sum that is at most ``gain`` times its present utility."""
        return np.floor(np.minimum(self.judged.base * gain * (1 + SAME_VALUE), self.most)).astype(np.int64)

    def _least_gain_above(self, gain: float) -> float:
        above = self._sums_within(gain) + 1
        return float((above / self.judged.base)[above <= self.most].min(initial=inf))

    def _bounds(self) -> np.ndarray:
        """Ranges × points, with the curve as a last row."""
        bounds = [np.minimum(gains.high, self.ceiling) * gains.shares for gains in self.ranges]
        return np.array([*bounds, self.curve.best])

    def _split(self, gains: _Range, witness: np.ndarray) -> None:
        """Split near the middle. A range that holds a witness can close only if it ends on its gain, so those come first."""
        lowest = self._least_gain_above(gains.low)
        middle = sqrt(lowest * gains.high)
        own = sums(self.judged.values, witness) / self.judged.base
        own = own[(own >= lowest) & (own < gains.high / _MET)]
        if len(own):
            middle = own[np.abs(np.log(own / middle)).argmin()]
        high = float((self._sums_within(middle) / self.judged.base).max())
        self.ranges.append(replace(gains, high=high, shares=gains.shares.copy(), paces=gains.paces.copy()))
        gains.low = high

    def _needed(self, least: int, share: float) -> float:
        """The least objective of any whole numbers of gainers and losers that exceed a share."""
        voters = self.judged.voters
        if self.judged.measure == CORE:  # Nobody counts as losing, and the share is that of all voters.
            return (1 - share) * (floor(voters * share * (1 + SAME_VALUE)) + 1) / voters + share
        return _least_objective(voters, least, self.judged.struck, share)

    def _root(self, gains: _Range, point: int, share: float) -> _Root:
        """A program with the earlier cuts that still hold: a cut on those who gain holds for all higher gains too."""
        tableau = root_program(self.judged, int(self.curve.sizes[point]), share)
        earlier = gains.root or self.last_root
        if earlier is None:
            witness = self.curve.funded[point]
            return _Root(gains.low, tableau, (witness + witness.mean()) / 2)
        rows = earlier.tableau.rows
        holds = rows[:, KEEPING] != 0
        if earlier.low <= gains.low:
            holds |= rows[:, GAINING] != 0
        for at in np.flatnonzero(holds).tolist():
            write_row(tableau, at, rows[at], earlier.tableau.limits[at])
        return _Root(gains.low, tableau, earlier.centre.copy())

    def _ask(self, gains: _Range, point: int, bar: float, is_sharp: bool, allowed: int) -> int:
        """Whether any group in a range beats a bar. A refuted share is refuted for higher gains and larger groups too."""
        share = left = bar / min(gains.high, self.ceiling[point])
        if self.judged.measure == EQUAL_SIZED and share <= _JUST_UNDER_HALF:
            share = _JUST_UNDER_HALF
            left = 0.0
        question = Question(
            gaining=goals_of(self.judged.values, self._sums_within(gains.low) + 1, self.most),
            keeping=self.keeping,
            percent=point,
            bar=bar,
            needed=self._needed(int(self.curve.sizes[point]), share),
            is_sharp=is_sharp,
            influence=self.influence,
            alternative=self.alternative,
        )
        root = gains.root = self.last_root = self._root(gains, point, share)
        work = new_work(allowed)
        verdict: int = refute(self.judged, question, root.tableau, root.centre, self.curve, work)
        self.work += int(work.spent)
        if verdict == REFUTED:
            for higher in self.ranges:
                if higher.low >= gains.low:
                    higher.shares[point:] = np.minimum(higher.shares[point:], left)
        return verdict

    def _lower(self, gains: _Range, point: int, upper: float, work_left: int) -> None:
        """Split a range, or try to lower its bound by a stride."""
        best = float(self.curve.best[point])
        lowest = self._least_gain_above(gains.low)
        if lowest > min(gains.high, self.ceiling[point]) * _MET:  # No group of this size has its least gain here.
            gains.shares[point:] = 0
            return
        gap = log(upper / best)
        stride, last_work = gains.paces.get(point, _Pace(gap * _FIRST_STRIDE))
        is_wide = log(gains.high / lowest) > _WIDEST * max(gap, _LEAST_GAP)
        if is_wide and last_work > _EASY_PASSES * self.pass_cost:
            self._split(gains, self.curve.funded[point])
            return
        bar = best if stride > _LAST_STRIDE * gap else upper / exp(stride)
        first_work = _FIRST_PASSES * self.pass_cost
        allowed = min(work_left, max(first_work, _MOST_GROWTH * last_work))
        before = self.work
        verdict = self._ask(gains, point, bar, is_sharp=gains.high <= lowest * _MET, allowed=allowed)
        spent = self.work - before
        if verdict == REFUTED:
            # The work grows about exponentially with the stride, which at most halves or doubles.
            growth = log(max(1, spent) / max(last_work, first_work / _MOST_GROWTH), _GROWTH)
            gains.paces[point] = _Pace(stride / float(np.clip(growth, 1 / 2, 2)), spent)
        elif verdict == OUT_OF_WORK:
            gains.paces[point] = _Pace(min(stride, gap) / _RETREAT, max(last_work, 2 * spent // _MOST_GROWTH))
        elif verdict == TOO_WIDE:
            self._split(gains, self.alternative)

    def upper(self, points: range, work_limit: int, enough: float = inf) -> np.ndarray:
        """The bound at each point of the curve, after work on some of them. It ends once a value is above ``enough``."""
        limit = work_limit * _ENTRIES_PER_STEP
        attention = _attention(len(self.curve.best))
        spent = np.full(len(self.curve.best), inf)
        spent[points] = _FIRST_PASSES * self.pass_cost
        with doing("narrowing the bounds") as rename:
            while True:
                bounds = self._bounds()
                upper: np.ndarray = bounds.max(axis=0)
                turns = np.where(upper > self.curve.best * _MET, spent / attention, inf)
                if self.work >= limit or turns.min() == inf or self.curve.best[0] > enough:
                    return upper
                point = int(turns.argmin())
                widest = self.ranges[int(bounds[:, point].argmax())]
                before = self.work
                self._lower(widest, point, float(upper[point]), limit - self.work)
                self.work += _SET_UP_PASSES * (self.pass_cost + bounds.size)
                spent[point] += self.work - before
                rename(f"narrowing the bounds ({min(1, self.work / limit):.0%} of the work for that)")
