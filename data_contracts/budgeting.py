"""Tables of the participatory budgeting study."""

from typing import Any

import polars as pl

from data_contracts.base import Contract, column, list_column
from data_contracts.comparisons import PairedTest

_UTILITY = "The utility function: approval, cost or points."
_SELECTION = (
    "The set of elections: paper (the paper's selection), all, large (over 30 projects), other_cities (outside "
    "the paper's five cities) or headline (those of pb_results WHERE compared). The sets overlap, so filter on one."
)
CAVEAT_KINDS = [
    "experiment",
    "missing_ballots",
    "unstated_rules",
    "extra_winners",
    "fully_funded",
    "repeated_voters",
    "skipped_projects",
    "correction",
    "price_bands",
    "money_passed_on",
    "other_votes",
    "weights",
    "zero_points",
    "negative_points",
    "artificial_cost",
    "full_rankings",
]
BARRING_KINDS = ["threshold", "skipped", "incompatible", "artificial_cost", "correction"]
_VOTES = """SELECT *, CASE WHEN vote_type = 'ordinal' THEN (listed + 1 - points)::BIGINT END AS rank FROM (
                SELECT instance, b.generated, ballot, unnest(b.projects) AS project_id, unnest(points) AS points,
                    count AS voters, len(b.projects) AS listed, vote_type
                FROM pb_ballots b JOIN pb_elections USING (instance))"""
_HARM = "SELECT *, unnest(generate_series(from_pct, to_pct)) AS min_group_pct FROM pb_harm_steps"
_PERCENTILES = """SELECT *, unnest(range(len(percentiles))) AS percentile, unnest(percentiles) AS proportional_utility
            FROM pb_utility_curves"""


# Each table declares these columns itself, so that they come last in a new warehouse just as in a migrated one.
def constraints_column() -> Any:
    return column(
        "own if the election's own rules were applied, or budget if the budget was the only constraint.",
        isin=["own", "budget"],
        metadata={"older_rows": "'budget'"},
    )


def epsilon_column() -> Any:
    return column(
        "The utility of a voter who gets nothing. Under cost utilities, it is a fraction of the budget.",
        gt=0,
        metadata={"older_rows": "if(utility = 'cost', 0.001, 0.01)"},
    )


def _ballot_limit(description: str) -> Any:
    return column(f"{description}, if the file states it.", ge=0, nullable=True)


def _from_nothing_column() -> Any:
    return column(
        "The number of harmed voters who currently get nothing; null in rows from warehouse format 1.",
        ge=0,
        nullable=True,
    )


def _hidden_losers_column() -> Any:
    return column(
        "The number of additional voters whose total value falls, but whose loss is masked because it was at most ε "
        "before; null in rows from warehouse formats 1 and 2.",
        ge=0,
        nullable=True,
    )


def _exact_utility_column() -> Any:
    return column(
        "False if some voter's best possible utility is known only as an upper bound, which can happen for long "
        "ballots under caps.",
        metadata={"older_rows": "true"},
    )


class ElectionRow(Contract):
    """A row that belongs to one election."""

    instance: str = column(
        "The name of the election, which is its file name without the extension.", str_length={"min_value": 1}
    )
    generated: bool = column("Whether the election is synthetic.")


class Elections(ElectionRow, table="pb_elections", key=("instance",)):
    """One row per election."""

    country: str = column("The country.", nullable=True)
    city: str = column("The city, from the file's unit; null for an experiment or a collection.", nullable=True)
    district: str = column("The part of the city, from the file's subunit or district.", nullable=True)
    year: int = column("The year of the edition or, if that is not stated, the year of the vote.", nullable=True)
    vote_type: str = column("The ballot type: approval, choose-1, cumulative, scoring or ordinal.")
    budget: float = column("The budget in currency units.", gt=0)
    currency: str = column("The currency.", nullable=True)
    projects: int = column("The number of projects.", ge=1)
    voters: int = column("The number of voters.", ge=1)
    official_rule: str = column("The rule that the city used, according to the file.", nullable=True)
    in_paper_selection: bool = column(
        "Whether the election has approval ballots and fewer than 15 projects, and is from one of the paper's five cities."
    )
    collection: str = column(
        "The file's unit, for an experiment or a collection. Such elections have no city.", nullable=True
    )
    has_own_limits: bool = column(
        "Whether the election's own rules allow a different set of outcomes than the budget alone.", nullable=True
    )
    default_score: float = column("The points of a project that a ballot does not list.", ge=0, nullable=True)
    min_length: float = _ballot_limit("The minimum number of projects on a ballot")
    max_length: float = _ballot_limit("The maximum number of projects on a ballot")
    min_sum_cost: float = _ballot_limit("The minimum total cost of the projects on a ballot")
    max_sum_cost: float = _ballot_limit("The maximum total cost of the projects on a ballot")
    min_points: float = _ballot_limit("The minimum points for one project")
    max_points: float = _ballot_limit("The maximum points for one project")
    min_sum_points: float = _ballot_limit("The minimum total points on a ballot")
    max_sum_points: float = _ballot_limit("The maximum total points on a ballot")


