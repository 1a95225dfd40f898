"""What the harm searches share: the outcome under judgement, the best alternatives so far, and how one is scored."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.search.profile import Profile, Values, sums
from harm_pipeline.budgeting.search.utility_deltas import UtilityDeltas, utility_deltas_of
from harm_pipeline.computing.kernels import inlined, kernel, nonallocating_kernel
from harm_pipeline.computing.sorting import falling_order
from harm_pipeline.fairness import least_group

GROUP_HARM = 0
"""The measure that weighs a group against itself and the losers."""
CORE = 1
"""The measure that weighs a group against all voters, whoever loses."""
EQUAL_SIZED = 2
"""The group harm ratio over groups that are at least as large as the losers. Anyone whose own sum falls loses."""
INDIVIDUAL = 3
"""The largest gain of one voter while at most one other loses."""
CLEAR_GROUP = 4
"""The size of the largest group whose equal-sized ratio is above 1."""
NO_LOSS = 5
"""The most voters whose own sums rise while nobody's falls."""
MARGIN = 6
"""How many ballots clear harm rests on: one more than can be struck out of a group while its harm stays clear."""

PERCENTS = 101
HEADLINE_PCT = 20
"""The minimum group size that audits and the report quote first."""
BALLOTS_PER_STEP = 32_000
"""One step of work is a vectorised pass over this many ballots."""
SAME_VALUE = 1e-13
"""Ratios that differ by less than this share differ only by rounding."""
_LESS_THAN_ANY_SUM = 0.5
"""Sums are whole, so with this in the place of ε every rise from 0 is a gain."""


class JudgedOutcome(NamedTuple):
    """An outcome under judgement by one measure. Bounds may use the rounded ``deltas``, and witnesses never do."""

    values: Values
    measure: int
    keep: np.ndarray
    """The least sum at which each ballot does not lose."""
    base: np.ndarray
    """Each ballot's utility under the outcome, at least ε."""
    deltas: UtilityDeltas
    voters: int
    least_denominator: int
    """A group is weighed against itself and the losers, and at least against so many: 0, and for the core all voters."""
    struck: int = 0
    """So many of any group's voters are struck out, and count neither towards its size nor its ratio."""


class Curve(NamedTuple):
    """The incumbents of a search. It has one point for each minimum group size in ``sizes``, which rise."""

    sizes: np.ndarray
    best: np.ndarray
    """The best value so far at each point."""
    funded: np.ndarray
    """Points × projects: the alternative that proves it."""
    gain: np.ndarray
    """The least gain in that alternative's group."""


def _keep(now: np.ndarray, epsilon: float, measure: int) -> np.ndarray:
    if measure == CORE:
        return np.zeros_like(now)
    if measure in (GROUP_HARM, INDIVIDUAL):
        return np.where(now > epsilon, now, 0)
    return now


def judged_outcome(profile: Profile, funded: np.ndarray, measure: int = GROUP_HARM) -> JudgedOutcome:
    """The arrays for the mask of an outcome's open projects."""
    values = profile.values
    now = sums(values, funded)
    keep = _keep(now, profile.epsilon, measure)
    least = _LESS_THAN_ANY_SUM if measure == NO_LOSS else profile.epsilon
    return JudgedOutcome(
        values=values,
        measure=int(measure),
        keep=keep,
        base=np.maximum(now, least),
        deltas=utility_deltas_of(values, funded, now, least, can_lose=keep > 0),
        voters=profile.voters,
        least_denominator=profile.voters if measure == CORE else 0,
    )


def flat_curve(funded: np.ndarray, sizes: Sequence[int] | np.ndarray = (1,), value: float = 1.0) -> Curve:
    """The curve that the outcome proves against itself: a ratio of 1, or as a number of voters the ``value`` 0."""
    points = len(sizes)
    return Curve(np.array(sizes), np.full(points, value), np.tile(funded, (points, 1)), np.ones(points))


def percent_sizes(voters: int) -> list[int]:
    """The least size of a group for each percentage."""
    return [least_group(voters, percent) for percent in range(PERCENTS)]


@inlined
def last_point(sizes: np.ndarray, group: int) -> int:
    """The last point of a curve that a group is large enough for, or -1. It is found by bisection."""
    low = 0
    high = len(sizes)
    while low < high:
        middle = (low + high) // 2
        if sizes[middle] <= group:
            low = middle + 1
        else:
            high = middle
    return low - 1


@inlined
def smallest_group(measure: int, least: int, losers: int) -> int:
    """The size that a group needs beside so many losers."""
    if measure == EQUAL_SIZED or measure == CLEAR_GROUP or measure == MARGIN:  # noqa: SIM109
        return max(least, losers)
    return least


