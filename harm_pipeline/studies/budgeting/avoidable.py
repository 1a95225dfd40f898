"""Avoidable harm from the tables: each outcome beside the others of its election that faced the same limits."""

import duckdb
import polars as pl

from data_contracts.budgeting_measures import AvoidableHarm
from harm_pipeline.budgeting.measuring import HEADLINE_PCT
from harm_pipeline.budgeting.record import avoidance_of
from harm_pipeline.fairness.avoidance import avoidance_columns
from harm_pipeline.studies.budgeting.record_tables import peers_of, stored_outcomes


def avoidable_frame(connection: duckdb.DuckDBPyConnection) -> pl.DataFrame:
    """The rows of ``pb_avoidable_harm``."""
    rows = []
    for outcomes in stored_outcomes(connection, ("steps", "rivals")):
        for outcome in outcomes:
            avoidance = avoidance_of(outcome.record, peers_of(outcome, outcomes), HEADLINE_PCT)
            own = {"projects": outcome.record.projects, "ghr": avoidance.value, "ghr_upper": avoidance.upper}
            rows.append(vars(outcome) | own | avoidance_columns(avoidance, measure="ghr", outcome="projects"))
    return AvoidableHarm.frame(rows)
