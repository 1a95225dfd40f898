"""The report page."""

import re
from pathlib import Path

import duckdb

from harm_pipeline.home import Home, write_whole
from harm_pipeline.report.budgeting import EPSILON_SECTION, SELECTIONS
from harm_pipeline.report.explorer import explorer_data
from harm_pipeline.report.figures import load_figures
from harm_pipeline.report.html import render
from harm_pipeline.studies import STUDIES
from harm_pipeline.warehouse.connection import query
from harm_pipeline.warehouse.writer import state

_PROBLEMS_SHOWN = 50


def write_page(connection: duckdb.DuckDBPyConnection, home: Home) -> None:
    """Write the page from the tables and the saved charts."""
    path = home.report
    findings = query(connection, "SELECT * FROM findings ORDER BY dataset <> 'paper', dataset, position")
    studies = []
    for name, study in STUDIES.items():
        rows, figures = findings.filter(study=name).to_dicts(), load_figures(path.parent / "charts", name)
        sections: dict[str, dict[str, list[object]]] = {}
        for row in rows:
            title = SELECTIONS[row["dataset"]] if name == "pb" else row["dataset"]
            sections.setdefault(title, {"findings": [], "figures": []})["findings"].append(row)
        for figure in figures:
            sections.setdefault(figure.section, {"findings": [], "figures": []})["figures"].append(figure)
        generated = [row["generated"] for row in rows if row["verdict"] != "no data"]
        # Sections with something to show come first.
        ordered = sorted(sections.items(), key=lambda section: not section[1]["figures"])
        studies.append({"study": study, "sections": ordered, "only_generated": bool(generated) and all(generated)})
    problems = query(connection, "SELECT * FROM ingest_problems ORDER BY severity, file, line, message")
    page = render(
        "report.html",
        home.store.parent,
        state=state(connection),
        studies=studies,
        official=query(connection, "SELECT * FROM pb_official_summary WHERE utility = 'approval'").to_dicts(),
        epsilons=query(connection, "SELECT * FROM pb_epsilon_summary ORDER BY epsilon, mean_ghr, rule").to_dicts(),
        epsilon_section=EPSILON_SECTION,
        explorer=explorer_data(connection),
        problems=problems.head(_PROBLEMS_SHOWN).to_dicts(),
        errors=problems.filter(severity="error").height,
        warnings=problems.filter(severity="warning").height,
    )
    write_whole(path, page)


def page_state(path: Path) -> str | None:
    """The state of the warehouse that a page was made from."""
    if not path.exists():
        return None
    with path.open(encoding="utf-8") as page:
        match = re.search(r'<meta name="warehouse-state" content="(\w+)">', page.read(2000))
    return match[1] if match else None
