"""The report's list of elections, and the view of each."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any

import duckdb

from harm_pipeline.report.curves import CURVE_CAPTION, CURVE_TITLE, curve_lines
from harm_pipeline.report.html import part
from harm_pipeline.report.rules import OFFICIAL, colours_of, rule_title, rules_heading
from harm_pipeline.report.style import finished
from harm_pipeline.report.view import Table
from harm_pipeline.studies.budgeting.decision import BUDGET_ALONE, Decision
from harm_pipeline.studies.budgeting.measuring import HEADLINE_PCT
from harm_pipeline.studies.budgeting.stored import StoredElection, stored_elections
from harm_pipeline.studies.budgeting.view import election_view
from harm_pipeline.studies.budgeting.view_tables import comparison_cells
from harm_pipeline.wording import percentage, span

Cell = tuple[str, str | float | None]
"""A text, and what it sorts by."""
_MISSING: Cell = ("–", None)
_COLUMNS = {
    "Election": False,
    "City": False,
    "Year": False,
    "Ballots": False,
    "Projects": True,
    "Voters": True,
    "Largest harmed group": True,
    "Harm": False,
    f"Ratio at {HEADLINE_PCT}%": True,
    "Ratio of Nash welfare": True,
    "Caveats": False,
}
"""With whether each is aligned as a number."""
_APART = " †"
"""Marks an outcome that ignores limits which the official one obeys."""
_DIGITS_DRAWN = 4


def _text(text: str | None) -> Cell:
    return (text, text) if text else _MISSING


def _ratio(decision: Decision | None) -> Cell:
    if not decision:
        return _MISSING
    step = decision.step(HEADLINE_PCT)
    return span(step["ghr"], step["ghr_upper"], digits=2) + _APART * (BUDGET_ALONE in decision.caveats), step["ghr"]


def _cells(election: StoredElection) -> list[Cell]:
    row, official = election.row, election.decision_of(OFFICIAL)
    return [
        _text(row["instance"]),
        _text(row["city"] or (row["collection"] and f"{row['collection']} (no city)")),
        (str(row["year"]), row["year"]) if row["year"] else _MISSING,
        _text(row["vote_type"]),
        *((f"{row[count]:,}", row[count]) for count in ("projects", "voters")),
        (percentage(official.harmed_share), official.harmed_share) if official else _MISSING,
        _text(official.avoidance.verdict if official else None),
        _ratio(official),
        _ratio(election.decision_of("nash")),
        _text(", ".join(election.caveat_kinds).replace("_", " ")),
    ]


def _outcome(rules: list[str], decision: Decision) -> dict[str, Any]:
    view = election_view(decision)
    steps = [
        [step["to_pct"], *(round(step[end], _DIGITS_DRAWN) for end in ("ghr", "ghr_upper"))] for step in decision.steps
    ]
    return {
        "rules": rules,
        "opening": part("opening", view, rules_heading(rules)),
        "tables": part("tables", view),
        "steps": steps,
    }


def _comparison(decisions: Sequence[tuple[list[str], Decision]]) -> str:
    cells = [comparison_cells(decision) for _, decision in decisions]
    marks = [_APART * (BUDGET_ALONE in decision.caveats) for _, decision in decisions]
    rows = [
        [rules_heading(rules) + mark, *own.values()]
        for (rules, _), mark, own in zip(decisions, marks, cells, strict=True)
    ]
    note = f"{_APART} Under the budget alone, although the election has limits of its own." * any(marks)
    return part("table", Table("The rules compared", ["Rule", *cells[0]], rows, note))


def _packed(election: StoredElection) -> str:
    """An election's views, compressed, so that the page unpacks only the one that is opened."""
    utilities = {}
    for utility in dict.fromkeys(decision.utility for _, decision in election.decisions):
        own = [(rules, decision) for rules, decision in election.decisions if decision.utility == utility]
        utilities[utility] = {"outcomes": [_outcome(*entry) for entry in own], "comparison": _comparison(own)}
    size = f"{'Generated data: ' * election.row['generated']}{election.facts.in_words()}."
    text = json.dumps({"size": size, "utilities": utilities}, ensure_ascii=False, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def explorer_data(connection: duckdb.DuckDBPyConnection, rules: Sequence[str]) -> dict[str, Any] | None:
    """What the template ``explorer.html`` takes, if any election has results."""
    if not (elections := [(_cells(one), _packed(one)) for one in stored_elections(connection, rules)]):
        return None
    listing = {
        "rows": [cells for cells, _ in elections],
        "rules": {
            rule: {"title": rule_title(rule), "colour": colour}
            for rule, colour in zip(rules, colours_of(rules), strict=True)
        },
        "spec": finished(curve_lines(rules), "", ""),
    }
    chart = {"curve_title": CURVE_TITLE, "curve_caption": CURVE_CAPTION}
    return {"columns": _COLUMNS, "listing": listing, "packed": [packed for _, packed in elections], **chart}
