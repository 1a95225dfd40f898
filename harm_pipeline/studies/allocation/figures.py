"""The charts that goods and peer review share: harm against envy, and the bars of their means."""

import re
from dataclasses import replace
from typing import Any

import altair as alt
import duckdb
import numpy as np
import polars as pl

from harm_pipeline.report.style import RULE, RULE_TIP, Figure, by_rule, finished, rule_order
from harm_pipeline.running.jobs import digest
from harm_pipeline.studies.allocation.card import rule_table
from harm_pipeline.warehouse.connection import query
from harm_pipeline.wording import counted

_SIDE, _RULE_HEIGHT = 340, 35
_INSET_LEFT, _INSET_TOP, _INSET_SIDE = 212, 190, 120
_HARM = "Individual harm ratio"
_PANELS = (("mean", "Mean of the finite ratios", ".3~r"), ("infinite", "Share that is infinite", ".0%"))


def _merged(points: pl.DataFrame) -> pl.DataFrame:
    """One mark for each rule and pixel, so that a chart stays light however many outcomes it shows."""
    return (
        points.group_by("rule", pl.col("x", "y").round(0), maintain_order=True)
        .agg(pl.col("envy", "ihr").first().round(4), pl.col("instance").first(), outcomes=pl.len())
        .sort(pl.col("x") * 7919 % 13 + pl.col("y") * 104729 % 17, maintain_order=True)  # No rule is always on top.
    )


def _scatter(points: pl.DataFrame, rules: list[str], envy_title: str) -> tuple[Any, dict[str, pl.DataFrame]]:
    """The corner that holds 90% of the points. No point lies below the diagonal, so the inset of all goes there."""
    low = float(np.floor(points["envy"].to_numpy().min(initial=1) * 10) / 10)
    high = max(float(np.quantile(points["ihr"].to_numpy(), 0.9)) * 1.02 if points.height else 1, low + 0.2)
    top = max(float(points["ihr"].to_numpy().max(initial=0)), high)
    logarithmic = high > 20 * low

    def place(column: str, end: float, log: bool) -> pl.Expr:
        return (pl.col(column) / low).log() / np.log(end / low) if log else (pl.col(column) - low) / (end - low)

    corner = points.filter(pl.col("ihr") <= high)
    near = corner.with_columns(x=place("envy", high, logarithmic) * _SIDE, y=place("ihr", high, logarithmic) * _SIDE)
    bottom, right = _INSET_TOP + _INSET_SIDE, _INSET_LEFT + _INSET_SIDE
    everything = points.with_columns(
        x=_INSET_LEFT + 3 + place("envy", top, True) * (_INSET_SIDE - 6),
        y=bottom - 3 - place("ihr", top, True) * (_INSET_SIDE - 6),
    )
    scale = alt.Scale(type="log" if logarithmic else "linear", domain=[low, high], nice=False, zero=False)
    axes = {
        "x": alt.X("envy:Q", title=envy_title + " (log scale)" * logarithmic, scale=scale),
        "y": alt.Y("ihr:Q", title=_HARM + " (log scale)" * logarithmic, scale=scale),
    }
    titles = {
        RULE: "Rule",
        "ihr:Q": _HARM,
        "envy:Q": envy_title,
        "outcomes:Q": "Outcomes here",
        "instance:N": "One of them",
    }
    tips = [alt.Tooltip(field, title=title) for field, title in titles.items()]
    once = alt.Chart(alt.InlineData(values=[{}])).encode(opacity=alt.value(1))
    diagonal = alt.InlineData(values=[{"envy": end, "ihr": end} for end in (low, high)])
    label: dict[str, Any] = {"fontSize": 10, "color": "#555"}
    main = alt.layer(
        alt.Chart(diagonal).mark_line(color="#888", strokeDash=[4, 3], strokeWidth=1).encode(**axes),
        alt.Chart(alt.NamedData("near"))
        .mark_circle(size=22, opacity=0.55)
        .encode(**axes, color=by_rule(rules), tooltip=tips),
    )
    inset = alt.layer(
        once.mark_rect(x=_INSET_LEFT, x2=right, y=_INSET_TOP, y2=bottom, fill="white", stroke="#888"),
        once.mark_rule(x=_INSET_LEFT, x2=right, y=bottom, y2=_INSET_TOP, color="#bbb", strokeDash=[2, 2]),
        once.mark_text(x=right, y=_INSET_TOP - 7, align="right", text="All, log scale", **label),
        once.mark_text(x=_INSET_LEFT, y=bottom + 9, align="left", text=f"{low:.3g}", **label),
        once.mark_text(x=right, y=bottom + 9, align="right", text=f"{top:,.4g}", **label),
        alt.Chart(alt.NamedData("everything"))
        .mark_circle(size=8, opacity=0.6)
        .encode(x=alt.X("x:Q", scale=None), y=alt.Y("y:Q", scale=None), color=by_rule(rules), tooltip=tips),
    )
    chart = alt.layer(main, inset, width=_SIDE, height=_SIDE).resolve_scale(x="independent", y="independent")
    return chart, {"near": _merged(near).drop("x", "y"), "everything": _merged(everything)}