class Caveats(ElectionRow, table="pb_caveats", key=("instance", "kind"), since=2):
    """Facts about an election that a reader needs in order to interpret its harm ratios."""

    kind: str = column(f"{', '.join(CAVEAT_KINDS[:-1])} or {CAVEAT_KINDS[-1]}.", isin=CAVEAT_KINDS)
    message: str = column("The text of the caveat.")


class Limits(ElectionRow, table="pb_limits", since=2):
    """The limits of each election in addition to its stated budget. They apply to rows whose constraints column is own."""

    kind: str = column(
        "The kind of limit: extra_winners (always funded); threshold, skipped, incompatible, artificial_cost or "
        "correction (never funded); exclusive (at most one is funded); budget (replaces the stated budget); or "
        "category or neighborhood (a spending cap).",
        isin=["extra_winners", *BARRING_KINDS, "exclusive", "budget", "category", "neighborhood"],
    )
    name: str = column(
        "The name of the category, the neighbourhood or the group of exclusive projects; otherwise empty."
    )
    projects: pl.List = list_column("The ids of the projects to which the limit applies.", pl.String)
    most_cost: float = column("The maximum total cost of the funded projects among them.", ge=0, nullable=True)
    message: str = column("A description of the limit.")
    most_funded: int = column(
        "For exclusive projects, the maximum number that may be funded: 1, or the number that the city funded if that "
        "is larger.",
        ge=1,
        nullable=True,
    )


class Projects(ElectionRow, table="pb_projects", key=("instance", "project_id")):
    """One row per project."""

    project_id: str = column("The project's id in its file.")
    position: int = column(
        "The project's position in the file, from 0. Ties are broken in favour of the earlier project.", ge=0
    )
    name: str = column("The project's name, or an empty string.")
    cost: float = column("The project's cost in currency units.", ge=0)
    votes: int = column("The number of voters whose ballot lists the project.", ge=0)
    points: float = column(
        "The total points that the voters gave the project. Rankings are converted to Borda points.",
        ge=0,
        nullable=True,
    )


class Ballots(ElectionRow, table="pb_ballots", key=("instance", "ballot")):
    """One row per distinct ballot. No information about individual voters is stored."""

    ballot: int = column("The ballot's index in its election.", ge=0)
    projects: pl.List = list_column(
        "The ids of the projects on the ballot, in the order in which the file lists the projects.", pl.String
    )
    points: pl.List = list_column(
        "The points for each of these projects. Rankings are converted to Borda points.", pl.Float64, nullable=True
    )
    count: int = column("The number of voters who cast the ballot.", ge=1)


class Votes(ElectionRow, table="pb_votes", key=("instance", "ballot", "project_id"), since=4, view=_VOTES):
    """One row for each project on each distinct ballot."""

    ballot: int = column("The ballot's index in pb_ballots.", ge=0)
    project_id: str = column("The project's id.")
    points: float = column(
        "The points that the ballot gives the project. Rankings are converted to Borda points.", nullable=True
    )
    rank: int = column("For ordinal ballots, the project's rank on the ballot, from 1.", ge=1, nullable=True)
    voters: int = column("The number of voters who cast the ballot.", ge=1)


class OutcomeRow(ElectionRow, key=("instance", "utility", "rule")):
    """A row that belongs to one rule's outcome. A table with several rows for an outcome declares a longer key."""

    utility: str = column(_UTILITY, isin=["approval", "cost", "points"])
    rule: str = column("The rule that chose the outcome.")


class Outcomes(OutcomeRow, table="pb_outcomes"):
    """The projects that each rule funds."""

    projects: pl.List = list_column("The funded projects' ids.", pl.String)
    cost: float = column("The total cost of the funded projects.", ge=0)
    optimal: bool = column(
        "Whether an optimising rule proved its outcome optimal; null for other rules.", nullable=True
    )
    constraints: str = constraints_column()


