"""The report's list of elections, and the view of each."""

import base64
import gzip
import json
from collections.abc import Sequence

import duckdb

from harm_pipeline.budgeting.measuring import HEADLINE_PCT
from harm_pipeline.report.curves import CURVE_CAPTION, CURVE_TITLE, curve_lines
from harm_pipeline.report.html import part
from harm_pipeline.report.style import finished
from harm_pipeline.studies.budgeting.stored import StoredElection, stored_elections
from harm_pipeline.view.decision import BUDGET_ALONE, Decision
from harm_pipeline.view.election import election_view
from harm_pipeline.view.election_evidence import comparison_cells
from harm_pipeline.view.grades import TITLES
from harm_pipeline.view.model import Table
from harm_pipeline.view.rules import OFFICIAL, colours_of, rule_title, rules_heading
from harm_pipeline.wording import percentage, span

Cell = tuple[str, str | float | None]
"""A text, and what it sorts by."""
_MISSING: Cell = ("–", None)
_COLUMNS = {
    "Election": False,
    "Grade": False,
    "City": False,
    "Year": False,
    "Ballots": False,
    "Projects": True,
    "Voters": True,
    "Clearly harmed": True,
    "Would lose": True,
    "Gain at no\N{NO-BREAK SPACE}cost": True,
    "In the whole vote": False,
    "Grade of Nash welfare": False,
    f"Ratio at {HEADLINE_PCT}%": True,
    "Caveats": False,
}
"""With whether each is aligned as a number."""
_APART = " †"
"""Marks an outcome that ignores limits which the official one obeys."""
_DIGITS_DRAWN = 4
"""More would not move a pixel."""
_WORST_FIRST = ("clear", "unsettled", "trade-off", "none")


def _text(text: str | None) -> Cell:
    return (text, text) if text else _MISSING


def _grade(decision: Decision | None) -> Cell:
    if decision is None or decision.grade is None:
        return _MISSING
    return TITLES[decision.grade.grade] + _mark(decision), _WORST_FIRST.index(decision.grade.grade)


def _whole_vote_grade(decision: Decision | None) -> Cell:
    if decision is None or decision.whole_vote_grade is None:
        return _MISSING
    grade = decision.whole_vote_grade.grade
    return TITLES[grade], _WORST_FIRST.index(grade)


def _mark(decision: Decision) -> str:
    return _APART if BUDGET_ALONE in decision.caveats else ""


def _shares(decision: Decision | None) -> list[Cell]:
    """The clearly harmed, those who would lose by their swap, and those who could gain at nobody's cost."""
    if decision is None or decision.grade is None:
        return [_MISSING] * 3

    def share(voters: float, is_exact: bool = True) -> Cell:
        part = voters / decision.voters
        return percentage(part) if is_exact else f"≥ {percentage(part)}", part

    grade = decision.grade
    return [
        share(grade.clear_group, grade.clear_exact) if grade.clear_group else _MISSING,
        share(grade.clear_losers) if grade.clear_group else _MISSING,
        share(grade.gain_at_no_loss, grade.no_loss_exact) if grade.gain_at_no_loss else _MISSING,
    ]


def _ratio(decision: Decision | None) -> Cell:
    if decision is None:
        return _MISSING
    step = decision.step(HEADLINE_PCT)
    return span(step.ghr, step.ghr_upper, digits=2) + _mark(decision), step.ghr


def _cells(election: StoredElection) -> list[Cell]:
    row = election.row
    official = election.decision_of(OFFICIAL)
    return [
        _text(row.instance),
        _grade(official),
        _text(row.city or (row.collection and f"{row.collection} (no city)")),
        (str(row.year), row.year) if row.year else _MISSING,
        _text(row.vote_type),
        *((f"{count:,}", count) for count in (row.projects, row.voters)),
        *_shares(official),
        _whole_vote_grade(official),
        _grade(election.decision_of("nash")),
        _ratio(official),
        _text(", ".join(election.caveat_kinds).replace("_", " ")),
    ]


def _outcome(rules: list[str], decision: Decision) -> dict[str, object]:
    view = election_view(decision)
    steps = [
        [step.to_pct, round(step.ghr, _DIGITS_DRAWN), round(step.ghr_upper, _DIGITS_DRAWN)] for step in decision.steps
    ]
    return {
        "rules": rules,
        "opening": part("opening", view, rules_heading(rules)) + part("evidence", view),
        "tables": part("tables", view),
        "steps": steps,
    }


def _comparison(decisions: Sequence[tuple[list[str], Decision]]) -> str:
    cells = [comparison_cells(decision) for _, decision in decisions]
    marks = [_mark(decision) for _, decision in decisions]
    rows = [
        [rules_heading(rules) + mark, *own.values()]
        for (rules, _), mark, own in zip(decisions, marks, cells, strict=True)
    ]
    note = f"{_APART} Under the budget alone, although the election has limits of its own." if any(marks) else ""
    return part("table", Table("The rules compared", ["Rule", *cells[0]], rows, note))


def _packed(election: StoredElection) -> str:
    """An election's views, compressed, so that the page unpacks only the one that is opened."""
    utilities = {}
    for utility in dict.fromkeys(decision.utility for _, decision in election.decisions):
        own = [(rules, decision) for rules, decision in election.decisions if decision.utility == utility]
        utilities[utility] = {"outcomes": [_outcome(*entry) for entry in own], "comparison": _comparison(own)}
    size = f"{'Generated data: ' if election.row.generated else ''}{election.facts.in_words()}."
    text = json.dumps({"size": size, "utilities": utilities}, ensure_ascii=False, separators=(",", ":"))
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
