"""Whether an outcome's harm could have been avoided. Often every outcome harms someone."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Generic, Literal

from harm_pipeline.fairness.candidates import Outcome, best_of
from harm_pipeline.fairness.ratio import SAME_BOUND
from harm_pipeline.messages.formats import Row

Verdict = Literal["no harm", "avoidable", "unavoidable", "unsettled"]
ITSELF = "given"
"""Stands in the place of a rule for the user's own outcome, and for a rival that is the judged outcome itself."""


@dataclass(frozen=True)
class Rival(Generic[Outcome]):
    """An outcome that could have been chosen, with the rule that found it and the bounds on its own ratio."""

    rule: str
    outcome: Outcome
    value: float
    upper: float
    proved_least: bool = False
    """Whether no outcome at all is less harmful."""

    @property
    def rank(self) -> float:
        """The order of preference for ``best_of``: the lower the proved bound on the ratio, the better."""
        return 1 if self.proved_least else self.upper


def least_of(rivals: Iterable[Rival[Outcome]], floor: float = 1.0) -> Rival[Outcome] | None:
    """The first rival with the lowest upper bound. No rival is asked for after one has reached ``floor``.

    ``floor`` is 1, or a ratio that no outcome is below. A rival that reaches it is proved least.
    """
    best = best_of(rivals, lambda rival: rival, floor)
    return best and replace(best, proved_least=best.rank <= floor * SAME_BOUND)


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
        if self.least.upper <= 1 or self.least.upper * SAME_BOUND < self.value:
            return "avoidable"
        is_least = self.least.proved_least and self.upper <= self.least.value * SAME_BOUND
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


def with_own_rule(columns: Row, rule: str) -> Row:
    """The columns of a rule's row. If the least harmful outcome is the judged one itself, they name that rule."""
    return columns | {"least_rule": rule} if columns.get("least_rule") == ITSELF else columns
