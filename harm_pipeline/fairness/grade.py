"""What an audit concludes. Nearly every outcome has a group harm ratio above 1, so the grade goes by the equal-sized one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, Literal

from harm_pipeline.fairness.remedy import Count, Outcome, RemedySearch, remedy_fields

GradeName = Literal["clear", "trade-off", "none", "unsettled"]
GRADES: tuple[GradeName, ...] = ("clear", "trade-off", "none", "unsettled")


def grade_name(eghr: float, eghr_upper: float, ghr: float, ghr_upper: float) -> GradeName:
    """The grade that the bounds on the equal-sized and the plain group harm ratio prove, for groups of any size.

    >>> grade_name(2, 3, 9, 9), grade_name(1, 1, 9, 9), grade_name(1, 1, 1, 1), grade_name(1, 2, 9, 9)
    ('clear', 'trade-off', 'none', 'unsettled')
    """
    if eghr > 1:
        return "clear"
    if ghr_upper <= 1:
        return "none"
    if eghr_upper <= 1 and ghr > 1:
        return "trade-off"
    return "unsettled"


def grade_fields(columns: Mapping[str, object], noun: str) -> dict[str, object]:
    """The fields of the ``Grade`` that gave these columns. ``noun`` is the domain's word for an outcome."""
    outcomes = {f"{figure}_outcome": columns[f"{figure}_{noun}"] for figure in ("eghr", "clear", "no_loss")}
    return {**columns, **outcomes, "remedy": remedy_fields(columns, noun)}


@dataclass(frozen=True)
class Grade(Generic[Outcome]):
    """An outcome's grade, with a checked witness for each figure. Where a figure is 0, its witness is the outcome itself."""

    grade: GradeName
    eghr: float
    """The equal-sized group harm ratio that ``eghr_outcome`` proves, for groups of any size."""
    eghr_upper: float
    eghr_outcome: Outcome
    clear_group: Count
    """The size of the largest group with clear harm that was found."""
    clear_losers: Count
    """How many lose by ``clear_outcome``, which serves that group. Never more than the group holds."""
    clear_outcome: Outcome
    clear_exact: bool
    """Whether no larger group has clear harm."""
    gain_at_no_loss: Count
    """How many gain by ``no_loss_outcome``, by which nobody loses."""
    no_loss_outcome: Outcome
    no_loss_exact: bool
    """Whether no more can gain at nobody's cost."""
    remedy: RemedySearch[Outcome] = field(default_factory=RemedySearch)

    def columns(self, noun: str, shown: Callable[[Outcome], object] = lambda outcome: outcome) -> dict[str, object]:
        """The grade under the tables' column names.

        ``noun`` is the domain's word for an outcome, such as ``projects``, and ``shown`` gives an outcome's value.
        """
        return {
            "grade": self.grade,
            "eghr": self.eghr,
            "eghr_upper": self.eghr_upper,
            f"eghr_{noun}": shown(self.eghr_outcome),
            "clear_group": self.clear_group,
            "clear_losers": self.clear_losers,
            f"clear_{noun}": shown(self.clear_outcome),
            "clear_exact": self.clear_exact,
            "gain_at_no_loss": self.gain_at_no_loss,
            f"no_loss_{noun}": shown(self.no_loss_outcome),
            "no_loss_exact": self.no_loss_exact,
            **self.remedy.columns(noun, shown),
        }
