"""A sheet of an Excel workbook, as the text of a table. With defusedxml installed, openpyxl expands no entities."""

import io
import re
import warnings as python_warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, TypeAlias

from harm_pipeline.errors import InputError, Problem, quoted
from harm_pipeline.reading.files import MEGABYTE, InputFile, check_size, open_zip

MAX_WORKBOOK_BYTES = 50 * MEGABYTE
"""Unpacked."""
MAX_WORKBOOK_CELLS = 2_000_000
_MOST_ROWS = 1_048_576
"""Excel's own limit."""
OpenPyxl: TypeAlias = Any
"""One of that library's objects, which have no types."""


def _cell_text(value: object) -> str:
    """Text is quoted. A number is written so that no reader takes its point for a thousands mark."""
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        text = str(value).removesuffix(".0")
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return '"' + " ".join(str(value).split()).replace('"', '""') + '"'


def _rows(sheet: OpenPyxl, path: Path) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    cells = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if cells > MAX_WORKBOOK_CELLS or line > _MOST_ROWS:
            raise InputError(path, line, f"is over the limit of {MAX_WORKBOOK_CELLS:,} cells; save it as CSV.")
        yield tuple(row)


def _has_cells(sheet: OpenPyxl, path: Path) -> bool:
    return any(cell is not None for row in _rows(sheet, path) for cell in row)


def _first_sheet(data: bytes, path: Path, warnings: list[Problem]) -> list[tuple[object, ...]]:
    from openpyxl import load_workbook

    def opened(values: bool) -> OpenPyxl:
        return closing(load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False))

    with opened(values=False) as formulas, opened(values=True) as book:
        filled = [sheet for sheet in formulas.worksheets if sheet.sheet_state == "visible" and _has_cells(sheet, path)]
        if not filled:
            raise InputError(path, 1, "is empty.")
        if others := ", ".join(quoted(sheet.title) for sheet in filled[1:]):
            cause = f"only its first sheet, {quoted(filled[0].title)}, was read, and not {others}."
            warnings.append(Problem(str(path), None, "warning", cause))
        rows = list(_rows(book[filled[0].title], path))
        # A formula that gives the empty text has no value either, but then others beside it have one.
        pairs = [
            (line, value)
            for line, (row, typed) in enumerate(zip(rows, _rows(filled[0], path), strict=True), 1)
            for value, formula in zip(row, typed, strict=True)
            if value != formula
        ]
    if pairs and all(value is None for _, value in pairs):
        raise InputError(path, pairs[0][0], "has a formula without its result; open the workbook and save it again.")
    return rows


def workbook_text(path: Path, warnings: list[Problem]) -> str:
    """The first visible sheet that holds anything, with commas between cells and a line for each row."""
    data = InputFile(str(path)).read(MAX_WORKBOOK_BYTES)
    with open_zip(path) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()), MAX_WORKBOOK_BYTES)
    try:
        with python_warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it does not know.
            rows = _first_sheet(data, path, warnings)
    except InputError:
        raise
    except Exception:  # A damaged workbook can fail anywhere in openpyxl.
        raise InputError(path, None, "is no sound .xlsx workbook; save the table as .xlsx or CSV.") from None
    return "\n".join(",".join(map(_cell_text, row)) + "," for row in rows)
