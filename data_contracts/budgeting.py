"""Tables of the participatory budgeting study."""

from typing import Any

import polars as pl

from data_contracts.base import Contract, column, list_column

_UTILITY = "The voters' utility: approval, cost or points."
_SELECTION = (
    "paper (the paper's selection), all, large (over 30 projects), other_cities (not the paper's five) or headline "
    "(no experiment, missing ballots, full funding or price bands)."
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
]
BARRING_KINDS = ["threshold", "skipped", "incompatible", "artificial_cost", "correction"]


# Each table declares these itself, so that they come last, in a new warehouse as in a migrated one.
def constraints_column() -> Any:
    return column(
        "own if judged under the election's own rules, and budget if only the budget binds.",
        isin=["own", "budget"],
        metadata={"older_rows": "'budget'"},
    )


def epsilon_column() -> Any:
    return column(
        "The utility of a voter who gets nothing; under cost, as a share of the budget.",
        gt=0,
        metadata={"older_rows": "if(utility = 'cost', 0.001, 0.01)"},
    )


def city_years_column() -> Any:
    return column("The number of cities' years that the elections belong to.", ge=1, nullable=True)


def interval_column(end: str, bound: str) -> Any:
    return column(
        f"The {end} end of a 95% interval for {bound}_difference, from resampling whole cities' years; null with under 5.",
        nullable=True,
    )


def supported_column() -> Any:
    return column(
        "What the interval supports: lower, higher, unclear, or equal if no city's year shows a difference.",
        isin=["lower", "higher", "unclear", "equal"],
        nullable=True,
    )


def _ballot_limit(description: str) -> Any:
    return column(f"{description}, where the file states that.", ge=0, nullable=True)


def _from_nothing() -> Any:
    return column("How many of the harmed get nothing now; null in rows from format 1.", ge=0, nullable=True)


def _hidden_losers() -> Any:
    return column(
        "How many more lose by their own sums, which were no more than ε; null in rows from formats 1 and 2.",
        ge=0,
        nullable=True,
    )


def _exact_best() -> Any:
    return column(
        "False if, for some long ballot under caps, the most that any outcome gives is only an upper bound.",
        metadata={"older_rows": "true"},
    )


class ElectionRow(Contract):
    """A row that belongs to one election."""

    instance: str = column("The election: its file's name without the ending.", str_length={"min_value": 1})
    generated: bool = column("Whether the election is made up.")


class Elections(ElectionRow):
    """One row per election."""

    country: str = column("The country.", nullable=True)
    city: str = column("The city, from the file's unit; null for an experiment or a collection.", nullable=True)
    district: str = column("The part of the city, from the file's subunit or district.", nullable=True)
    year: int = column("The year of the edition, or else of the vote.", nullable=True)
    vote_type: str = column("approval, choose-1, cumulative, scoring or ordinal.")
    budget: float = column("The budget in currency units.", gt=0)
    currency: str = column("The currency.", nullable=True)
    projects: int = column("The number of projects.", ge=1)
    voters: int = column("The number of voters.", ge=1)
    official_rule: str = column("The rule that the file says the city used.", nullable=True)
    in_paper_selection: bool = column("Approval ballots, under 15 projects, and one of the paper's five cities.")
    collection: str = column("For an experiment or a collection, which has no city, the file's unit.", nullable=True)
    has_own_limits: bool = column("Whether its own rules allow other outcomes than the budget alone.", nullable=True)
    default_score: float = column("The points of a project that a ballot does not list.", ge=0, nullable=True)
    min_length: float = _ballot_limit("The fewest projects on a ballot")
    max_length: float = _ballot_limit("The most projects on a ballot")
    min_sum_cost: float = _ballot_limit("The least that a ballot's projects may cost together")
    max_sum_cost: float = _ballot_limit("The most that they may cost")
    min_points: float = _ballot_limit("The fewest points for one project")
    max_points: float = _ballot_limit("The most points for one project")
    min_sum_points: float = _ballot_limit("The fewest points on a ballot")
    max_sum_points: float = _ballot_limit("The most points on a ballot")

    class Config:
        name = "pb_elections"
        unique = ("instance",)


