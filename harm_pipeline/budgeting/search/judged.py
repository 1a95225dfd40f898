"""The dense arrays on which the harm searches compare alternatives with one outcome."""

from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.profile import Profile, Values, sums
from harm_pipeline.kernels import always_compiled, inlined, kernel

PERCENTS = 101
BALLOTS_PER_STEP = 16_000
"""One step of work is a vectorised pass over this many ballots."""
SAME_VALUE = 1e-13
"""Ratios that differ by less than this share differ only by rounding."""
_FLOAT32_MARGIN = 1 - 1e-6
"""Well above the rounding of single precision, so that a quick count never misses a gainer."""


class JudgedOutcome(NamedTuple):
    """An outcome under judgement.

    ``dense`` and the arrays after it are 32-bit, so that passes over the ballots vectorise. Amounts too large
    for that are rounded up, which keeps every bound valid. Witnesses are always judged on the exact ``values``.
    """

    values: Values
    keep: np.ndarray
    """The least sum at which each ballot does not lose."""
    base: np.ndarray
    """Each ballot's utility under the outcome, at least ε."""
    dense: np.ndarray
    rough_given: np.ndarray
    rough_keep: np.ndarray
    rough_base: np.ndarray
    inverse: np.ndarray
    weights: np.ndarray
    voters: int
    crowd: int
    """A group is weighed against itself and the losers, and at least against so many: 0, and for the core all voters."""


class Curve(NamedTuple):
    """The best value so far for each minimum group percentage, with its alternative and its group's least gain."""

    best: np.ndarray
    funded: np.ndarray
    gain: np.ndarray


def judged_outcome(profile: Profile, funded: np.ndarray, for_core: bool = False) -> JudgedOutcome:
    """The arrays for the mask of an outcome's open projects. For the core, it makes no difference who loses."""
    values = profile.values
    now = sums(values, funded)
    keep, base = np.where(now > profile.epsilon, now * (not for_core), 0), np.maximum(now, profile.epsilon)
    divisor = max(1, int(np.gcd(np.gcd.reduce(values.amounts), np.gcd.reduce(values.given))))
    divisor *= 1 + int(sums(values, np.ones_like(funded)).max(initial=0)) // divisor // 2**30
    padding = (0, -len(keep) % 64)
    dense = np.zeros((len(funded), len(keep) + padding[1]), dtype=np.int32)
    dense[np.repeat(np.arange(len(funded)), np.diff(values.starts)), values.ballots] = -(-values.amounts // divisor)
    rough_given = np.pad(-(-values.given // divisor), padding).astype(np.int32)
    rough_keep = np.pad(-(-keep // divisor), padding).astype(np.int32)
    rough_base = np.pad(np.minimum(base // divisor, 2**31 - 1), padding).astype(np.int32)
    inverse = np.pad(divisor / base, padding).astype(np.float32)
    weights = np.pad(values.counts, padding).astype(np.int32)
    rough = (dense, rough_given, rough_keep, rough_base, inverse, weights)
    return JudgedOutcome(values, keep, base, *rough, profile.voters, profile.voters * for_core)


def flat_curve(funded: np.ndarray) -> Curve:
    """The curve that the outcome proves against itself."""
    return Curve(np.ones(PERCENTS), np.tile(funded, (PERCENTS, 1)), np.ones(PERCENTS))


@always_compiled
@inlined
def count_below(totals: np.ndarray, limits: np.ndarray, weights: np.ndarray) -> int:
    """The number of voters whose total is below their limit."""
    count = np.int32(0)
    for ballot in range(len(totals)):
        count = np.int32(count + (weights[ballot] if totals[ballot] < limits[ballot] else np.int32(0)))
    return int(count)


@always_compiled
@inlined
def count_above(totals: np.ndarray, base: np.ndarray, inverse: np.ndarray, weights: np.ndarray, factor: float) -> int:
    """At least the number of voters who gain by more than a factor. Near 1, only integers can tell."""
    bar, count = np.float32(factor * _FLOAT32_MARGIN), np.int32(0)
    if bar <= 1:
        return count_below(base, totals, weights)
    for ballot in range(len(totals)):
        gains = np.float32(totals[ballot]) * inverse[ballot] > bar
        count = np.int32(count + (weights[ballot] if gains else np.int32(0)))
    return int(count)


@kernel
def proves(
    after: np.ndarray, keep: np.ndarray, base: np.ndarray, counts: np.ndarray, least: int, bar: float, crowd: int
) -> bool:
    """Whether sums of values prove a ratio of ``bar``, which is above 1, for a group of at least ``least``.

    A smaller group must gain more. So if too few voters gain enough for one size, the next to try is their number.
    """
    losers, group = 0, 0
    for ballot in range(len(after)):
        losers += counts[ballot] if after[ballot] < keep[ballot] else 0
        group += counts[ballot] if after[ballot] > base[ballot] else 0
    while group >= least:
        needed, able = bar * max(group + losers, crowd) / group, 0
        for ballot in range(len(after)):
            able += counts[ballot] if after[ballot] >= needed * base[ballot] else 0
        if able >= group:
            return True
        group = able
    return False


@kernel
def record(judged: JudgedOutcome, funded: np.ndarray, curve: Curve) -> None:
    """Raise the curve to what an alternative proves. The core has one value, so its curve stays flat."""
    totals, counts = sums(judged.values, funded), judged.values.counts
    losers = counts[totals < judged.keep].sum()
    gainers = np.flatnonzero(totals > judged.base)
    gains = totals[gainers] / judged.base[gainers]
    size = 0
    for at in np.argsort(-gains):
        size += counts[gainers[at]]
        value = gains[at] * size / max(size + losers, judged.crowd)
        percent = 100 * max(size, judged.crowd) // judged.voters
        while percent >= 0 and value > curve.best[percent] * (1 + SAME_VALUE):
            curve.best[percent], curve.gain[percent] = value, gains[at]
            curve.funded[percent] = funded
            percent -= 1


@kernel
def record_individual(judged: JudgedOutcome, funded: np.ndarray, curve: Curve) -> None:
    """Raise the curve's first value to the largest gain in an alternative, if at most one voter loses by it."""
    totals = sums(judged.values, funded)
    gain = (totals / judged.base).max()
    if gain > curve.best[0] * (1 + SAME_VALUE) and judged.values.counts[totals < judged.keep].sum() <= 1:
        curve.best[0] = gain
        curve.funded[0] = funded
