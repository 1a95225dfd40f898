"""The stages after measuring: summaries, charts and the page."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb

from harm_pipeline.home import Home
from harm_pipeline.report.figures import FIGURES, save_figures
from harm_pipeline.report.page import page_state
from harm_pipeline.warehouse import writer
from harm_pipeline.warehouse.allocation_summaries import summarise_allocations
from harm_pipeline.warehouse.budgeting_summaries import summarise_budgeting
from harm_pipeline.warehouse.connection import reading

SUMMARIES: dict[str, Callable[[duckdb.DuckDBPyConnection], writer.Frames]] = {
    "pb": summarise_budgeting,
    "goods": partial(summarise_allocations, "goods"),
    "review": partial(summarise_allocations, "review"),
}


def summarise(home: Home, study: str) -> writer.Frames:
    """Compute and publish a study's summary tables and findings."""
    writer.prepare(home.warehouse)
    with reading(home.warehouse) as connection:
        frames = SUMMARIES[study](connection)
    writer.replace_tables(home.warehouse, study, frames, marks=["summaries"])
    return frames


def draw(home: Home, study: str) -> list[Path]:
    """Draw a study's charts, and return the PNG files."""
    with reading(home.warehouse) as connection:
        figures = FIGURES[study](connection)
    return save_figures(home.report.parent / "charts", study, figures)


def report_is_current(home: Home, studies: list[str]) -> bool:
    """Whether the summaries and the page show what the warehouse holds."""
    if not all(writer.published(home.warehouse, study, "summaries") for study in studies):
        return False
    with reading(home.warehouse) as connection:
        return page_state(home.report) == writer.state(connection)
