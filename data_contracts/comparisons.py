"""Columns that all tables of paired comparisons share."""

from typing import Any

from data_contracts.base import Contract, column


def _interval_column(end: str, bound: str) -> Any:
    return column(
        f"The {end} end of a 95% bootstrap interval for {bound}_difference, which resamples whole city-years; null if "
        "there are fewer than 5. The interval stops at 0 if no election can lie beyond.",
        nullable=True,
    )


def tally_column(units: str, relation: str) -> Any:
    return column(f"The number of {units} in which the rule's figure is proved to be {relation}.", ge=0, nullable=True)


class PairedTest(Contract):
    """The test of a difference between two rules. A table lists this base first, so that these columns come last."""

    city_years: int = column("The number of distinct city-years among the elections.", ge=1, nullable=True)
    interval_low: float = _interval_column("lower", "least")
    interval_high: float = _interval_column("upper", "most")
    supported: str = column(
        "What the test supports: lower or higher if p_value is below 0.05, equal if no election differs, and else unclear.",
        isin=["lower", "higher", "unclear", "equal"],
        nullable=True,
    )
    p_value: float = column(
        "The two-sided p-value of a sign-flip test over city-years, at the bounds that least favour a difference.",
        ge=0,
        le=1,
        nullable=True,
    )
    elections_won: int = tally_column("elections", "lower")
    elections_tied: int = tally_column("elections", "equal")
    elections_lost: int = tally_column("elections", "higher")
    city_years_won: int = tally_column("city-years", "lower")
    city_years_tied: int = tally_column("city-years", "equal")
    city_years_lost: int = tally_column("city-years", "higher")
