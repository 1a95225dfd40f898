"""Narrowing the harm curve's bounds with branch and cut, until they meet or the work is spent.

A group's value is its least gain times its share of gainers and losers. So the gains are cut into ranges, and each has a
proved bound on the share. The range that holds a size's upper bound is asked for a lower share, again and again.
"""

from dataclasses import dataclass, field, replace
from math import exp, floor, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.profile import sums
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
from harm_pipeline.budgeting.search.judged import PERCENTS, SAME_VALUE, Curve, JudgedOutcome
from harm_pipeline.budgeting.search.relaxation import GainRange
from harm_pipeline.budgeting.search.simplex import Tableau, write_row
from harm_pipeline.fairness import least_group
from harm_pipeline.progress import doing

_ENTRIES_PER_STEP = 1_000
"""What the work costs in steps, so that a step takes about as long as in the other searches."""
_MET = 1 + 5 * SAME_VALUE
"""Bounds that are this close differ only by rounding."""
_ATTENTION = np.full(PERCENTS, 0.02)
_ATTENTION[::5], _ATTENTION[::10], _ATTENTION[[50, 0, 20]] = 0.3, 1, (2, 6, 10)
"""Each size's part of the work. Audits and the report quote 20%, 0% and 50%, and a bound also holds for larger sizes."""
_EASY_PASSES, _WIDEST, _LEAST_GAP = 20, 0.25, 0.05
"""Once its questions take so many passes, a range is split if its width is over that part of the gap between the bounds,
in logarithms. A smaller gap counts as this one, or ranges would be split without end as the gap closes."""
_FIRST_STRIDE, _LAST_STRIDE = 0.3, 0.8
"""The part of the gap that the first question tries to close, and the part from which a question tries to close it all."""
_GROWTH, _MOST_GROWTH, _RETREAT = 2.5, 10, 2.5
"""Strides are set so that each question takes about that many times the work of the last. One that takes over this many
times is given up, and the stride shrinks by the third factor."""
_FIRST_PASSES, _SET_UP_PASSES, _PASS_OVERHEAD = 200, 8, 10_000
"""What a first question may take and what setting one up costs, in passes over the ballots, and what a pass costs beside
its entries."""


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
    """The groups whose least gain is above ``low`` and at most ``high``, with a bound on the share for each size."""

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
        self.judged, self.most, self.curve, self.ceiling, values = judged, most, curve, ceiling, judged.values
        self.ranges = [_Range(low, high, shares.copy()) for low, high, shares in ranges]
        self.keeping, self.work = goals_of(values, judged.keep, most), 0
        self.pass_cost = len(values.amounts) + _PASS_OVERHEAD
        votes = np.diff(np.append(0, np.cumsum(values.counts[values.ballots]))[values.starts])
        self.influence = votes * (values.costs + 1.0)
        self.alternative = np.zeros(len(values.costs), dtype=bool)
        self.last_root: _Root | None = None

    def _sums_within(self, gain: float) -> np.ndarray:
        """Each ballot's largest sum that gains no more than that."""
        return np.floor(np.minimum(self.judged.base * gain * (1 + SAME_VALUE), self.most)).astype(np.int64)

    def _least_gain_above(self, gain: float) -> float:
        above = self._sums_within(gain) + 1
        return float((above / self.judged.base)[above <= self.most].min(initial=inf))

    def _bounds(self) -> np.ndarray:
        """Ranges × sizes."""
        bounds = [np.minimum(gains.high, self.ceiling) * gains.shares for gains in self.ranges]
        return np.array([*bounds, self.curve.best])

    def _split(self, gains: _Range, witness: np.ndarray) -> None:
        """Split near the middle. A range that holds a witness can close only if it ends on its gain, so those come first."""
        lowest, own = self._least_gain_above(gains.low), sums(self.judged.values, witness) / self.judged.base
        middle, own = sqrt(lowest * gains.high), own[(own >= lowest) & (own < gains.high / _MET)]
        middle = own[np.abs(np.log(own / middle)).argmin()] if len(own) else middle
        high = float((self._sums_within(middle) / self.judged.base).max())
        self.ranges.append(replace(gains, high=high, shares=gains.shares.copy(), paces=gains.paces.copy()))
        gains.low = high

    def _needed(self, least: int, share: float) -> float:
        groups, voters = np.arange(least, self.judged.voters + 1), self.judged.voters
        if self.judged.crowd:  # Nobody counts as losing, and the share is that of all voters.
            return (1 - share) * (floor(voters * share * (1 + SAME_VALUE)) + 1) / voters + share
        most_losers = np.minimum(np.ceil(groups * (1 / (share * (1 + SAME_VALUE)) - 1)) - 1, voters - groups)
        return float(((1 - share) * groups + share * (voters - most_losers)).min() / voters)

    def _root(self, gains: _Range, percent: int, share: float) -> _Root:
        """A program with the earlier cuts that still hold: a cut on those who gain holds for all higher gains too."""
        tableau = root_program(self.judged, least_group(self.judged.voters, percent), share)
        if (earlier := gains.root or self.last_root) is None:
            return _Root(gains.low, tableau, (self.curve.funded[percent] + self.curve.funded[percent].mean()) / 2)
        rows = earlier.tableau.rows
        for at in np.flatnonzero(rows[:, KEEPING] + rows[:, GAINING] * (earlier.low <= gains.low)).tolist():
            write_row(tableau, at, rows[at], earlier.tableau.limits[at])
        return _Root(gains.low, tableau, earlier.centre.copy())

    def _ask(self, gains: _Range, percent: int, bar: float, is_sharp: bool, allowed: int) -> int:
        share = bar / min(gains.high, self.ceiling[percent])
        gaining = goals_of(self.judged.values, self._sums_within(gains.low) + 1, self.most)
        needed = self._needed(least_group(self.judged.voters, percent), share)
        question = Question(gaining, self.keeping, percent, bar, needed, is_sharp, self.influence, self.alternative)
        root = gains.root = self.last_root = self._root(gains, percent, share)
        work = np.array([0, allowed])
        verdict: int = refute(self.judged, question, root.tableau, root.centre, self.curve, work)
        self.work += int(work[0])
        for higher in self.ranges if verdict == REFUTED else ():
            if higher.low >= gains.low:
                higher.shares[percent:] = np.minimum(higher.shares[percent:], share)
        return verdict

    def _lower(self, gains: _Range, percent: int, upper: float, work_left: int) -> None:
        """Split a range, or try to lower its bound by a stride."""
        best, lowest = float(self.curve.best[percent]), self._least_gain_above(gains.low)
        if lowest > min(gains.high, self.ceiling[percent]) * _MET:  # No group of this size has its least gain here.
            gains.shares[percent:] = 0
            return
        gap, is_sharp = log(upper / best), gains.high <= lowest * _MET
        stride, last = gains.paces.get(percent, _Pace(gap * _FIRST_STRIDE))
        if last > _EASY_PASSES * self.pass_cost and log(gains.high / lowest) > _WIDEST * max(gap, _LEAST_GAP):
            self._split(gains, self.curve.funded[percent])
            return
        bar, first, before = (
            best if stride > _LAST_STRIDE * gap else upper / exp(stride),
            _FIRST_PASSES * self.pass_cost,
            self.work,
        )
        verdict = self._ask(gains, percent, bar, is_sharp, min(work_left, max(first, _MOST_GROWTH * last)))
        spent = self.work - before
        if verdict == REFUTED:
            # The work grows about exponentially with the stride, which at most halves or doubles.
            growth = np.clip(log(max(1, spent) / max(last, first / _MOST_GROWTH), _GROWTH), 1 / 2, 2)
            gains.paces[percent] = _Pace(stride / float(growth), spent)
        elif verdict == OUT_OF_WORK:
            gains.paces[percent] = _Pace(min(stride, gap) / _RETREAT, max(last, 2 * spent // _MOST_GROWTH))
        elif verdict == TOO_WIDE:
            self._split(gains, self.alternative)

    def upper(self, percents: range, work_limit: int) -> np.ndarray:
        """The bound for each minimum group size, after work on some of them."""
        limit, spent = work_limit * _ENTRIES_PER_STEP, np.full(PERCENTS, inf)
        spent[percents] = _FIRST_PASSES * self.pass_cost
        with doing("narrowing the bounds") as rename:
            while True:
                bounds = self._bounds()
                turns = np.where(bounds.max(axis=0) > self.curve.best * _MET, spent / _ATTENTION, inf)
                if self.work >= limit or turns.min() == inf:
                    return np.asarray(bounds.max(axis=0))
                percent, before = int(turns.argmin()), self.work
                widest = int(bounds[:, percent].argmax())
                self._lower(self.ranges[widest], percent, float(bounds[widest, percent]), limit - self.work)
                self.work += _SET_UP_PASSES * self.pass_cost + bounds.size * _SET_UP_PASSES
                spent[percent] += self.work - before
                rename(f"narrowing the bounds ({min(1, self.work / limit):.0%} of the work for that)")
