"""What a worksheet's XML says beside its values: hidden rows and columns, merged cells, and formulas without a result.

openpyxl gives these only when it holds the whole workbook in memory, and never tells whether a result is stored.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s([^<>]*)>\s*<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_IS_HIDDEN = re.compile(rb"""\bhidden=["'](1|true)""")
_MOST_COLUMNS = 16_384
"""Excel's own limit."""


@dataclass(frozen=True)
class WorksheetMarks:
    """Rows and columns are numbered from 1, and cells are named as in ``B2``."""

    hidden_rows: list[int]
    hidden_columns: list[int]
    merged: list[str]
    not_calculated: list[str]


def _elements(xml: bytes, name: bytes) -> list[bytes]:
    """The attributes of each element with a name."""
    return re.findall(rb"<(?:\w+:)?" + name + rb"(\s[^<>]*)>", xml)


def _attribute(attributes: bytes, name: bytes) -> str:
    found = re.search(rb"(?<![\w:])" + name + rb"""=["']([^"']*)""", attributes)
    return found[1].decode() if found else ""


def _hidden_columns(xml: bytes) -> Iterator[int]:
    for element in filter(_IS_HIDDEN.search, _elements(xml, b"col")):
        last = min(int(_attribute(element, b"max")), _MOST_COLUMNS)
        yield from range(int(_attribute(element, b"min")), last + 1)


def _not_calculated(xml: bytes, asks_for_calculation: bool) -> list[str]:
    """Libraries that cannot calculate store no result, or store 0 and ask the next program to calculate.

    A formula that gives the empty text has no result either, but says that it is text.
    """
    numeric = [(cell, result) for cell, result in _FORMULA.findall(xml) if _attribute(cell, b"t") != "str"]
    are_placeholders = asks_for_calculation and all(result in (b"", b"0") for _, result in numeric)
    return [_attribute(cell, b"r") for cell, result in numeric if are_placeholders or not result]


def worksheet_marks(xml: bytes, asks_for_calculation: bool) -> WorksheetMarks:
    """Those of one worksheet."""
    hidden = filter(_IS_HIDDEN.search, _elements(xml, b"row")) if _IS_HIDDEN.search(xml) else ()
    return WorksheetMarks(
        hidden_rows=[int(_attribute(element, b"r")) for element in hidden],
        hidden_columns=sorted(set(_hidden_columns(xml))),
        merged=[_attribute(element, b"ref") for element in _elements(xml, b"mergeCell")],
        not_calculated=_not_calculated(xml, asks_for_calculation),
    )
