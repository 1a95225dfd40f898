"""The report's sections for each city and year."""

import duckdb

from harm_pipeline.view.whole_votes import Member, WholeVoteFacts, WholeVoteView, whole_vote_view
from harm_pipeline.warehouse.connection import query, records

_OFFICIAL = "WHERE utility = 'approval' AND rule = 'official'"
_MEMBERS = f"""
    SELECT m.*, voters, alone.grade AS alone, joined.grade AS "within", joined.clear_group, joined.clear_losers,
        joined.clear_exact
    FROM pb_whole_vote_elections m JOIN pb_elections USING (instance)
    LEFT JOIN (FROM pb_grades {_OFFICIAL}) alone USING (instance)
    LEFT JOIN (FROM pb_whole_vote_grades {_OFFICIAL}) joined USING (instance)
    ORDER BY voters DESC, instance"""


def whole_vote_views(connection: duckdb.DuckDBPyConnection) -> list[WholeVoteView]:
    """One for each whole vote, by name, with its largest election first."""
    members = query(connection, _MEMBERS)
    whole_votes = records(WholeVoteFacts, query(connection, "FROM pb_whole_votes ORDER BY whole_vote"))
    return [
        whole_vote_view(facts, records(Member, members.filter(whole_vote=facts.whole_vote))) for facts in whole_votes
    ]