@inlined
def fewest_for_clear_harm(gain: float, losers: int) -> float:
    """The least size of a group with clear harm, if each member gains by a factor above 1."""
    return float(max(losers, np.floor(losers / max(gain / (1 + SAME_VALUE) - 1, SAME_VALUE)) + 1))


@nonallocating_kernel
def losers_and_gainers(after: np.ndarray, keep: np.ndarray, base: np.ndarray, counts: np.ndarray) -> tuple[int, int]:
    """How many voters lose by these exact sums, and how many gain."""
    losers = 0
    gainers = 0
    for ballot in range(len(after)):
        losers += counts[ballot] if after[ballot] < keep[ballot] else 0
        gainers += counts[ballot] if after[ballot] > base[ballot] else 0
    return losers, gainers


@nonallocating_kernel
def largest_gain(after: np.ndarray, base: np.ndarray) -> float:
    """The largest factor by which a voter gains by these sums."""
    gain = 0.0
    for ballot in range(len(after)):
        gain = max(gain, after[ballot] / base[ballot])
    return gain


@nonallocating_kernel
def proves(
    after: np.ndarray,
    keep: np.ndarray,
    base: np.ndarray,
    counts: np.ndarray,
    measure: int,
    least: int,
    bar: float,
    least_denominator: int,
    struck: int = 0,
) -> bool:
    """Whether each ballot's sum ``after`` proves a ratio of ``bar``, which is above 1, for a group of at least ``least``.

    A smaller group must gain more. So if too few voters gain enough for one size, the next to try is their number.
    """
    losers, group = losers_and_gainers(after, keep, base, counts)
    group -= struck
    while group >= smallest_group(measure, least, losers):
        needed = bar * max(group + losers, least_denominator) / group
        able = -struck
        for ballot in range(len(after)):
            able += counts[ballot] if after[ballot] >= needed * base[ballot] else 0
        if able >= group:
            return True
        group = able
    return False


@nonallocating_kernel
def _raise(curve: Curve, point: int, value: float, gain: float, funded: np.ndarray) -> None:
    """Take a value for a point, and for all of smaller groups, where it is better."""
    while point >= 0 and value > curve.best[point] * (1 + SAME_VALUE):
        curve.best[point] = value
        curve.gain[point] = gain
        for project in range(len(funded)):
            curve.funded[point, project] = funded[project]
        point -= 1


@inlined
def _least_useful_gain(judged: JudgedOutcome, curve: Curve, largest: int, losers: int) -> float:
    """No group of at most ``largest`` raises the curve unless all its members gain by more than this factor."""
    weighed = max(largest + losers, judged.least_denominator)
    counts_voters = judged.measure == CLEAR_GROUP or judged.measure == MARGIN
    ratio = 1.0 if counts_voters else curve.best[last_point(curve.sizes, max(largest, judged.least_denominator))]
    return float(max(1.0, ratio * weighed / largest))


@kernel
def _record_groups(
    judged: JudgedOutcome, totals: np.ndarray, losers: int, least_gain: float, funded: np.ndarray, curve: Curve
) -> None:
    """The best group of any size consists of those who gain most, so each such prefix is scored."""
    gainers = np.empty(len(totals), np.int64)
    gains: np.ndarray = np.empty(len(totals))
    count = 0
    for ballot in range(len(totals)):
        gainers[count] = ballot
        gains[count] = totals[ballot] / judged.base[ballot]
        count += gains[count] > least_gain
    size = -judged.struck
    for at in falling_order(gains[:count]):
        size += judged.values.counts[gainers[at]]
        if size < smallest_group(judged.measure, 1, losers):
            continue
        value = gains[at] * size / max(size + losers, judged.least_denominator)
        if judged.measure == CLEAR_GROUP:
            value = size if value > 1 + SAME_VALUE else 0
        elif judged.measure == MARGIN:
            value = size - fewest_for_clear_harm(gains[at], losers) + 1
        # The core has one value, so its curve stays flat.
        point = last_point(curve.sizes, max(size, judged.least_denominator))
        if point >= 0 and value > curve.best[point]:
            _raise(curve, point, value, gains[at], funded)


@kernel
def record(judged: JudgedOutcome, funded: np.ndarray, curve: Curve) -> None:
    """Raise the curve to what an alternative proves."""
    totals = sums(judged.values, funded)
    losers, gainers = losers_and_gainers(totals, judged.keep, judged.base, judged.values.counts)
    last = len(curve.best) - 1
    if judged.measure == INDIVIDUAL:
        if losers <= 1:
            gain = largest_gain(totals, judged.base)
            _raise(curve, last, gain, gain, funded)
    elif judged.measure == NO_LOSS:
        if losers == 0:
            _raise(curve, last, float(gainers), 1.0, funded)
    elif gainers > judged.struck:
        least_gain = _least_useful_gain(judged, curve, gainers - judged.struck, losers)
        _record_groups(judged, totals, losers, least_gain, funded, curve)