class Caveats(ElectionRow):
    """What a reader should know beside an election's harm ratios."""

    kind: str = column(f"{', '.join(CAVEAT_KINDS[:-1])} or {CAVEAT_KINDS[-1]}.", isin=CAVEAT_KINDS)
    message: str = column("The caveat in words.")

    class Config:
        name = "pb_caveats"
        metadata = {"since": 2}
        unique = ("instance", "kind")


class Limits(ElectionRow):
    """The limits that rows with the constraints own obey, beside the stated budget."""

    kind: str = column(
        "extra_winners (always funded); threshold, skipped, incompatible, artificial_cost or correction (never "
        "funded); exclusive (at most one is funded); budget (which replaces the stated one); category or neighborhood.",
        isin=["extra_winners", *BARRING_KINDS, "exclusive", "budget", "category", "neighborhood"],
    )
    name: str = column("The category, the neighbourhood or the exclusive projects, or empty.")
    projects: pl.List = list_column("The ids of the projects that it concerns.", pl.String)
    most_cost: float = column("The most that the funded ones among them may cost.", ge=0, nullable=True)
    message: str = column("The limit in words.")
    most_funded: int = column(
        "For exclusive projects, how many may be funded: 1, or as many as the city funded.", ge=1, nullable=True
    )

    class Config:
        name = "pb_limits"
        metadata = {"since": 2}


class Projects(ElectionRow):
    """One row per project."""

    project_id: str = column("The project's id in its file.")
    position: int = column("Its place in the file, from 0. Ties go to the first.", ge=0)
    name: str = column("Its name, or empty.")
    cost: float = column("Its cost in currency units.", ge=0)
    votes: int = column("The number of voters who list it.", ge=0)
    points: float = column("The sum of the points that they gave it; Borda points for ranks.", ge=0, nullable=True)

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


class Votes(ElectionRow):
    """One row for each project on each distinct ballot."""

    ballot: int = column("The ballot's index in pb_ballots.", ge=0)
    project_id: str = column("The project.")
    points: float = column("The points that the ballot gives it; Borda points for ranks.", nullable=True)
    rank: int = column("For ordinal ballots, its place on the ballot, from 1.", ge=1, nullable=True)
    voters: int = column("The number of voters who cast the ballot.", ge=1)

    class Config:
        name = "pb_votes"
        unique = ("instance", "ballot", "project_id")
        metadata = {
            "since": 4,
            "view": """SELECT *, CASE WHEN vote_type = 'ordinal' THEN (listed + 1 - points)::BIGINT END AS rank FROM (
                SELECT instance, b.generated, ballot, unnest(b.projects) AS project_id, unnest(points) AS points,
                    count AS voters, len(b.projects) AS listed, vote_type
                FROM pb_ballots b JOIN pb_elections USING (instance))""",
        }


class OutcomeRow(ElectionRow):
    """A row that belongs to one rule's outcome."""

    utility: str = column(_UTILITY, isin=["approval", "cost", "points"])
    rule: str = column("The rule that chose the outcome.")


class Outcomes(OutcomeRow):
    """What each rule funds."""

    projects: pl.List = list_column("The funded projects' ids.", pl.String)
    cost: float = column("Their total cost.", ge=0)
    optimal: bool = column("Whether an optimising rule proved its optimum; null for other rules.", nullable=True)
    constraints: str = constraints_column()

    class Config:
        name = "pb_outcomes"
        unique = ("instance", "utility", "rule")


class WitnessRow(OutcomeRow):
    """A harm ratio's proof."""

    exact: bool = column("Whether the value and its upper bound meet.")
    witness_projects: pl.List = list_column("The alternative; the outcome itself if nobody is harmed.", pl.String)
    witness_gain: float = column(
        "The least ratio of new to present utility among the harmed, with ε for nothing.", ge=1
    )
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
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    witness_from_nothing: int = _from_nothing()
    witness_hidden_losers: int = _hidden_losers()

    class Config:
        name = "pb_harm_steps"
        unique = ("instance", "utility", "rule", "from_pct")


