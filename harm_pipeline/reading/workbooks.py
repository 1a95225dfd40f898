"""A file's worksheets, each as the text of a table. With defusedxml installed, openpyxl expands no entities."""

import io
import re
import warnings as python_warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.messages.wording import counted, listed
from harm_pipeline.reading.account import Account, lines_in_words
from harm_pipeline.reading.files import MEGABYTE, InputFile, check_size, open_zip
from harm_pipeline.reading.hints import Hints, column_letter
from harm_pipeline.reading.text import decode, folded
from harm_pipeline.reading.words import AVERAGE, YES, is_total
from harm_pipeline.reading.workbook_marks import WorksheetMarks, worksheet_marks

MAX_WORKBOOK_BYTES = 50 * MEGABYTE
"""Unpacked."""
MAX_WORKBOOK_CELLS = 2_000_000
_MOST_ROWS = 1_048_576
"""Excel's own limit."""
_HEADER_ROWS = 10
"""A column's heading stands within so many."""
_CELLS_NAMED = 5
_ESCAPED = re.compile(r"_x(00(?:0[9AD]|5F|20))_", re.IGNORECASE)
"""How the format spells white space that XML would lose, and an underscore."""
_STRICT = b"http://purl.oclc.org/ooxml/"
_TRANSITIONAL = {
    b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}
"""Strict Open XML has the same cells under other namespaces, which openpyxl does not know."""
OpenPyxl: TypeAlias = Any
"""One of that library's objects, which have no types."""
Rows = list[list[object]]


@dataclass
class Worksheet:
    """A table's text, with a line for each row. A text file is one worksheet without a name."""

    file: str
    text: str = ""
    name: str = ""
    set_aside: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    fault: InputError | None = None
    """Why its cells cannot be trusted. That matters only if it is the one to be read."""

    def account(self) -> Account:
        """The start of the account of a reading of it."""
        return Account(self.file, set_aside=list(self.set_aside), remarks=list(self.remarks))


def _cell_text(value: object) -> str:
    """Text is quoted where it must be. A number is written so that no reader takes its point for a thousands mark."""
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        text = str(value).removesuffix(".0")
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    spelled = _ESCAPED.sub(lambda escape: chr(int(escape[1], 16)), str(value))
    text = "\n".join(" ".join(line.split()) for line in spelled.splitlines()).strip()
    return '"' + text.replace("\n", "\N{LINE SEPARATOR}").replace('"', '""') + '"'


