"""The steps after measuring: summaries, charts and the page."""

from collections.abc import Iterable
from pathlib import Path

from harm_pipeline.report.figures import are_sound, save_figures
from harm_pipeline.report.page import Chapter, PageParts, write_page
from harm_pipeline.running.jobs import digest
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.stages import Stages
from harm_pipeline.running.study import AnyStudy, Derived
from harm_pipeline.warehouse import writer
from harm_pipeline.warehouse.connection import reading


def results_version(home: OpenHome, study: AnyStudy) -> str:
    """A hash of the instances and results that the warehouse holds of a study."""
    return digest([sorted(home.published(study.name, stage).items()) for stage in ("ingest", "harm")])


def summarise(home: OpenHome, study: AnyStudy) -> writer.Frames:
    """Compute and publish a study's summary tables and findings."""
    path = home.paths.warehouse
    writer.prepare(path)
    with reading(path) as connection:
        frames = study.summarise(connection)
    writer.replace_tables(path, study.name, frames)
    home.put(f"summarised/{study.name}", results_version(home, study))
    return frames


def derive(home: OpenHome, study: AnyStudy, derived: Derived) -> writer.Frames:
    """Compute and publish a study's further tables."""
    path = home.paths.warehouse
    writer.prepare(path)
    with reading(path) as connection:
        frames = derived.compute(connection)
    writer.replace_tables(path, study.name, frames)
    return frames


def draw(home: OpenHome, study: AnyStudy) -> list[Path]:
    """Draw a study's charts, and return the PNG files."""
    writer.prepare(home.paths.warehouse)
    with reading(home.paths.warehouse) as connection:
        figures = study.figures(connection)
    pictures = save_figures(home.paths.report.parent / "charts", study.name, figures, home.pool.map)
    home.put(f"drawn/{study.name}", home.get(f"summarised/{study.name}"))
    return pictures


def _mend_charts(home: OpenHome, study: AnyStudy) -> None:
    if not are_sound(home.paths.report.parent / "charts", study.name):
        home.note_repair("A chart's file was damaged, and is drawn again.")
        draw(home, study)


def _chapter(home: OpenHome, study: AnyStudy, parts: PageParts) -> Chapter:
    stages = Stages(home, study)
    items = stages.items()
    missing = len(stages.without_rows("harm"))
    return Chapter(
        study.name,
        study.title,
        study.data_hint,
        parts,
        instances=len(items),
        without_results=missing,
        with_old_results=len(stages.unpublished("harm", items)) - missing,
        has_old_charts=bool(items) and home.get(f"drawn/{study.name}") != results_version(home, study),
    )


def write_report(home: OpenHome, studies: Iterable[AnyStudy]) -> list[Chapter]:
    """Write the page, and return what it says of each study."""
    studies = list(studies)
    for study in studies:
        _mend_charts(home, study)
    writer.prepare(home.paths.warehouse)
    with reading(home.paths.warehouse) as connection:
        chapters = [_chapter(home, study, study.page_parts(connection)) for study in studies]
        write_page(connection, home.paths, chapters)
    return chapters
