"""The budgeting study's own parts of the report."""

import duckdb

from harm_pipeline.report.html import fragment
from harm_pipeline.report.page import PageParts
from harm_pipeline.report.rules import in_order, rule_title
from harm_pipeline.report.view import Table
from harm_pipeline.studies.budgeting.card import card_of, leading_rows, measures_table, method_of
from harm_pipeline.studies.budgeting.explorer import explorer_data
from harm_pipeline.studies.budgeting.figures import EPSILON_SECTION, SELECTIONS
from harm_pipeline.warehouse.connection import query
from harm_pipeline.wording import number, percentage, span

_MEASURES_SECTION = "Other measures: voters with nothing, Gini and EJR+"
_LARGE_MEANS = (
    "Large ratios mostly mean that voters get nothing that they voted for, and a convention sets their size. So go by how "
    "often a rule harms and by the median, before the mean."
)


def _epsilon_table(connection: duckdb.DuckDBPyConnection) -> Table | None:
    found = query(connection, "SELECT * FROM pb_epsilon_summary ORDER BY epsilon, mean_ghr, rule").to_dicts()
    rows = [
        [
            f"ε = {row['epsilon']:g}: {rule_title(row['rule'])}",
            percentage(row["harmed_share"]),
            number(row["median_ghr"]),
            span(row["mean_ghr"], row["mean_ghr_upper"]),
        ]
        for row in found
    ]
    note = (
        "A voter who gets nothing has the utility ε, so that ratios stay finite. Here Nash welfare chooses with the same ε "
        "that it is judged by."
    )
    columns, shares = (
        ["Rule", "Elections with harm", "Median ratio", "Mean ratio"],
        [row["harmed_share"] for row in found],
    )
    return Table("", columns, rows, note, bars=shares) if rows else None


def page_parts(connection: duckdb.DuckDBPyConnection) -> PageParts:
    """What the study shows beside its findings and charts."""
    officials = query(connection, "SELECT * FROM pb_official_summary WHERE utility = 'approval'").to_dicts()
    leading = leading_rows(query(connection, "SELECT * FROM pb_rule_summary"))
    rules = in_order("budgeting", query(connection, "SELECT DISTINCT rule FROM pb_outcomes")["rule"])
    below = {EPSILON_SECTION: _epsilon_table(connection), _MEASURES_SECTION: measures_table(leading)}
    parts = PageParts(
        card=card_of(next(iter(officials), None), leading),
        opening=[*(" ".join(method_of(official)) for official in officials), *[_LARGE_MEANS] * bool(rules)],
        rules=rules,
        titles=SELECTIONS,
        below={title: table for title, table in below.items() if table},
    )
    if explorer := explorer_data(connection, rules):
        parts.panes = fragment(__package__, "explorer.html", **explorer)
        parts.script = fragment(__package__, "explorer.js")
        parts.links = {"elections": "Elections"}
    return parts
