"""Rows as JSON and CSV, safe to parse and to open in a spreadsheet."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TextIO

Row = dict[str, object]
"""A typed result on its way out, under the names of a table's columns or of JSON's fields."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_UNSEEN = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
"""What JSON may leave raw, although a terminal would obey it: further control characters, and changes of direction."""


def to_json(value: object) -> str:
    """Strict JSON. Infinity is written as 1e999, which parsers read back as infinity.

    >>> to_json({"ihr": float("inf"), "ids": ("a",)})
    '{"ihr": 1e999, "ids": ["a"]}'
    """
    if isinstance(value, dict):
        return "{" + ", ".join(f"{to_json(str(key))}: {to_json(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_json, value)) + "]"
    if isinstance(value, float) and math.isnan(value):
        return "null"
    if isinstance(value, float) and math.isinf(value):
        return "1e999" if value > 0 else "-1e999"
    if isinstance(value, Decimal):
        return str(value)
    return _UNSEEN.sub(
        lambda found: json.dumps(found[0])[1:-1].replace("\x7f", "\\u007f"),
        json.dumps(value, ensure_ascii=False, default=str),
    )


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return to_json(value) if isinstance(value, list | tuple | dict | bool) else value


def write_csv(file: TextIO, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV with lists as JSON. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)


def printable(text: object) -> str:
    """Text for a terminal, with control characters spelled out."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in str(text))


def csv_text(columns: Sequence[str], rows: Iterable[tuple[object, ...]]) -> str:
    """A table as the text of a CSV file."""
    text = io.StringIO()
    write_csv(text, list(columns), list(rows))
    return text.getvalue()
