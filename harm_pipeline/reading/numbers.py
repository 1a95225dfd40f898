"""From a cell to an exact number."""

import re
from decimal import Context, Decimal
from fractions import Fraction

from harm_pipeline.messages.errors import quoted

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_SIGNS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\u2019": "'"})
_FRACTION = re.compile(r"(\d{1,30}) */ *([1-9]\d{0,29})", re.ASCII)
_CURRENCY = re.compile(r"^[$€£¥₹]\s*|\s*([$€£¥₹]|zł|PLN|EUR|USD|CHF|Ft|Kč|kr)$")
_SPREADSHEET_DIGITS = Context(prec=15)
_SIMPLE_DENOMINATOR = 10_000
"""A fraction with a larger one could match 15 digits by chance."""
_LONGEST = 100
"""No real number has so many characters, and converting thousands of digits takes long."""


def parse_number(cell: str, decimal_marks: str = "", thousands_mark: str = "") -> Decimal:
    """A number with a decimal point or comma, and perhaps thousands marks. A ``ValueError`` ends a sentence about it.

    ``1,234`` and ``1.234`` can be read in two ways, and are refused unless the arguments say what their mark is.

    >>> parse_number("1 234,50"), parse_number("1,234.5"), parse_number("1.234", decimal_marks=".")
    (Decimal('1234.50'), Decimal('1234.5'), Decimal('1.234'))
    """
    if cell.isascii() and cell.isdigit() and len(cell) < _LONGEST:
        return Decimal(cell)
    text = cell.translate(_SIGNS).strip()
    if (match := _EITHER_WAY.fullmatch(text)) and match[1] != thousands_mark:
        if match[1] not in decimal_marks:
            whole = text.replace(match[1], "")
            raise ValueError(f"{quoted(cell)} can be read in two ways; write {whole} or {text}0")
    elif match := _GROUPED.fullmatch(text):
        text = text.replace(match[1], "")
    text = text.replace(",", ".")
    if len(text) > _LONGEST or not _PLAIN.fullmatch(text):
        raise ValueError(f"{quoted(cell)} is not a number")
    return Decimal(text)


def without_currency(cell: str) -> str:
    """A cell without a currency sign before or after its number.

    >>> without_currency("$100"), without_currency("2 500 zł")
    ('100', '2 500')
    """
    return _CURRENCY.sub("", cell)


def without_thousands_marks(cells: list[str]) -> list[str]:
    """A column of money with ``1,234`` written out, if its other cells or a dollar or pound sign show what that means.

    >>> without_thousands_marks(["$1,234"]), without_thousands_marks(["1.234", "7,50"]), without_thousands_marks(["1,234"])
    (['1234'], ['1234', '7,50'], ['1,234'])
    """
    bare = [without_currency(cell) for cell in cells]
    shown = {"," if match[1] == "." else "." for cell in bare if (match := re.search(r"([.,])\d{1,2}$", cell))}
    shown |= {match[1] for cell in bare if (match := re.search(r"([.,])\d{3}\1", cell))}
    shown = shown or {"," for cell in cells if cell.startswith(("$", "£"))}
    marks = [match[1] if (match := _EITHER_WAY.fullmatch(cell)) else "" for cell in bare]
    return [cell.replace(mark, "") if {mark} == shown else cell for cell, mark in zip(bare, marks, strict=True)]


def parse_amount(cell: str, decimal_marks: str = "") -> Decimal:
    """Money or points: not negative, and without the noise that floats leave past the 15th digit.

    >>> parse_amount("102533.35999999999")
    Decimal('102533.36')
    """
    amount = parse_number(cell, decimal_marks)
    if amount < 0:
        raise ValueError(f"{quoted(cell)} is negative")
    return amount if amount == amount.to_integral_value() else _SPREADSHEET_DIGITS.normalize(amount)


def parse_fraction(cell: str, decimal_marks: str = "") -> Fraction:
    """An amount, also as a fraction or with a currency sign. A float that fills all digits may be a simple fraction.

    >>> parse_fraction("81/2"), parse_fraction("0.3333333333333333"), parse_fraction("€0.3333")
    (Fraction(81, 2), Fraction(1, 3), Fraction(3333, 10000))
    """
    if cell.isascii() and cell.isdigit() and len(cell) < _LONGEST:
        return Fraction(int(cell))
    if match := _FRACTION.fullmatch(cell):
        return Fraction(int(match[1]), int(match[2]))
    amount = parse_amount(without_currency(cell), decimal_marks)
    simple = Fraction(amount).limit_denominator(_SIMPLE_DENOMINATOR)
    fills_digits = len(amount.as_tuple().digits) >= _SPREADSHEET_DIGITS.prec - 1
    if fills_digits and _SPREADSHEET_DIGITS.divide(simple.numerator, simple.denominator) == amount:
        return simple
    return Fraction(amount)
