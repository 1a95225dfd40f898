"""The report's list of elections, and the view of each."""

import base64
import gzip
import json
from collections.abc import Sequence

import duckdb

from harm_pipeline.budgeting import Standing
from harm_pipeline.fairness.conclusion import CONCLUSIONS
from harm_pipeline.messages.wording import percentage
from harm_pipeline.report.curves import CURVE_CAPTION, CURVE_TITLE, curve_lines
from harm_pipeline.report.html import part
from harm_pipeline.report.style import finished
from harm_pipeline.studies.budgeting.stored import StoredElection, stored_elections
from harm_pipeline.view.decision import Decision
from harm_pipeline.view.election import election_view
from harm_pipeline.view.election_evidence import MARGINS_NOTE, comparison_cells
from harm_pipeline.view.first_screen import conclusion_title
from harm_pipeline.view.model import CONCLUSION_TITLES, RATIO, Table
from harm_pipeline.view.rules import OFFICIAL, colours_of, explained, rule_title, rules_heading

Cell = tuple[str, str | float | None]
"""The text of a table cell, and its sort key."""
_MISSING: Cell = ("–", None)
_COLUMNS = {
    "Election": False,
    "Conclusion": False,
    "City": False,
    "Year": False,
    "Ballots": False,
    "Projects": True,
    "Voters": True,
    "Would gain": True,
    "Would lose": True,
    "On this ballot alone": False,
    "Under Nash welfare": False,
    "Caveats": False,
}
"""The column headings of the list, each with whether the column is aligned as a number."""
_BUDGET_ONLY_MARK = " †"
"""Marks an outcome that was computed under the budget alone, although the election has further limits."""
_CHART_DECIMALS = 4
"""Decimal places kept in chart data. Further digits would not be visible."""


def _text(text: str | None) -> Cell:
    return (text, text) if text else _MISSING


def _conclusion(standing: Standing | None, is_one_of_several: bool = False, mark: str = "") -> Cell:
    if standing is None:
        return _MISSING
    return conclusion_title(standing, is_one_of_several) + mark, CONCLUSIONS.index(standing.conclusion)


def _budget_only_mark(decision: Decision) -> str:
    return _BUDGET_ONLY_MARK if decision.ignores_limits else ""


def _gain_and_loss_cells(standing: Standing | None) -> list[Cell]:
    """The shares of the voters who would gain and lose under the first screen's alternative."""
    if standing is None or not (alternative := standing.alternative):
        return [_MISSING] * 2
    shares = (voters / standing.counted_voters for voters in (alternative.gainers, alternative.losers))
    return [(percentage(share), share) for share in shares]


def _cells(election: StoredElection) -> list[Cell]:
    row = election.row
    official = election.decision_of(OFFICIAL)
    nash = election.decision_of("nash")
    standing = official.shown_standing if official else None
    return [
        _text(row.instance),
        _conclusion(standing, official.is_one_of_several) if official else ("No winners", None),
        _text(row.city or (row.collection and f"{row.collection} (no city)")),
        (str(row.year), row.year) if row.year else _MISSING,
        _text(row.vote_type),
        *((f"{count:,}", count) for count in (row.projects, row.voters)),
        *_gain_and_loss_cells(standing),
        _conclusion(official.standing if official and official.whole_vote else None),
        _conclusion(nash.standing, mark=_budget_only_mark(nash)) if nash else _MISSING,
        _text(", ".join(caveat.kind for caveat in election.caveats).replace("_", " ")),
    ]


def _outcome(rules: list[str], decision: Decision) -> dict[str, object]:
    view = election_view(decision)
    steps = [
        [step.to_pct, round(step.ghr, _CHART_DECIMALS), round(step.ghr_upper, _CHART_DECIMALS)]
        for step in decision.steps
    ]
    return {
        "rules": rules,
        "explained": [explained(rule, decision.utility) for rule in rules],
        "opening": part("first_screen", view.conclusion, rules_heading(rules, decision.utility)),
        "details": part("sections", view.sections),
        "notes": part("notes", view.notes),
        "steps": steps,
    }


def _comparison(decisions: Sequence[tuple[list[str], Decision]]) -> str:
    cells = [comparison_cells(decision) for _, decision in decisions]
    marks = [_budget_only_mark(decision) for _, decision in decisions]
    rows = [
        [rules_heading(rules, decision.utility) + mark, *own.values()]
        for (rules, decision), mark, own in zip(decisions, marks, cells, strict=True)
    ]
    note = MARGINS_NOTE
    if any(marks):
        note += f"{_BUDGET_ONLY_MARK} Under the budget alone, although the election has limits of its own."
    return part("table", Table("", ["Rule", *cells[0]], rows, note))


def _compressed_views(election: StoredElection) -> str:
    """An election's views as compressed JSON. The page decompresses only the election that the reader opens."""
    utilities = {}
    for utility in dict.fromkeys(decision.utility for _, decision in election.decisions):
        own = [(rules, decision) for rules, decision in election.decisions if decision.utility == utility]
        utilities[utility] = {"outcomes": [_outcome(*entry) for entry in own], "comparison": _comparison(own)}
    size = f"{'Generated data: ' if election.row.generated else ''}{election.facts.in_words()}."
    if election.decision_of(OFFICIAL) is None:
        size += " The file marks no winners, so this page judges what a rule would fund."
    whole = {"title": election.row.title, "city": election.row.city, "size": size, "utilities": utilities}
    text = json.dumps(whole, ensure_ascii=False, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def explorer_data(connection: duckdb.DuckDBPyConnection, rules: Sequence[str]) -> dict[str, object] | None:
    """The arguments of the template ``explorer.html``, or ``None`` if no election has results."""
    if not (elections := [(_cells(one), _compressed_views(one)) for one in stored_elections(connection, rules)]):
        return None
    listing = {
        "rows": [cells for cells, _ in elections],
        "rules": {
            rule: {"title": rule_title(rule), "colour": colour}
            for rule, colour in zip(rules, colours_of(rules), strict=True)
        },
        "titles": list(CONCLUSION_TITLES.values()),
        "ratioSection": RATIO,
        "spec": finished(curve_lines(rules), "", ""),
    }
    chart = {"curve_title": CURVE_TITLE, "curve_caption": CURVE_CAPTION}
    return {"columns": _COLUMNS, "listing": listing, "packed": [packed for _, packed in elections], **chart}
