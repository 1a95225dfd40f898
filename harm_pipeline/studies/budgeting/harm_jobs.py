"""What workers measure of an outcome, by the part of the tables that it goes to."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import NotRequired, TypedDict

from harm_pipeline import budgeting
from harm_pipeline.budgeting import Election, measuring
from harm_pipeline.budgeting.avoidance import least_of_all
from harm_pipeline.budgeting.grades import grade_without_remedy
from harm_pipeline.budgeting.profile import profile_of
from harm_pipeline.budgeting.search.best_sums import best_sums
from harm_pipeline.fairness import Ratio
from harm_pipeline.formats import Row


class Measured(TypedDict):
    """The rows of one outcome, as the store keeps them."""

    steps: list[Row]
    individual: Row
    percentiles: list[float]
    exact_percentiles: bool
    groups: list[Row]
    measures: Row
    largest: list[Row]
    largest_groups: list[Row]
    least: list[Row]
    grade: Row
    swaps: list[Row]
    swap_groups: list[Row]
    remedy: NotRequired[Row]
    """A later job adds it for an outcome with clear harm."""


def make_up(election: Election, curve: Sequence[Ratio], percent: int) -> list[Row]:
    """Rows of ``pb_harmed_groups``."""
    shares = budgeting.harmed_make_up(election, curve[percent].witness)
    return [{"min_group_pct": percent, **asdict(share)} for share in shares]


def _least_harm(election: Election, utility: str, percent: int, work_limit: int, epsilon: float | None) -> list[Row]:
    least = least_of_all(election, utility, percent, work_limit, epsilon)
    if least is None:
        return []
    bounds = {"least_ghr": least.value, "least_ghr_upper": least.upper, "least_proved": least.proved_least}
    return [{"min_group_pct": percent, "least_projects": least.outcome, **bounds}]


def measured(
    election: Election, projects: Sequence[str], utility: str, work_limit: int, epsilon: float | None
) -> Measured:
    """All but the remedy, which needs the other rules' grades."""
    curve = budgeting.harm_curve(election, projects, utility, work_limit=work_limit, epsilon=epsilon)
    individual = budgeting.individual_harm(election, projects, utility, work_limit=work_limit, epsilon=epsilon)
    grade = grade_without_remedy(election, projects, utility, curve, work_limit, epsilon)
    steps = measuring.steps_of(curve)
    found = Measured(
        steps=[*map(asdict, steps)],
        individual=measuring.ratio_columns(individual, "ihr"),
        percentiles=budgeting.utility_percentiles(election, projects, utility, epsilon=epsilon),
        exact_percentiles=best_sums(profile_of(election, utility, epsilon)).exact,
        groups=[row for percent in measuring.MAKE_UP_PERCENTS for row in make_up(election, curve, percent)],
        measures=asdict(measuring.usual_measures(election, projects, utility, work_limit, epsilon)),
        largest=[],
        largest_groups=[],
        least=[],
        grade=grade.columns("projects"),
        swaps=[],
        swap_groups=[],
    )
    if (largest := measuring.largest_harmed_pct(steps)) is not None:
        amounts = measuring.harmed_amounts(election, projects, curve[largest].witness, utility)
        found["largest"] = [{"min_group_pct": largest, **asdict(amounts)}]
        found["largest_groups"] = make_up(election, curve, largest)
        found["least"] = _least_harm(election, utility, measuring.judged_pct(steps), work_limit, epsilon)
    if witness := measuring.graded_witness(election, projects, utility, epsilon, grade, curve):
        found["swaps"] = [asdict(measuring.swap_of(election, projects, witness, utility))]
        found["swap_groups"] = [*map(asdict, budgeting.harmed_make_up(election, witness))]
    return found
