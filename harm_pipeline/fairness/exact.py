"""Utilities as integers, so that equal stays equal when values are added up."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from harm_pipeline.errors import HarmError

_DENOMINATOR = 100_000
_LIMIT = 2**52
_FLOAT_NOISE, _SAME_FRACTION = 1e-14, 1e-15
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
    for row, column in np.argwhere(~np.isfinite(array) | (array < 0))[:1]:
        cause = "negative" if array[row, column] < 0 else "not a finite number"
        raise HarmError(
            f"The {entry} of {rows} {row} for {columns} {column} is {array[row, column]}, which is {cause}."
        )
    array.flags.writeable = False
    return array


def fraction_of(number: Any) -> Fraction:
    """The simple fraction or the decimal that a float stands for.

    >>> fraction_of(0.1), fraction_of(1 / 3)
    (Fraction(1, 10), Fraction(1, 3))
    """
    if not isinstance(number, float):
        return number if isinstance(number, Fraction) else Fraction(int(number))
    simple = Fraction(number).limit_denominator(_DENOMINATOR)
    return simple if float(simple) == number else Fraction(repr(float(number)))


def _row_scale(row: np.ndarray, room: float) -> float:
    """A factor that makes a row whole: a power of ten, a common denominator, or else as large as there is room for."""
    top = row.max()
    powers = _POWERS[top * _POWERS <= room, None]
    for power in powers[(np.round(row[:_GLANCE] * powers) / powers == row[:_GLANCE]).all(axis=1), 0]:
        if (np.round(row * power) / power == row).all():
            return float(power)
    scale, rest = 1, row
    while len(rest):
        fraction = Fraction(rest[0]).limit_denominator(_DENOMINATOR)
        scale = math.lcm(scale, fraction.denominator)
        if not math.isclose(fraction, rest[0], rel_tol=_SAME_FRACTION) or top * scale > room:
            return 10.0 ** min(300, math.floor(math.log10(room) - math.log10(top)))
        scaled = rest[1:] * scale
        rest = rest[1:][(np.abs(scaled - np.round(scaled)) > _SAME_FRACTION * scaled) | (scaled > _TELLING)]
    return float(scale)


def _row_scales(table: np.ndarray, summed: bool) -> np.ndarray:
    """Each row's factor, as a column. With ``summed`` there is room to add up a row."""
    scales = np.ones((len(table), 1))
    if not ((table == np.round(table)).all() and table.max() * (table.shape[1] if summed else 1) <= _LIMIT):
        for at in np.flatnonzero(table.any(axis=1)):
            scales[at] = _row_scale(table[at], _LIMIT / ((table[at] / table[at].max()).sum() if summed else 1))
    return scales


def whole_numbers(table: np.ndarray) -> np.ndarray:
    """Each row times a factor of its own, as integers. There is room to add up a row.

    Floats are read as the decimals or simple fractions that they stand for, so 0.1 + 0.2 equals 0.3. A row with
    no such reading is rounded to 15 or 16 significant digits of its sum, and what is positive stays positive.

    >>> whole_numbers(np.array([[0.1, 0.2, 0.3], [1 / 3, 2 / 3, 1]])).tolist()
    [[1, 2, 3], [1, 2, 3]]
    """
    return np.asarray(np.maximum(np.round(table * _row_scales(table, summed=True)), table > 0), dtype=np.int64)


def less_least(table: np.ndarray) -> np.ndarray:
    """Each row less its least entry, on the table's own scale. Floats are read as by ``whole_numbers``.

    >>> less_least(np.array([[0.1, 0.3], [1e20, 2]])).tolist()
    [[0.0, 0.2], [1e+20, 0.0]]
    """
    scales = _row_scales(table, summed=False)
    units = np.round(table * scales)
    is_whole = ~rounding_errors(table, units).any(axis=1, keepdims=True)
    return np.where(
        is_whole, (units - units.min(axis=1, keepdims=True)) / scales, table - table.min(axis=1, keepdims=True)
    )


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
