"""Small pieces of sentences."""

import math
from collections.abc import Iterable, Sequence

_MOST_DIGITS = 12
"""Bounds that agree in so many differ only by rounding."""


def listed(names: Iterable[str], most: int = 12) -> str:
    """Some names, and how many more there are."""
    names = list(names)
    shown = ", ".join(names[:most])
    if len(names) > most:
        return f"{shown} and {len(names) - most:,} more"
    return shown or "none"


def agreeing(count: float, singular: str, plural: str) -> str:
    """The form of a word that goes with a number.

    >>> agreeing(1, "gets", "get"), agreeing(0, "gets", "get")
    ('gets', 'get')
    """
    return singular if count == 1 else plural


def counted(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun.

    >>> counted(1, "election"), counted(1746, "election"), counted(2, "person", "people")
    ('1 election', '1,746 elections', '2 people')
    """
    return f"{number:,} {agreeing(number, noun, plural or noun + 's')}"


def ordinal(place: int) -> str:
    """A place in an order.

    >>> ordinal(1), ordinal(12), ordinal(23)
    ('1st', '12th', '23rd')
    """
    ending = "th" if place % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"{place:,}{ending}"


def joined(names: Iterable[str]) -> str:
    """A few names, as in a sentence.

    >>> joined(["a", "b", "c"]), joined(["a"])
    ('a, b and c', 'a')
    """
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def named(names: Sequence[str], most: int = 12) -> str:
    """Names as the subject of a sentence.

    >>> named(["a", "b"]), named(["a", "b", "c"], most=2)
    ('a and b', 'a, b and 1 more')
    """
    return joined(names) if len(names) <= most else listed(names, most)


def number(value: float, digits: int = 3) -> str:
    """A ratio in few digits, but never so few that it looks like 1 or 0 when it is not.

    >>> number(2.34567), number(1.00001), number(0.00002), number(float("inf"))
    ('2.346', '1.00001', '0.00002', 'infinite')
    """
    if math.isinf(value):
        return "infinite"
    texts = (f"{value:,.{places}f}".rstrip("0").rstrip(".") for places in range(digits, 20))
    return next((text for text in texts if text not in ("0", "1") or value in (0, 1)), f"{value:.3g}")


def span(value: float, upper: float, digits: int = 3) -> str:
    """A value, or both of its bounds, in as many digits as tell them apart.

    >>> span(2, 2), span(2, 3.5), span(2, 2.0001)
    ('2', '2 to 3.5', '2 to 2.0001')
    """
    ends = ((number(value, places), number(upper, places)) for places in range(digits, _MOST_DIGITS))
    return next((f"{low} to {high}" for low, high in ends if low != high), number(value, digits))


def stated(value: float, upper: float) -> str:
    """A value, and whether it is exact."""
    return f"{number(value)} (exact)" if value == upper else f"{span(value, upper)} (proved bounds)"


def percentage(share: float) -> str:
    """A share, which looks like none or all only if it is.

    >>> percentage(0.337), percentage(0.004), percentage(0.0001), percentage(0.9999), percentage(0)
    ('34%', '0.4%', 'under 0.1%', 'over 99%', '0%')
    """
    if 0 < share < 0.01:
        return "under 0.1%" if share < 0.001 else f"{share:.1%}"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
