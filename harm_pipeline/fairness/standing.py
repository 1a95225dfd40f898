"""How robust a finding of harm is: in an election by its margins, and in an estate by whether it goes beyond one good."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from harm_pipeline.fairness.ratio import Ratio

StandingName = Literal["firm", "depends", "narrow", "cleared", "unsettled"]
AllocationStanding = Literal["firm", "one-good", "cleared", "unsettled"]
ALLOCATION_STANDINGS: tuple[AllocationStanding, ...] = ("firm", "one-good", "unsettled", "cleared")
"""From the worst to the best. What is unsettled stands between those that it may turn out to be."""


def allocation_standing(ratio: Ratio, up_to_one: Ratio) -> AllocationStanding:
    """What the individual harm ratio of goods, and that up to one good, prove together."""
    if up_to_one.value > 1:
        return "firm"
    if ratio.upper <= 1:
        return "cleared"
    return "one-good" if ratio.value > 1 >= up_to_one.upper else "unsettled"


class Bounds(NamedTuple):
    """A margin is at least what its witness shows, and at most what the search has proved."""

    margin: int
    upper: int


def least_wide(voters: int) -> int:
    """The least margin that is wide: √n, which is about how far a count moves by chance.

    >>> least_wide(100), least_wide(101)
    (10, 11)
    """
    return math.isqrt(max(0, voters - 1)) + 1


def _name(any_count: int, clear: Sequence[int], wide: int) -> StandingName:
    if any_count >= wide:
        return "firm"
    if max(clear) >= wide:
        return "depends"
    return "narrow" if max(any_count, *clear) else "cleared"


def standing_name(any_count: Bounds, clear: Sequence[Bounds], voters: int) -> tuple[StandingName, bool]:
    """The strongest standing that the margins prove, and whether their bounds rule a stronger one out.

    If no voter is counted, the standing is ``unsettled``.

    >>> standing_name(Bounds(0, 3), [Bounds(12, 40)], 100), standing_name(Bounds(0, 0), [Bounds(0, 4)], 100)
    (('depends', True), ('unsettled', False))
    """
    wide = least_wide(voters)
    proved = _name(any_count.margin, [bounds.margin for bounds in clear], wide)
    possible = _name(any_count.upper, [bounds.upper for bounds in clear], wide)
    if not voters or proved == "cleared" != possible:
        return "unsettled", False
    return proved, proved == possible
