"""The charts of the budgeting study."""

from collections.abc import Iterator, Sequence

import altair as alt
import duckdb
import polars as pl

from harm_pipeline.report.curves import DASH, DATA, SIZE, harm_lines
from harm_pipeline.report.style import RULE, RULE_TIP, Figure, by_rule, finished, layered, rule_order
from harm_pipeline.studies.budgeting.grade_figures import grade_figures
from harm_pipeline.studies.budgeting.summaries import COMPARABLE, LEFT_OUT
from harm_pipeline.view.election_summary import EPSILON_SECTION, RuleFigures, rule_table
from harm_pipeline.view.rules import in_order, rule_title
from harm_pipeline.warehouse.connection import query, records
from harm_pipeline.wording import counted

SELECTIONS = {
    "paper": "The paper's selection",
    "all": "All elections",
    "large": "Elections with over 30 projects",
    "other_cities": "Other cities than the paper's five",
}
_JUDGED = {"own": "under their own rules", "budget": "under the budget alone"}
_NASH_VARIANTS = ("nash", "pav", "smooth_nash")
_OWN_CHART = {"official": "Official outcomes", "least_harm": "Beside the least harmful outcomes"}
_COMPARED_WITH = ("nash", "greedy_u", "mes", "mes_add1")
_NOT_IN_MAIN_CHART = (*_NASH_VARIANTS[1:], *_OWN_CHART, "mes_add1")

_BY_CITY = f"""
    SELECT coalesce(city, 'unknown') AS city, year, rule, count(*) AS elections, count(*) FILTER (NOT exact) AS inexact,
        round(avg(ghr), 3) AS mean_ghr, round(avg(ghr_upper), 3) AS mean_ghr_upper
    FROM pb_harm_steps JOIN pb_elections USING (instance)
    WHERE utility = 'approval' AND 20 BETWEEN from_pct AND to_pct AND rule IN ($1, 'nash')
        AND instance IN (SELECT instance FROM ({COMPARABLE}) WHERE rule = $1)
        AND collection IS NULL AND instance NOT IN ({LEFT_OUT})
    GROUP BY ALL ORDER BY ALL"""


def _utility_lines(rules: Sequence[str]) -> alt.LayerChart:
    base = alt.Chart(DATA).encode(
        x=alt.X("percent:Q", title="Voter percentile, from the worst off"),
        y=alt.Y("mean_proportional_utility:Q", title="Mean share of the best possible utility"),
        color=by_rule(rules),
    )
    tips = [
        RULE_TIP,
        alt.Tooltip("percent:Q", title="Percentile"),
        alt.Tooltip("mean_proportional_utility:Q", title="Share", format=".3f"),
    ]
    return layered(base.mark_line(strokeDash=DASH), base.mark_circle(opacity=0, size=50).encode(tooltip=tips), **SIZE)


def _source(rows: pl.DataFrame) -> str:
    first = rows.row(0, named=True)
    origin = "Generated data" if first["generated"] else "Pabulib"
    # Beside rules under the budget alone, official outcomes count only where no other limit binds.
    return f"{origin}, {counted(first['elections'], 'election')} {_JUDGED[min(rows['constraints'])]}."


def _by_epsilon(rows: pl.DataFrame) -> Figure:
    rules = in_order("budgeting", rows["rule"])
    panels = []
    for field, axis, style in (
        ("mean_ghr", "Mean group harm ratio", ".3f"),
        ("harmed_share", "Elections with a ratio above 1", ".0%"),
    ):
        base = alt.Chart(DATA).encode(
            y=alt.Y("label:N", title=None),
            yOffset=alt.YOffset(RULE, sort=rule_order(rules)),
            x=alt.X(
                f"{field}:Q", title=axis, axis=alt.Axis(format="~g" if field == "mean_ghr" else style, tickCount=5)
            ),
            tooltip=[RULE_TIP, alt.Tooltip(f"{field}:Q", title=axis, format=style)],
        )
        numbers = base.mark_text(align="left", dx=3, fontSize=10).encode(text=alt.Text(f"{field}:Q", format=style))
        panels.append(alt.layer(base.mark_bar().encode(color=by_rule(rules)), numbers, width=330, height=230))
    title = "How much rests on ε, the utility of getting nothing: groups of at least 20%, approval utilities"
    caption = f"{_source(rows)} {rows['inexact'].sum():,} of {rows['elections'].sum():,} values are only bounds."
    data = rows.select("rule", pl.col("mean_ghr", "harmed_share").round(5), label=pl.format("ε = {}", "epsilon"))
    return Figure("epsilon", EPSILON_SECTION, title, caption, finished(alt.hconcat(*panels), title, caption, rows=data))


