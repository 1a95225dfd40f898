"""The outcomes that could have been chosen instead, and the one loop that looks among them for a better one.

Each domain lists the candidates of a decision. The list depends only on the decision and the settings, never on which
rules a user asked for. The search for the lowest ratio and every search for a remedy run ``best_of`` over that list, and
differ only in their test.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from harm_pipeline.fairness.ratio import SAME_BOUND

Outcome = TypeVar("Outcome", covariant=True)


@dataclass(frozen=True)
class Candidate(Generic[Outcome]):
    """An allowed outcome that could have been chosen."""

    outcome: Outcome
    rule: str | None = None
    """The rule that chooses the outcome, if one is known."""


class Finding(Protocol):
    """What a test has found out about a candidate that passes it."""

    @property
    def rank(self) -> float:
        """A positive number, where lower is better. No finding needs to be better than 1."""


Tested = TypeVar("Tested")
Found = TypeVar("Found", bound=Finding)


def best_of(candidates: Iterable[Tested], test: Callable[[Tested], Found | None], floor: float = 1.0) -> Found | None:
    """The finding with the lowest rank, and of several the first.

    Args:
        candidates: The candidates in order of preference. They may be produced on demand.
        test: Gives a finding for a candidate, or ``None`` if the candidate does not qualify.
        floor: A rank that is known to be the best possible. The loop stops at the first finding that reaches it.

    Returns:
        The best finding, or ``None`` if no candidate qualifies.
    """
    best = None
    for candidate in candidates:
        finding = test(candidate)
        if finding is None:
            continue
        if best is None or finding.rank * SAME_BOUND < best.rank:
            best = finding
        if best.rank <= floor * SAME_BOUND:
            break
    return best
