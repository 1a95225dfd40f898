"""Small pieces of sentences."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 12) -> str:
    """Some names, and how many more there are."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "") or "none"


def counted(number: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "election"), counted(1746, "election")
    ('1 election', '1,746 elections')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
