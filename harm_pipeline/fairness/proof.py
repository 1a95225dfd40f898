"""What one alternative proves, worked out from two utility vectors.

Every reported value comes from here. The searches only propose alternatives and share no code with this module.
Utilities are integers, fractions or the numbers as given, so who loses never depends on rounding.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from harm_pipeline.fairness.exact import Number, fraction_of
from harm_pipeline.fairness.ratio import SEARCH_ROUNDING, Ratio, Witness, WitnessError

_FLOAT_DOUBT = 1e-12
"""Far above the rounding of a ratio that is worked out in floats."""
_ROUGH_MARGIN = 2
"""A margin in floats is off by less than so many agents."""


def factor(before: Number, after: Number) -> Fraction | float:
    """One agent's gain as an exact factor: infinite from zero, and 1 from zero to zero."""
    if before == 0:
        return math.inf if after > 0 else Fraction(1)
    return fraction_of(after) / fraction_of(before)


def pair_share(weights: np.ndarray | None, gainer: int, losers: Sequence[int] | np.ndarray = ()) -> Fraction:
    """The gainer's part of the weight of herself and the lightest of the possible losers. Without weights it is 1/2.

    If no loser is named, any other agent may stand for one.

    >>> pair_share(np.array([2, 1, 3]), 0, [2]), pair_share(np.array([2, 1, 3]), 0)
    (Fraction(2, 5), Fraction(2, 3))
    """
    if weights is None:
        return Fraction(1, 2)
    others = weights[losers] if len(losers) else np.delete(weights, gainer)
    return Fraction(int(weights[gainer]), int(weights[gainer] + others.min()))


def unchanged_ratio(weights: np.ndarray | None) -> Fraction:
    """The individual harm ratio that an outcome proves against itself. No outcome has a lower one."""
    return pair_share(weights, 0 if weights is None else int(weights.argmax()))


