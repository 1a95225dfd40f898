"""The budgeting study's own parts of the report."""

from dataclasses import replace

import duckdb
import polars as pl

from harm_pipeline.report.html import fragment, part
from harm_pipeline.report.page import PageParts
from harm_pipeline.studies.budgeting.cities import whole_vote_views
from harm_pipeline.studies.budgeting.explorer import explorer_data
from harm_pipeline.studies.budgeting.figures import SELECTIONS
from harm_pipeline.studies.budgeting.history import latest_changes
from harm_pipeline.studies.budgeting.summaries import EVERY_OFFICIAL, leading_rows
from harm_pipeline.view import election_summary as words
from harm_pipeline.view.changes import change_tables, revision_in_words
from harm_pipeline.view.model import Table
from harm_pipeline.view.rules import in_order
from harm_pipeline.view.whole_votes import BothGrades, both_grades, served_elsewhere
from harm_pipeline.warehouse.connection import query, records


def _tables_below(connection: duckdb.DuckDBPyConnection) -> dict[str, Table]:
    by_rule = leading_rows(query(connection, "SELECT * FROM pb_rule_summary ORDER BY harmed_share, mean_ghr, rule"))
    by_epsilon = query(connection, "SELECT * FROM pb_epsilon_summary ORDER BY epsilon, mean_ghr, rule")
    tables = {
        words.EPSILON_SECTION: words.epsilon_table(records(words.EpsilonFigures, by_epsilon)),
        words.MEASURES_SECTION: words.measures_table(records(words.RuleFigures, by_rule)),
    }
    return {title: table for title, table in tables.items() if table}


def _official_grades(grades: pl.DataFrame) -> words.GradeCounts | None:
    rows = grades.filter(selection="headline", panel=EVERY_OFFICIAL, utility="approval")
    return next(iter(records(words.GradeCounts, rows)), None)


def _add_cities(connection: duckdb.DuckDBPyConnection, parts: PageParts) -> None:
    counts = records(BothGrades, query(connection, "FROM pb_whole_vote_summary WHERE utility = 'approval'"))
    lead = " ".join(f"{both_grades(each)} {served_elsewhere(each)}" for each in counts)
    if counts and parts.card:
        parts.card = replace(parts.card, text=f"{parts.card.text} {both_grades(counts[0])}")
    if views := whole_vote_views(connection):
        parts.panes += fragment(__package__, "cities.html", views=views, lead=lead)
        parts.script += fragment(__package__, "cities.js")
        parts.links = {**parts.links, "cities": "Cities"}


def _add_changes(connection: duckdb.DuckDBPyConnection, parts: PageParts) -> None:
    revisions, changes = latest_changes(connection)
    if revisions:
        parts.revision = revision_in_words(revisions[0])
        tables = [part("table", table) for table in change_tables(revisions, changes)]
        parts.panes += fragment(__package__, "changes.html", tables=tables)
        parts.links = {**parts.links, "changes": "What changed"}


def page_parts(connection: duckdb.DuckDBPyConnection) -> PageParts:
    """What the study shows beside its findings and charts."""
    rules = in_order("budgeting", query(connection, "SELECT DISTINCT rule FROM pb_outcomes")["rule"])
    grades = query(connection, "SELECT * FROM pb_grade_summary ORDER BY clear, unsettled, rule")
    official = _official_grades(grades)
    left_out = records(words.LeftOut, query(connection, "FROM pb_official_summary WHERE utility = 'approval'"))
    opening = [" ".join(words.method_of(official, counts)) for counts in left_out]
    parts = PageParts(
        card=words.card_of(official, records(words.GradeCounts, leading_rows(grades))),
        opening=[*opening, words.LARGE_MEANS] if rules else opening,
        rules=rules,
        titles=SELECTIONS,
        first_section=words.GRADES_SECTION,
        below=_tables_below(connection),
    )
    if explorer := explorer_data(connection, rules):
        parts.panes = fragment(__package__, "explorer.html", **explorer)
        parts.script = fragment(__package__, "explorer.js")
        parts.links = {"elections": "Elections"}
        _add_cities(connection, parts)
    _add_changes(connection, parts)
    return parts
