"""Whether an outcome's harm could have been avoided. Often every outcome harms someone."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

from harm_pipeline.messages.formats import Row

Outcome = TypeVar("Outcome", covariant=True)
Verdict = Literal["no harm", "avoidable", "unavoidable", "unsettled"]
SAME_RATIO = 1 + 1e-9
"""Two outcomes' ratios that are within this factor differ only by rounding."""


@dataclass(frozen=True)
class Rival(Generic[Outcome]):
    """An outcome that could have been chosen, with the rule that found it and the bounds on its own ratio."""

    rule: str
    outcome: Outcome
    value: float
    upper: float
    proved_least: bool = False
    """Whether no outcome at all is less harmful."""


def least_of(rivals: Iterable[Rival[Outcome]]) -> Rival[Outcome] | None:
    """The first rival with the lowest upper bound. It is least if it harms nobody, or equals one that is."""
    rivals = list(rivals)
    if not rivals:
        return None
    lowest = min(rival.upper for rival in rivals)
    best = next(rival for rival in rivals if rival.upper <= lowest * SAME_RATIO)
    floor = max([1.0, *(rival.value for rival in rivals if rival.proved_least)])
    return replace(best, proved_least=best.upper <= floor * SAME_RATIO)


@dataclass(frozen=True)
class Avoidance:
    """The bounds on an outcome's ratio, beside the least harmful outcome that was found."""

    value: float
    upper: float
    least: Rival | None

    @property
    def verdict(self) -> Verdict:
        """``avoidable`` only where the bounds show a better outcome, and ``unavoidable`` where they rule one out.

        >>> Avoidance(5, 5, Rival("nash", (), 2, 3)).verdict, Avoidance(5, 5, Rival("nash", (), 2, 6)).verdict
        ('avoidable', 'unsettled')
        """
        if self.upper <= 1:
            return "no harm"
        if self.least is None or self.value <= 1:
            return "unsettled"
        if self.least.upper * SAME_RATIO < self.value:
            return "avoidable"
        is_least = self.least.proved_least and self.upper <= self.least.value * SAME_RATIO
        return "unavoidable" if is_least else "unsettled"


def avoidance_columns(avoidance: Avoidance, measure: str, outcome: str) -> Row:
    """Whether harm was avoidable, as in ``pb_avoidable_harm``. The other arguments name the ratio and the outcome."""
    least = avoidance.least
    return {
        "verdict": avoidance.verdict,
        "least_rule": least and least.rule,
        f"least_{outcome}": least and least.outcome,
        f"least_{measure}": least and least.value,
        f"least_{measure}_upper": least and least.upper,
        "least_proved": least and least.proved_least,
    }
