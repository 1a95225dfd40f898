"""An audit's views in the terminal."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from harm_pipeline.audit import Audit
from harm_pipeline.cli.options import tell
from harm_pipeline.cli.tables import print_table
from harm_pipeline.messages.formats import printable
from harm_pipeline.view.model import Bar, Point, Table, View

_READABLE_WIDTH = 110
"""Longer lines are hard to follow, however wide the screen is."""
_CELL_WIDTH = 60
"""With this, a table of projects fits the readable width."""
_BAR_WIDTH = 30
"""With its label and its figures, a bar fits 80 columns."""
_ON_REQUEST = (
    "--evidence shows each swap in full and the ratios, --count why a project lost, and --recount FILE each ballot."
)
_NO_COUNT = "Only an election's official outcome and its sequential rules come from a count."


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
        print(printable(f"\n{table.heading}" if table.heading else ""))
        print_table(list(table.columns), [(*map(_clipped, row[:-1]), row[-1]) for row in table.rows])
        if table.note:
            _say(table.note)


def _block() -> str:
    """A full block, where the terminal has one."""
    try:
        return "█".encode(sys.stdout.encoding or "ascii").decode(sys.stdout.encoding or "ascii")
    except UnicodeError:
        return "#"


def _print_picture(bars: Sequence[Bar]) -> None:
    width = max((len(bar.label) for bar in bars), default=0)
    for bar in bars:
        blocks = _block() * math.ceil(bar.length * _BAR_WIDTH)
        print(printable(f"  {bar.label:<{width}}  {blocks:<{_BAR_WIDTH}}  {bar.text}"))


def _headline(whose: str, view: View) -> str:
    return f"{whose}. {view.headline}" if whose else view.headline


def _whose(audit: Audit) -> str:
    return audit.heading_of(audit.answers[audit.lead]) if audit.lead else ""


def _print_points(points: Iterable[Point]) -> None:
    for topic, text in points:
        _say(f"- {topic}: {text}", "  ")


def _print_opening(whose: str, view: View) -> None:
    print()
    _say(_headline(whose, view))
    _print_picture(view.picture)
    if view.by_count:
        _print_tables([view.by_count])
        print()
    _print_points(view.points)
    for caveat in view.caveats:
        _say(f"Note: {caveat}", "  ")


def print_preview(audit: Audit) -> None:
    """What was read and what is assumed, and the first rows."""
    for line in (f"{audit.title}.", *audit.read):
        _say(line)
    for note in audit.notes[len(audit.read) :]:
        _say(f"Note: {note}", "  ")
    _print_tables([audit.first_rows] if audit.first_rows else [])


def _print_evidence(view: View) -> None:
    _print_tables(table for table in view.tables if table.is_proof)
    if view.evidence:
        print("\nThe evidence")
        _print_points(view.evidence)
    _print_tables(table for table in view.tables if not (table.is_folded or table.is_proof))


def print_audit(audit: Audit, evidence: bool = False, counts: bool = False) -> None:
    """The first screen and the rules compared. On request, the counts, and the evidence with each other outcome."""
    for line in (f"{audit.title}.", *audit.read):
        _say(line)
    opening = audit.opening()
    evidence |= audit.utility is None  # Only elections have so much that it waits to be asked for.
    _print_opening(_whose(audit), opening)
    if evidence:
        _print_evidence(opening)
    if len(audit.answers) > 1:
        _print_tables([audit.comparison()])
    others = audit.others() if evidence else []
    for answer in others:
        _print_opening(audit.heading_of(answer), answer.view)
        _print_tables(table for table in answer.view.tables if table.is_proof)
    if counts:
        views = [opening, *(answer.view for answer in audit.others())]
        tables = [table for view in views for table in view.counts]
        _print_tables(tables or [Table("The count", ["The count"], [[_NO_COUNT]])])
    if closing := audit.meaning if evidence else _ON_REQUEST:
        print()
        _say(closing)


def tell_opening(audit: Audit) -> None:
    """Beside JSON: what was read and assumed, and the conclusion."""
    for note in audit.notes:
        tell(f"Note: {note}")
    opening = audit.opening()
    tell(_headline(_whose(audit), opening))
    for topic, text in opening.points:
        tell(f"- {topic}: {text}")
