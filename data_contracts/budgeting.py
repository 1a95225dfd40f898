"""Tables of the participatory budgeting study."""

import polars as pl

from data_contracts.base import Contract, column, list_column

_UTILITY = "The voters' utility: approval, cost or points."
_SELECTION = "paper (the paper's selection), all, large (over 30 projects) or other_cities (not the paper's five)."


class ElectionRow(Contract):
    """A row that belongs to one election."""

    instance: str = column("The election: its file's name without the ending.", str_length={"min_value": 1})
    generated: bool = column("Whether the election is made up.")


class Elections(ElectionRow):
    """One row per election."""

    country: str = column("The country.", nullable=True)
    city: str = column("The city, from the file's unit.", nullable=True)
    district: str = column("The part of the city, from the file's subunit or district.", nullable=True)
    year: int = column("The year of the edition, or else of the vote.", nullable=True)
    vote_type: str = column("approval, choose-1, cumulative, scoring or ordinal.")
    budget: float = column("The budget in currency units.", gt=0)
    currency: str = column("The currency.", nullable=True)
    projects: int = column("The number of projects.", ge=1)
    voters: int = column("The number of voters.", ge=1)
    official_rule: str = column("The rule that the file says the city used.", nullable=True)
    in_paper_selection: bool = column("Approval ballots, under 15 projects, and one of the paper's five cities.")

    class Config:
        name = "pb_elections"
        unique = ("instance",)


class Projects(ElectionRow):
    """One row per project."""

    project_id: str = column("The project's id in its file.")
    position: int = column("Its place in the file, from 0. Ties go to the first.", ge=0)
    name: str = column("Its name, or empty.")
    cost: float = column("Its cost in currency units.", ge=0)
    votes: int = column("The number of voters who list it.", ge=0)

    class Config:
        name = "pb_projects"
        unique = ("instance", "project_id")


class Ballots(ElectionRow):
    """One row per distinct ballot. Nothing about the voters is kept."""

    ballot: int = column("The ballot's index in its election.", ge=0)
    projects: pl.List = list_column("The ids on the ballot, in the order of the file's projects.", pl.String)
    points: pl.List = list_column("Points for each of those; Borda points for ranks.", pl.Float64, nullable=True)
    count: int = column("The number of voters who cast it.", ge=1)

    class Config:
        name = "pb_ballots"
        unique = ("instance", "ballot")


class OutcomeRow(ElectionRow):
    """A row that belongs to one rule's outcome."""

    utility: str = column(_UTILITY, isin=["approval", "cost", "points"])
    rule: str = column("The rule that chose the outcome.")


class Outcomes(OutcomeRow):
    """What each rule funds."""

    projects: pl.List = list_column("The funded projects' ids.", pl.String)
    cost: float = column("Their total cost.", ge=0)
    optimal: bool = column("Whether an optimising rule proved its optimum; null for other rules.", nullable=True)

    class Config:
        name = "pb_outcomes"
        unique = ("instance", "utility", "rule")


class WitnessRow(OutcomeRow):
    """A harm ratio's proof."""

    exact: bool = column("Whether the value and its upper bound meet.")
    witness_projects: pl.List = list_column("The alternative; the outcome itself if nobody is harmed.", pl.String)
    witness_gain: float = column("The least factor by which the harmed voters gain from the alternative.", ge=1)
    witness_group: int = column("The number of harmed voters.", ge=0)
    witness_losers: int = column("The number of voters who lose by the alternative.", ge=0)


class GroupHarmRow(WitnessRow):
    """A group harm ratio."""

    ghr: float = column("The group harm ratio that the witness proves.", ge=1)
    ghr_upper: float = column("A proved upper bound on the group harm ratio.", ge=1)


class HarmSteps(GroupHarmRow):
    """The compact form of pb_harm: one row for each run of group sizes with the same value, bound and witness."""

    from_pct: int = column("The first minimum group size of the run, in percent.", ge=0, le=100)
    to_pct: int = column("The last one.", ge=0, le=100)

    class Config:
        name = "pb_harm_steps"
        unique = ("instance", "utility", "rule", "from_pct")


