"""The steps after measuring: summaries, charts and the page."""

from collections.abc import Collection
from pathlib import Path

from harm_pipeline.messages.wording import listed
from harm_pipeline.report.figures import are_sound, is_whole, letters_without_font, save_figures
from harm_pipeline.report.page import Chapter, PageParts, write_page
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.stages import Stages
from harm_pipeline.running.study import AnyStudy
from harm_pipeline.warehouse import writer
from harm_pipeline.warehouse.connection import reading, scanning


def summarise(stages: Stages) -> None:
    """Compute and publish a study's summary tables and findings."""
    warehouse = stages.home.paths.warehouse
    writer.prepare(warehouse)
    for summary in stages.study.summaries:
        with scanning(warehouse) as connection:
            rows = summary.compute(connection)
        writer.replace_tables(warehouse, stages.study.name, {summary.table: rows})
    stages.complete("summary", after="joint" if stages.study.joint else None)


def draw(stages: Stages) -> list[Path]:
    """Draw a study's charts, and return the PNG files."""
    home = stages.home
    writer.prepare(home.paths.warehouse)
    with reading(home.paths.warehouse) as connection:
        figures = stages.study.figures(connection)
    pictures = save_figures(home.paths.charts, stages.study.name, figures, home.pool.map)
    if letters := letters_without_font(pictures):
        home.say(
            f"The PNG and PDF charts show boxes for {listed(letters)}, which no installed font has. Use the report or the "
            f"SVG files, or install a font such as Noto, delete the PNG files in {home.paths.charts} and run again."
        )
    stages.complete("charts", after="summary")
    return pictures


def _chapter(stages: Stages, parts: PageParts) -> Chapter:
    study = stages.study
    items = stages.items()
    missing = len({item.key for item in items} - stages.published("harm").keys())
    return Chapter(
        study.name,
        study.title,
        study.data_hint,
        parts,
        instances=len(items),
        without_results=missing,
        with_old_results=len(stages.unpublished("harm", items)) - missing,
        has_old_charts=bool(items) and not stages.is_current("charts"),
    )


def write_report(home: OpenHome, studies: Collection[AnyStudy]) -> list[Chapter]:
    """Write the report, and return its chapter on each study."""
    home.pool.close()  # No work is left for the workers, and a large report needs their memory.
    writer.prepare(home.paths.warehouse)
    all_stages = [Stages(home, study) for study in studies]
    for stages in all_stages:
        if not are_sound(home.paths.charts, stages.study.name):
            home.note_repair("A chart's file was damaged, and is drawn again.")
            draw(stages)
    with reading(home.paths.warehouse) as connection:
        chapters = [_chapter(stages, stages.study.page_parts(connection)) for stages in all_stages]
        shown = [
            chapter
            for chapter, study in zip(chapters, studies, strict=True)
            if chapter.instances or not study.is_optional
        ]
        write_page(connection, home.paths, shown)
    for stages in all_stages:
        stages.complete("report", after="charts")
    return chapters


def is_reported(stages: Stages) -> bool:
    """Whether the report shows a study's present results, and none of its files is missing or damaged."""
    paths = stages.home.paths
    return stages.is_current("report") and is_whole(paths.report) and are_sound(paths.charts, stages.study.name)
