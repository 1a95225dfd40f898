"""The charts for choosing a rule: the standings of all rules, and how they vary with the kind of election."""

from collections.abc import Iterator

import altair as alt
import duckdb
import polars as pl

from data_contracts.budgeting_choice import BALLOT_LENGTHS, SIZES
from harm_pipeline.fairness.standing import STANDINGS
from harm_pipeline.messages.wording import counted
from harm_pipeline.report.shares import STANDING_COLOURS, share_bars, share_parts
from harm_pipeline.report.style import Figure, finished
from harm_pipeline.view import choice as words
from harm_pipeline.view.rules import OFFICIAL
from harm_pipeline.view.standing import STANDING_TITLES
from harm_pipeline.warehouse.connection import query, records

_COLUMNS = {STANDING_TITLES[name]: str(name) for name in STANDINGS}
_COLOURS = {STANDING_TITLES[name]: STANDING_COLOURS[name] for name in STANDINGS}
_SPLITS = {"ballot_length": "the longest ballot", "size": "the number of projects", "country": "country"}
_SHOWN_BY_KIND = (("approval", OFFICIAL), ("cost", "mes_add1u"), ("approval", "nash"))
"""What was decided, what cities that change take up, and the paper's favourite."""
_FEWEST_ELECTIONS = 5
"""A city with fewer elections of one kind would show only chance."""


def _figure(name: str, section: str, title: str, note: str, rows: pl.DataFrame, height: int = 22) -> Figure:
    """Bars for rows with a ``label`` and a ``group``, in their order."""
    groups = rows.partition_by("group", maintain_order=True)
    panels = [
        share_bars(group["label"].to_list(), _COLOURS, f"rows{at}", height).properties(
            title=_heading(group["group"][0])
        )
        for at, group in enumerate(groups)
    ]
    data = {
        f"rows{at}": share_parts(group, _COLUMNS, "label").with_columns(group=pl.lit(group["group"][0]))
        for at, group in enumerate(groups)
    }
    caption = f"{'Generated data' if rows['generated'].any() else 'Pabulib'}. {note}"
    return Figure(name, section, title, caption, finished(alt.vconcat(*panels, spacing=12), title, caption, **data))


def _heading(text: str) -> alt.Title:
    return alt.Title(text, anchor="start", frame="group", fontSize=12)


def _labelled(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that ``best_first`` shows, in its order."""
    order = [(row.utility, row.rule, row.title) for row in words.best_first(records(words.Figures, rows))]
    titles = pl.DataFrame(order, dict.fromkeys(("utility", "rule", "label"), pl.String), orient="row")
    return titles.join(rows, on=("utility", "rule"), maintain_order="left")


def _by_kind(summary: pl.DataFrame) -> Iterator[Figure]:
    for split, heading in _SPLITS.items():
        rows = summary.filter(split_by=split)
        known = [*BALLOT_LENGTHS, *SIZES, *rows.sort("elections", "part", descending=[True, False])["part"]]
        parts = [part for part in dict.fromkeys(known) if part in rows["part"]]
        groups = [
            _labelled(rows.filter(utility=utility, rule=rule, part=part))
            for utility, rule in _SHOWN_BY_KIND
            for part in parts
        ]
        shown = pl.concat([_labelled(rows.clear()), *groups])
        if shown.height and parts[1:]:
            shown = shown.with_columns(group="label", label=pl.format("{} ({})", "part", "elections"))
            note = "The number of elections is in brackets."
            yield _figure(
                f"standing-by-{split.replace('_', '-')}", words.KINDS_SECTION, f"Standing by {heading}", note, shown, 18
            )


def _by_city(cities: pl.DataFrame) -> Iterator[Figure]:
    rows = cities.filter(pl.col("elections") >= _FEWEST_ELECTIONS).drop_nulls("ballot_length")
    if rows["city"].n_unique() > 1:
        place = pl.col("ballot_length").replace_strict(BALLOT_LENGTHS, range(len(BALLOT_LENGTHS)))
        rows = rows.sort(place, -pl.col("firm") / pl.col("elections"), "city")
        rows = rows.with_columns(
            group=pl.format("Longest ballot: {}", "ballot_length"), label=pl.format("{} ({})", "city", "elections")
        )
        note = f"Cities with at least {_FEWEST_ELECTIONS} such elections, whose number is in brackets."
        yield _figure(
            "standing-by-city",
            words.CITIES_SECTION,
            "Official outcomes of each city, among like ballots",
            note,
            rows,
            18,
        )


def choice_figures(connection: duckdb.DuckDBPyConnection) -> Iterator[Figure]:
    """The main result, and how it varies."""
    summary = query(connection, "FROM pb_standing_summary ORDER BY ALL")
    rules = _labelled(summary.filter(split_by="all"))
    if rules.height:
        title = f"How far each rule's harm stands, on {counted(rules['elections'][0], 'election')}"
        yield _figure(
            "standing",
            words.CHOICE_SECTION,
            title,
            "All rules on the same elections.",
            rules.with_columns(group=pl.lit("")),
        )
    yield from _by_kind(summary)
    yield from _by_city(query(connection, "FROM pb_city_rules WHERE rule = 'official' ORDER BY ALL"))
