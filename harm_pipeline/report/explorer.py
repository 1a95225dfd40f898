"""The data of the report's searchable table of elections."""

import base64
import gzip
from typing import Any

import duckdb

from harm_pipeline.budgeting import RULES
from harm_pipeline.report.budgeting import harm_lines
from harm_pipeline.report.style import finished, rule_colour

_OVERVIEW = """
    SELECT instance, coalesce(city, collection || ' (no city)'), year, vote_type, projects, voters, generated,
        any_value([ghr, ghr_upper]) FILTER (rule = 'official' AND at_20) AS official,
        any_value([ghr, ghr_upper]) FILTER (rule = 'nash' AND at_20) AS nash, bool_and(exact) AS exact,
        (SELECT list(kind ORDER BY kind) FROM pb_caveats c WHERE c.instance = e.instance) AS caveats,
        coalesce(has_own_limits, false) AND bool_or(constraints = 'budget') AS nash_ignores_limits
    FROM pb_elections e JOIN (
        SELECT * EXCLUDE (generated), utility = 'approval' AND 20 BETWEEN from_pct AND to_pct AS at_20 FROM pb_harm_steps
    ) USING (instance)
    GROUP BY e.instance, city, collection, year, vote_type, projects, voters, generated, has_own_limits ORDER BY instance"""

# Bounds are rounded outwards, and a witness is listed once for all the steps that share it.
_DETAILS = """
    WITH witnesses AS (
        SELECT instance, utility, rule, witness_projects AS projects, min(from_pct) AS first,
            list([from_pct, to_pct, floor(ghr * 1e4 + 1e-6) / 1e4,
                if(exact, floor(ghr * 1e4 + 1e-6), ceil(ghr_upper * 1e4)) / 1e4,
                round(witness_gain, 4), witness_group, witness_losers, witness_from_nothing, epsilon] ORDER BY from_pct) AS steps
        FROM pb_harm_steps GROUP BY instance, utility, rule, witness_projects),
    curves AS (
        SELECT instance, utility, rule, list({'projects': projects, 'steps': steps} ORDER BY first) AS witnesses
        FROM witnesses GROUP BY ALL),
    groups AS (
        SELECT instance, utility, rule,
            list(json_array(min_group_pct, trait, label, harmed, electorate) ORDER BY trait, label, min_group_pct) AS groups
        FROM pb_harmed_groups GROUP BY ALL),
    outcomes AS (
        SELECT instance, list({'utility': utility, 'rule': rule, 'projects': projects, 'optimal': optimal,
            'constraints': constraints, 'witnesses': witnesses, 'groups': groups} ORDER BY utility, rule) AS outcomes
        FROM pb_outcomes JOIN curves USING (instance, utility, rule) LEFT JOIN groups USING (instance, utility, rule)
        GROUP BY ALL),
    projects AS (
        SELECT instance, list({'id': project_id, 'name': name, 'cost': cost, 'votes': votes} ORDER BY position) AS projects
        FROM pb_projects GROUP BY ALL),
    caveats AS (SELECT instance, list(message ORDER BY kind) AS caveats FROM pb_caveats GROUP BY ALL),
    limits AS (SELECT instance, list(message ORDER BY kind, name) AS limits FROM pb_limits
        WHERE kind <> 'extra_winners' GROUP BY ALL)
    SELECT to_json({'projects': projects, 'outcomes': outcomes, 'caveats': caveats, 'limits': limits})
    FROM outcomes JOIN projects USING (instance) LEFT JOIN caveats USING (instance) LEFT JOIN limits USING (instance)
    ORDER BY instance"""


def explorer_data(connection: duckdb.DuckDBPyConnection) -> dict[str, Any] | None:
    """A row for each election, and its details compressed, so that the page unpacks only the one that is opened."""
    overview = connection.execute(_OVERVIEW).fetchall()
    if not overview:
        return None
    details = connection.execute(_DETAILS).fetchall()
    return {
        "rows": overview,
        "details": [base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode() for (text,) in details],
        "colours": [[rule, rule_colour(rule)] for rule in RULES],
        "spec": finished(harm_lines(["nash"], "ghr", "ghr_upper", "Group harm ratio (log scale)"), "", ""),
    }
