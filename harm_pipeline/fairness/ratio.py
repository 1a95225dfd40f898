"""A harm ratio and its proof."""

from dataclasses import dataclass, field
from typing import Any

from harm_pipeline.messages.errors import HarmError

DEFAULT_WORK_LIMIT = 5_000_000
"""Steps that one search may take. Steps are counted, not timed; a million take one to three seconds."""
SAME_BOUND = 1 + 1e-12
"""An upper bound within this factor of a value differs from it only by rounding."""
SEARCH_ROUNDING = 1e-9
"""A search works in floats, and may differ from the exact value by this share."""


class WitnessError(AssertionError):
    """A search proposed an alternative that does not prove its claim. This is a fault of ours, never of the input."""


@dataclass(frozen=True)
class Witness:
    """An alternative outcome, with who gains and who loses by it.

    Where nobody is harmed, the alternative is the judged outcome itself and both groups are empty.
    """

    outcome: Any
    """In the domain's own form: project ids, owners of goods, reviewers of papers, an index or a vector."""
    gainers: tuple[int, ...] = field(default=(), repr=False)
    """The harmed group, as agent indices. In an election these index the distinct ballots."""
    losers: tuple[int, ...] = field(default=(), repr=False)
    gain: float = 1.0
    """The least factor by which a member of the harmed group gains."""
    group_size: float = 0
    """How many agents the gainers stand for, or their total weight."""
    loser_count: float = 0
    from_nothing: int = 0
    """In an election, how many of the harmed get nothing now. Their gain is measured from ε."""
    hidden_losers: int = 0
    """In an election, how many lose beside ``loser_count``: their own sums fall, but were no more than ε."""


@dataclass(frozen=True)
class Ratio:
    """A harm ratio: at least ``value``, as ``witness`` proves, and at most ``upper``, as the search proved."""

    value: float
    upper: float
    witness: Witness

    @property
    def exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.value == self.upper

    def bounded_by(self, upper: float) -> "Ratio":
        """This value and witness with a search's upper bound. A bound within rounding of the value meets it."""
        if upper < self.value * (1 - SEARCH_ROUNDING):
            raise WitnessError(f"The search's bound {upper} is below the {self.value} that its witness proves.")
        is_above = upper > self.value * SAME_BOUND
        return Ratio(self.value, float(upper) if is_above else self.value, self.witness)


def least_group(agents: int, min_group_pct: int) -> int:
    """The size of the smallest group that holds at least that share of the agents.

    >>> least_group(7, 0), least_group(7, 50)
    (1, 4)
    """
    if not 0 <= min_group_pct <= 100:
        raise HarmError(f"The minimum group size is a percentage from 0 to 100, not {min_group_pct}.")
    return max(1, int(-(-min_group_pct * agents // 100)))
