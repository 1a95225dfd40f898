"""The report's list of elections, and the view of each."""

import base64
import gzip
import json
from collections.abc import Sequence

import duckdb

from harm_pipeline.budgeting import Standing
from harm_pipeline.fairness.standing import STANDINGS
from harm_pipeline.messages.wording import percentage
from harm_pipeline.report.curves import CURVE_CAPTION, CURVE_TITLE, curve_lines
from harm_pipeline.report.html import part
from harm_pipeline.report.style import finished
from harm_pipeline.studies.budgeting.stored import StoredElection, stored_elections
from harm_pipeline.view.decision import BUDGET_ALONE, Decision
from harm_pipeline.view.election import election_view
from harm_pipeline.view.election_evidence import MARGINS_NOTE, comparison_cells
from harm_pipeline.view.model import Table
from harm_pipeline.view.rules import OFFICIAL, colours_of, explained, rule_title, rules_heading
from harm_pipeline.view.standing import standing_title

Cell = tuple[str, str | float | None]
"""A text, and what it sorts by."""
_MISSING: Cell = ("–", None)
_COLUMNS = {
    "Election": False,
    "Standing": False,
    "City": False,
    "Year": False,
    "Ballots": False,
    "Projects": True,
    "Voters": True,
    "Would gain": True,
    "Would lose": True,
    "In the whole vote": False,
    "Under Nash welfare": False,
    "Caveats": False,
}
"""With whether each is aligned as a number."""
_APART = " †"
"""Marks an outcome that ignores limits which the official one obeys."""
_DIGITS_DRAWN = 4
"""More would not move a pixel."""


def _text(text: str | None) -> Cell:
    return (text, text) if text else _MISSING


def _standing(standing: Standing | None, mark: str = "") -> Cell:
    return (standing_title(standing) + mark, STANDINGS.index(standing.standing)) if standing else _MISSING


def _mark(decision: Decision) -> str:
    return _APART if BUDGET_ALONE in decision.caveats else ""


def _sides(standing: Standing | None) -> list[Cell]:
    """The shares of the voters who would gain and lose by the headline's swap."""
    if standing is None or not (lead := standing.leading_margin).margin:
        return [_MISSING] * 2
    shares = (voters / standing.counted_voters for voters in (lead.gainers, lead.losers))
    return [(percentage(share), share) for share in shares]


def _cells(election: StoredElection) -> list[Cell]:
    row = election.row
    official = election.decision_of(OFFICIAL)
    nash = election.decision_of("nash")
    standing = official.standing if official else None
    return [
        _text(row.instance),
        _standing(standing) if official else ("No winners", None),
        _text(row.city or (row.collection and f"{row.collection} (no city)")),
        (str(row.year), row.year) if row.year else _MISSING,
        _text(row.vote_type),
        *((f"{count:,}", count) for count in (row.projects, row.voters)),
        *_sides(standing),
        _standing(official.whole_vote if official else None),
        _standing(nash.standing, _mark(nash)) if nash else _MISSING,
        _text(", ".join(election.caveat_kinds).replace("_", " ")),
    ]


def _outcome(rules: list[str], decision: Decision) -> dict[str, object]:
    view = election_view(decision)
    steps = [
        [step.to_pct, round(step.ghr, _DIGITS_DRAWN), round(step.ghr_upper, _DIGITS_DRAWN)] for step in decision.steps
    ]
    return {
        "rules": rules,
        "explained": [explained(rule, decision.utility) for rule in rules],
        "opening": part("opening", view, rules_heading(rules, decision.utility)) + part("evidence", view),
        "tables": part("tables", view),
        "steps": steps,
    }


def _comparison(decisions: Sequence[tuple[list[str], Decision]]) -> str:
    cells = [comparison_cells(decision) for _, decision in decisions]
    marks = [_mark(decision) for _, decision in decisions]
    rows = [
        [rules_heading(rules, decision.utility) + mark, *own.values()]
        for (rules, decision), mark, own in zip(decisions, marks, cells, strict=True)
    ]
    note = MARGINS_NOTE
    if any(marks):
        note += f"{_APART} Under the budget alone, although the election has limits of its own."
    return part("table", Table("The rules compared", ["Rule", *cells[0]], rows, note))


def _packed(election: StoredElection) -> str:
    """An election's views, compressed, so that the page unpacks only the one that is opened."""
    utilities = {}
    for utility in dict.fromkeys(decision.utility for _, decision in election.decisions):
        own = [(rules, decision) for rules, decision in election.decisions if decision.utility == utility]
        utilities[utility] = {"outcomes": [_outcome(*entry) for entry in own], "comparison": _comparison(own)}
    size = f"{'Generated data: ' if election.row.generated else ''}{election.facts.in_words()}."
    if election.decision_of(OFFICIAL) is None:
        size += " The file marks no winners. harm audit --outcome judges those that you name."
    whole = {"title": election.row.title, "city": election.row.city, "size": size, "utilities": utilities}
    text = json.dumps(whole, ensure_ascii=False, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def explorer_data(connection: duckdb.DuckDBPyConnection, rules: Sequence[str]) -> dict[str, object] | None:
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
