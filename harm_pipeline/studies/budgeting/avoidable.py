"""Avoidable harm from the tables: each outcome beside the others of its election that faced the same limits."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypedDict

import duckdb
import polars as pl

from data_contracts.budgeting_measures import AvoidableHarm
from harm_pipeline.budgeting.avoidance import LEAST_HARM, TRIED_RULES
from harm_pipeline.budgeting.measuring import HEADLINE_PCT
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.fairness.avoidance import Avoidance, Rival, avoidance_columns, least_of
from harm_pipeline.warehouse.connection import query, records

FACED = "if(coalesce(has_own_limits, false), o.constraints, 'budget')"
"""The limits that an outcome ``o`` faced. In most elections, its own rules allow the same as the budget alone."""
_OUTCOMES = f"""
    SELECT instance, o.generated, utility, rule, o.constraints, {FACED} AS faced, o.projects, ghr, ghr_upper,
        if(min_group_pct = {HEADLINE_PCT}, l, NULL) AS least
    FROM pb_outcomes o JOIN pb_elections USING (instance) JOIN pb_harm_steps USING (instance, utility, rule)
    LEFT JOIN pb_least_harm l USING (instance, utility, rule)
    WHERE {HEADLINE_PCT} BETWEEN from_pct AND to_pct ORDER BY instance, utility, rule"""


class LeastHarmRow(TypedDict):
    """What is needed of a row of ``pb_least_harm``."""

    least_projects: Projects
    least_ghr: float
    least_ghr_upper: float
    least_proved: bool


@dataclass(frozen=True)
class _Outcome:
    instance: str
    generated: bool
    utility: str
    rule: str
    constraints: str
    faced: str
    projects: Projects
    ghr: float
    ghr_upper: float
    least: LeastHarmRow | None


def stored_least(row: LeastHarmRow) -> Rival[Projects]:
    """A row of ``pb_least_harm``."""
    return Rival(LEAST_HARM, row["least_projects"], row["least_ghr"], row["least_ghr_upper"], row["least_proved"])


def least_among(rivals: Iterable[Rival[Projects]]) -> Rival[Projects] | None:
    """The least harmful outcome. Of several, that of a rule which a city could adopt is named."""
    return least_of(sorted(rivals, key=lambda rival: (rival.rule not in TRIED_RULES[:1], rival.rule == LEAST_HARM)))


def avoidable_frame(connection: duckdb.DuckDBPyConnection) -> pl.DataFrame:
    """The rows of ``pb_avoidable_harm``."""
    elections = defaultdict(list)
    for outcome in records(_Outcome, query(connection, _OUTCOMES)):
        elections[outcome.instance, outcome.utility, outcome.faced].append(outcome)
    rows = []
    for outcomes in elections.values():
        rivals = [Rival(outcome.rule, outcome.projects, outcome.ghr, outcome.ghr_upper) for outcome in outcomes]
        rivals += [stored_least(outcome.least) for outcome in outcomes if outcome.least]
        least = least_among(rivals)
        for outcome in outcomes:
            avoidance = Avoidance(outcome.ghr, outcome.ghr_upper, least)
            rows.append(vars(outcome) | avoidance_columns(avoidance, measure="ghr", outcome="projects"))
    return AvoidableHarm.frame(rows)
