"""An audit as a page with charts."""

import math
from collections.abc import Iterator, Sequence

import altair as alt
import polars as pl

from harm_pipeline.audit.answer import Audit
from harm_pipeline.messages.wording import counted, span
from harm_pipeline.report.curves import CURVE_CAPTION, CURVE_TITLE, curve_lines, curve_rows
from harm_pipeline.report.html import render
from harm_pipeline.report.style import RULE, RULE_TIP, Figure, by_rule, finished, rule_order
from harm_pipeline.view.model import RATIO
from harm_pipeline.view.rules import GIVEN, OFFICIAL, SETTLEMENT

_BAR_HEIGHT = 26


def _bars(audit: Audit) -> Iterator[Figure]:
    """Each rule's ratio, unless that would show nothing that the table does not."""
    ratios = {rule: answer.ratio for rule, answer in audit.answers.items()}
    if len({ratio.value for ratio in ratios.values() if math.isfinite(ratio.value)}) < 2:
        return
    rows = [
        {"rule": rule, "value": r.value, "upper": r.upper, "label": span(r.value, r.upper)}
        for rule, r in ratios.items()
    ]
    value = pl.when(pl.col("value").is_finite()).then("value").otherwise(0)
    drawn = pl.DataFrame(rows).with_columns(
        value.alias("value"), pl.when(pl.col("upper").is_finite()).then("upper").otherwise(value).alias("upper")
    )
    tips = [RULE_TIP, alt.Tooltip("label:N", title=audit.measure)]
    height = _BAR_HEIGHT * len(rows)
    base = alt.Chart(alt.NamedData("rows")).encode(y=alt.Y(RULE, title=None, sort=rule_order(ratios)), tooltip=tips)
    colour = by_rule(list(ratios), legend=False)
    upper = alt.X("upper:Q", title=audit.measure)
    one = {"x": alt.datum(1), "y": alt.value(0), "y2": alt.value(height)}
    chart = alt.layer(
        base.mark_bar(opacity=0.25).encode(x=upper, color=colour),
        base.mark_bar().encode(x=alt.X("value:Q", title=audit.measure), color=colour),
        base.mark_rule(strokeDash=[4, 3], color="#555").encode(**one),
        base.mark_text(align="left", dx=4).encode(x=upper, text="label:N"),
    ).properties(width=360, height=height)
    caption = "The dashed line marks a ratio of 1."
    if not all(ratio.exact for ratio in ratios.values()):
        caption += " A pale bar reaches to the proved upper bound."
    yield Figure("bars", "", audit.measure, caption, finished(chart, audit.measure, caption, rows=drawn))


def _curves(audit: Audit, rules: Sequence[str], title: str) -> Iterator[Figure]:
    """Some rules' curves, unless all are flat at 1."""
    rows = curve_rows({rule: audit.answers[rule].curve for rule in rules})
    if not rows.filter(pl.col("ghr_upper") > 1, pl.col("ghr").is_not_null()).height:
        return
    caption = CURVE_CAPTION
    if 1 < len(rules) < len(audit.answers):
        caption += " Rules that agree share the line of the first."
    if infinite := rows["ghr"].null_count():
        caption += f" Infinite, and so not drawn: {counted(infinite, 'value')}."
    yield Figure("curves", "", title, caption, finished(curve_lines(rules), title, caption, rows=rows))


def _whose(audit: Audit) -> str:
    is_rule = audit.lead not in (None, GIVEN, OFFICIAL, SETTLEMENT)
    return f"The rule {audit.lead_heading}" if is_rule else audit.lead_heading


def audit_page(audit: Audit) -> str:
    """The page, which works offline."""
    lead = audit.lead
    rules = list(dict.fromkeys(audit.rules_with(answer)[0] for answer in audit.answers.values()))
    return render(
        "audit.html",
        audit=audit,
        opening=audit.opening(),
        whose=_whose(audit),
        ratio_section=RATIO,
        lead_figures=list(_curves(audit, [lead], CURVE_TITLE)) if lead else [],
        figures=[*_bars(audit), *_curves(audit, rules, f"{CURVE_TITLE}, for each rule")] if rules[1:] else [],
        others=[(audit.heading_of(answer), answer.view) for answer in audit.others()],
    )
