"""HotCRP's downloads of preferences, assignments and conflicts. Reviewers go by their addresses."""

from collections.abc import Callable

import numpy as np

from harm_pipeline.errors import quoted
from harm_pipeline.review.reading.layouts.base import Layout, Pairs, Scores, Source
from harm_pipeline.review.reading.layouts.cells import scores_of

_SUSPECTED_CONFLICT = -100
"""HotCRP takes this preference or a lower one for a suspected conflict."""
_KINDS = ("primary", "secondary", "pc", "optional", "meta", "external")
_REVIEWS = ("review", *_KINDS, *(f"{kind}review" for kind in _KINDS))
_CLEARING = ("clearreview", "noreview", "unassignreview")


def _preferences(source: Source) -> Scores:
    body = source.body("paper", "email")
    place = source.header.index
    if not len(body):
        raise source.table.error(0, "has a header and no rows.")
    values = np.zeros(len(body))
    given = (body.column(place("preference")) != "").to_numpy()
    values[given] = body.part(given).numbers([place("preference")], "preference", negative=True)[:, 0]
    conflicts = np.zeros(len(body), dtype=bool)
    if "conflict" in source.header:
        words = body.column(place("conflict")).str.to_lowercase()
        unknown = (~words.is_in(["", "conflict"])).arg_true()
        if len(unknown):
            row = unknown[0]
            raise body.error(row, f"the conflict is {quoted(words[row])}, and should be the word conflict or empty.")
        conflicts = (words == "conflict").to_numpy()
    suspected = (values <= _SUSPECTED_CONFLICT) & ~conflicts
    if suspected.any():
        source.remarks.append(
            f"a preference of {_SUSPECTED_CONFLICT} or less as a conflict, unless the pair is assigned"
        )
    if unread := [name for name in ("expertise", "topic_score") if name in source.header]:
        source.remarks.append(f"columns left unread: {', '.join(unread)}")
    found = scores_of(body, place("paper"), place("email"), values, given, conflicts=conflicts, suspected=suspected)
    found.are_bids = True
    return found


def _assignments(source: Source) -> Pairs:
    body = source.body("paper", "action")
    place = source.header.index
    actions = body.column(place("action")).str.to_lowercase()
    papers = body.column(place("paper"))
    is_review, is_clearing = (actions.is_in(words).to_numpy() for words in (_REVIEWS, _CLEARING))
    reviewed: set[str] = set()
    for row, paper in enumerate(papers):
        if is_clearing[row] and paper in reviewed:
            raise body.error(row, "clears reviews that earlier lines assign; download the assignments afresh.")
        if is_review[row]:
            reviewed.add(paper)
    if (others := ~is_review & ~is_clearing).any():
        kinds = ", ".join(map(quoted, actions.filter(others).unique(maintain_order=True)[:5]))
        source.warn(
            f"{others.sum():,} row(s) assign no review, and were left unread: {kinds}.", int(body.lines[others][0])
        )
    if actions.filter(is_review).n_unique() > 1:
        source.remarks.append("all kinds of review alike")
    return Pairs.in_table(body, place("paper"), place("email"), kept=is_review)


def _conflicts(source: Source) -> Pairs:
    return Pairs.in_table(source.body("paper", "email"), source.header.index("paper"), source.header.index("email"), -1)


def _having(*names: str) -> Callable[[Source], bool]:
    return lambda source: {"paper", "email", *names} <= set(source.header)


LAYOUTS = (
    Layout("HotCRP's preferences", _having("preference"), {"scores": _preferences}),
    Layout("HotCRP's assignments", _having("action"), {"assignment": _assignments}),
    Layout("HotCRP's conflicts", _having("conflicttype"), {"conflicts": _conflicts}),
)
