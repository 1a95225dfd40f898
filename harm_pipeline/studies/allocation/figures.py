"""The charts that goods and peer review share: harm against envy, and the bars of their means."""

import re
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import altair as alt
import duckdb
import numpy as np
import polars as pl

from harm_pipeline.messages.wording import counted
from harm_pipeline.report.shares import STANDING_COLOURS, share_bars, share_parts
from harm_pipeline.report.style import (
    RULE,
    RULE_TIP,
    Chart,
    Figure,
    as_in_paper,
    by_rule,
    finished,
    layered,
    rule_order,
)
from harm_pipeline.running.jobs import digest
from harm_pipeline.studies.allocation.card import rule_table
from harm_pipeline.studies.allocation.summaries import STANDING_COLUMNS, has_standing
from harm_pipeline.view.estate import ESTATE_TITLES
from harm_pipeline.view.rules import rule_title
from harm_pipeline.warehouse.connection import query

_SIDE = 340
"""Of the scatter, in pixels like the sizes below. Two charts then fit side by side."""
_RULE_HEIGHT = 35
_INSET_LEFT = 212
_INSET_TOP = 190
_INSET_SIDE = 120
_INSET_MARGIN = 3
_CORNER_SHARE = 0.9
"""The main chart shows this share of the points. A few huge ratios would squeeze all others together."""
_WIDEST_LINEAR = 20
"""Over a wider factor, the axes are logarithmic."""
_HARM = "Individual harm ratio"
_PANELS = (("mean", "Mean of the finite ratios", ".3~r"), ("infinite", "Share that is infinite", ".0%"))


def _merged(points: pl.DataFrame) -> pl.DataFrame:
    """One mark for each rule and pixel, so that a chart stays light however many outcomes it shows."""
    return (
        points.group_by("rule", pl.col("x", "y").round(0), maintain_order=True)
        .agg(pl.col("envy", "ihr").first().round(4), pl.col("instance").first(), outcomes=pl.len())
        .sort(pl.col("x") * 7919 % 13 + pl.col("y") * 104729 % 17, maintain_order=True)  # No rule is always on top.
    )


class _Drawn(NamedTuple):
    """A chart and its named data."""

    chart: Chart
    data: dict[str, pl.DataFrame]


class _Axis(NamedTuple):
    """The range of both axes of a scatter."""

    low: float
    high: float
    is_logarithmic: bool

    def place(self, column: str) -> pl.Expr:
        """From 0 to 1."""
        if self.is_logarithmic:
            return (pl.col(column) / self.low).log() / np.log(self.high / self.low)
        return (pl.col(column) - self.low) / (self.high - self.low)


def _corner(points: pl.DataFrame) -> _Axis:
    low = float(np.floor(points["envy"].to_numpy().min(initial=1) * 10) / 10)
    high = float(np.quantile(points["ihr"].to_numpy(), _CORNER_SHARE)) * 1.02 if points.height else 1
    high = max(high, low + 0.2)
    return _Axis(low, high, is_logarithmic=high > _WIDEST_LINEAR * low)


def _main_scatter(axis: _Axis, rules: list[str], envy_title: str, tips: list[alt.Tooltip]) -> alt.LayerChart:
    kind: Literal["log", "linear"] = "log" if axis.is_logarithmic else "linear"
    scale = alt.Scale(type=kind, domain=[axis.low, axis.high], nice=False, zero=False)
    suffix = " (log scale)" if axis.is_logarithmic else ""
    x = alt.X("envy:Q", title=envy_title + suffix, scale=scale)
    y = alt.Y("ihr:Q", title=_HARM + suffix, scale=scale)
    diagonal = alt.Chart(alt.InlineData(values=[{"envy": end, "ihr": end} for end in (axis.low, axis.high)]))
    circles = alt.Chart(alt.NamedData("near")).mark_circle(size=22, opacity=0.55)
    return layered(
        diagonal.mark_line(color="#888", strokeDash=[4, 3], strokeWidth=1).encode(x=x, y=y),
        circles.encode(x=x, y=y, color=by_rule(rules), tooltip=tips),
    )


def _inset(axis: _Axis, rules: list[str], tips: list[alt.Tooltip]) -> alt.LayerChart:
    bottom = _INSET_TOP + _INSET_SIDE
    right = _INSET_LEFT + _INSET_SIDE
    once = alt.Chart(alt.InlineData(values=[{}])).encode(opacity=alt.value(1))
    label = partial(once.mark_text, fontSize=10, color="#555")
    circles = alt.Chart(alt.NamedData("everything")).mark_circle(size=8, opacity=0.6)
    return layered(
        once.mark_rect(x=_INSET_LEFT, x2=right, y=_INSET_TOP, y2=bottom, fill="white", stroke="#888"),
        once.mark_rule(x=_INSET_LEFT, x2=right, y=bottom, y2=_INSET_TOP, color="#bbb", strokeDash=[2, 2]),
        label(x=right, y=_INSET_TOP - 7, align="right", text="All, log scale"),
        label(x=_INSET_LEFT, y=bottom + 9, align="left", text=f"{axis.low:.3g}"),
        label(x=right, y=bottom + 9, align="right", text=f"{axis.high:,.4g}"),
        circles.encode(x=alt.X("x:Q", scale=None), y=alt.Y("y:Q", scale=None), color=by_rule(rules), tooltip=tips),
    )


