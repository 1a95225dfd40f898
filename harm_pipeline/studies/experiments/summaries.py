"""The experiments' comparisons, charts and part of the report."""

import json
from collections.abc import Sequence

import altair as alt
import duckdb
import polars as pl

from data_contracts.experiments import Comparisons
from harm_pipeline.messages.wording import counted, joined
from harm_pipeline.report.page import PageParts
from harm_pipeline.report.style import RULE_TIP, Figure, finished, layered, rule_lines, with_titles
from harm_pipeline.running.study import Item, PartitionPage
from harm_pipeline.studies.allocation.scatter import MAX_LINEAR_RANGE
from harm_pipeline.studies.experiments.domains import DOMAINS
from harm_pipeline.view.model import Card, Table
from harm_pipeline.view.rules import colours_of, paper_name
from harm_pipeline.warehouse.comparisons import compare
from harm_pipeline.warehouse.connection import query
from harm_pipeline.warehouse.derivation import Derivation

_PANELS_SHOWN = 12
_COMPARISONS_SHOWN = 100
_WORDS = {"lower": "lower", "higher": "higher", "equal": "the same", "unclear": "within chance"}
# The comparisons add up decimals, which hold values below 1e20.
_DIFFERENCES = """
    WITH measured AS (
        FROM experiment_results JOIN experiment_outcomes USING (dataset, instance, rule) WHERE greatest(-value, upper) < 1e20)
    SELECT a.experiment, a.study, a.parameters, measure, a.rule, b.rule AS other_rule,
        if(a.city IS NULL, instance, concat_ws(' ', a.city, a.year)) AS city_year,
        if(a.outcome = b.outcome, 0, a.value - b.upper) AS least, if(a.outcome = b.outcome, 0, a.upper - b.value) AS most
    FROM measured a JOIN measured b USING (dataset, instance, measure) WHERE a.rule <> b.rule"""
_MEANS = """
    SELECT experiment, study, measure, dataset, parameters, rule, bool_or(generated) AS generated, count(*) AS instances,
        avg(value ORDER BY instance) FILTER (isfinite(value)) AS mean, count(*) FILTER (NOT exact) AS bounds,
        count(*) FILTER (isinf(value)) AS infinite, count(error) AS failed
    FROM experiment_results GROUP BY ALL ORDER BY ALL"""
COMPARISONS = Derivation(
    Comparisons, lambda connection: compare(connection, _DIFFERENCES, Comparisons.key()), _DIFFERENCES
)


def _in_words(cell: dict[str, object]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in cell.items())


def _comparison_table(rows: pl.DataFrame) -> Table | None:
    shown = [
        [
            _in_words(json.loads(row["parameters"])) or "All",
            f"{paper_name(row['rule'])} against {paper_name(row['other_rule'])}",
            f"{row['city_years_won']:,} / {row['city_years_tied']:,} / {row['city_years_lost']:,}",
            f"{row['p_value']:.2g}",
            _WORDS[row["supported"]],
        ]
        for row in rows.head(_COMPARISONS_SHOWN).to_dicts()
    ]
    note = (
        "The counts are of instances or, for supplied elections, of years of cities. The result is that of a sign-flip "
        f"test, which also weighs the sizes of the differences. It is not adjusted for the number of tests. "
        f"This is {len(shown):,} of {rows.height:,} pairs."
    )
    columns = ["Combination", "Rules", "Lower / equal / higher", "p", "The first rule is"]
    return Table("Paired comparisons", columns, shown, note, is_folded=True) if shown else None


