"""What a worksheet's XML says beside its values: hidden rows and columns, merged cells, and formulas without a result.

openpyxl gives these only when it holds the whole workbook in memory, and never tells whether a result is stored.
"""

import io
import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from harm_pipeline.reading.hints import column_letter

_ANY_MARK = re.compile(rb"""<(?:\w+:)?(?:f|mergeCell)\b|\bhidden=["'](?:1|true)""")
_MOST_COLUMNS = 16_384
"""Excel's own limit."""


@dataclass(frozen=True)
class WorksheetMarks:
    """Rows and columns are numbered from 1, and cells are named as in ``B2``."""

    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    merged: list[str] = field(default_factory=list)
    not_calculated: list[str] = field(default_factory=list)


def _formulas(row: Element, line: int) -> dict[str, str | None]:
    """Each formula's stored result. A cell without a name follows the one before."""
    from openpyxl.utils import coordinate_to_tuple

    found = {}
    column = 0
    for cell in row.iterfind("{*}c"):
        column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
        if cell.find("{*}f") is None or cell.find("{*}is") is not None:
            continue
        result = cell.findtext("{*}v")
        is_empty_text = result == "" and cell.get("t") == "str"
        found[f"{column_letter(column - 1)}{line}"] = result if result or is_empty_text else None
    return found


def worksheet_marks(xml: bytes, asks_for_calculation: bool) -> WorksheetMarks:
    """The marks in one worksheet's XML."""
    marks = WorksheetMarks()
    if not _ANY_MARK.search(xml):
        return marks
    results: dict[str, str | None] = {}
    line = 0
    for _, element in iterparse(io.BytesIO(xml)):
        name = element.tag.rpartition("}")[2]
        is_hidden = element.get("hidden") in ("1", "true")
        if name == "row":
            line = int(element.get("r", line + 1))
            if is_hidden:
                marks.hidden_rows.append(line)
            results |= _formulas(element, line)
            element.clear()
        elif name == "col" and is_hidden:
            last = min(int(element.attrib["max"]), _MOST_COLUMNS)
            marks.hidden_columns[:] = sorted({*marks.hidden_columns, *range(int(element.attrib["min"]), last + 1)})
        elif name == "mergeCell":
            marks.merged.append(element.attrib["ref"])
    # Libraries that cannot calculate store no result, or store 0 and ask the next program to calculate.
    are_placeholders = asks_for_calculation and not any(result not in (None, "", "0") for result in results.values())
    marks.not_calculated.extend(
        cell for cell, result in results.items() if result is None or (result and are_placeholders)
    )
    return marks