class Harm(GroupHarmRow):
    """The group harm ratio of each outcome, for each minimum group size."""

    min_group_pct: int = column("Only groups with at least this percentage of the voters count.", ge=0, le=100)

    class Config:
        name = "pb_harm"
        unique = ("instance", "utility", "rule", "min_group_pct")


class IndividualHarm(WitnessRow):
    """The individual harm ratio of each outcome."""

    ihr: float = column("The individual harm ratio that the witness proves.", ge=0.5)
    ihr_upper: float = column("A proved upper bound on it.", ge=0.5)

    class Config:
        name = "pb_individual_harm"
        unique = ("instance", "utility", "rule")


class UtilityCurves(OutcomeRow):
    """The compact form of pb_utility_percentiles."""

    percentiles: pl.List = list_column("Proportional utility at percentiles 0 to 100.", pl.Float64)

    class Config:
        name = "pb_utility_curves"
        unique = ("instance", "utility", "rule")


class UtilityPercentiles(OutcomeRow):
    """How well voters do under each outcome, from the worst off to the best off."""

    percentile: int = column("The voter's percentile.", ge=0, le=100)
    proportional_utility: float = column("Her utility over the most that any outcome gives her.", gt=0, le=1)

    class Config:
        name = "pb_utility_percentiles"
        unique = ("instance", "utility", "rule", "percentile")


class HarmedGroups(OutcomeRow):
    """The make-up of the witness's harmed group. It describes one witness among possibly many."""

    min_group_pct: int = column("The minimum group size of the witness: 0, 20 or 50.", ge=0, le=100)
    trait: str = column("age, sex or district.", isin=["age", "sex", "district"])
    label: str = column("The age band, sex or district.")
    harmed: int = column("Harmed voters with this label; null where suppressed.", nullable=True, ge=10)
    electorate: int = column("All voters with this label; null where suppressed.", nullable=True, ge=10)

    class Config:
        name = "pb_harmed_groups"
        unique = ("instance", "utility", "rule", "min_group_pct", "trait", "label")


class SummaryRow(Contract):
    """A row about one rule over many elections."""

    selection: str = column(_SELECTION)
    generated: bool = column("Whether the elections are made up.")
    utility: str = column(_UTILITY)
    rule: str = column("The rule.")
    elections: int = column("The number of elections behind the row.", ge=1)


class Summary(SummaryRow):
    """Means over elections, for the charts. Within a panel, all rules are averaged over the same elections."""

    panel: str = column("all for all elections, or a rule for the elections where that rule has an outcome.")
    percent: int = column("The minimum group size for the ratios, and the percentile for the utility.", ge=0, le=100)
    mean_ghr: float = column("The mean of the proved group harm ratios.", ge=1)
    mean_ghr_upper: float = column("The mean of their upper bounds.", ge=1)
    inexact: int = column("How many of the ratios are only bounds.", ge=0)
    mean_proportional_utility: float = column("The mean proportional utility.", nullable=True)

    class Config:
        name = "pb_summary"
        unique = ("selection", "panel", "utility", "rule", "percent")


class RuleComparisons(SummaryRow):
    """Which of two rules has the lower mean group harm ratio, on the elections where both have an outcome."""

    other_rule: str = column("The rule that it is compared with.")
    min_group_pct: int = column("The minimum group size: 0, 10, 20 or 50.")
    least_difference: float = column("The least that the bounds allow for the rule's mean minus the other's.")
    most_difference: float = column("The most that they allow. Equal outcomes count as no difference.")
    verdict: str = column("lower, higher, equal or unsettled.", isin=["lower", "higher", "equal", "unsettled"])

    class Config:
        name = "pb_rule_comparisons"
        unique = ("selection", "utility", "rule", "other_rule", "min_group_pct")


CONTRACTS = (
    Elections,
    Projects,
    Ballots,
    Outcomes,
    Harm,
    HarmSteps,
    IndividualHarm,
    UtilityPercentiles,
    UtilityCurves,
    HarmedGroups,
    Summary,
    RuleComparisons,
)