def _scatter(points: pl.DataFrame, rules: list[str], envy_title: str) -> _Drawn:
    """The corner that holds most points. No point lies below the diagonal, so the inset of all goes there."""
    corner = _corner(points)
    top = max(float(points["ihr"].to_numpy().max(initial=0)), corner.high)
    whole = _Axis(corner.low, top, is_logarithmic=True)
    near = points.filter(pl.col("ihr") <= corner.high)
    near = near.with_columns(x=corner.place("envy") * _SIDE, y=corner.place("ihr") * _SIDE)
    inner_side = _INSET_SIDE - 2 * _INSET_MARGIN
    everything = points.with_columns(
        x=_INSET_LEFT + _INSET_MARGIN + whole.place("envy") * inner_side,
        y=_INSET_TOP + _INSET_SIDE - _INSET_MARGIN - whole.place("ihr") * inner_side,
    )
    tips = [
        RULE_TIP,
        alt.Tooltip("ihr:Q", title=_HARM),
        alt.Tooltip("envy:Q", title=envy_title),
        alt.Tooltip("outcomes:Q", title="Outcomes here"),
        alt.Tooltip("instance:N", title="One of them"),
    ]
    chart = layered(
        _main_scatter(corner, rules, envy_title, tips), _inset(whole, rules, tips), width=_SIDE, height=_SIDE
    )
    data = {"near": _merged(near).drop("x", "y"), "everything": _merged(everything)}
    return _Drawn(chart.resolve_scale(x="independent", y="independent"), data)


def _bars(summary: pl.DataFrame, rules: list[str], envy_title: str) -> _Drawn:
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
    return _Drawn(alt.vconcat(*panels), {"rows": rows})


def _standings(summary: pl.DataFrame, rules: list[str]) -> _Drawn:
    titled = summary.sort("firm", "one_good", "rule").with_columns(
        pl.col("rule").replace({rule: rule_title(rule) for rule in rules})
    )
    columns = {ESTATE_TITLES[name]: column for name, column in STANDING_COLUMNS.items()}
    colours = {ESTATE_TITLES[name]: STANDING_COLOURS[name] for name in STANDING_COLUMNS}
    return _Drawn(share_bars(titled["rule"].to_list(), colours), {"rows": share_parts(titled, columns, "rule")})


_IN_PAPER = {
    ("goods", "uniform"): ("3a", "3d"),
    ("goods", "dirichlet"): ("3b", "3e"),
    ("goods", "spliddit"): ("3c", "3f"),
    ("review", "iclr2018"): ("4a", "4d"),
    ("review", "cvpr2018"): ("4b", "4e"),
    ("review", "cvpr2017"): ("4c", "4f"),
}
"""The paper's scatter and bars for each of its data sets."""


def _figure(name: str, dataset: str, title: str, caption: str, drawn: _Drawn) -> Figure:
    heading = f"{dataset}: {title}"
    return Figure(name, dataset, heading, caption, finished(drawn.chart, heading, caption, **drawn.data))


def allocation_figures(connection: duckdb.DuckDBPyConnection, study: str, envy: str) -> list[Figure]:
    """A scatter and bars for each data set of a study. ``envy`` names its column of envy ratios."""
    envy_title = envy.replace("_", " ").capitalize()
    summaries = query(connection, f"SELECT * FROM {study}_summary ORDER BY ALL")
    figures = []
    for (dataset, generated), summary in summaries.group_by("dataset", "generated", maintain_order=True):
        sql = f"SELECT instance, rule, ihr, {envy} AS envy FROM {study}_harm WHERE dataset = ? ORDER BY ALL"
        points = query(connection, sql, dataset)
        rules = summary["rule"].to_list()
        finite = points.filter(pl.col("ihr").is_finite())
        sizes = (
            f"{'Generated data' if generated else 'Supplied data'}, {counted(max(summary['instances']), 'instance')}."
        )
        caption = f"{sizes} {summary['inexact'].sum():,} of {points.height:,} values are only bounds."
        name = dataset if re.fullmatch(r"[a-z0-9_-]{1,40}", dataset) else digest(dataset)[:12]
        bars = _figure(f"{name}-bars", dataset, "mean ratios", caption, _bars(summary, rules, envy_title))
        caption += f" {points.height - finite.height:,} are infinite."
        scatter = _figure(f"{name}-scatter", dataset, "harm against envy", caption, _scatter(finite, rules, envy_title))
        if numbers := _IN_PAPER.get((study, dataset.lower().replace("_", ""))):
            scatter = as_in_paper(scatter, numbers[0])
            bars = as_in_paper(bars, numbers[1])
        if has_standing(study):
            figures.append(
                _figure(f"{name}-standing", dataset, "how far the harm goes", sizes, _standings(summary, rules))
            )
        figures.append(replace(bars, table=rule_table(summary)))
        figures.append(replace(scatter, is_empty=finite.is_empty()))
    return figures
