"""The report page: a summary, and a pane for each study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import duckdb
from markupsafe import Markup

from harm_pipeline.home import Home, write_whole
from harm_pipeline.report.figures import load_figures
from harm_pipeline.report.html import render
from harm_pipeline.report.style import Figure
from harm_pipeline.view.model import Card, Table
from harm_pipeline.view.rules import in_words, presented
from harm_pipeline.warehouse.connection import query

_PROBLEMS_SHOWN = 50


@dataclass
class PageParts:
    """What a study adds to its findings and charts."""

    card: Card | None = None
    opening: Sequence[str] = ()
    """The paragraphs that follow the card's text in the study's own pane."""
    rules: Sequence[str] = ()
    titles: Mapping[str, str] = field(default_factory=dict)
    """The headings of data sets that are not shown by their names."""
    first_section: str = ""
    """The heading that leads the pane. Without one, the paper's own data does."""
    below: Mapping[str, Table] = field(default_factory=dict)
    """What follows the charts under a heading."""
    panes: Markup = field(default_factory=Markup)
    script: Markup = field(default_factory=Markup)
    links: Mapping[str, str] = field(default_factory=dict)
    """The further panes that the page's navigation lists, by their ids."""


@dataclass(frozen=True)
class Chapter:
    """One study on the page."""

    name: str
    title: str
    data_hint: str
    parts: PageParts
    instances: int
    without_results: int
    with_old_results: int
    has_old_charts: bool
    """Whether results have changed since the findings and the charts were made."""


@dataclass
class _Section:
    """One data set or topic. Generated data has no findings here."""

    title: str
    generated: bool = False
    findings: list[dict[str, Any]] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)


def _verdicts(sections: Sequence[_Section]) -> str:
    """How the paper's findings fare: on its own data where that is here, and else on all that was supplied."""
    findings = [row for section in sections for row in section.findings]
    if not (findings := [row for row in findings if row["dataset"] == "paper"] or findings):
        return ""
    held = sum(row["verdict"] == "holds" for row in findings)
    place = "its own selection" if findings[0]["dataset"] == "paper" else "the supplied data"
    return f"Of {len(findings)} tests of the paper's findings on {place}, {held} pass."


def _shown(chapter: Chapter, connection: duckdb.DuckDBPyConnection, home: Home) -> dict[str, Any]:
    sql = "SELECT * FROM findings WHERE study = ? ORDER BY generated, dataset <> 'paper', dataset, position"
    sections: dict[str, _Section] = {}
    for row in query(connection, sql, chapter.name).to_dicts():
        title = chapter.parts.titles.get(row["dataset"], row["dataset"])
        section = sections.setdefault(title, _Section(title, row["generated"]))
        section.findings += [row] if row["verdict"] != "no data" and not row["generated"] else []
    for figure in load_figures(home.report.parent / "charts", chapter.name):
        if not figure.is_empty:
            sections.setdefault(figure.section, _Section(figure.section)).figures.append(figure)
    for title in chapter.parts.below:
        sections.setdefault(title, _Section(title))
    filled = [s for s in sections.values() if s.findings or s.figures or s.title in chapter.parts.below]
    return {
        "chapter": chapter,
        "sections": sorted(
            filled, key=lambda section: (section.title != chapter.parts.first_section, not section.figures)
        ),
        "without_data": [s.title for s in sections.values() if filled and s not in filled and not s.generated],
        "verdicts": _verdicts(filled),
    }


def write_page(connection: duckdb.DuckDBPyConnection, home: Home, chapters: Sequence[Chapter]) -> None:
    """Write the page from the tables and the saved charts."""
    problems = query(connection, "SELECT severity, file, line, message FROM ingest_problems ORDER BY ALL")
    rows = [[str(cell or "") for cell in row] for row in problems.head(_PROBLEMS_SHOWN).rows()]
    heading = f"The first {len(rows)}" if len(rows) < problems.height else ""
    page = render(
        "report.html",
        studies=[_shown(chapter, connection, home) for chapter in chapters],
        problems=Table(heading, ["Severity", "File", "Line", "Cause"], rows),
        errors=problems.filter(severity="error").height,
        warnings=problems.filter(severity="warning").height,
        in_words=in_words,
        presented=presented,
    )
    write_whole(home.report, page)