def _rows(sheet: OpenPyxl, path: Path) -> Iterator[list[object]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    cells = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if cells > MAX_WORKBOOK_CELLS or line > _MOST_ROWS:
            raise InputError(path, line, f"is over the limit of {MAX_WORKBOOK_CELLS:,} cells; save it as CSV.")
        yield list(row)


def _value(rows: Rows, line: int, column: int) -> object:
    return rows[line - 1][column - 1] if line <= len(rows) and column <= len(rows[line - 1]) else None


def _put(rows: Rows, line: int, column: int, value: object) -> None:
    row = rows[line - 1]
    row += [None] * (column - len(row))
    row[column - 1] = value


def _drop_placeholders(rows: Rows, cells: list[str], worksheet: Worksheet) -> None:
    """A total or a mean that was never calculated is left empty, since no reader needs it."""
    from openpyxl.utils import coordinate_to_tuple

    for cell in cells:
        line, column = coordinate_to_tuple(cell)
        above = (_value(rows, earlier, column) for earlier in range(1, min(line, _HEADER_ROWS)))
        labels = [label for label in (*rows[line - 1][: column - 1], *above) if isinstance(label, str)]
        if not any(is_total(label) or AVERAGE.fill(label) for label in labels):
            cause = f"has a formula without its result in {cell}, which was never calculated"
            worksheet.fault = InputError(worksheet.file, line, f"{cause}; open the workbook and save it again.")
            return
        _put(rows, line, column, None)


def _fill_merged(rows: Rows, ranges: list[str], worksheet: Worksheet) -> None:
    """A merged cell's value holds for each of its rows. Across columns only a mark does, and not a title."""
    from openpyxl.utils import range_boundaries

    filled = []
    room = MAX_WORKBOOK_CELLS
    for merged in ranges:
        left, top, right, bottom = range_boundaries(merged)
        value = _value(rows, top, left)
        is_mark = not isinstance(value, str) or len(value.strip()) <= 1 or YES.fill(value)
        if value is None or (right > left and not is_mark):
            continue
        lines = range(top, min(bottom, len(rows)) + 1)
        if (room := room - len(lines) * (right + 1 - left)) < 0:
            raise InputError(worksheet.file, top, f"merges more than the limit of {MAX_WORKBOOK_CELLS:,} cells.")
        for line in lines:
            for column in range(left, right + 1):
                _put(rows, line, column, value)
        filled.append(merged)
    if filled:
        worksheet.remarks.append(f"Merged cells hold their value in each cell: {listed(filled, _CELLS_NAMED)}.")


def _hidden_columns(rows: Rows, marks: WorksheetMarks) -> list[int]:
    if not marks.hidden_columns:
        return []
    in_use = {at for row in rows for at, cell in enumerate(row, 1) if cell is not None}
    return [column for column in marks.hidden_columns if column in in_use]


def _note_hidden(rows: Rows, marks: WorksheetMarks, hints: Hints, worksheet: Worksheet) -> None:
    """Hidden cells count, as they do in the workbook's own sums, unless the user says otherwise."""
    lines = [line for line in marks.hidden_rows if 0 < line <= len(rows) and set(rows[line - 1]) - {None}]
    columns = _hidden_columns(rows, marks)
    parts = []
    if lines:
        parts.append(f"{counted(len(lines), 'hidden row')} ({lines_in_words(lines)})")
    if columns:
        parts.append(f"{counted(len(columns), 'hidden column')} ({listed(column_letter(at - 1) for at in columns)})")
    if parts and not hints.skip_hidden:
        worksheet.remarks.append(f"What is hidden counts: {' and '.join(parts)}; --skip-hidden leaves that out.")
    elif parts:
        worksheet.set_aside.append(f"{' and '.join(parts)}, as --skip-hidden asks")
        for line, row in enumerate(rows, 1):
            row[:] = [None if line in lines or at in columns else cell for at, cell in enumerate(row, 1)]


def _worksheet(sheet: OpenPyxl, marks: WorksheetMarks, path: Path, hints: Hints) -> Worksheet:
    worksheet = Worksheet(str(path), name=sheet.title)
    rows = list(_rows(sheet, path))
    _drop_placeholders(rows, marks.not_calculated, worksheet)
    _fill_merged(rows, marks.merged, worksheet)
    _note_hidden(rows, marks, hints, worksheet)
    if worksheet.fault or any(cell is not None for row in rows for cell in row):
        text = "\n".join(",".join(map(_cell_text, row)) + "," for row in rows)
        worksheet.text = decode(text.encode(), str(path), [])
    return worksheet


def _chosen(filled: list[Worksheet], hidden: set[str], path: Path, hints: Hints) -> list[Worksheet]:
    """The worksheet that was asked for, or else the visible ones."""
    asked = [sheet for sheet in filled if folded(sheet.name) == folded(hints.worksheet or "")]
    chosen = asked or [sheet for sheet in filled if sheet.name not in hidden]
    if asked:
        hints.note_worksheet()
    if not chosen:
        raise InputError(path, 1, "is empty.")
    reason = "--worksheet names another" if asked else "it is hidden"
    others = [f"the worksheet {quoted(sheet.name)}, as {reason}" for sheet in filled if sheet not in chosen]
    for sheet in chosen:
        sheet.set_aside += others
        if len(filled) > 1:
            sheet.remarks.insert(0, f"The table is on the worksheet {quoted(sheet.name)}.")
    return chosen


def _of_workbook(data: bytes, path: Path, hints: Hints) -> list[Worksheet]:
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.read()
    with closing(reader.wb) as book:
        # openpyxl fills in this setting where a workbook lacks it.
        asks = bool(
            re.search(rb"""fullCalcOnLoad=["'](1|true)""", reader.archive.read(reader.parser.workbook_part_name))
        )
        parts = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
        worksheets = [
            _worksheet(sheet, worksheet_marks(reader.archive.read(parts[sheet.title]), asks), path, hints)
            for sheet in book.worksheets
        ]
        hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
    return _chosen([sheet for sheet in worksheets if sheet.text], hidden, path, hints)


def _as_transitional(archive: zipfile.ZipFile) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as written:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, transitional in _TRANSITIONAL.items():
                part = part.replace(_STRICT + strict, transitional)
            written.writestr(name, part)
    return copy.getvalue()


def _read_workbook(path: Path, hints: Hints) -> list[Worksheet]:
    data = InputFile(str(path)).read(MAX_WORKBOOK_BYTES)
    with open_zip(path) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()), MAX_WORKBOOK_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            is_strict = any(_STRICT in archive.read(name) for name in archive.namelist() if name.endswith(".rels"))
            data = _as_transitional(archive) if is_strict else data
        with python_warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it does not know.
            return _of_workbook(data, path, hints)
    except InputError:
        raise
    except Exception:  # A damaged workbook can fail anywhere in openpyxl.
        raise InputError(path, None, "is no sound .xlsx workbook; save the table as .xlsx or CSV.") from None


def read_worksheets(path: str | Path, limit: int, warnings: list[Problem], hints: Hints) -> list[Worksheet]:
    """The visible worksheets that hold anything, of a file that should hold a table."""
    start = InputFile(str(path)).start()
    if start.startswith(b"PK\x03\x04"):
        return _read_workbook(Path(path), hints)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(path, None, "is an old or encrypted workbook; save the table as .xlsx or CSV.")
    return [Worksheet(str(path), decode(InputFile(str(path)).read(limit), str(path), warnings))]