def _bars(summary: pl.DataFrame, rules: list[str], envy_title: str) -> tuple[Any, dict[str, pl.DataFrame]]:
    rows = pl.concat(
        summary.select("rule", measure=pl.lit(title), mean=pl.col(mean).round(4), infinite=pl.col(share).round(4))
        for title, mean, share in (
            (_HARM, "mean_ihr", "infinite_ihr_share"),
            (envy_title, "mean_envy_ratio", "infinite_envy_share"),
        )
    )
    measures = [_HARM, envy_title]
    shade = alt.Opacity(
        "measure:O", scale=alt.Scale(domain=measures, range=[1, 0.4]), legend=alt.Legend(title=None, orient="bottom")
    )
    base = alt.Chart(alt.NamedData("rows")).encode(
        y=alt.Y(RULE, title=None, sort=rule_order(rules)), yOffset=alt.YOffset("measure:N", sort=measures)
    )
    panels = []
    for field, title, style in _PANELS:
        if not rows[field].sum():
            continue
        scale = alt.Scale(domain=[0, 1]) if field == "infinite" else alt.Scale()
        placed = base.encode(x=alt.X(f"{field}:Q", title=title, scale=scale, axis=alt.Axis(format=style)))
        tips = [
            RULE_TIP,
            alt.Tooltip("measure:N", title="Measure"),
            alt.Tooltip(f"{field}:Q", title=title),
        ]
        bars = placed.mark_bar().encode(color=by_rule(rules, legend=False), opacity=shade, tooltip=tips)
        numbers = placed.mark_text(align="left", dx=3, fontSize=10).encode(text=alt.Text(f"{field}:Q", format=style))
        panels.append(alt.layer(bars, numbers, width=_SIDE, height=_RULE_HEIGHT * len(rules)))
    return alt.vconcat(*panels), {"rows": rows}


def _figure(name: str, dataset: str, title: str, caption: str, chart: Any, data: dict[str, pl.DataFrame]) -> Figure:
    heading = f"{dataset}: {title}"
    return Figure(name, dataset, heading, caption, finished(chart, heading, caption, **data))


def allocation_figures(connection: duckdb.DuckDBPyConnection, study: str, envy: str) -> list[Figure]:
    """A scatter and bars for each data set of a study. ``envy`` names its column of envy ratios."""
    envy_title = envy.replace("_", " ").capitalize()
    summaries = query(connection, f"SELECT * FROM {study}_summary ORDER BY ALL")
    figures = []
    for (dataset, generated), summary in summaries.group_by("dataset", "generated", maintain_order=True):
        sql = f"SELECT instance, rule, ihr, {envy} AS envy FROM {study}_harm WHERE dataset = ? ORDER BY ALL"
        points, rules = query(connection, sql, dataset), summary["rule"].to_list()
        finite = points.filter(pl.col("ihr").is_finite())
        caption = (
            f"{'Generated data' if generated else 'Supplied data'}, {counted(max(summary['instances']), 'instance')}. "
            f"{summary['inexact'].sum():,} of {points.height:,} values are only bounds."
        )
        name = dataset if re.fullmatch(r"[a-z0-9_-]{1,40}", dataset) else digest(dataset)[:12]
        scatter = _scatter(finite, rules, envy_title)
        counts = f"{caption} {points.height - finite.height:,} are infinite."
        figures += [
            replace(
                _figure(f"{name}-bars", dataset, "mean ratios", caption, *_bars(summary, rules, envy_title)),
                table=rule_table(summary),
            ),
            replace(
                _figure(f"{name}-scatter", dataset, "harm against envy", counts, *scatter), is_empty=finite.is_empty()
            ),
        ]
    return figures
