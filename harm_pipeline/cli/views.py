"""An audit's views in the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate

from harm_pipeline.audit import Audit
from harm_pipeline.cli.options import tell
from harm_pipeline.cli.tables import print_table
from harm_pipeline.messages.formats import printable
from harm_pipeline.view.model import WHY_LOST, Bar, Conclusion, Picture, Section, Table

_READABLE_WIDTH = 110
"""Longer lines are hard to follow, however wide the screen is."""
_CELL_WIDTH = 60
"""With this, a table of projects fits the readable width."""
_BAR_WIDTH = 40
_FILLS = {"gain": "+", "same": "=", "loss": "-"}
_ON_REQUEST = "--evidence prints the details, and --html PAGE writes them as a page."
_SAVING = "--save FILE writes the recommendation."
_FOR_ELECTIONS = "--count says why a project lost."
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


def _drawn(bar: Bar) -> str:
    """A bar in characters. Each segment ends where its share of the width ends, so that rounding does not add up."""
    drawn = ""
    for segment, end in zip(bar.segments, accumulate(segment.length for segment in bar.segments), strict=True):
        drawn = drawn.ljust(round(end * _BAR_WIDTH), _FILLS[segment.role])
    return f"[{drawn:<{_BAR_WIDTH}}]"


def _print_picture(picture: Picture) -> None:
    _say(f"{picture.heading}:")
    width = max((len(bar.label) for bar in picture.bars), default=0)
    for bar in picture.bars:
        print(printable(f"  {bar.label:<{width}} {_drawn(bar)} {bar.text}"))
    if picture.note:
        _say(f"  {picture.note}")


def _print_first_screen(whose: str, conclusion: Conclusion) -> None:
    _say(", ".join(filter(None, (whose, conclusion.basis))))
    print()
    _say(conclusion.title)
    _say(conclusion.cause)
    for picture in conclusion.pictures:
        print()
        _print_picture(picture)
    if conclusion.recommendation:
        print()
        _say(f"Recommendation. {conclusion.recommendation}")
    for caveat in conclusion.caveats:
        _say(caveat)
    _print_tables([conclusion.changes] if conclusion.changes else [])


def _print_sections(sections: Iterable[Section]) -> None:
    for section in sections:
        print(f"\n{section.question}")
        for topic, text in section.points:
            _say(f"- {topic}: {text}", "  ")
        _print_tables(table for table in section.tables if not table.is_folded)


def _print_notes(read: Iterable[str], notes: Iterable[str]) -> None:
    for line in (*read, *(f"Note: {note}" for note in notes)):
        _say(line, "  ")


def print_preview(audit: Audit) -> None:
    """What was read and what is assumed, and the first rows."""
    _say(f"{audit.title}.")
    _print_notes(audit.read, audit.caveats)
    _print_tables([audit.first_rows] if audit.first_rows else [])


def print_audit(audit: Audit, evidence: bool, counts: bool, saves_remedy: bool) -> None:
    """The first screen, the rules compared and what was read. On request, the details of every outcome."""

    def is_wanted(section: Section) -> bool:
        return counts if section.question == WHY_LOST else evidence or section.is_open

    opening = audit.opening()
    _say(f"{audit.title}.")
    _print_first_screen(audit.lead_heading, opening.conclusion)
    _print_sections(filter(is_wanted, opening.sections))
    if len(audit.answers) > 1:
        _print_tables([replace(audit.comparison(), heading="What each rule would have done")])
    others = audit.others() if evidence or counts else []
    for answer in others:
        print()
        _print_first_screen(audit.heading_of(answer), answer.view.conclusion)
        _print_sections(filter(is_wanted, answer.view.sections))
    sections = [section for answer in audit.answers.values() for section in answer.view.sections]
    print()
    if counts and not any(section.question == WHY_LOST for section in sections):
        _say(_NO_COUNT)
    _print_notes(audit.read, opening.notes)
    can_save = saves_remedy and audit.lead and audit.answers[audit.lead].remedy_file
    can_count = audit.utility and not counts
    _say(" ".join(filter(None, (_ON_REQUEST, _SAVING if can_save else "", _FOR_ELECTIONS if can_count else ""))))


def tell_opening(audit: Audit) -> None:
    """Beside JSON: what was read and assumed, and the conclusion."""
    for note in audit.notes:
        tell(f"Note: {note}")
    conclusion = audit.opening().conclusion
    advice = conclusion.recommendation and f"Recommendation. {conclusion.recommendation}"
    tell(" ".join(filter(None, (f"{conclusion.title}.", conclusion.cause, advice, *conclusion.caveats))))
