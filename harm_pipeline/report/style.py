"""What all charts share: a colour for each rule, a look, and a caption."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import altair as alt
import polars as pl

from harm_pipeline.view.model import Table
from harm_pipeline.view.rules import colours_of, rule_title

Spec = dict[str, Any]
"""A chart in Vega-Lite's JSON."""
Chart = alt.Chart | alt.LayerChart | alt.FacetChart | alt.HConcatChart | alt.VConcatChart
RULE = "rule_title:N"
"""The field that ``with_titles`` adds beside a rule's code name."""
RULE_TIP = alt.Tooltip(RULE, title="Rule")
GRADE_COLOURS = {"clear": "#F08A4B", "trade-off": "#A6D5F0", "none": "#4DBF9F", "unsettled": "#C8C8C8"}
"""Light enough for black figures, and of different lightness for colour-blind readers."""


@dataclass(frozen=True)
class Figure:
    """A chart with its place in the report. ``name`` is safe in a file name."""

    name: str
    section: str
    title: str
    caption: str
    spec: Spec
    table: Table | None = None
    """The figures that a page shows beside the chart."""
    is_empty: bool = False
    """Whether it shows nothing. Its files are still written, but no page has it."""
    repeats: str = ""
    """The number of the paper's figure that it repeats, such as ``5a``."""


def rule_order(rules: Iterable[str]) -> list[str]:
    """These rules as values of ``RULE``."""
    return [rule_title(rule) for rule in rules]


def by_rule(rules: Sequence[str], legend: bool = True) -> alt.Color:
    """The colour channel for these rules."""
    scale = alt.Scale(domain=rule_order(rules), range=colours_of(rules))
    return alt.Color(RULE, scale=scale, legend=alt.Legend(title=None, symbolOpacity=1) if legend else None)


def with_titles(frame: pl.DataFrame) -> pl.DataFrame:
    """A frame with its rules in words too."""
    return frame.with_columns(rule_title=pl.Series(rule_order(frame["rule"]), dtype=pl.String))


def layered(*layers: alt.Chart | alt.LayerChart, **properties: object) -> alt.LayerChart:
    """Charts on top of each other. None has facets, so the result has none."""
    return cast(alt.LayerChart, alt.layer(*layers, **properties))


def as_in_paper(figure: Figure, number: str) -> Figure:
    """A figure under the name of the one in the paper that it repeats."""
    title = f"The paper's Figure {number}. {figure.title}"
    spec = figure.spec | {"title": figure.spec["title"] | {"text": title}}
    return replace(figure, title=title, spec=spec, repeats=number)


def finished(chart: Chart, title: str, subtitle: str, **datasets: pl.DataFrame) -> Spec:
    """A chart's Vega-Lite spec, with the common look and with its named data inside."""
    heading = alt.Title(title, subtitle=subtitle, anchor="start", fontSize=14, subtitleColor="#555", offset=10)
    spec: Spec = (
        chart.properties(title=heading)
        .configure_axis(gridColor="#eee", labelFontSize=11, titleFontSize=12, titleFontWeight="normal")
        .configure_legend(labelFontSize=12)
        .configure_view(stroke=None)
        .to_dict(validate=False)
    )
    rows = {name: (with_titles(frame) if "rule" in frame else frame).to_dicts() for name, frame in datasets.items()}
    spec["datasets"] = spec.get("datasets", {}) | rows
    return spec
