"""The chart of harm against group size."""

from collections.abc import Sequence
from typing import Any

import altair as alt

from harm_pipeline.report.style import by_rule

DATA = alt.NamedData("rows")
# Rules that often agree with another are dashed, so that both lines show.
DASH = alt.ExprRef(
    "indexof(['smooth_nash', 'official', 'least_harm'], datum.rule) >= 0 ? [5, 5] : datum.rule == 'pav' ? [2, 5] : [1, 0]"
)
_LOG_TICKS = [step * 10**power for power in range(7) for step in (1, 2, 5)]
SIZE = {"width": 390, "height": 270}


def harm_lines(rules: Sequence[str], value: str, upper: str, title: str, *more_tips: alt.Tooltip) -> Any:
    """Group harm ratio against minimum group size, with a band up to the proved bound."""
    base = alt.Chart(DATA).encode(
        x=alt.X("percent:Q", title="Minimum size of the harmed group (% of voters)"),
        y=alt.Y(
            f"{value}:Q",
            title=title,
            scale=alt.Scale(type="log", nice=False),
            axis=alt.Axis(format="~g", values=_LOG_TICKS),
        ),
        color=by_rule(rules),
    )
    tips = [
        alt.Tooltip("rule:N", title="Rule"),
        alt.Tooltip("percent:Q", title="Minimum group (%)"),
        alt.Tooltip(f"{value}:Q", title="Proved", format=".4~g"),
        alt.Tooltip(f"{upper}:Q", title="At most", format=".4~g"),
        *more_tips,
    ]
    band = base.mark_area(opacity=0.09).encode(y2=f"{upper}:Q")
    return alt.layer(
        band, base.mark_line(strokeDash=DASH), base.mark_circle(opacity=0, size=50).encode(tooltip=tips), **SIZE
    )
