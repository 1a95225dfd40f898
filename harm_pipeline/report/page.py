"""The report page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import duckdb
from markupsafe import Markup

from harm_pipeline.home import Home, write_whole
from harm_pipeline.report.figures import load_figures
from harm_pipeline.report.html import render
from harm_pipeline.warehouse.connection import query

_PROBLEMS_SHOWN = 50


@dataclass
class PageParts:
    """What a study adds to its findings and charts."""

    titles: Mapping[str, str] = field(default_factory=dict)
    """The headings of data sets that are not shown by their names."""
    opening: Markup = field(default_factory=Markup)
    below: Mapping[str, Markup] = field(default_factory=dict)
    """What follows the charts under a heading."""
    ending: Markup = field(default_factory=Markup)
    script: Markup = field(default_factory=Markup)
    links: Mapping[str, str] = field(default_factory=dict)
    """Further places for the page's navigation, by their ids."""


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


def _shown(chapter: Chapter, connection: duckdb.DuckDBPyConnection, home: Home) -> dict[str, Any]:
    sql = "SELECT * FROM findings WHERE study = ? ORDER BY dataset <> 'paper', dataset, position"
    findings = query(connection, sql, chapter.name).to_dicts()
    sections: dict[str, dict[str, list[object]]] = {}
    for row in findings:
        title = chapter.parts.titles.get(row["dataset"], row["dataset"])
        sections.setdefault(title, {"findings": [], "figures": []})["findings"].append(row)
    for figure in load_figures(home.report.parent / "charts", chapter.name):
        sections.setdefault(figure.section, {"findings": [], "figures": []})["figures"].append(figure)
    generated = [row["generated"] for row in findings if row["verdict"] != "no data"]
    # Sections with something to show come first.
    ordered = sorted(sections.items(), key=lambda section: not section[1]["figures"])
    return {"study": chapter, "sections": ordered, "only_generated": bool(generated) and all(generated)}


def write_page(connection: duckdb.DuckDBPyConnection, home: Home, chapters: Sequence[Chapter]) -> None:
    """Write the page from the tables and the saved charts."""
    problems = query(connection, "SELECT * FROM ingest_problems ORDER BY severity, file, line, message")
    page = render(
        "report.html",
        studies=[_shown(chapter, connection, home) for chapter in chapters],
        problems=problems.head(_PROBLEMS_SHOWN).to_dicts(),
        errors=problems.filter(severity="error").height,
        warnings=problems.filter(severity="warning").height,
    )
    write_whole(home.report, page)
