"""Tables that compare all rules on the same elections, by standing and by other figures that matter to a council."""

from typing import Any

from data_contracts.base import Contract, column
from data_contracts.budgeting import OutcomeRow
from data_contracts.budgeting_standing import STANDINGS
from data_contracts.comparisons import PairedTest

BALLOT_LENGTHS = ["1 project", "2 to 3 projects", "4 to 9 projects", "10 or more projects"]
SIZES = ["up to 10 projects", "11 to 30 projects", "over 30 projects"]
LEFT_OUT_KINDS = ["experiment", "missing_ballots", "fully_funded", "price_bands", "not_comparable"]
_SPLITS = ["all", "every_official", "ballot_length", "size", "country"]


def _share(description: str, **checks: Any) -> Any:
    return column(description, ge=0, le=1, **checks)


class RuleResults(OutcomeRow, table="pb_rule_results", since=4):
    """Each outcome's standing, its practical effects, and the attributes of its election by which results are grouped."""

    left_out: str = column(
        "The cause that excludes the election from headline figures; null if there is none. It is a caveat's kind, or "
        "not_comparable if the official outcome faced other limits than the rules, or all ballots are full rankings.",
        isin=LEFT_OUT_KINDS,
        nullable=True,
    )
    compared: bool = column("Whether the election is behind the headline figures, as in pb_results.")
    country: str = column("The country.", nullable=True)
    city: str = column("The city; null for an experiment or a collection.", nullable=True)
    year: int = column("The year.", nullable=True)
    city_year: str = column(
        "The city and year or, if there is no city, the election's name. Rules are tested over these."
    )
    ballot_length: str = column("The length category of the longest ballot that was cast.", isin=BALLOT_LENGTHS)
    size: str = column("The size category of the election, by number of projects.", isin=SIZES)
    standing: str = column("The standing, as in pb_standing.", isin=STANDINGS)
    standing_exact: bool = column("Whether a stronger standing is ruled out.")
    share_with_nothing: float = _share("The share of counted voters who have none of their projects funded.")
    unspent_share: float = _share("The share of the money that is not spent.")
    projects_funded: int = column("The number of funded projects.", ge=0)
    moved_share: float = _share(
        "The share of the official outcome's spending that went to projects which this outcome does not fund.",
        nullable=True,
    )


class RuleFigures(Contract):
    """Summary statistics of one rule on a set of elections. All elections have equal weight."""

    generated: bool = column("Whether the elections are synthetic.")
    utility: str = column("The utility that the rule used. The official outcome is listed under approval.")
    rule: str = column("The rule. It is listed only if it has an outcome in every one of the elections.")
    elections: int = column("The number of elections.", ge=1)
    firm: int = column("The number of outcomes with clear harm however benefit is counted.", ge=0)
    depends: int = column("The number of outcomes whose clear harm depends on how benefit is counted.", ge=0)
    narrow: int = column("The number of outcomes whose clear harm has only a narrow margin.", ge=0)
    unsettled: int = column("The number of outcomes whose standing is unsettled.", ge=0)
    cleared: int = column("The number of outcomes without clear harm under any way of counting benefit.", ge=0)
    inexact: int = column(
        "The number of outcomes, of any standing, for which a stronger standing is not ruled out.", ge=0
    )
    mean_share_with_nothing: float = _share("The mean share of voters with none of their projects funded.")
    mean_unspent_share: float = _share("The mean share of the money that is not spent.")
    mean_projects_funded: float = column("The mean number of funded projects.", ge=0)
    mean_moved_share: float = _share(
        "The mean share of the official outcome's spending that would go to other projects.", nullable=True
    )


class StandingSummary(RuleFigures, table="pb_standing_summary", key=("split_by", "part", "utility", "rule"), since=4):
    """The standings of each rule on the compared elections, in total and by type of election. The table holds its own
    subtotals, so filter on split_by and never add up all rows.
    """

    split_by: str = column(
        "How the elections are grouped: all, ballot_length, size or country. every_official stands for all official "
        "outcomes that are not excluded.",
        isin=_SPLITS,
    )
    part: str = column("The category or country within split_by; empty if the elections are not grouped.")


class CityRules(RuleFigures, table="pb_city_rules", key=("city", "year", "ballot_length", "utility", "rule"), since=4):
    """The standings of each rule on each city's compared elections: over all years, by year, and by ballot length. The
    table holds its own subtotals, so adding up all rows counts each election three times. Group pb_results by city instead.
    """

    city: str = column("The city.")
    year: int = column("The year; null for all years.", nullable=True)
    ballot_length: str = column(
        "The category of ballot length; null for all lengths.", isin=BALLOT_LENGTHS, nullable=True
    )


class StandingDifferenceRow(Contract):
    """The difference between two rules' shares of outcomes with clear harm."""

    city: str = column(
        "The city whose official outcomes are compared with the rules; null for a comparison over all elections.",
        nullable=True,
    )
    measure: str = column(
        "The outcomes that are counted: firm and firm_or_depends go by the standing, and harm_or_unspent goes by the "
        "conclusion on the ballot alone.",
        isin=["firm", "firm_or_depends", "harm_or_unspent"],
    )
    utility: str = column("The utility that the rule used.")
    rule: str = column("The rule.")
    other_utility: str = column("The utility that the other rule used.")
    other_rule: str = column("The rule that it is compared with.")
    elections: int = column("The number of elections.", ge=1)
    least_difference: float = column("A lower bound on the rule's share of such outcomes minus the other rule's share.")
    most_difference: float = column("An upper bound on that difference. Identical outcomes count as a difference of 0.")


class StandingComparisons(
    PairedTest,
    StandingDifferenceRow,
    table="pb_standing_comparisons",
    key=("city", "measure", "utility", "rule", "other_utility", "other_rule"),
    since=4,
):
    """Paired comparisons of how often two rules have clear harm, on the compared elections. The rows without a city are
    totals of those with one.
    """
