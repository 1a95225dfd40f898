"""What a run tells its user at the end."""

from collections.abc import Sequence
from typing import Any

from harm_pipeline.errors import Problem
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.study import Study
from harm_pipeline.warehouse.connection import query, reading

_ERRORS_SHOWN = 5


def closing_lines(home: OpenHome, studies: Sequence[Study[Any]]) -> list[str]:
    """For each study what was computed, reused, set aside and left inexact."""
    lines, hints = [], []
    with reading(home.paths.warehouse) as connection:
        for study in studies:
            name, items = study.name, home.items(study.name)
            computed = len(home.summary.computed[name])
            sql = "SELECT file, line, severity, message FROM ingest_problems WHERE study = ? ORDER BY ALL"
            problems = [Problem(*row) for row in query(connection, sql, name).rows()]
            errors = [problem for problem in problems if problem.severity == "error"]
            inexact, values = query(connection, f"SELECT count(*) FILTER (NOT exact), count(*) FROM {name}_harm").row(0)
            lines.append(
                f"{study.title.capitalize()} ({home.settings.choices(name).profile}): {computed:,} computed, "
                f"{len(items) - computed:,} reused, {len(errors):,} set aside; {inexact:,} of {values:,} values inexact."
            )
            notes = [*home.summary.notes[name], *(f"Set aside: {error}" for error in errors[:_ERRORS_SHOWN])]
            if unproved := query(connection, f"SELECT count(*) FROM {name}_outcomes WHERE NOT optimal").item():
                notes.append(f"Outcomes not proved optimal within the work limit: {unproved:,}.")
            if len(problems) > len(errors[:_ERRORS_SHOWN]):
                notes.append(
                    f"Warnings: {len(problems) - len(errors):,}. The table ingest_problems lists all problems."
                )
            lines += [f"  {note}" for note in notes]
            if items and all(item.generated for item in items):
                hints.append(f"The {study.title} data is generated. {study.data_hint}")
    return [*lines, f"Report: {home.paths.report}", *hints]