def _curves(
    rows: pl.DataFrame, by_rules: pl.DataFrame, name: str, title: str, utility_bounds: str | None
) -> Iterator[Figure]:
    """The harm chart with its rows of ``pb_rule_summary``, and with a sentence on its bounds the utility chart."""
    first = rows.row(0, named=True)
    rules = in_order("budgeting", rows["rule"])
    section = SELECTIONS[first["selection"]]
    name = f"{first['selection']}-{name}-{first['utility']}"
    source = _source(rows)
    inexact = rows["inexact"].sum()
    bounds = f"{inexact:,} of {rows['elections'].sum():,} values are only bounds" + (" (shaded)." if inexact else ".")
    data = rows.select("rule", "percent", pl.col("^mean_.*$").round(5), "inexact")
    tip = alt.Tooltip("inexact:Q", title="Elections with only bounds")
    chart = harm_lines(rules, "mean_ghr", "mean_ghr_upper", "Mean group harm ratio (log scale)", tip)
    heading = f"{title}: harm, {first['utility']} utilities"
    caption = f"{source} {bounds}"
    figures = records(RuleFigures, by_rules.join(rows, on=("selection", "panel", "utility", "rule"), how="semi"))
    table = rule_table(sorted(figures, key=lambda row: rules.index(row.rule)))
    is_flat = bool((rows["mean_ghr_upper"] == 1).all())
    yield Figure(
        f"{name}-harm", section, heading, caption, finished(chart, heading, caption, rows=data), table, is_flat
    )
    if utility_bounds:
        heading = f"{title}: utility, {first['utility']} utilities"
        caption = f"{source} {utility_bounds}"
        spec = finished(_utility_lines(rules), heading, caption, rows=data)
        yield Figure(f"{name}-utility", section, heading, caption, spec)


def _by_city(rows: pl.DataFrame, rule: str, source: str) -> Figure:
    base = alt.Chart().encode(x=alt.X("year:O", title="Year"), y=alt.Y("city:N", title=None))
    shade = alt.Color(
        "mean_ghr:Q", title="Mean ratio", scale=alt.Scale(type="log", scheme="blues", domain=[1, 100], clamp=True)
    )
    tips = [
        alt.Tooltip(field, title=title)
        for field, title in {
            "city:N": "City",
            "year:O": "Year",
            "elections:Q": "Elections",
            "mean_ghr:Q": "Proved",
            "mean_ghr_upper:Q": "At most",
            "inexact:Q": "With only bounds",
        }.items()
    ]
    labels = base.transform_calculate(label="(datum.inexact ? '≥' : '') + format(datum.mean_ghr, '.2~r')").mark_text(
        fontSize=10, color=alt.expr("datum.mean_ghr > 15 ? 'white' : 'black'")
    )
    cells = alt.layer(base.mark_rect().encode(color=shade), labels.encode(text="label:N"), data=DATA).encode(
        tooltip=tips
    )
    chart = cells.properties(width=alt.Step(31), height=alt.Step(19)).facet(
        alt.Facet(RULE, title=None, sort=rule_order([rule, "nash"]), header=alt.Header(labelFontSize=13))
    )
    title = f"By city and year: {rule_title(rule)} beside Nash welfare, groups of at least 20%, approval utilities"
    caption = (
        f"{source}, {counted(int(rows.filter(rule=rule)['elections'].sum()), 'election')}. "
        f"{rows['inexact'].sum():,} of {rows['elections'].sum():,} values are only bounds; ≥ marks means that hold any. "
        "Experiments, collections, missing ballots, full funding and price bands are left out."
    )
    spec = finished(chart, title, caption, rows=rows)
    is_empty = rows.n_unique(["city", "year"]) == 1
    return Figure(f"cities-{rule}", "By city and year", title, caption, spec, is_empty=is_empty)


def _selection_figures(summary: pl.DataFrame, by_rules: pl.DataFrame, utility_bounds: str) -> Iterator[Figure]:
    """The paper's charts for one selection's rows of ``pb_summary``, and those of the rules with panels of their own."""
    rule = pl.col("rule")
    everywhere = summary.filter(panel="all")
    main_rules = everywhere.filter(~rule.is_in(_NOT_IN_MAIN_CHART)).sort("utility")
    for _, rows in main_rules.group_by("utility", maintain_order=True):
        yield from _curves(rows, by_rules, "rules", "Rules", utility_bounds)
    variants = everywhere.filter(rule.is_in(_NASH_VARIANTS), utility="approval")
    if variants.height:
        yield from _curves(variants, by_rules, "variants", "Nash and its variants", utility_bounds)
    for special, title in _OWN_CHART.items():
        for utility in ("approval", "cost"):
            panel = special if summary.filter(panel=special, utility=utility).height else "all"
            rows = summary.filter(rule.is_in((special, *_COMPARED_WITH)), panel=panel, utility=utility)
            if special in rows["rule"]:
                yield from _curves(rows, by_rules, special, title, utility_bounds=None)


def budgeting_figures(connection: duckdb.DuckDBPyConnection) -> list[Figure]:
    """The grades, the paper's charts for its selection and for all elections, the official outcomes, and the cities."""
    summary = query(connection, "SELECT * FROM pb_summary ORDER BY ALL")
    by_rules = query(connection, "SELECT * FROM pb_rule_summary")
    sizes = dict(summary.group_by("selection").agg(pl.col("elections").max()).rows())
    bounded = query(connection, "SELECT count(DISTINCT instance) FROM pb_utility_curves WHERE NOT exact").item()
    utility_bounds = f"Only lower bounds in {counted(bounded, 'election')}." if bounded else "No value is a bound."
    figures = list(grade_figures(connection))
    figures += _selection_figures(summary.filter(selection="paper"), by_rules, utility_bounds)
    if sizes.get("paper") != sizes.get("all"):
        figures += _selection_figures(summary.filter(selection="all"), by_rules, utility_bounds)
    by_epsilon = query(connection, "SELECT * FROM pb_epsilon_summary ORDER BY ALL")
    if by_epsilon.height:
        figures.append(_by_epsilon(by_epsilon))
    source = "Generated data" if summary["generated"].any() else "Pabulib"
    for compared in ("official", "greedy_u"):
        by_city = query(connection, _BY_CITY, compared)
        if by_city.height:
            figures.append(_by_city(by_city, compared, source))
    return figures
