"""The charts of how often each rule gets each grade."""

from collections.abc import Iterator

import altair as alt
import duckdb
import polars as pl

from harm_pipeline.fairness.grade import GradeName
from harm_pipeline.report.style import GRADE_COLOURS, RULE, RULE_TIP, Figure, finished, rule_order
from harm_pipeline.studies.budgeting.summaries import leading_rows
from harm_pipeline.view.election_summary import GRADES_SECTION, GradeCounts, grade_table
from harm_pipeline.view.grades import TITLES
from harm_pipeline.warehouse.connection import query, records
from harm_pipeline.wording import counted

_COLUMNS: dict[GradeName, str] = {
    "clear": "clear",
    "unsettled": "unsettled",
    "trade-off": "trade_off",
    "none": "no_harm",
}
"""The summary's column for each grade. What is unsettled stands between the two grades that it may turn out to be."""
_WIDTH = 390
_BAR_HEIGHT = 26
_LEAST_LABELLED = 0.07
"""A narrower part of a bar has no room for its figure."""


def _parts(summary: pl.DataFrame) -> pl.DataFrame:
    """A row for each part of each bar."""
    parts = pl.concat(
        summary.select("rule", grade=pl.lit(TITLES[grade]), outcomes=pl.col(column))
        for grade, column in _COLUMNS.items()
    )
    share = pl.col("outcomes") / pl.col("outcomes").sum().over("rule")
    stacked = parts.with_columns(share=share)
    end = pl.col("share").cum_sum().over("rule")
    placed = stacked.with_columns(start=end - pl.col("share"), end=end, middle=end - pl.col("share") / 2)
    return placed.with_columns(pl.col(pl.Float64).round(5))


def _figure(summary: pl.DataFrame, utility: str) -> Figure:
    rules = records(GradeCounts, summary)
    titles = [TITLES[grade] for grade in _COLUMNS]
    scale = alt.Scale(domain=titles, range=[GRADE_COLOURS[grade] for grade in _COLUMNS])
    base = alt.Chart(alt.NamedData("rows")).encode(
        y=alt.Y(RULE, title=None, sort=rule_order(row.rule for row in rules)),
        tooltip=[RULE_TIP, alt.Tooltip("grade:N", title="Grade"), alt.Tooltip("outcomes:Q", title="Elections")],
    )
    bars = base.mark_bar().encode(
        x=alt.X("start:Q", title="Share of the elections", axis=alt.Axis(format="%", tickCount=5)),
        x2="end:Q",
        color=alt.Color("grade:N", scale=scale, legend=alt.Legend(title=None, orient="top")),
    )
    labelled = base.transform_filter(alt.datum.share >= _LEAST_LABELLED)
    labels = labelled.mark_text(fontSize=11).encode(x="middle:Q", text=alt.Text("share:Q", format=".0%"))
    chart = alt.layer(bars, labels, width=_WIDTH, height=_BAR_HEIGHT * len(rules), usermeta={"stretches": True})
    title = f"Grades of each rule, {utility} utilities"
    caption = f"{'Generated data' if rules[0].generated else 'Pabulib'}, {counted(rules[0].elections, 'election')}."
    if summary["selection"][0] == "headline":
        caption += " Experiments, missing ballots, full funding and price bands are left out."
    spec = finished(chart, title, caption, rows=_parts(summary))
    return Figure(f"grades-{utility}", GRADES_SECTION, title, caption, spec, grade_table(rules))


def grade_figures(connection: duckdb.DuckDBPyConnection) -> Iterator[Figure]:
    """A chart for each utility that all ballots allow, with the rules that least often have clear harm on top."""
    summary = query(connection, "SELECT * FROM pb_grade_summary ORDER BY clear, unsettled, rule")
    for utility in ("approval", "cost"):
        if (rows := leading_rows(summary, utility)).height:
            yield _figure(rows, utility)