class Harm(GroupHarmRow):
    """The group harm ratio of each outcome, for each minimum group size."""

    min_group_pct: int = column("Only groups with at least this percentage of the voters count.", ge=0, le=100)
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    witness_from_nothing: int = _from_nothing()
    witness_hidden_losers: int = _hidden_losers()

    class Config:
        name = "pb_harm"
        metadata = {"view": "SELECT *, unnest(generate_series(from_pct, to_pct)) AS min_group_pct FROM pb_harm_steps"}
        unique = ("instance", "utility", "rule", "min_group_pct")


class EpsilonHarm(GroupHarmRow):
    """The paper's five rules at three values of ε, for groups of at least 20%. It covers the paper's selection, or
    the generated elections."""

    projects: pl.List = list_column("The funded projects' ids. nash chooses them with the same ε.", pl.String)
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    witness_from_nothing: int = _from_nothing()

    class Config:
        name = "pb_epsilon_harm"
        metadata = {"since": 2}
        unique = ("instance", "utility", "rule", "epsilon")


class IndividualHarm(WitnessRow):
    """The individual harm ratio of each outcome."""

    ihr: float = column("The individual harm ratio that the witness proves.", ge=0.5)
    ihr_upper: float = column("A proved upper bound on it.", ge=0.5)
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    witness_from_nothing: int = _from_nothing()

    class Config:
        name = "pb_individual_harm"
        unique = ("instance", "utility", "rule")


class UtilityCurves(OutcomeRow):
    """The compact form of pb_utility_percentiles."""

    percentiles: pl.List = list_column("Proportional utility at percentiles 0 to 100.", pl.Float64)
    constraints: str = constraints_column()
    exact: bool = _exact_best()

    class Config:
        name = "pb_utility_curves"
        unique = ("instance", "utility", "rule")


class UtilityPercentiles(OutcomeRow):
    """How well voters do under each outcome, from the worst off to the best off."""

    percentile: int = column("The voter's percentile.", ge=0, le=100)
    proportional_utility: float = column("Her utility over the most that any outcome gives her.", gt=0, le=1)
    constraints: str = constraints_column()
    exact: bool = _exact_best()

    class Config:
        name = "pb_utility_percentiles"
        metadata = {
            "view": """SELECT *, unnest(range(len(percentiles))) AS percentile, unnest(percentiles) AS proportional_utility
            FROM pb_utility_curves"""
        }
        unique = ("instance", "utility", "rule", "percentile")


class HarmedGroups(OutcomeRow):
    """The make-up of the witness's harmed group. It describes one witness among possibly many."""

    min_group_pct: int = column("The minimum group size of the witness: 0, 20 or 50.", ge=0, le=100)
    trait: str = column("age, sex or district.", isin=["age", "sex", "district"])
    label: str = column("The age band, sex or district.")
    harmed: int = column("Harmed voters with this label; null where suppressed.", nullable=True, ge=10)
    electorate: int = column("All voters with this label; null where suppressed.", nullable=True, ge=10)
    constraints: str = constraints_column()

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
    """Means over elections, for the charts. Within a panel, all rules are averaged over the same elections, under the
    same limits."""

    panel: str = column("all for all elections, or a rule for the elections where that rule has an outcome.")
    percent: int = column("The minimum group size for the ratios, and the percentile for the utility.", ge=0, le=100)
    mean_ghr: float = column("The mean of the proved group harm ratios.", ge=1)
    mean_ghr_upper: float = column("The mean of their upper bounds.", ge=1)
    inexact: int = column("How many of the ratios are only bounds.", ge=0)
    mean_proportional_utility: float = column("The mean proportional utility.", nullable=True)
    constraints: str = constraints_column()

    class Config:
        name = "pb_summary"
        unique = ("selection", "panel", "utility", "rule", "percent")


