"""Columns that the goods and review tables share."""

from typing import Any

from data_contracts.base import Contract, column


class DatasetRow(Contract):
    """A row that belongs to one data set."""

    dataset: str = column("The data set: a generator, spliddit, or the name of a file or folder.")
    generated: bool = column("Whether the data is made up.")


class InstanceRow(DatasetRow):
    """A row that belongs to one instance."""

    instance: str = column("The instance's name within its data set.", str_length={"min_value": 1})


class OutcomeRow(InstanceRow):
    """A rule's outcome."""

    rule: str = column("The rule that chose the outcome.")
    optimal: bool = column("Whether an optimising rule proved its optimum; null for other rules.", nullable=True)


class HarmRow(InstanceRow):
    """The harm of a rule's outcome."""

    rule: str = column("The rule that chose the outcome.")
    ihr: float = column("The individual harm ratio that the witness proves. It may be infinite.", ge=0.5)
    ihr_upper: float = column("A proved upper bound on it.", ge=0.5)
    exact: bool = column("Whether the value and its upper bound meet.")
    witness_gainer: int = column("The harmed agent or paper; null if nobody can gain.", nullable=True, ge=0)
    witness_loser: int = column("The one who loses by the alternative; null if nobody does.", nullable=True, ge=0)


def grade_column() -> Any:
    """The column that follows a study's own ones of format 1, where a migration adds it."""
    return column(
        "clear if the ratio is above 1, none if its bound is not, and else unsettled.",
        isin=["clear", "none", "unsettled"],
        metadata={"older_rows": "CASE WHEN ihr > 1 THEN 'clear' WHEN ihr_upper <= 1 THEN 'none' ELSE 'unsettled' END"},
    )


class SummaryRow(DatasetRow):
    """One rule over a data set."""

    rule: str = column("The rule.")
    instances: int = column("The number of instances.", ge=1)
    mean_ihr: float = column("The mean of the finite individual harm ratios.", nullable=True)
    mean_ihr_upper: float = column("The mean of their upper bounds.", nullable=True)
    mean_envy_ratio: float = column("The mean of the finite envy ratios.", nullable=True)
    infinite_ihr_share: float = column("The share of infinite harm ratios.", ge=0, le=1)
    infinite_envy_share: float = column("The share of infinite envy ratios.", ge=0, le=1)
    inexact: int = column("How many harm ratios are only bounds.", ge=0)
    harmed_share: float = column("The share of proved harm ratios above 1.", ge=0, le=1, nullable=True)
    median_ihr: float = column("The median of the proved harm ratios, infinite ones included.", nullable=True)
