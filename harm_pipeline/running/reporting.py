"""The steps after measuring: summaries, charts and the page."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from harm_pipeline.home import Home
from harm_pipeline.report.figures import save_figures
from harm_pipeline.report.page import Chapter, write_page
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.stages import Stages
from harm_pipeline.running.study import Study
from harm_pipeline.warehouse import writer
from harm_pipeline.warehouse.connection import reading


def summarise(home: Home, study: Study[Any]) -> writer.Frames:
    """Compute and publish a study's summary tables and findings."""
    writer.prepare(home.warehouse)
    with reading(home.warehouse) as connection:
        frames = study.summarise(connection)
    writer.replace_tables(home.warehouse, study.name, frames)
    return frames


def draw(home: Home, study: Study[Any]) -> list[Path]:
    """Draw a study's charts, and return the PNG files."""
    writer.prepare(home.warehouse)
    with reading(home.warehouse) as connection:
        figures = study.figures(connection)
    return save_figures(home.report.parent / "charts", study.name, figures)


def write_report(home: OpenHome, studies: Iterable[Study[Any]]) -> list[Chapter]:
    """Write the page, and return what it says of each study."""
    writer.prepare(home.paths.warehouse)
    chapters = []
    with reading(home.paths.warehouse) as connection:
        for study in studies:
            stages = Stages(home, study)
            items, missing = stages.items(), len(stages.without_rows("harm"))
            counts = len(items), missing, len(stages.unpublished("harm", items)) - missing
            chapters.append(Chapter(study.name, study.title, study.data_hint, study.page_parts(connection), *counts))
        write_page(connection, home.paths, chapters)
    return chapters
