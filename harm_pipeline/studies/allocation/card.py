"""The results of the goods and review studies at a glance."""

from collections.abc import Sequence
from typing import Any

import duckdb
import polars as pl

from harm_pipeline.report.page import PageParts
from harm_pipeline.view.model import Card, Table
from harm_pipeline.view.rules import rule_title
from harm_pipeline.warehouse.connection import query
from harm_pipeline.wording import counted, joined, listed, number, percentage, span

# Supplied data is not pooled with generated data. The median is taken as in the summary tables.
_POOLED = """
    SELECT rule, generated, count(*) AS instances, list(DISTINCT dataset ORDER BY dataset) AS datasets,
        count(*) FILTER (ihr > 1) / count(*) AS harmed_share, count(*) FILTER (ihr <= 1 AND ihr_upper > 1) AS unsettled,
        (quantile_disc(ihr, 0.5) - quantile_disc(-ihr, 0.5)) / 2 AS median_ihr
    FROM {study}_harm WHERE generated = (SELECT min(generated) FROM {study}_harm)
    GROUP BY ALL ORDER BY harmed_share, median_ihr, rule"""
_MOST_DATASETS_NAMED = 4


def rule_table(summary: pl.DataFrame) -> Table | None:
    """One data set's rows of the summary table, to stand beside its means. A summary of format 1 has none."""
    if not (rules := summary.drop_nulls("harmed_share").to_dicts()):
        return None
    rows = [
        [
            rule_title(row["rule"]),
            percentage(row["harmed_share"]),
            number(row["median_ihr"]),
            "–" if row["mean_ihr"] is None else span(row["mean_ihr"], row["mean_ihr_upper"]),
            percentage(row["infinite_ihr_share"]),
        ]
        for row in rules
    ]
    columns = ["Rule", "Clear harm", "Median ratio", "Mean of the finite", "Infinite"]
    return Table("", columns, rows, bars=[row["harmed_share"] for row in rules])


def _headline(rules: Sequence[dict[str, Any]], whom: str) -> str:
    """The range of the rules, which are in order from the least often harmful."""
    best, worst = (rules[at]["harmed_share"] for at in (0, -1))
    instances = counted(rules[0]["instances"], "instance")
    if best == worst:
        return f"Under every rule, {whom} has clear harm in {percentage(best)} of {instances}."
    return f"Depending on the rule, {whom} has clear harm in {percentage(best)} to {percentage(worst)} of {instances}."


def _card(pooled: pl.DataFrame, whom: str) -> Card:
    """Rules that ran on only some instances, such as official allocations, are in the table but do not compete."""
    rules = pooled.filter(pl.col("instances") == pl.col("instances").max()).to_dicts()
    best = rules[0]
    least = [rule_title(row["rule"]) for row in rules if row["harmed_share"] == best["harmed_share"]]
    text = f"{joined(least)} harm{'s' * (len(least) == 1)} least often. " * (len(least) < len(rules))
    text += f"Data sets: {listed(best['datasets'], _MOST_DATASETS_NAMED)}."
    if unsettled := int(pooled["unsettled"].sum()):
        text += f" Unsettled: {counted(unsettled, 'outcome')}."
    rows = [
        [
            rule_title(rule) + (f" ({instances:,} of them)" if instances < best["instances"] else ""),
            percentage(harmed),
            number(median),
        ]
        for rule, instances, harmed, median in pooled.select("rule", "instances", "harmed_share", "median_ihr").rows()
    ]
    table = Table("", ["Rule", "Clear harm", "Median ratio"], rows, bars=pooled["harmed_share"].to_list())
    return Card(_headline(rules, whom), text, table, best["generated"])


def allocation_parts(connection: duckdb.DuckDBPyConnection, study: str, whom: str) -> PageParts:
    """A study's card and its rules. ``whom`` says who can be harmed."""
    pooled = query(connection, _POOLED.format(study=study))
    rules = query(connection, f"SELECT DISTINCT rule FROM {study}_harm ORDER BY rule")["rule"].to_list()
    return PageParts(card=_card(pooled, whom), rules=rules) if rules else PageParts()
