"""Tables for choosing a rule: all rules on the same elections, by their standing and by what a council also asks."""

from typing import Any

from data_contracts.base import Contract, column
from data_contracts.budgeting import OutcomeRow, city_years_column, interval_column, supported_column
from data_contracts.budgeting_standing import STANDINGS

BALLOT_LENGTHS = ["1 project", "2 to 3 projects", "4 to 9 projects", "10 or more projects"]
SIZES = ["up to 10 projects", "11 to 30 projects", "over 30 projects"]
LEFT_OUT_KINDS = ["experiment", "missing_ballots", "fully_funded", "price_bands"]
_SPLITS = ["all", "every_official", "ballot_length", "size", "country"]


def _share(description: str, **checks: Any) -> Any:
    return column(description, ge=0, le=1, **checks)


class RuleResults(OutcomeRow):
    """Each outcome's standing, beside what a council also asks and the kind of election that it belongs to."""

    left_out: str = column(
        "The caveat for which headline figures leave the election out.", isin=LEFT_OUT_KINDS, nullable=True
    )
    compared: bool = column(
        "Whether the rules are compared on it: it is not left out, and has an official outcome that faced the same "
        "limits as they did. In a home without any such election, all are."
    )
    country: str = column("The country.", nullable=True)
    city: str = column("The city; null for an experiment or a collection.", nullable=True)
    year: int = column("The year.", nullable=True)
    city_year: str = column("The city and the year, or without a city the election. Intervals resample these.")
    ballot_length: str = column("The class of the longest ballot that was cast.", isin=BALLOT_LENGTHS)
    size: str = column("The class of the number of projects.", isin=SIZES)
    standing: str = column("The standing, as in pb_standing.", isin=STANDINGS)
    standing_exact: bool = column("Whether a stronger standing is ruled out.")
    share_with_nothing: float = _share("The share of the counted voters with none of their projects funded.")
    unspent_share: float = _share("The share of the money that is not spent.")
    projects_funded: int = column("The number of funded projects.", ge=0)
    moved_share: float = _share(
        "The share of the official outcome's money whose projects it does not fund.", nullable=True
    )

    class Config:
        name = "pb_rule_results"
        metadata = {"since": 4}
        unique = ("instance", "utility", "rule")


class RuleFigures(Contract):
    """One rule over some elections. Every election counts the same."""

    generated: bool = column("Whether the elections are made up.")
    utility: str = column("What the rule went by. The official outcome stands under approval.")
    rule: str = column("The rule. It is listed only if it has an outcome in each of the elections.")
    elections: int = column("The number of elections.", ge=1)
    firm: int = column("The outcomes with clear harm however benefit is counted.", ge=0)
    depends: int = column("Those whose clear harm depends on the count.", ge=0)
    narrow: int = column("Those whose clear harm is too close to call.", ge=0)
    unsettled: int = column("Those that are unsettled.", ge=0)
    cleared: int = column("Those without clear harm under any of the counts.", ge=0)
    inexact: int = column("Those, of any standing, for which a stronger one is not ruled out.", ge=0)
    mean_share_with_nothing: float = _share("The mean share of voters with none of their projects funded.")
    mean_unspent_share: float = _share("The mean share of the money that is not spent.")
    mean_projects_funded: float = column("The mean number of funded projects.", ge=0)
    mean_moved_share: float = _share(
        "The mean share of the money that would move from the official outcome.", nullable=True
    )


class StandingSummary(RuleFigures):
    """The rules on the compared elections, on all of them and by kind of election."""

    split_by: str = column(
        "all, ballot_length, size or country; or every_official for all official outcomes that are not left out.",
        isin=_SPLITS,
    )
    part: str = column("The class or the country, or empty.")

    class Config:
        name = "pb_standing_summary"
        metadata = {"since": 4}
        unique = ("split_by", "part", "utility", "rule")


class CityRules(RuleFigures):
    """The rules on each city's compared elections: over all its years, in each year, and for each length of ballot."""

    city: str = column("The city.")
    year: int = column("The year; null for all years.", nullable=True)
    ballot_length: str = column("The class of ballots; null for all.", isin=BALLOT_LENGTHS, nullable=True)

    class Config:
        name = "pb_city_rules"
        metadata = {"since": 4}
        unique = ("city", "year", "ballot_length", "utility", "rule")


class StandingComparisons(Contract):
    """How much more often one rule has clear harm than another, paired over the compared elections."""

    city: str = column(
        "A city, whose rules are compared with its official outcomes; null for all elections.", nullable=True
    )
    measure: str = column("firm, or firm_or_depends.", isin=["firm", "firm_or_depends"])
    utility: str = column("What the rule went by.")
    rule: str = column("The rule.")
    other_utility: str = column("What the other rule went by.")
    other_rule: str = column("The rule that it is compared with.")
    elections: int = column("The number of elections.", ge=1)
    least_difference: float = column("The least that the bounds allow for the rule's share minus the other's.")
    most_difference: float = column("The most that they allow. Equal outcomes count as no difference.")
    city_years: int = city_years_column()
    interval_low: float = interval_column("lower", "least")
    interval_high: float = interval_column("upper", "most")
    supported: str = supported_column()

    class Config:
        name = "pb_standing_comparisons"
        metadata = {"since": 4}
        unique = ("city", "measure", "utility", "rule", "other_utility", "other_rule")


CONTRACTS = (RuleResults, StandingSummary, CityRules, StandingComparisons)
