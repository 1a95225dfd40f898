"""Utilities as integers, so that equal stays equal when values are added up."""

import math
from fractions import Fraction

import numpy as np

from harm_pipeline.messages.errors import HarmError

Number = int | float | Fraction | np.integer
_DENOMINATOR = 100_000
"""A fraction with a larger one is hardly what a person meant by a float."""
_LIMIT = 2**52
"""Integers up to this are exact as floats, with a bit to spare."""
_FLOAT_NOISE = 1e-14
"""The relative error that a few operations on floats can leave."""
_SAME_FRACTION = 1e-15
"""The relative error of writing a fraction as a float, and multiplying it once."""
_LARGEST_POWER = 300
"""A larger power of ten is close to overflowing."""
_POWERS = 10.0 ** np.arange(16)
_GLANCE = 8
"""So many entries are looked at before a whole row is."""
_TELLING = 1e12
"""A larger product is nearly whole by chance too often to show that its factor has the right denominator."""


def checked_table(table: object, rows: str, columns: str, entry: str) -> np.ndarray:
    """A table of finite numbers, none negative, as a new read-only array. The other arguments are for messages."""
    try:
        array = np.array(table, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise HarmError(f"Each {rows} needs a row of numbers, all of one length.") from None
    if array.ndim != 2 or not array.size:
        raise HarmError(
            f"Expected a table with a row per {rows} and a column per {columns}, not the shape {array.shape}."
        )
    invalid = np.argwhere(~np.isfinite(array) | (array < 0))
    if len(invalid):
        row, column = invalid[0]
        cause = "negative" if array[row, column] < 0 else "not a finite number"
        raise HarmError(
            f"The {entry} of {rows} {row} for {columns} {column} is {array[row, column]}, which is {cause}."
        )
    array.flags.writeable = False
    return array


def fraction_of(number: Number) -> Fraction:
    """The simple fraction or the decimal that a float stands for.

    >>> fraction_of(0.1), fraction_of(1 / 3)
    (Fraction(1, 10), Fraction(1, 3))
    """
    if not isinstance(number, float):
        return number if isinstance(number, Fraction) else Fraction(int(number))
    simple = Fraction(number).limit_denominator(_DENOMINATOR)
    return simple if float(simple) == number else Fraction(repr(float(number)))


def _decimal_scale(row: np.ndarray, room: float) -> float | None:
    """The least power of ten that makes a row whole."""
    powers = _POWERS[row.max() * _POWERS <= room, None]
    start = row[:_GLANCE]
    suits_start = (np.round(start * powers) / powers == start).all(axis=1)
    for power in powers[suits_start, 0]:
        if (np.round(row * power) / power == row).all():
            return float(power)
    return None


def _common_denominator(row: np.ndarray, room: float) -> float | None:
    """The common denominator of the simple fractions that a row stands for."""
    top = row.max()
    scale = 1
    rest = row
    while len(rest):
        fraction = Fraction(rest[0]).limit_denominator(_DENOMINATOR)
        scale = math.lcm(scale, fraction.denominator)
        if not math.isclose(fraction, rest[0], rel_tol=_SAME_FRACTION) or top * scale > room:
            return None
        scaled = rest[1:] * scale
        is_fractional = np.abs(scaled - np.round(scaled)) > _SAME_FRACTION * scaled
        rest = rest[1:][is_fractional | (scaled > _TELLING)]
    return float(scale)


def _row_scale(row: np.ndarray, room: float) -> float:
    """A factor that makes a row whole, or else one that takes its largest entry as near to ``room`` as may be."""
    if scale := _decimal_scale(row, room) or _common_denominator(row, room):
        return scale
    power = math.floor(math.log10(room) - math.log10(row.max()))
    return 10.0 ** min(_LARGEST_POWER, power)


def _row_scales(table: np.ndarray, summed: bool) -> np.ndarray:
    """Each row's factor, as a column. With ``summed`` there is room to add up a row."""
    scales = np.ones((len(table), 1))
    terms = table.shape[1] if summed else 1
    if (table == np.round(table)).all() and table.max() * terms <= _LIMIT:
        return scales
    for at in np.flatnonzero(table.any(axis=1)):
        row = table[at]
        room = _LIMIT / (row / row.max()).sum() if summed else _LIMIT
        scales[at] = _row_scale(row, room)
    return scales


def whole_numbers(table: np.ndarray) -> np.ndarray:
    """Each row times a factor of its own, as integers. There is room to add up a row.

    Floats are read as the decimals or simple fractions that they stand for, so 0.1 + 0.2 equals 0.3. A row with
    no such reading is rounded to 15 or 16 significant digits of its sum, and what is positive stays positive.

    >>> whole_numbers(np.array([[0.1, 0.2, 0.3], [1 / 3, 2 / 3, 1]])).tolist()
    [[1, 2, 3], [1, 2, 3]]
    """
    units = np.round(table * _row_scales(table, summed=True))
    return np.asarray(np.maximum(units, table > 0), dtype=np.int64)


def less_least(table: np.ndarray) -> np.ndarray:
    """Each row less its least entry, on the table's own scale. Floats are read as by ``whole_numbers``.

    >>> less_least(np.array([[0.1, 0.3], [1e20, 2]])).tolist()
    [[0.0, 0.2], [1e+20, 0.0]]
    """
    scales = _row_scales(table, summed=False)
    units = np.round(table * scales)
    is_whole = ~rounding_errors(table, units).any(axis=1, keepdims=True)
    from_units = (units - units.min(axis=1, keepdims=True)) / scales
    from_floats = table - table.min(axis=1, keepdims=True)
    return np.where(is_whole, from_units, from_floats)


def rounding_errors(table: np.ndarray, units: np.ndarray) -> np.ndarray:
    """By how many units ``whole_numbers`` has moved each entry, where that is more than the noise of floats.

    >>> table = np.array([[0.1, 0.3], [1e20, 1]])
    >>> rounding_errors(table, whole_numbers(table)).round(2).tolist()
    [[0.0, 0.0], [0.0, 1.0]]
    """
    tops = table.max(axis=1, keepdims=True)
    errors = np.abs(units - table / np.where(tops > 0, tops, 1) * units.max(axis=1, keepdims=True))
    return np.where(errors > _FLOAT_NOISE * units, errors, 0)


def exact_sums(table: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The sum of each row's marked entries, as fractions."""
    sums = [sum(map(fraction_of, row[marked].tolist()), Fraction(0)) for row, marked in zip(table, mask, strict=True)]
    return np.array(sums, dtype=object)