def _placed(means: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """The means with their ``x`` and their ``panel``, and the key on the x axis, which is the one with most values."""
    cells = [json.loads(text) for text in means["parameters"]]
    counts = {key: len({cell[key] for cell in cells}) for key in cells[0]}
    across = max(counts, key=counts.__getitem__, default="")
    values = [cell.get(across, "") for cell in cells]
    is_numeric = all(type(value) in (int, float) for value in values)
    panels = [
        _in_words({key: value for key, value in cell.items() if key != across and counts[key] > 1}) for cell in cells
    ]
    return means.with_columns(
        x=pl.Series([*map(float if is_numeric else str, values)]), panel=pl.Series(panels)
    ), across


def _caption(rows: pl.DataFrame) -> str:
    """What the means are of, and what they rest on."""
    study, measure = rows["study", "measure"].row(0)
    described = DOMAINS[study].measures.get(measure, lambda: None).__doc__ or f"The measure {measure}."
    origin = "generated" if rows["generated"].any() else "supplied"
    sentences = [
        described.splitlines()[0].partition(". ")[0].removesuffix(".") + ".",
        f"Each point is the mean over {counted(max(rows['instances']), f'{origin} instance')}.",
    ]
    exceptions = {"bounds": "Lower bounds among the values", "infinite": "Infinite, and left out", "failed": "Failed"}
    sentences += [f"{words}: {rows[column].sum():,}." for column, words in exceptions.items() if rows[column].sum()]
    return " ".join(sentences)


def _figure(means: pl.DataFrame, comparisons: pl.DataFrame) -> Figure:
    experiment, measure = means["experiment", "measure"].row(0)
    rows, across = _placed(means)
    rules = sorted(set(rows["rule"]))
    known = rows["mean"].drop_nulls().to_numpy()
    is_wide = known.size > 0 and 0 < known.min() * MAX_LINEAR_RANGE < known.max()
    y = alt.Y("mean:Q", title=f"Mean {measure}" + (" (log scale)" if is_wide else ""))
    panels = rows.partition_by("panel", maintain_order=True)
    charts = []
    for at, panel in enumerate(panels[:_PANELS_SHOWN]):
        base = alt.Chart(alt.NamedData(f"rows{at}")).encode(
            alt.X("x:O", title=across, axis=alt.Axis(labelAngle=0, labelOverlap=True)),
            y.scale(type="log" if is_wide else "linear", zero=False),
        )
        points = base.mark_point(filled=True, opacity=1).encode(
            fill=alt.Fill("rule:N", scale=alt.Scale(domain=rules, range=colours_of(rules)), legend=None),
            tooltip=[RULE_TIP, alt.Tooltip("mean:Q", title="Mean", format=".4~g"), alt.Tooltip("instances:Q")],
        )
        charts.append(
            layered(rule_lines(base, rules, for_print=True), points, width=260, height=190, title=panel["panel"][0])
        )
    caption = _caption(rows)
    if len(panels) > _PANELS_SHOWN:
        caption += f" These are the first {_PANELS_SHOWN} of {len(panels):,} panels."
    title = f"{experiment}: {measure}"
    columns = "rule", "x", "panel", "mean", "instances"
    data = {f"rows{at}": with_titles(panel[columns], paper_name) for at, panel in enumerate(panels[:_PANELS_SHOWN])}
    spec = finished(alt.concat(*charts, columns=2).resolve_scale(y="shared"), title, caption, **data)
    table = _comparison_table(comparisons.filter(experiment=experiment, measure=measure))
    return Figure(f"{experiment}.{measure}", experiment, title, caption, spec, table, is_empty=not known.size)


def experiment_figures(connection: duckdb.DuckDBPyConnection) -> list[Figure]:
    """A chart for each experiment and measure, with a line for each rule."""
    comparisons = query(connection, "FROM experiment_comparisons WHERE rule < other_rule ORDER BY ALL")
    return [_figure(means, comparisons) for means in query(connection, _MEANS).partition_by("experiment", "measure")]


def experiment_parts(connection: duckdb.DuckDBPyConnection) -> PageParts:
    """The experiments' card in the summary, and under each experiment the errors of its rows."""
    means = query(connection, _MEANS)
    if means.is_empty():
        return PageParts()
    names = means["experiment"].unique().sort()
    values, failed = means["instances", "failed"].sum().row(0)
    text = f"{joined(names)}: {values:,} values in experiment_results, of which {failed:,} failed."
    sql = "SELECT experiment, error, count(*)::VARCHAR FROM experiment_results WHERE error IS NOT NULL GROUP BY ALL ORDER BY ALL"
    errors = query(connection, sql).rows_by_key("experiment")
    below = {name: Table("Errors", ["Error", "Rows"], rows[:_COMPARISONS_SHOWN]) for name, rows in errors.items()}
    return PageParts(card=Card(f"{counted(len(names), 'experiment')}.", text, None, generated=False), below=below)


def partition_pages(connection: duckdb.DuckDBPyConnection, items: Sequence[Item]) -> dict[str, PartitionPage]:
    """Each combination's parameters, and the mean of each measure for each rule."""
    means = query(connection, _MEANS).filter(pl.col("dataset").is_in({item.dataset for item in items}))
    return {
        rows["dataset"][0]: PartitionPage(
            {"parameters": rows["parameters"][0]},
            rows["rule", "measure", "mean", "bounds", "failed"].to_dicts(),
            "experiment",
        )
        for rows in means.partition_by("dataset")
    }
