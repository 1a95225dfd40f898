"""Tables of the indivisible goods study. Agents and goods are numbered from 0, and their names are never kept."""

import polars as pl

from data_contracts.allocation import HarmRow, InstanceRow, OutcomeRow, SummaryRow
from data_contracts.base import column, list_column


class Instances(InstanceRow):
    """One row per instance."""

    agents: int = column("The number of agents.", ge=1)
    goods: int = column("The number of goods.", ge=1)

    class Config:
        name = "goods_instances"
        unique = ("dataset", "instance")


class Values(InstanceRow):
    """Each agent's value for each good."""

    agent: int = column("The agent, from 0.", ge=0)
    good: int = column("The good, from 0.", ge=0)
    value: float = column("Her value for it.", ge=0, lt=float("inf"))

    class Config:
        name = "goods_values"
        unique = ("dataset", "instance", "agent", "good")


class Outcomes(OutcomeRow):
    """Each rule's allocation."""

    owner: pl.List = list_column("The agent who gets each good.", pl.Int64)

    class Config:
        name = "goods_outcomes"
        unique = ("dataset", "instance", "rule")


class Harm(HarmRow):
    """The individual harm ratio and the private envy ratio of each allocation."""

    private_envy_ratio: float = column("Half the most that an agent gains by adding another's bundle.", ge=0.5)
    witness_owner: pl.List = list_column("The alternative: the agent who gets each good.", pl.Int64)

    class Config:
        name = "goods_harm"
        unique = ("dataset", "instance", "rule")


class Summary(SummaryRow):
    """Mean ratios by data set and rule. The envy ratio is the private envy ratio."""

    class Config:
        name = "goods_summary"
        unique = ("dataset", "rule")


CONTRACTS = (Instances, Values, Outcomes, Harm, Summary)
