"""Tables of the budgeting study that hold the grade of each outcome."""

import polars as pl

from data_contracts.base import column, list_column
from data_contracts.budgeting import OutcomeRow, SummaryRow, constraints_column, epsilon_column

_AMOUNT = "in projects, currency units or points"


class Grades(OutcomeRow, table="pb_grades", since=3):
    """The grade of each outcome. Harm is clear if a harmed group is at least as large as the number of voters who would
    lose.
    """

    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    grade: str = column(
        "clear if the equal-sized ratio is proved above 1; trade-off if it is proved to be 1 while the group harm "
        "ratio is above 1; none if the group harm ratio is proved to be 1; and otherwise unsettled.",
        isin=["clear", "trade-off", "none", "unsettled"],
    )
    eghr: float = column("The equal-sized group harm ratio that eghr_projects proves, for groups of any size.", ge=1)
    eghr_upper: float = column("A proved upper bound on eghr.", ge=1)
    eghr_projects: pl.List = list_column(
        "The projects of the witness for eghr, or of the outcome itself if the ratio is 1.", pl.String
    )
    clear_group: int = column("The size of the largest group that was found to have clear harm, or 0.", ge=0)
    clear_losers: int = column(
        "The number of voters whose total value falls under clear_projects. It never exceeds clear_group.", ge=0
    )
    clear_projects: pl.List = list_column(
        "The projects of the witness for clear_group, or of the outcome itself if there is no such group.", pl.String
    )
    clear_exact: bool = column("Whether it is proved that no larger group has clear harm.")
    gain_at_no_loss: int = column(
        "The largest number of voters that was found to gain under a feasible outcome in which nobody loses.", ge=0
    )
    no_loss_projects: pl.List = list_column(
        "The projects of the witness for gain_at_no_loss, or of the outcome itself if there is none.", pl.String
    )
    no_loss_exact: bool = column("Whether it is proved that no larger number of voters can gain at nobody's cost.")
    clear_avoidable: bool = column(
        "For the grade clear: true if a feasible outcome is proved free of clear harm, and false if every outcome is "
        "proved to have clear harm. Otherwise null.",
        nullable=True,
    )
    clear_free_projects: pl.List = list_column(
        "The projects of an outcome that is free of clear harm. Preference goes to one that benefits at least as many "
        "voters as it hurts, and then to the outcome of a rule.",
        pl.String,
        nullable=True,
    )
    clear_free_rule: str = column("A rule that chooses clear_free_projects.", nullable=True)
    clear_free_gainers: int = column("The number of voters who gain under clear_free_projects.", ge=0, nullable=True)
    clear_free_losers: int = column(
        "The number of voters who lose under clear_free_projects. If they outnumber the gainers, it is not a remedy.",
        ge=0,
        nullable=True,
    )


class GradedSwaps(OutcomeRow, table="pb_graded_swaps", since=3):
    """How the witness of each grade affects the voters. The witness is that of the largest group with clear harm or, if
    there is none, of the largest group with a group harm ratio above 1. Outcomes with neither have no row.
    """

    projects: pl.List = list_column("The projects of the witness.", pl.String)
    harmed: int = column("The number of voters in the harmed group.", ge=1)
    harmed_with_nothing: int = column(
        "The number of group members who currently get none of the projects that they voted for.", ge=0
    )
    harmed_with_only_free: int = column(
        "Under cost utilities, the number of group members who currently get only projects that cost nothing.", ge=0
    )
    from_nothing_get: float = column(
        f"The minimum that a member with nothing, or with only free projects, would get, {_AMOUNT}.", nullable=True
    )
    others_have: float = column(f"The mean of what the other group members currently get, {_AMOUNT}.", nullable=True)
    others_gain: float = column(
        "The smallest factor by which those other members gain, computed without ε.", gt=1, nullable=True
    )
    other_gainers: int = column("The number of voters outside the group who also gain, by a smaller factor.", ge=0)
    losers: int = column("The number of voters whose total value falls, including losses that ε masks.", ge=0)
    losers_with_nothing: int = column("The number of losers who would be left with nothing.", ge=0)


class GradedGroups(
    OutcomeRow, table="pb_graded_groups", key=("instance", "utility", "rule", "trait", "label"), since=3
):
    """The demographics of the group in pb_graded_swaps, only for the official outcome under the election's first utility."""

    trait: str = column(
        "The attribute by which voters are counted: age, sex or district.", isin=["age", "sex", "district"]
    )
    label: str = column("The age band, sex or district.")
    harmed: int = column(
        "The number of group members with this label; null if suppressed for privacy.", nullable=True, ge=10
    )
    electorate: int = column(
        "The number of all voters with this label; null if suppressed for privacy.", nullable=True, ge=10
    )


class GradeSummary(SummaryRow, table="pb_grade_summary", key=("selection", "panel", "utility", "rule"), since=3):
    """How many of each rule's outcomes get each grade. Within a panel, all rules are counted on the same elections."""

    panel: str = column(
        "The elections that are counted: all; official or least_harm for the elections in which that rule has an "
        "outcome under the same limits as the other rules; or every_official for all official outcomes without the "
        "other rules."
    )
    clear: int = column("The number of outcomes with the grade clear.", ge=0)
    trade_off: int = column("The number of outcomes with the grade trade-off.", ge=0)
    no_harm: int = column("The number of outcomes with the grade none.", ge=0)
    unsettled: int = column("The number of outcomes with the grade unsettled.", ge=0)
    with_gain_at_no_loss: int = column("The number of outcomes in which some voters could gain at nobody's cost.", ge=0)
    clear_avoidable: int = column(
        "The number of outcomes with clear harm for which another outcome is proved free of clear harm.", ge=0
    )
    clear_unavoidable: int = column(
        "The number of outcomes with clear harm in elections where every outcome has clear harm.", ge=0
    )
    clear_with_unstated_rules: int = column(
        "The number of outcomes with clear harm in elections with limits that are stated only in comments.", ge=0
    )
