"""An audit's views in the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Iterable

from harm_pipeline.audit import Audit
from harm_pipeline.cli.tables import print_table
from harm_pipeline.formats import printable
from harm_pipeline.report.rules import rules_heading
from harm_pipeline.report.view import MEANING, Table, View

_READABLE_WIDTH, _CELL_WIDTH = 110, 60


def _say(text: str, indent: str = "") -> None:
    """A paragraph. In a file or a pipe it stays on one line, so that it can be searched."""
    text = printable(text)
    width = min(shutil.get_terminal_size().columns, _READABLE_WIDTH)
    print(textwrap.fill(text, width, subsequent_indent=indent, break_on_hyphens=False) if sys.stdout.isatty() else text)


def _clipped(cell: str) -> str:
    """On a screen, one long name would wrap every row of its table."""
    return f"{cell[: _CELL_WIDTH - 1]}…" if len(cell) > _CELL_WIDTH and sys.stdout.isatty() else cell


def _print_tables(tables: Iterable[Table]) -> None:
    for table in tables:
        print(printable(f"\n{table.heading}"))
        print_table(list(table.columns), [(*map(_clipped, row[:-1]), row[-1]) for row in table.rows])
        if table.note:
            _say(table.note)


def _print_opening(rules: list[str], view: View) -> None:
    print()
    _say(f"{rules_heading(rules)}: {view.headline}" if rules else view.headline)
    for topic, text in view.points:
        _say(f"- {topic}{':' * (not topic.endswith('?'))} {text}", "  ")
    for caveat in view.caveats:
        _say(f"Note: {caveat}", "  ")


def print_audit(audit: Audit) -> None:
    """The leading outcome in full, the rules compared, and each other outcome with its proof."""
    for line in (f"{audit.title}.", *audit.read):
        _say(line)
    opening = audit.opening()
    _print_opening(audit.rules_with(audit.answers[audit.lead]) if audit.lead else [], opening)
    _print_tables(table for table in opening.tables if not table.is_folded)
    if len(audit.answers) > 1:
        _print_tables([audit.comparison()])
    for answer in audit.others():
        _print_opening(audit.rules_with(answer), answer.view)
        _print_tables(table for table in answer.view.tables if table.is_proof)
    print()
    _say(MEANING)
