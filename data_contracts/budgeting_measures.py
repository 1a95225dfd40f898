"""Tables of the budgeting study that supplement the harm ratio: other measures, harmed groups and avoidable harm."""

import polars as pl

from data_contracts.base import column, list_column
from data_contracts.budgeting import HarmedGroups, OutcomeRow, SummaryRow, constraints_column, epsilon_column

_AMOUNT = "in projects, currency units or points"


class Measures(OutcomeRow, table="pb_measures", since=2):
    """The standard fairness measures of participatory budgeting, and the paper's core ratio."""

    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    counted_voters: int = column(
        "n, the number of voters whose ballot has a project that some feasible outcome funds.", ge=0
    )
    share_with_nothing: float = column("The share of counted voters whose total value is 0.", ge=0, le=1)
    gini: float = column("The Gini coefficient of the counted voters' utilities, computed without ε.", ge=0, le=1)
    unspent: float = column("The amount of the available money that the outcome does not spend.", ge=0)
    still_affordable: pl.List = list_column(
        "The unfunded projects with votes, any one of which could still be added to the outcome.", pl.String
    )
    ejr_plus: bool = column("Whether EJR+ up to any project holds. The test uses costs, and ignores caps.")
    ejr_plus_project: str = column(
        "If EJR+ fails, the unfunded project of the largest group for which it fails.", nullable=True
    )
    ejr_plus_voters: int = column(
        "If EJR+ fails, the size of the largest group for which it fails.", ge=1, nullable=True
    )
    core: float = column("The core ratio that core_projects proves.", ge=1)
    core_upper: float = column("A proved upper bound on the core ratio.", ge=1)
    core_projects: pl.List = list_column(
        "The projects of the witness for the core ratio, or of the outcome itself if the ratio is 1.", pl.String
    )
    core_gain: float = column(
        "The smallest factor by which a utility in the witness's group rises. Getting nothing counts as ε.", ge=1
    )
    core_group: int = column("The number of voters in the witness's group.", ge=0)
    core_from_nothing: int = column("The number of voters in that group who currently get nothing.", ge=0)
    voters_with_nothing: int = column(
        "The number of voters with none of their projects funded, not even one that costs nothing; null in rows from "
        "warehouse format 2.",
        ge=0,
        nullable=True,
    )


class LargestHarmed(OutcomeRow, table="pb_largest_harmed", since=2):
    """What the largest harmed group currently gets, and what it would get under its witness in pb_harm. Outcomes
    without harm have no row.
    """

    min_group_pct: int = column("The largest minimum group size with a proved ratio above 1.", ge=0, le=100)
    from_nothing_get: float = column(
        f"The minimum that a member who currently has nothing would get, {_AMOUNT}.", nullable=True
    )
    others_have: float = column(f"The mean of what the other group members currently get, {_AMOUNT}.", nullable=True)
    others_gain: float = column(
        "The smallest factor by which those other members gain, computed without ε.", gt=1, nullable=True
    )
    losers_with_nothing: int = column("The number of losers who would be left with nothing.", ge=0)


class LargestHarmedGroups(HarmedGroups, table="pb_largest_harmed_groups", since=2):
    """The rows of pb_graded_groups, where that group is also the largest harmed group."""

    min_group_pct: int = column("The minimum group size of the witness, as in pb_largest_harmed.", ge=0, le=100)


class LeastHarmRow(OutcomeRow):
    """A row with the least harmful outcome that was found in the same election, under the same limits."""

    least_projects: pl.List = list_column("The projects of the least harmful outcome that was found.", pl.String)
    least_ghr: float = column("The proved group harm ratio of least_projects.", ge=1)
    least_ghr_upper: float = column("A proved upper bound on least_ghr.", ge=1)
    least_proved: bool = column("Whether it is proved that no feasible outcome is less harmful.")


class LeastHarm(LeastHarmRow, table="pb_least_harm", since=2):
    """The least harmful candidate outcome, for each outcome with a proved ratio above 1 at some group size."""

    min_group_pct: int = column(
        "The minimum group size: 20, or the size of the largest harmed group in percent if that is smaller.",
        ge=0,
        le=20,
    )
    least_rule: str = column("A rule that chooses least_projects.", metadata={"older_rows": "'least_harm'"})


class AvoidableHarm(LeastHarmRow, table="pb_avoidable_harm", since=2):
    """Whether each outcome's harm to groups of at least 20% could have been avoided."""

    least_rule: str = column("A rule that chooses least_projects.")
    constraints: str = constraints_column()
    ghr: float = column("The proved group harm ratio of the outcome itself.", ge=1)
    ghr_upper: float = column("A proved upper bound on ghr.", ge=1)
    verdict: str = column(
        "Whether the harm was avoidable: no harm; avoidable if another outcome is proved less harmful; unavoidable if "
        "it is proved that none is; and otherwise unsettled.",
        isin=["no harm", "avoidable", "unavoidable", "unsettled"],
    )


class RuleSummary(SummaryRow, table="pb_rule_summary", key=("selection", "panel", "utility", "rule"), since=2):
    """Summary statistics of each rule for groups of at least 20%, over the same elections as in pb_summary."""

    panel: str = column(
        "The elections that are summarised: all, or official or least_harm for the elections in which that rule has "
        "an outcome."
    )
    constraints: str = constraints_column()
    harmed_share: float = column("The share of the elections with a proved ratio above 1.", ge=0, le=1)
    avoidable_share: float = column("The share of the elections with avoidable harm.", ge=0, le=1)
    unsettled: int = column("The number of elections in which harm was neither found nor ruled out.", ge=0)
    median_ghr: float = column("The median of the proved ratios.", ge=1)
    median_ghr_upper: float = column("The median of the upper bounds on the ratios.", ge=1)
    mean_ghr: float = column("The mean of the proved ratios.", ge=1)
    mean_ghr_upper: float = column("The mean of the upper bounds on the ratios.", ge=1)
    mean_share_with_nothing: float = column("The mean share of the voters who get nothing.", nullable=True)
    mean_gini: float = column("The mean Gini coefficient.", nullable=True)
    ejr_plus_fails: int = column("The number of elections in which EJR+ up to any project fails.", ge=0)
    harmed_despite_ejr_plus: int = column("The number of elections in which EJR+ holds, but harm is proved.", ge=0)
    unharmed_without_ejr_plus: int = column("The number of elections in which EJR+ fails, but harm is ruled out.", ge=0)
