"""The report's sections for each city and year."""

from collections.abc import Sequence

import duckdb
import polars as pl

from harm_pipeline.view.choice import Difference, Figures, best_first
from harm_pipeline.view.city import City
from harm_pipeline.view.whole_votes import Member, WholeVoteFacts, WholeVoteView, whole_vote_view
from harm_pipeline.warehouse.connection import query, records

_OFFICIAL = "WHERE utility = 'approval' AND rule = 'official'"
_MEMBERS = f"""
    SELECT m.*, voters, alone.standing AS alone, joined.standing AS "within"
    FROM pb_whole_vote_elections m JOIN pb_elections USING (instance)
    LEFT JOIN (FROM pb_standing {_OFFICIAL}) alone USING (instance)
    LEFT JOIN (FROM pb_whole_vote_standing {_OFFICIAL}) joined USING (instance)
    ORDER BY voters DESC, instance"""
_CITIES = """
    SELECT city, count(DISTINCT instance) - count(DISTINCT instance) FILTER (compared) AS not_compared,
        count(joined.standing) FILTER (compared AND alone.standing = 'firm' AND utility = 'approval') AS linked,
        count(*) FILTER (compared AND alone.standing = 'firm' AND joined.standing = 'firm' AND utility = 'approval')
    FROM pb_rule_results alone LEFT JOIN pb_whole_vote_standing joined USING (instance, utility, rule)
    WHERE city IN (SELECT city FROM pb_city_rules) GROUP BY city ORDER BY strip_accents(replace(city, 'Ł', 'L')), city"""


def against_official(connection: duckdb.DuckDBPyConnection, rules: Sequence[Figures]) -> pl.DataFrame:
    """The rows of ``pb_standing_comparisons`` that set these rules' firm harm against the official outcomes'."""
    sql = """FROM pb_standing_comparisons WHERE measure = 'firm' AND other_rule = 'official'
        AND list_contains(?, utility || ' ' || rule)"""
    return query(connection, sql, [f"{row.utility} {row.rule}" for row in rules])


def compared_cities(connection: duckdb.DuckDBPyConnection) -> list[City]:
    """The cities whose rules are compared, by name."""
    figures = query(connection, "FROM pb_city_rules WHERE ballot_length IS NULL")
    cities = []
    for name, not_compared, linked, still_firm in query(connection, _CITIES).rows():
        own = figures.filter(city=name)
        rules = best_first(records(Figures, own.filter(pl.col("year").is_null())))
        years = own.filter(rule="official").drop_nulls("year")
        by_year = dict(zip(years["year"], records(Figures, years), strict=True))
        differences = records(Difference, against_official(connection, rules).filter(city=name))
        cities.append(City(name, rules, by_year, differences, not_compared, (linked, still_firm)))
    return cities


def whole_vote_views(connection: duckdb.DuckDBPyConnection) -> list[WholeVoteView]:
    """One for each whole vote, by name, with its largest election first."""
    members = query(connection, _MEMBERS)
    whole_votes = records(WholeVoteFacts, query(connection, "FROM pb_whole_votes ORDER BY whole_vote"))
    return [
        whole_vote_view(facts, records(Member, members.filter(whole_vote=facts.whole_vote))) for facts in whole_votes
    ]
