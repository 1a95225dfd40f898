"""The budgeting study's own parts of the report: the headline, the table of ε and the searchable elections."""

import base64
import gzip
from typing import Any

import duckdb

from harm_pipeline.report.curves import harm_lines
from harm_pipeline.report.html import fragment
from harm_pipeline.report.page import PageParts
from harm_pipeline.report.style import finished, rule_colour
from harm_pipeline.studies.budgeting.figures import EPSILON_SECTION, SELECTIONS, in_order
from harm_pipeline.warehouse.connection import query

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


def _explorer_data(connection: duckdb.DuckDBPyConnection) -> dict[str, Any] | None:
    """A row for each election, and its details compressed, so that the page unpacks only the one that is opened."""
    overview = connection.execute(_OVERVIEW).fetchall()
    if not overview:
        return None
    details = connection.execute(_DETAILS).fetchall()
    return {
        "rows": overview,
        "details": [base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode() for (text,) in details],
        "colours": [
            [rule, rule_colour(rule)]
            for rule in in_order(query(connection, "SELECT DISTINCT rule FROM pb_outcomes")["rule"])
        ],
        "spec": finished(harm_lines(["nash"], "ghr", "ghr_upper", "Group harm ratio (log scale)"), "", ""),
    }


def page_parts(connection: duckdb.DuckDBPyConnection) -> PageParts:
    """What the study's section holds beside its findings and charts."""
    official = query(connection, "SELECT * FROM pb_official_summary WHERE utility = 'approval'").to_dicts()
    epsilons = query(connection, "SELECT * FROM pb_epsilon_summary ORDER BY epsilon, mean_ghr, rule").to_dicts()
    parts = PageParts(
        titles=SELECTIONS,
        opening=fragment(__package__, "official.html", official=official),
        below={EPSILON_SECTION: fragment(__package__, "epsilon.html", epsilons=epsilons)},
    )
    if explorer := _explorer_data(connection):
        parts.ending = fragment(__package__, "explorer.html", explorer=explorer)
        parts.script = fragment(__package__, "explorer.js")
        parts.links = {"elections": "Find an election"}
    return parts
