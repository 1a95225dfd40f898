"""The budgeting study's own parts of the report."""

from dataclasses import replace

import duckdb
import polars as pl

from harm_pipeline.messages.wording import counted
from harm_pipeline.report.html import fragment, part
from harm_pipeline.report.page import PageParts
from harm_pipeline.studies.budgeting.cities import against_official, compared_cities, whole_vote_views
from harm_pipeline.studies.budgeting.explorer import explorer_data
from harm_pipeline.studies.budgeting.figures import SELECTIONS
from harm_pipeline.studies.budgeting.history import latest_changes
from harm_pipeline.studies.budgeting.summaries import leading_rows
from harm_pipeline.view import choice
from harm_pipeline.view import election_summary as words
from harm_pipeline.view.changes import change_tables, revision_in_words
from harm_pipeline.view.city import city_index, city_view
from harm_pipeline.view.model import Card, Table
from harm_pipeline.view.rules import in_order
from harm_pipeline.view.whole_votes import BothGrades, BothStandings, both_standings, served_elsewhere
from harm_pipeline.warehouse.connection import query, records

_LEFT_OUT = """
    SELECT left_out, count(*) FROM pb_rule_results WHERE rule = 'official' AND utility = 'approval' AND left_out IS NOT NULL
    GROUP BY ALL"""
_SPREAD = """
    WITH compared AS (SELECT DISTINCT instance, city_year, country FROM pb_rule_results WHERE compared)
    SELECT sum(count(*)) OVER ()::BIGINT, sum(count(DISTINCT city_year)) OVER ()::BIGINT, country, count(*)
    FROM compared GROUP BY country ORDER BY 4 DESC, country LIMIT 1"""
_WHOLE_VOTES = """
    SELECT count(*) AS elections, count(*) FILTER (alone.standing = 'firm') AS firm_alone,
        count(*) FILTER (joined.standing = 'firm') AS firm_within
    FROM pb_whole_vote_standing joined JOIN pb_rule_results alone USING (instance, utility, rule)
    WHERE utility = 'approval' AND left_out IS NULL HAVING count(*) > 0"""


def _tables_below(connection: duckdb.DuckDBPyConnection) -> dict[str, Table]:
    by_rule = leading_rows(query(connection, "SELECT * FROM pb_rule_summary ORDER BY harmed_share, mean_ghr, rule"))
    by_epsilon = query(connection, "SELECT * FROM pb_epsilon_summary ORDER BY epsilon, mean_ghr, rule")
    tables = {
        words.EPSILON_SECTION: words.epsilon_table(records(words.EpsilonFigures, by_epsilon)),
        words.MEASURES_SECTION: words.measures_table(records(words.RuleFigures, by_rule)),
    }
    return {title: table for title, table in tables.items() if table}


def _add_choice(connection: duckdb.DuckDBPyConnection, parts: PageParts) -> None:
    summary = query(connection, "FROM pb_standing_summary")
    official = next(iter(records(choice.Figures, summary.filter(split_by="every_official"))), None)
    rules = choice.best_first(records(choice.Figures, summary.filter(split_by="all")))
    parts.card = choice.standing_card(official, rules, dict(query(connection, _LEFT_OUT).rows()))
    if rules:
        differences = records(choice.Difference, against_official(connection, rules).filter(pl.col("city").is_null()))
        tables = [choice.standings_table(rules, differences), choice.council_table(rules)]
        parts.below = {choice.CHOICE_SECTION: tables, **parts.below}
        elections, city_years, country, in_country = query(connection, _SPREAD).row(0)
        spread = choice.not_independent(elections, city_years, country, in_country)
        parts.opening = [
            " ".join([*choice.conclusions(rules, differences), spread, choice.SAME_BALLOTS]),
            *parts.opening,
        ]
    elif parts.rules:
        parts.card = Card(
            "These results have no standing yet.", "The next run that can read their files adds it.", None, False
        )


def _add_cities(connection: duckdb.DuckDBPyConnection, parts: PageParts) -> None:
    counts = records(BothStandings, query(connection, _WHOLE_VOTES))
    lead = " ".join(map(both_standings, counts))
    reach = records(BothGrades, query(connection, "FROM pb_whole_vote_summary WHERE utility = 'approval'"))
    if counts and parts.card:
        parts.card = replace(parts.card, text=f"{parts.card.text} {lead}")
    views = whole_vote_views(connection)
    cities = compared_cities(connection)
    if views or cities:
        lead = " ".join([lead, *map(served_elsewhere, reach)])
        shown = {"views": views, "lead": lead, "index": city_index(cities), "cities": [*map(city_view, cities)]}
        parts.panes += fragment(__package__, "cities.html", part=part, **shown)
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
    sizes = query(connection, "SELECT selection, max(elections) FROM pb_summary GROUP BY ALL").rows()
    parts = PageParts(
        opening=[words.LARGE_MEANS] if rules else [],
        rules=rules,
        titles=SELECTIONS,
        tested_on={selection: counted(elections, "election") for selection, elections in sizes},
        first_section=choice.CHOICE_SECTION,
        below=_tables_below(connection),
    )
    _add_choice(connection, parts)
    if explorer := explorer_data(connection, rules):
        parts.panes = fragment(__package__, "explorer.html", **explorer)
        parts.script = fragment(__package__, "explorer.js")
        parts.links = {"elections": "Elections"}
        _add_cities(connection, parts)
    _add_changes(connection, parts)
    return parts
