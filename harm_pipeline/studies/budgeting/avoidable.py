"""Avoidable harm from the tables: each outcome beside the others of its election that faced the same limits."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import duckdb
import polars as pl

from data_contracts.budgeting_measures import AvoidableHarm
from harm_pipeline.budgeting.avoidance import LEAST_HARM, TRIED_RULES
from harm_pipeline.budgeting.measuring import HEADLINE_PCT
from harm_pipeline.fairness.avoidance import Avoidance, Rival, least_of
from harm_pipeline.warehouse.connection import query

FACED = "if(coalesce(has_own_limits, false), o.constraints, 'budget')"
"""The limits that an outcome ``o`` faced. In most elections, its own rules allow the same as the budget alone."""
_OUTCOMES = f"""
    SELECT instance, o.generated, utility, rule, o.constraints, {FACED} AS faced, o.projects, ghr, ghr_upper,
        if(min_group_pct = {HEADLINE_PCT}, l, NULL) AS least
    FROM pb_outcomes o JOIN pb_elections USING (instance) JOIN pb_harm_steps USING (instance, utility, rule)
    LEFT JOIN pb_least_harm l USING (instance, utility, rule)
    WHERE {HEADLINE_PCT} BETWEEN from_pct AND to_pct ORDER BY instance, utility, rule"""


def stored_least(row: Mapping[str, Any]) -> Rival:
    """A row of ``pb_least_harm``."""
    return Rival(LEAST_HARM, row["least_projects"], row["least_ghr"], row["least_ghr_upper"], row["least_proved"])


def least_among(rivals: Iterable[Rival]) -> Rival | None:
    """The least harmful outcome. Of several, that of a rule which a city could adopt is named."""
    return least_of(sorted(rivals, key=lambda rival: (rival.rule not in TRIED_RULES[:1], rival.rule == LEAST_HARM)))


def avoidable_frame(connection: duckdb.DuckDBPyConnection) -> pl.DataFrame:
    """The rows of ``pb_avoidable_harm``."""
    elections = defaultdict(list)
    for row in query(connection, _OUTCOMES).iter_rows(named=True):
        elections[row["instance"], row["utility"], row["faced"]].append(row)
    rows = []
    for outcomes in elections.values():
        rivals = [Rival(row["rule"], row["projects"], row["ghr"], row["ghr_upper"]) for row in outcomes]
        least = least_among([*rivals, *(stored_least(row["least"]) for row in outcomes if row["least"])])
        assert least is not None
        found = {"least_rule": least.rule, "least_projects": least.outcome, "least_proved": least.proved_least}
        found |= {"least_ghr": least.value, "least_ghr_upper": least.upper}
        rows += [row | found | {"verdict": Avoidance(row["ghr"], row["ghr_upper"], least).verdict} for row in outcomes]
    return AvoidableHarm.frame(rows)
