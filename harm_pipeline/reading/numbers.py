"""From a cell to an exact number."""

import re
from decimal import Context, Decimal

from harm_pipeline.errors import quoted

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_SIGNS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\u2019": "'"})
_SPREADSHEET_DIGITS = Context(prec=15)


def parse_number(cell: str, decimal_marks: str = "", thousands_mark: str = "") -> Decimal:
    """A number with a decimal point or comma, and perhaps thousands marks. A ``ValueError`` ends a sentence about it.

    ``1,234`` and ``1.234`` can be read in two ways, and are refused unless the arguments say what their mark is.

    >>> parse_number("1 234,50"), parse_number("1,234.5"), parse_number("1.234", decimal_marks=".")
    (Decimal('1234.50'), Decimal('1234.5'), Decimal('1.234'))
    """
    if cell.isascii() and cell.isdigit() and len(cell) < 100:
        return Decimal(cell)
    text = cell.translate(_SIGNS).strip()
    if (match := _EITHER_WAY.fullmatch(text)) and match[1] != thousands_mark:
        if match[1] not in decimal_marks:
            whole = text.replace(match[1], "")
            raise ValueError(f"{quoted(cell)} can be read in two ways; write {whole} or {text}0")
    elif match := _GROUPED.fullmatch(text):
        text = text.replace(match[1], "")
    text = text.replace(",", ".")
    if len(text) > 100 or not _PLAIN.fullmatch(text):
        raise ValueError(f"{quoted(cell)} is not a number")
    return Decimal(text)


def parse_amount(cell: str) -> Decimal:
    """Money or points: not negative, and without the noise that floats leave past the 15th digit.

    >>> parse_amount("102533.35999999999")
    Decimal('102533.36')
    """
    amount = parse_number(cell)
    if amount < 0:
        raise ValueError(f"{quoted(cell)} is negative")
    return amount if amount == amount.to_integral_value() else _SPREADSHEET_DIGITS.normalize(amount)
