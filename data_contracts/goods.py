"""Tables of the indivisible goods study. Agents and goods are numbered from 0, and their names are never stored."""

from typing import Any

import polars as pl

from data_contracts.allocation import HarmRow, InstanceRow, OutcomeRow, SummaryRow, grade_column
from data_contracts.base import column, list_column


def _weighted(name: str, **checks: Any) -> Any:
    """Declare the counterpart of a column that goes by the entitlements. Earlier releases had only equal ones."""
    return column(f"As {name}, but by the entitlements.", nullable=True, metadata={"older_rows": name}, **checks)


class Instances(InstanceRow, table="goods_instances", key=("dataset", "instance")):
    """One row per instance."""

    agents: int = column("The number of agents.", ge=1)
    goods: int = column("The number of goods.", ge=1)
    entitlements: pl.List = list_column(
        "Each agent's part of the whole; null if all are equal.", pl.Float64, nullable=True
    )


class Values(InstanceRow, table="goods_values", key=("dataset", "instance", "agent", "good")):
    """Each agent's value for each good."""

    agent: int = column("The agent's index, from 0.", ge=0)
    good: int = column("The good's index, from 0.", ge=0)
    value: float = column("The agent's value for the good.", ge=0, lt=float("inf"))


class Outcomes(OutcomeRow, table="goods_outcomes", key=("dataset", "instance", "rule")):
    """Each rule's allocation."""

    owner: pl.List = list_column("For each good, the agent who gets it.", pl.Int64)


class Harm(HarmRow, table="goods_harm", key=("dataset", "instance", "rule")):
    """The individual harm ratio and the private envy ratio of each allocation. Only the columns that start with
    weighted go by the entitlements. With equal entitlements they repeat the others.
    """

    private_envy_ratio: float = column(
        "Half of the largest factor by which an agent gains from adding another agent's bundle to her own.", ge=0.5
    )
    witness_owner: pl.List = list_column("The witness for ihr: for each good, the agent who gets it.", pl.Int64)
    grade: str = grade_column()
    ihr_up_to_one: float = column(
        "The individual harm ratio when the gainer's best new good is not counted.", ge=0.5, nullable=True
    )
    ihr_up_to_one_upper: float = column("A proved upper bound on ihr_up_to_one.", ge=0.5, nullable=True)
    up_to_one_gainer: int = column(
        "The agent who gains under up_to_one_owner; null if nobody can gain without her best new good.",
        nullable=True,
        ge=0,
    )
    up_to_one_loser: int = column(
        "The agent who loses under up_to_one_owner; null if nobody loses.", nullable=True, ge=0
    )
    up_to_one_owner: pl.List = list_column(
        "The witness for ihr_up_to_one: for each good, the agent who gets it.", pl.Int64, nullable=True
    )
    standing: str = column(
        "firm (harm beyond any one good), one-good, cleared or unsettled. It is null in rows written by an earlier "
        "release, until the next run.",
        isin=["firm", "one-good", "cleared", "unsettled"],
        nullable=True,
    )
    weighted_ihr: float = _weighted("ihr", ge=0.5)
    weighted_ihr_upper: float = _weighted("ihr_upper", ge=0.5)
    weighted_exact: bool = _weighted("exact")
    weighted_witness_gainer: int = _weighted("witness_gainer", ge=0)
    weighted_witness_loser: int = _weighted("witness_loser", ge=0)
    weighted_witness_owner: pl.List = _weighted("witness_owner", dtype_kwargs={"inner": pl.Int64})
    weighted_ihr_up_to_one: float = _weighted("ihr_up_to_one", ge=0.5)
    weighted_ihr_up_to_one_upper: float = _weighted("ihr_up_to_one_upper", ge=0.5)
    weighted_up_to_one_gainer: int = _weighted("up_to_one_gainer", ge=0)
    weighted_up_to_one_loser: int = _weighted("up_to_one_loser", ge=0)
    weighted_up_to_one_owner: pl.List = _weighted("up_to_one_owner", dtype_kwargs={"inner": pl.Int64})
    weighted_standing: str = _weighted("standing", isin=["firm", "one-good", "cleared", "unsettled"])


class Summary(SummaryRow, table="goods_summary", key=("dataset", "rule")):
    """Mean ratios by data set and rule. Harm goes by the entitlements. The envy ratio is the private envy ratio, of
    the allocations whose harm the entitlements do not change.
    """

    firm: int = column("The number of allocations whose harm goes beyond any one good.", ge=0, nullable=True)
    one_good: int = column("The number of allocations whose harm is due to a single good.", ge=0, nullable=True)
    cleared: int = column("The number of allocations without harm.", ge=0, nullable=True)
    unsettled: int = column("The number of allocations whose standing is not proved.", ge=0, nullable=True)
