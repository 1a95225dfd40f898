"""EasyChair's data download. The files of its assignment page have no headers, and are plain tables."""

from functools import partial

from harm_pipeline.review.reading.layouts.base import Layout, Pairs, Scores, Source
from harm_pipeline.review.reading.layouts.cells import bids_of

_PAPER = "submission_#"
_MEMBER = "member_#"
_NAME = "member_name"
_BID = "bid"


def _bids(source: Source) -> Scores:
    body = source.body(_PAPER, _MEMBER)
    place = source.header.index
    if not len(body):
        raise source.table.error(0, "has a header and no rows.")
    found = bids_of(source, body, place(_PAPER), place(_MEMBER), place(_BID))
    source.set_columns_aside(_PAPER, _MEMBER, _NAME, _BID)
    if _NAME in source.header:
        found.reviewer_names = dict(zip(body.column(place(_MEMBER)), body.column(place(_NAME)), strict=True))
    return found


def _pairs(value: float, source: Source) -> Pairs:
    source.set_columns_aside(_PAPER, _MEMBER, _NAME)
    return Pairs.in_table(
        source.body(_PAPER, _MEMBER), source.header.index(_PAPER), source.header.index(_MEMBER), value
    )


LAYOUTS = (
    Layout("EasyChair's bids", lambda source: {_PAPER, _MEMBER, _BID} <= set(source.header), {"scores": _bids}),
    Layout(
        "EasyChair's members by submission",
        lambda source: {_PAPER, _MEMBER} <= set(source.header),
        {"assignment": partial(_pairs, float("nan")), "conflicts": partial(_pairs, -1)},
    ),
)
