"""Whether a column that no reader uses could change the result. Its cells decide; its heading can only add a doubt."""

from collections.abc import Mapping, Sequence
from enum import Enum

import polars as pl

from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import IGNORE, Hints, column_label, column_name_for, typed
from harm_pipeline.reading.structure import is_time
from harm_pipeline.reading.tables import Table, is_number, reads_as_note
from harm_pipeline.reading.words import COUNT, IN_ORDER, VOID

_MOST_STATES = 4
"""A status has no more values."""
_MOST_FLAGS = 3
"""-1, 0 and 1."""
_SAMPLE = 200
_NEARLY_ALL = 0.85
"""So many distinct numbers are ids or measurements, whereas weights repeat."""


class Holds(Enum):
    """What a column's cells show. Each value is a reason that follows "as"."""

    SAME = "it is the same in every row"
    TIMES = "it holds times"
    NUMBERING = "it numbers the rows"
    TEXT = "it holds names or free text"
    IN_ORDER = "it only says how or that a row was sent"
    MEASUREMENTS = "it holds ids or measurements"
    """These could still be weights, so a reader of ballots says that it has left them out."""
    NUMBERS = "it could hold weights"
    STATES = "it could hold a status"

    @property
    def is_doubt(self) -> bool:
        """Whether the column may not be set aside unasked."""
        return self in (Holds.NUMBERS, Holds.STATES)


def _numbers(texts: Mapping[str, int], rows: int, heading: str) -> Holds:
    are_whole = all(map(str.isdigit, texts))
    if COUNT.occur_in(heading) or not are_whole:
        return Holds.NUMBERS
    if len(texts) == rows and max(map(int, texts)) - min(map(int, texts)) == rows - 1:
        return Holds.NUMBERING
    return Holds.MEASUREMENTS if len(texts) >= _NEARLY_ALL * rows else Holds.NUMBERS


def held_in(texts: Mapping[str, int], rows: int, heading: str) -> Holds:
    """What a column holds, given how often each of its texts but the empty one occurs in so many rows."""
    filled = sum(texts.values())
    sample = [text for text, _ in zip(texts, range(_SAMPLE), strict=False)]
    if not texts or (len(texts) == 1 and filled == rows):
        return Holds.SAME
    if all(map(is_time, sample)):
        return Holds.TIMES
    if all(is_number(text.removesuffix("%")) for text in sample):
        return _numbers(texts, rows, heading)
    if len(texts) == rows or (len(texts) > _MOST_STATES and not any(map(VOID.fill, sample))):
        return Holds.TEXT
    if all(map(IN_ORDER.fill, sample)) and filled == rows:
        return Holds.IN_ORDER
    is_remarks = len(texts) == filled and all(map(reads_as_note, sample)) and not any(map(VOID.occur_in, sample))
    return Holds.TEXT if is_remarks else Holds.STATES


def check_unread(table: Table, used: Sequence[int], hints: Hints, roles: Mapping[Holds, Sequence[str]]) -> None:
    """Doubt the further columns of a table that has a header and a row for each pair. ``used`` starts with the pair's columns.

    What follows from one half of the pair, such as a title, says nothing of the pair. ``roles`` has what a column could be.
    """
    header = table.row(0)
    body = table.part(slice(1, None))
    stated = hints.column_roles(header)
    for at in (at for at in range(len(header)) if at not in used and not stated[at]):
        cells = body.column(at)
        holds = held_in(dict(cells.filter(cells != "").value_counts().iter_rows()), len(body), header[at])
        if holds is Holds.MEASUREMENTS or (holds is Holds.NUMBERS and cells.n_unique() <= _MOST_FLAGS):
            holds = Holds.NUMBERS if holds is Holds.MEASUREMENTS else Holds.STATES
        halves = (pl.DataFrame({"half": body.column(half), "cell": cells}) for half in used[:2])
        if holds not in roles or any(each.n_unique() == each["half"].n_unique() < len(body) for each in halves):
            continue
        name = column_name_for(header, at)
        choices = [Choice(f"the {role}", typed("--column", name, role)) for role in roles[holds]]
        subject = f"the column {column_label(header[at], at)} differs from pair to pair, and could hold"
        nothing = Choice("nothing that counts", typed("--column", name, IGNORE))
        raise ambiguous(table.file, int(table.lines[0]), subject, *choices, nothing)
