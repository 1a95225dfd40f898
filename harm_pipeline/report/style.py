"""What all charts share: a colour for each rule, a look, and a caption."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import altair as alt
import polars as pl

# Okabe and Ito's and Paul Tol's colours, which colour-blind readers can tell apart within any one chart.
_COLOURS = {
    "nash": "#0072B2",
    "global_u": "#E69F00",
    "greedy_u": "#56B4E9",
    "mes": "#009E73",
    "phragmen": "#CC79A7",
    "pav": "#D55E00",
    "smooth_nash": "#999933",
    "official": "#000000",
    "given": "#000000",
    "mes_add1": "#882255",
    "least_harm": "#777777",
    "egalitarian": "#009E73",
    "utilitarian": "#E69F00",
    "round_robin": "#CC79A7",
    "tpms": "#E69F00",
    "pr4a": "#009E73",
    "cobra": "#000000",
}
_SPARE_COLOURS = ("#332288", "#44AA99", "#AA4499", "#DDCC77", "#661100")


@dataclass(frozen=True)
class Figure:
    """A chart with its place in the report. ``name`` is safe in a file name."""

    name: str
    section: str
    title: str
    caption: str
    spec: dict[str, Any]


def rule_colour(rule: str) -> str:
    """A rule's colour. One that is not listed gets a spare colour, always the same."""
    return _COLOURS.get(rule) or _SPARE_COLOURS[zlib.crc32(rule.encode()) % len(_SPARE_COLOURS)]


def by_rule(rules: Sequence[str], legend: bool = True) -> alt.Color:
    """The colour channel for these rules."""
    scale = alt.Scale(domain=list(rules), range=[rule_colour(rule) for rule in rules])
    return alt.Color("rule:N", scale=scale, legend=alt.Legend(title="Rule", symbolOpacity=1) if legend else None)


def finished(chart: Any, title: str, subtitle: str, **datasets: pl.DataFrame) -> dict[str, Any]:
    """A chart's Vega-Lite spec, with the common look and with its named data inside."""
    heading = alt.Title(title, subtitle=subtitle, anchor="start", fontSize=14, subtitleColor="#555", offset=10)
    spec: dict[str, Any] = (
        chart.properties(title=heading)
        .configure_axis(gridColor="#eee", labelFontSize=11, titleFontSize=12, titleFontWeight="normal")
        .configure_legend(labelFontSize=12)
        .configure_view(stroke=None)
        .to_dict(validate=False)
    )
    spec["datasets"] = spec.get("datasets", {}) | {name: frame.to_dicts() for name, frame in datasets.items()}
    return spec
