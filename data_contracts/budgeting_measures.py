"""Tables of the budgeting study that stand beside the harm ratio: other measures, who is harmed, and avoidable harm."""

import polars as pl

from data_contracts.base import column, list_column
from data_contracts.budgeting import HarmedGroups, OutcomeRow, SummaryRow, constraints_column, epsilon_column

_AMOUNT = "in projects, currency units or points"


class Measures(OutcomeRow):
    """The measures that are usual in participatory budgeting, and the paper's core ratio."""

    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    counted_voters: int = column("n: the voters whose ballot holds a project that some outcome funds.", ge=0)
    share_with_nothing: float = column("The share of those who get nothing.", ge=0, le=1)
    gini: float = column("The Gini coefficient of their utilities, without ε.", ge=0, le=1)
    unspent: float = column("What the outcome leaves of the money that it could spend.", ge=0)
    still_affordable: pl.List = list_column("The projects with votes that could each be added to it.", pl.String)
    ejr_plus: bool = column("Whether EJR+ up to any project holds. It goes by costs, and ignores caps.")
    ejr_plus_project: str = column("If not, the project of the largest group for which it fails.", nullable=True)
    ejr_plus_voters: int = column("The size of that group.", ge=1, nullable=True)
    core: float = column("The core ratio that the next columns' witness proves.", ge=1)
    core_upper: float = column("A proved upper bound on the core ratio.", ge=1)
    core_projects: pl.List = list_column("The alternative; the outcome itself at a ratio of 1.", pl.String)
    core_gain: float = column("The least ratio of new to present utility in its group, with ε for nothing.", ge=1)
    core_group: int = column("The number of voters in the group.", ge=0)
    core_from_nothing: int = column("How many of them get nothing now.", ge=0)
    voters_with_nothing: int = column(
        "The voters for whom no project of their choice is funded, not even a free one; null in rows from format 2.",
        ge=0,
        nullable=True,
    )

    class Config:
        name = "pb_measures"
        metadata = {"since": 2}
        unique = ("instance", "utility", "rule")


class LargestHarmed(OutcomeRow):
    """What the largest harmed group gets, and would get from its witness in pb_harm. Outcomes with no harm have no row."""

    min_group_pct: int = column("The largest minimum group size with a proved ratio above 1.", ge=0, le=100)
    from_nothing_get: float = column(f"The least that a member with nothing would get, {_AMOUNT}.", nullable=True)
    others_have: float = column(f"What the other members get on average, {_AMOUNT}.", nullable=True)
    others_gain: float = column("The least factor by which those others gain, without ε.", gt=1, nullable=True)
    losers_with_nothing: int = column("How many of the losers would be left with nothing.", ge=0)

    class Config:
        name = "pb_largest_harmed"
        metadata = {"since": 2}
        unique = ("instance", "utility", "rule")


class LargestHarmedGroups(HarmedGroups):
    """The make-up of the largest harmed group. It describes one witness among possibly many."""

    min_group_pct: int = column("The minimum group size of the witness, as in pb_largest_harmed.", ge=0, le=100)

    class Config:
        name = "pb_largest_harmed_groups"
        metadata = {"since": 2}


class LeastHarmRow(OutcomeRow):
    """A row with the least harmful outcome that was found in the same election, under the same limits."""

    least_projects: pl.List = list_column("The projects of the least harmful outcome that was found.", pl.String)
    least_ghr: float = column("Its proved group harm ratio.", ge=1)
    least_ghr_upper: float = column("A proved upper bound on that.", ge=1)
    least_proved: bool = column("Whether no outcome at all is less harmful.")


class LeastHarm(LeastHarmRow):
    """What least_harm finds beside each harmful outcome, in elections that are small enough for it."""

    min_group_pct: int = column("20, or that of the largest harmed group if it is smaller.", ge=0, le=20)

    class Config:
        name = "pb_least_harm"
        metadata = {"since": 2}
        unique = ("instance", "utility", "rule")


class AvoidableHarm(LeastHarmRow):
    """Whether each outcome's harm to groups of at least 20% could have been avoided."""

    least_rule: str = column("A rule that chooses that outcome.")
    constraints: str = constraints_column()
    ghr: float = column("The outcome's own proved group harm ratio.", ge=1)
    ghr_upper: float = column("A proved upper bound on it.", ge=1)
    verdict: str = column(
        "no harm; avoidable if the bounds show a less harmful outcome; unavoidable if they rule one out; or unsettled.",
        isin=["no harm", "avoidable", "unavoidable", "unsettled"],
    )

    class Config:
        name = "pb_avoidable_harm"
        metadata = {"since": 2}
        unique = ("instance", "utility", "rule")


class RuleSummary(SummaryRow):
    """Each rule at a glance, for groups of at least 20%, over the same elections as in pb_summary."""

    panel: str = column("all for all elections, or official or least_harm for those where that rule has an outcome.")
    constraints: str = constraints_column()
    harmed_share: float = column("The share of the elections with a proved ratio above 1.", ge=0, le=1)
    avoidable_share: float = column("The share of the elections with avoidable harm.", ge=0, le=1)
    unsettled: int = column("The elections in which harm was neither found nor ruled out.", ge=0)
    median_ghr: float = column("The median of the proved ratios.", ge=1)
    median_ghr_upper: float = column("The median of their upper bounds.", ge=1)
    mean_ghr: float = column("The mean of the proved ratios.", ge=1)
    mean_ghr_upper: float = column("The mean of their upper bounds.", ge=1)
    mean_share_with_nothing: float = column("The mean share of the voters who get nothing.", nullable=True)
    mean_gini: float = column("The mean Gini coefficient.", nullable=True)
    ejr_plus_fails: int = column("The elections in which EJR+ up to any project fails.", ge=0)
    harmed_despite_ejr_plus: int = column("Those in which it holds, and there is harm.", ge=0)
    unharmed_without_ejr_plus: int = column("Those in which it fails, and there is proved to be no harm.", ge=0)

    class Config:
        name = "pb_rule_summary"
        metadata = {"since": 2}
        unique = ("selection", "panel", "utility", "rule")


CONTRACTS = (Measures, LargestHarmed, LargestHarmedGroups, LeastHarm, AvoidableHarm, RuleSummary)
