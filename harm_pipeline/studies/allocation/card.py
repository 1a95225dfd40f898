"""The results of the goods and review studies at a glance."""

import duckdb
import polars as pl

from harm_pipeline.messages.wording import counted
from harm_pipeline.report.page import PageParts
from harm_pipeline.studies.allocation.summaries import has_standing
from harm_pipeline.view.allocation_summary import PooledRule, RuleMeans, allocation_card, means_table
from harm_pipeline.view.model import Table
from harm_pipeline.warehouse.connection import query, records

# Supplied data is not pooled with generated data. The median is taken as in the summary tables.
_POOLED = """
    SELECT rule, generated, count(*) AS instances, list(DISTINCT dataset ORDER BY dataset) AS datasets,
        count(*) FILTER ({is_harmed}) / count(*) AS harmed_share, count(*) FILTER ({verdict} = 'unsettled') AS unsettled,
        (quantile_disc(ihr, 0.5) - quantile_disc(-ihr, 0.5)) / 2 AS median_ihr
    FROM {study}_harm WHERE generated = (SELECT min(generated) FROM {study}_harm)
    GROUP BY ALL ORDER BY harmed_share, median_ihr, rule"""


def rule_table(summary: pl.DataFrame) -> Table | None:
    """One data set's rows of the summary table, to stand beside its means. A summary of format 1 has none."""
    rules = records(RuleMeans, summary.drop_nulls("harmed_share"))
    return means_table(rules) if rules else None


def allocation_parts(connection: duckdb.DuckDBPyConnection, study: str, whom: str) -> PageParts:
    """A study's card and its rules. ``whom`` says who can be harmed."""
    verdict, worst, harm = (
        ("standing", "firm", "harm beyond one good") if has_standing(study) else ("grade", "clear", "clear harm")
    )
    sql = _POOLED.format(study=study, verdict=verdict, is_harmed=f"{verdict} = '{worst}'")
    pooled = records(PooledRule, query(connection, sql))
    if not pooled:
        return PageParts()
    rules = query(connection, f"SELECT DISTINCT rule FROM {study}_harm ORDER BY rule")["rule"].to_list()
    tested_on = {"all": counted(max(rule.instances for rule in pooled), "instance")}
    return PageParts(card=allocation_card(pooled, whom, harm), rules=rules, tested_on=tested_on)