class RuleComparisons(SummaryRow):
    """Which of two rules has the lower mean group harm ratio, on the elections where both faced the same limits."""

    other_rule: str = column("The rule that it is compared with.")
    min_group_pct: int = column("The minimum group size: 0, 10, 20 or 50.")
    least_difference: float = column("The least that the bounds allow for the rule's mean minus the other's.")
    most_difference: float = column("The most that they allow. Equal outcomes count as no difference.")
    verdict: str = column(
        "On these very elections, and whatever chance had to do with it: lower, higher, equal or unsettled.",
        isin=["lower", "higher", "equal", "unsettled"],
    )
    constraints: str = constraints_column()
    city_years: int = city_years_column()
    interval_low: float = interval_column("lower", "least")
    interval_high: float = interval_column("upper", "most")
    supported: str = supported_column()

    class Config:
        name = "pb_rule_comparisons"
        unique = ("selection", "utility", "rule", "other_rule", "min_group_pct")


class EpsilonSummary(Contract):
    """How the paper's five rules compare at three values of ε, for groups of at least 20% under approval utilities."""

    generated: bool = column("Whether the elections are made up.")
    constraints: str = constraints_column()
    epsilon: float = epsilon_column()
    rule: str = column("The rule.")
    elections: int = column("The number of elections behind the row.", ge=1)
    mean_ghr: float = column("The mean of the proved group harm ratios.", ge=1)
    mean_ghr_upper: float = column("The mean of their upper bounds.", ge=1)
    median_ghr: float = column("The median of the proved ratios.", ge=1)
    harmed_share: float = column("The share of the elections with a proved ratio above 1.", ge=0, le=1)
    inexact: int = column("How many of the ratios are only bounds.", ge=0)

    class Config:
        name = "pb_epsilon_summary"
        metadata = {"since": 2}
        unique = ("epsilon", "rule")


class OfficialSummary(Contract):
    """How often official outcomes harm a group of at least 20%, under the elections' own rules, and what is left out.
    An election with several reasons to be left out counts under the first."""

    generated: bool = column("Whether the elections are made up.")
    utility: str = column(_UTILITY)
    left_out_experiments: int = column("Official outcomes of experiments.", ge=0)
    left_out_missing_ballots: int = column("Official outcomes of elections with missing ballots.", ge=0)
    left_out_fully_funded: int = column("Official outcomes of elections in which everything fits.", ge=0)
    elections: int = column("The other official outcomes, which the next columns count among.", ge=0)
    harmed: int = column("Those with a proved ratio above 1.", ge=0)
    harmed_above_2: int = column("Those with a proved ratio above 2.", ge=0)
    unsettled: int = column("Those in which harm was neither found nor ruled out.", ge=0)
    unstated_rules: int = column("Those with limits that stand only in comments.", ge=0)
    harmed_with_unstated_rules: int = column("The harmed among those, whose witnesses may break such limits.", ge=0)
    avoidable: int = column("The harmed for which the bounds show a less harmful outcome.", ge=0)
    wholly_avoidable: int = column("Those among them for which an outcome with no such harm was found.", ge=0)
    unavoidable: int = column("The harmed that are proved to be the least harmful outcome.", ge=0)
    every_outcome_harms: int = column("Those of elections in which every outcome is proved to harm.", ge=0)
    left_out_price_bands: int = column(
        "Official outcomes of elections whose costs stand for price bands.", ge=0, metadata={"older_rows": "0"}
    )

    class Config:
        name = "pb_official_summary"
        metadata = {"since": 2}
        unique = ("utility",)


CONTRACTS = (
    Elections,
    Caveats,
    Limits,
    Projects,
    Ballots,
    Votes,
    Outcomes,
    Harm,
    HarmSteps,
    EpsilonHarm,
    IndividualHarm,
    UtilityPercentiles,
    UtilityCurves,
    HarmedGroups,
    Summary,
    RuleComparisons,
    EpsilonSummary,
    OfficialSummary,
)