def individual_claim(
    before: np.ndarray,
    after: np.ndarray,
    outcome: object,
    counts: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> Ratio:
    """The individual harm ratio that an alternative proves. ``weights`` are unequal entitlements, as whole numbers.

    >>> individual_claim(np.array([1, 5]), np.array([3, 0]), "other").value
    1.5
    """
    losers = np.flatnonzero(after < before)
    gainers = np.flatnonzero(after > before).tolist()
    hurt = len(losers) if counts is None else int(counts[losers].sum())
    if hurt > 1:
        raise WitnessError(f"The alternative hurts {hurt} agents, and at most one may lose.")
    losing = tuple(losers.tolist())
    values = {agent: pair_share(weights, agent, losers) * factor(before[agent], after[agent]) for agent in gainers}
    if max(values.values(), default=0) <= (least := unchanged_ratio(weights)):
        return Ratio(float(least), float(least), Witness(outcome, losers=losing, loser_count=hurt))
    agent = max(values, key=values.__getitem__)
    gain = float(factor(before[agent], after[agent]))
    witness = Witness(outcome, (agent,), losing, gain, group_size=1, loser_count=hurt)
    return Ratio(float(values[agent]), float(values[agent]), witness)


def _ranked(gainers: np.ndarray, gains: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gainers and their gains by falling gain, and the size of the group that ends with each gainer."""
    order = np.argsort(-gains, kind="stable")
    return gainers[order], gains[order], np.cumsum(counts[gainers[order]])


def group_claims(
    before: np.ndarray,
    after: np.ndarray,
    counts: np.ndarray,
    least_sizes: Sequence[int],
    outcome: object,
    least_denominator: int = 0,
) -> list[Ratio]:
    """The group harm ratio that an alternative proves, for each least group size. Utilities must be positive.

    A group is weighed against itself and the losers, and at least against ``least_denominator`` agents. With all of
    them, that is the core ratio.

    >>> [r.value for r in group_claims(np.array([1, 1, 4]), np.array([9, 3, 1]), np.ones(3, int), [1, 2, 3], "other")]
    [4.5, 2.0, 1.0]
    """
    losers = np.flatnonzero(after < before)
    gainers = np.flatnonzero(after > before)
    hurt = int(counts[losers].sum())
    losing = tuple(losers.tolist())
    gains = after[gainers] / before[gainers]
    gainers, gains, sizes = _ranked(gainers, gains, counts)
    values = gains * sizes / np.maximum(sizes + hurt, least_denominator)
    proved: dict[int, Ratio] = {}
    claims = []
    for first in np.searchsorted(sizes, least_sizes).tolist():
        if first == len(gainers):
            claims.append(Ratio(1.0, 1.0, Witness(outcome)))
            continue
        last = len(values) - 1 - int(values[first:][::-1].argmax())
        if last not in proved:
            gain = factor(before[gainers[last]], after[gainers[last]])
            size = int(sizes[last])
            value = max(1.0, float(gain * size / max(size + hurt, least_denominator)))
            group = tuple(np.sort(gainers[: last + 1]).tolist())
            proved[last] = Ratio(value, value, Witness(outcome, group, losing, float(gain), size, hurt))
        claims.append(proved[last])
    return claims


def group_claim(
    before: np.ndarray,
    after: np.ndarray,
    weights: np.ndarray,
    group: np.ndarray,
    outcome: object,
    against_all: bool = False,
) -> Ratio:
    """The group harm ratio that an alternative proves for one group, or with ``against_all`` its ratio for the core.

    Members with 0 before and after add their weight and nothing else.

    >>> group_claim(np.array([0, 1, 5]), np.array([0, 3, 0]), np.ones(3), np.array([0, 1]), "other").value
    2.0
    """
    losers = np.flatnonzero(after < before)
    active = group[(before[group] > 0) | (after[group] > 0)]
    if (after[group] < before[group]).any() or not (after[active] > before[active]).any():
        raise WitnessError("A member of the group loses, or none gains.")
    finite = active[before[active] > 0]
    least = finite[np.argmin(after[finite] / before[finite])] if len(finite) else active[0]
    gain = factor(before[least], after[least])
    size = float(weights[group].sum())
    hurt = float(weights[losers].sum())
    denominator = float(weights.sum()) if against_all else size + hurt
    value = max(1.0, float(gain * Fraction(size) / Fraction(denominator)))
    witness = Witness(outcome, tuple(np.sort(group).tolist()), tuple(losers.tolist()), float(gain), size, hurt)
    return Ratio(value, value, witness)


def equal_sized_claim(
    before: np.ndarray,
    after: np.ndarray,
    losers: np.ndarray,
    counts: np.ndarray,
    outcome: object,
    *,
    least: int = 1,
    largest: bool = False,
) -> Ratio:
    """The equal-sized group harm ratio that an alternative proves for groups of at least ``least``.

    ``losers`` are given as indices, since ε may hide a loss from the utilities. Only those who gain join a group. With
    ``largest``, the claim is that of the largest group with a ratio above 1, and not that of the highest ratio.

    >>> vectors = np.array([1, 1, 4]), np.array([9, 3, 1]), np.array([2]), np.ones(3, int)
    >>> equal_sized_claim(*vectors, "other").value, equal_sized_claim(*vectors, "other", largest=True).value
    (4.5, 2.0)
    """
    hurt = int(counts[losers].sum())
    gainers = np.flatnonzero(after > before)
    with np.errstate(divide="ignore", over="ignore"):
        gains = np.asarray(after[gainers] / before[gainers], dtype=float)
    gainers, gains, sizes = _ranked(gainers, gains, counts)
    values = gains * (sizes / (sizes + hurt))
    # Floats only put the groups in order, the larger first among equals. Fractions say whether a ratio is above 1.
    ends = np.flatnonzero((sizes >= max(least, hurt)) & (values > 1 - _FLOAT_DOUBT))[::-1]
    if not largest:
        ends = ends[np.argsort(-values[ends], kind="stable")]
    for last in ends.tolist():
        gain = factor(before[gainers[last]], after[gainers[last]])
        size = int(sizes[last])
        value = float(gain * size / (size + hurt))
        if value > 1:
            group = tuple(np.sort(gainers[: last + 1]).tolist())
            return Ratio(value, value, Witness(outcome, group, tuple(losers.tolist()), float(gain), size, hurt))
    return Ratio(1.0, 1.0, Witness(outcome))


def margin_claim(before: np.ndarray, after: np.ndarray, counts: np.ndarray, hurt: int) -> tuple[np.ndarray, int]:
    """The mask of the group whose clear harm rests on most agents, and that number. Utilities must be positive.

    With ``hurt`` losers, k who gain a factor g have clear harm if k ≥ hurt and k · (g − 1) > hurt. The margin is by how
    many a group exceeds the least such k, and one more.

    >>> margin_claim(np.array([1, 2, 4]), np.array([9, 3, 1]), np.array([5, 9, 3]), hurt=3)[1]
    8
    """
    gainers = np.flatnonzero(after > before)
    rises = np.asarray((after[gainers] - before[gainers]) / before[gainers], dtype=float)
    gainers, rises, sizes = _ranked(gainers, rises, counts)
    rough = sizes - np.maximum(hurt, hurt / rises)
    group = np.zeros(len(counts), dtype=bool)
    margin = 0
    # Floats only pick the groups that are near the best. Fractions give their margins.
    for last in np.flatnonzero(rough >= rough.max(initial=0) - _ROUGH_MARGIN).tolist():
        gain = factor(before[gainers[last]], after[gainers[last]])
        own = int(sizes[last]) - max(hurt, math.floor(hurt / (gain - 1)) + 1) + 1
        if own > 0 and own >= margin:
            group[gainers[: last + 1]] = True
            margin = own
    return group, margin


def confirm(claimed: float, proved: Ratio) -> Ratio:
    """The proved ratio, once it is seen to be what the search claimed."""
    if not math.isclose(claimed, proved.value, rel_tol=SEARCH_ROUNDING):
        raise WitnessError(f"The search claimed {claimed}, but its witness proves {proved.value}.")
    return proved
