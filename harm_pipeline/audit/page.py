"""An audit as a page with charts."""

import math

import altair as alt
import polars as pl

from harm_pipeline.audit.answer import Audit, span
from harm_pipeline.report.curves import harm_lines
from harm_pipeline.report.html import render
from harm_pipeline.report.style import Figure, by_rule, finished


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _bars(audit: Audit) -> Figure:
    ratios = {rule: answer.ratio for rule, answer in audit.answers.items()}
    rows = [
        {
            "rule": rule,
            "value": _finite(r.value) or 0.0,
            "upper": _finite(r.upper) or _finite(r.value) or 0.0,
            "label": span(r),
        }
        for rule, r in ratios.items()
    ]
    tips = [alt.Tooltip("rule:N", title="Rule"), alt.Tooltip("label:N", title=audit.measure)]
    base = alt.Chart(alt.NamedData("rows")).encode(y=alt.Y("rule:N", title=None, sort=list(ratios)), tooltip=tips)
    colour, upper = by_rule(list(ratios), legend=False), alt.X("upper:Q", title=audit.measure)
    chart = alt.layer(
        base.mark_bar(opacity=0.25).encode(x=upper, color=colour),
        base.mark_bar().encode(x=alt.X("value:Q", title=audit.measure), color=colour),
        base.mark_text(align="left", dx=4).encode(x=upper, text="label:N"),
        base.mark_rule(strokeDash=[4, 3], color="#555").encode(
            x=alt.datum(1), y=alt.value(0), y2=alt.value(26 * len(rows))
        ),
    ).properties(width=360, height=26 * len(rows))
    bounds = sum(not ratio.exact for ratio in ratios.values())
    caption = f"{audit.instance}, 1 instance. {bounds} of {len(rows)} values are only bounds. Beyond the line at 1 there is harm."
    return Figure("bars", "", audit.measure, caption, finished(chart, audit.measure, caption, rows=pl.DataFrame(rows)))


def _curves(audit: Audit) -> Figure:
    rows = [
        {"rule": rule, "percent": percent, "ghr": _finite(ratio.value), "ghr_upper": _finite(ratio.upper)}
        for rule, answer in audit.answers.items()
        for percent, ratio in enumerate(answer.curve)
    ]
    bounds, infinite = sum(row["ghr"] != row["ghr_upper"] for row in rows), sum(row["ghr"] is None for row in rows)
    caption = f"{audit.instance}, 1 instance. {bounds} of {len(rows)} values are only bounds (shaded)."
    caption += f" {infinite} values are infinite, and not drawn." if infinite else ""
    chart, title = (
        harm_lines(list(audit.answers), "ghr", "ghr_upper", "Group harm ratio (log scale)"),
        "Harm by group size",
    )
    return Figure(
        "curves", "", title, caption, finished(chart, title, caption, rows=pl.DataFrame(rows, infer_schema_length=None))
    )


def audit_page(audit: Audit) -> str:
    """The page, which works offline."""
    has_curves = any(answer.curve for answer in audit.answers.values())
    return render("audit.html", audit=audit, figures=[_bars(audit), *([_curves(audit)] if has_curves else [])])