class WitnessRow(OutcomeRow):
    """The witness that proves a harm ratio."""

    exact: bool = column("Whether the ratio equals its upper bound.")
    witness_projects: pl.List = list_column(
        "The projects of the witness, or of the outcome itself if nobody is harmed.", pl.String
    )
    witness_gain: float = column(
        "The smallest factor by which a harmed voter's utility rises. Getting nothing counts as ε.", ge=1
    )
    witness_group: int = column("The number of harmed voters.", ge=0)
    witness_losers: int = column("The number of voters who lose under the witness.", ge=0)


class GroupHarmRow(WitnessRow):
    """A group harm ratio."""

    ghr: float = column("The group harm ratio that the witness proves.", ge=1)
    ghr_upper: float = column("A proved upper bound on the group harm ratio.", ge=1)


class Harm(GroupHarmRow, table="pb_harm", key=("instance", "utility", "rule", "min_group_pct"), view=_HARM):
    """The group harm ratio of each outcome, for each minimum group size."""

    min_group_pct: int = column("The minimum size of a harmed group, as a percentage of the voters.", ge=0, le=100)
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    witness_from_nothing: int = _from_nothing_column()
    witness_hidden_losers: int = _hidden_losers_column()


class HarmSteps(GroupHarmRow, table="pb_harm_steps", key=("instance", "utility", "rule", "from_pct")):
    """The compact form of pb_harm, with one row for each range of minimum group sizes that share a value, bound and
    witness.
    """

    from_pct: int = column("The first minimum group size in the range, in percent.", ge=0, le=100)
    to_pct: int = column("The last minimum group size in the range, in percent.", ge=0, le=100)
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    witness_from_nothing: int = _from_nothing_column()
    witness_hidden_losers: int = _hidden_losers_column()


class EpsilonHarm(GroupHarmRow, table="pb_epsilon_harm", key=("instance", "utility", "rule", "epsilon"), since=2):
    """The group harm ratio of the paper's five rules at three values of ε, for groups of at least 20%. The table covers
    the paper's selection, or the generated elections.
    """

    projects: pl.List = list_column("The ids of the funded projects. nash chooses them with the row's ε.", pl.String)
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    witness_from_nothing: int = _from_nothing_column()


class IndividualHarm(WitnessRow, table="pb_individual_harm"):
    """The individual harm ratio of each outcome."""

    ihr: float = column("The individual harm ratio that the witness proves.", ge=0.5)
    ihr_upper: float = column("A proved upper bound on ihr.", ge=0.5)
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    witness_from_nothing: int = _from_nothing_column()


class UtilityPercentiles(
    OutcomeRow, table="pb_utility_percentiles", key=("instance", "utility", "rule", "percentile"), view=_PERCENTILES
):
    """The distribution of the voters' proportional utility under each outcome, from the worst off to the best off."""

    percentile: int = column("The percentile of voters.", ge=0, le=100)
    proportional_utility: float = column(
        "The utility of the voter at this percentile, divided by the highest utility that any outcome gives her.",
        gt=0,
        le=1,
    )
    constraints: str = constraints_column()
    exact: bool = _exact_utility_column()


class UtilityCurves(OutcomeRow, table="pb_utility_curves"):
    """The compact form of pb_utility_percentiles."""

    percentiles: pl.List = list_column("Proportional utility at percentiles 0 to 100.", pl.Float64)
    constraints: str = constraints_column()
    exact: bool = _exact_utility_column()


class HarmedGroups(
    OutcomeRow, table="pb_harmed_groups", key=("instance", "utility", "rule", "min_group_pct", "trait", "label")
):
    """The rows of pb_graded_groups, for each listed minimum group size whose witness has exactly that group."""

    min_group_pct: int = column("The minimum group size of the witness: 0, 20 or 50.", ge=0, le=100)
    trait: str = column(
        "The attribute by which voters are counted: age, sex or district.", isin=["age", "sex", "district"]
    )
    label: str = column("The age band, sex or district.")
    harmed: int = column(
        "The number of harmed voters with this label; null if suppressed for privacy.", nullable=True, ge=10
    )
    electorate: int = column(
        "The number of all voters with this label; null if suppressed for privacy.", nullable=True, ge=10
    )
    constraints: str = constraints_column()


class SummaryRow(Contract):
    """A row about one rule over many elections."""

    selection: str = column(_SELECTION)
    generated: bool = column("Whether the elections are synthetic.")
    utility: str = column(_UTILITY)
    rule: str = column("The rule.")
    elections: int = column("The number of elections that the row summarises.", ge=1)


