"""Tables of the budgeting study that say what an outcome's harm amounts to."""

import polars as pl

from data_contracts.base import column, list_column
from data_contracts.budgeting import OutcomeRow, SummaryRow, constraints_column, epsilon_column

_AMOUNT = "in projects, currency units or points"
_FREE = "the outcome that is free of clear harm"


class GradeRow(OutcomeRow):
    """An outcome's grade, with a witness for each figure."""

    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    grade: str = column(
        "clear if the equal-sized ratio is proved above 1; trade-off if it is proved to be 1 and the group harm ratio is "
        "above 1; none if that is proved to be 1 too; and else unsettled.",
        isin=["clear", "trade-off", "none", "unsettled"],
    )
    eghr: float = column("The equal-sized group harm ratio that eghr_projects proves, for groups of any size.", ge=1)
    eghr_upper: float = column("A proved upper bound on it.", ge=1)
    eghr_projects: pl.List = list_column("The alternative; the outcome itself at a ratio of 1.", pl.String)
    clear_group: int = column("The voters in the largest group with clear harm that was found, or 0.", ge=0)
    clear_losers: int = column("The voters whose own sum falls with clear_projects. Never more than that group.", ge=0)
    clear_projects: pl.List = list_column("The alternative that serves that group, or the outcome itself.", pl.String)
    clear_exact: bool = column("Whether it is proved that no larger group has clear harm.")
    gain_at_no_loss: int = column("The most voters found to gain by an allowed outcome in which nobody loses.", ge=0)
    no_loss_projects: pl.List = list_column("That outcome, or the judged one itself.", pl.String)
    no_loss_exact: bool = column("Whether it is proved that no more can gain at nobody's cost.")
    clear_avoidable: bool = column(
        "For the grade clear: true if an allowed outcome is proved free of clear harm, false if none is, and else null.",
        nullable=True,
    )
    clear_free_projects: pl.List = list_column(
        "That outcome. One that serves as many voters as it hurts is preferred, and then a rule's.",
        pl.String,
        nullable=True,
    )
    clear_free_rule: str = column(f"A rule that chooses {_FREE}.", nullable=True)
    clear_free_gainers: int = column(f"The voters who gain by changing to {_FREE}.", ge=0, nullable=True)
    clear_free_losers: int = column("Those who lose. If they are more, it is no remedy.", ge=0, nullable=True)


class Grades(GradeRow):
    """What each outcome's harm amounts to. Harm is clear if a harmed group is at least as large as those who would lose."""

    class Config:
        name = "pb_grades"
        metadata = {"since": 3}
        unique = ("instance", "utility", "rule")


class GradedSwaps(OutcomeRow):
    """What the alternative behind a grade does to the voters: that of the largest group with clear harm, or else of the
    largest with a group harm ratio above 1. Outcomes with neither have no row."""

    projects: pl.List = list_column("The alternative.", pl.String)
    harmed: int = column("The voters in the group.", ge=1)
    harmed_with_nothing: int = column("How many of them get nothing that they voted for.", ge=0)
    harmed_with_only_free: int = column("Under cost, how many of them get only projects that are free.", ge=0)
    from_nothing_get: float = column(f"The least that one of those two kinds would get, {_AMOUNT}.", nullable=True)
    others_have: float = column(f"What the other members get on average, {_AMOUNT}.", nullable=True)
    others_gain: float = column("The least factor by which those others gain, without ε.", gt=1, nullable=True)
    other_gainers: int = column("The voters outside the group who gain too, by a smaller factor.", ge=0)
    losers: int = column("The voters whose own sum falls, also where ε hides that.", ge=0)
    losers_with_nothing: int = column("How many of the losers would be left with nothing.", ge=0)

    class Config:
        name = "pb_graded_swaps"
        metadata = {"since": 3}
        unique = ("instance", "utility", "rule")


class GradedGroups(OutcomeRow):
    """The make-up of the group in pb_graded_swaps. It describes one witness among possibly many."""

    trait: str = column("age, sex or district.", isin=["age", "sex", "district"])
    label: str = column("The age band, sex or district.")
    harmed: int = column("The group's voters with this label; null where suppressed.", nullable=True, ge=10)
    electorate: int = column("All voters with this label; null where suppressed.", nullable=True, ge=10)

    class Config:
        name = "pb_graded_groups"
        metadata = {"since": 3}
        unique = ("instance", "utility", "rule", "trait", "label")


class GradeSummary(SummaryRow):
    """How many of each rule's outcomes get each grade. Within a panel, all rules are counted on the same elections."""

    panel: str = column(
        "all for all elections; official or least_harm for those where that rule has an outcome and faced the same "
        "limits; and every_official for all official outcomes, on their own."
    )
    clear: int = column("The outcomes with clear harm.", ge=0)
    trade_off: int = column("Those that are a trade-off.", ge=0)
    no_harm: int = column("Those with the grade none.", ge=0)
    unsettled: int = column("Those whose grade is unsettled.", ge=0)
    with_gain_at_no_loss: int = column("Those in which some voters could gain at nobody's cost.", ge=0)
    clear_avoidable: int = column("Those with clear harm beside which an outcome is proved free of it.", ge=0)
    clear_unavoidable: int = column("Those with clear harm in elections where every outcome has it.", ge=0)
    clear_with_unstated_rules: int = column("Those with clear harm whose limits stand only in comments.", ge=0)

    class Config:
        name = "pb_grade_summary"
        metadata = {"since": 3}
        unique = ("selection", "panel", "utility", "rule")


CONTRACTS = (Grades, GradedSwaps, GradedGroups, GradeSummary)