class Summary(SummaryRow, table="pb_summary", key=("selection", "panel", "utility", "rule", "percent")):
    """Means over elections, for the charts. Within a panel, all rules are averaged over the same elections, under the
    same limits."""

    panel: str = column(
        "The elections that are averaged: all, or the name of a rule for the elections in which that rule has an outcome."
    )
    percent: int = column(
        "The minimum group size for the ratio columns, and the percentile for the utility column.", ge=0, le=100
    )
    mean_ghr: float = column("The mean of the proved group harm ratios.", ge=1)
    mean_ghr_upper: float = column("The mean of the upper bounds on the ratios.", ge=1)
    inexact: int = column("The number of ratios that are not exact.", ge=0)
    mean_proportional_utility: float = column("The mean proportional utility.", nullable=True)
    constraints: str = constraints_column()


class RatioDifferenceRow(SummaryRow):
    """The difference between two rules' mean group harm ratios."""

    other_rule: str = column("The rule that it is compared with.")
    min_group_pct: int = column("The minimum group size: 0, 10, 20 or 50.")
    least_difference: float = column("A lower bound on the mean ratio of rule minus that of other_rule.")
    most_difference: float = column("An upper bound on that difference. Identical outcomes count as a difference of 0.")
    verdict: str = column(
        "How the rule's mean compares on exactly these elections, ignoring sampling error: lower, higher, equal or unsettled.",
        isin=["lower", "higher", "equal", "unsettled"],
    )
    constraints: str = constraints_column()


class RuleComparisons(
    PairedTest,
    RatioDifferenceRow,
    table="pb_rule_comparisons",
    key=("selection", "utility", "rule", "other_rule", "min_group_pct"),
):
    """Pairwise comparisons of the rules' mean group harm ratios, on the elections in which both rules had the same
    limits.
    """


class EpsilonSummary(Contract, table="pb_epsilon_summary", key=("epsilon", "rule"), since=2):
    """How the paper's five rules compare at three values of ε, for groups of at least 20% under approval utilities."""

    generated: bool = column("Whether the elections are synthetic.")
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    rule: str = column("The rule.")
    elections: int = column("The number of elections that the row summarises.", ge=1)
    mean_ghr: float = column("The mean of the proved group harm ratios.", ge=1)
    mean_ghr_upper: float = column("The mean of the upper bounds on the ratios.", ge=1)
    median_ghr: float = column("The median of the proved ratios.", ge=1)
    harmed_share: float = column("The share of the elections with a proved ratio above 1.", ge=0, le=1)
    inexact: int = column("The number of ratios that are not exact.", ge=0)


class OfficialSummary(Contract, table="pb_official_summary", key=("utility",), since=2):
    """How often official outcomes harm a group of at least 20% under the elections' own rules, and how many are
    excluded. An election with several reasons for exclusion is counted under the first.
    """

    generated: bool = column("Whether the elections are synthetic.")
    utility: str = column(_UTILITY)
    left_out_experiments: int = column(
        "The number of official outcomes excluded because the election is an experiment.", ge=0
    )
    left_out_missing_ballots: int = column("The number excluded because ballots are missing.", ge=0)
    left_out_fully_funded: int = column("The number excluded because all projects fit in the budget.", ge=0)
    elections: int = column(
        "The number of official outcomes that are not excluded. The following columns count among these.", ge=0
    )
    harmed: int = column("The number of outcomes with a proved ratio above 1.", ge=0)
    harmed_above_2: int = column("The number of outcomes with a proved ratio above 2.", ge=0)
    unsettled: int = column("The number of outcomes for which harm was neither found nor ruled out.", ge=0)
    unstated_rules: int = column(
        "The number of outcomes whose election has limits that are stated only in comments.", ge=0
    )
    harmed_with_unstated_rules: int = column(
        "The number of harmful outcomes among unstated_rules. Their witnesses may violate the unstated limits.", ge=0
    )
    avoidable: int = column("The number of harmful outcomes for which another outcome is proved less harmful.", ge=0)
    wholly_avoidable: int = column(
        "The number of harmful outcomes for which another outcome is proved to harm no such group.", ge=0
    )
    unavoidable: int = column("The number of harmful outcomes that are proved to be the least harmful possible.", ge=0)
    every_outcome_harms: int = column("The number of elections in which every outcome is proved harmful.", ge=0)
    left_out_price_bands: int = column(
        "The number of official outcomes excluded because the costs are price bands.",
        ge=0,
        metadata={"older_rows": "0"},
    )
    left_out_not_comparable: int = column(
        "The number excluded because they faced other limits than the rules, or all ballots are full rankings.",
        ge=0,
        metadata={"older_rows": "0"},
    )
