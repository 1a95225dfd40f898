"""HotCRP's downloads of preferences, assignments and conflicts. Reviewers go by their addresses."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from harm_pipeline.messages.errors import quoted
from harm_pipeline.messages.wording import agreeing, listed
from harm_pipeline.reading.tables import Table
from harm_pipeline.review.reading.layouts.base import Layout, Pairs, Scores, Source
from harm_pipeline.review.reading.layouts.cells import scores_of

_SUSPECTED_CONFLICT = -100
"""HotCRP takes this preference or a lower one for a suspected conflict."""
_KINDS = ("primary", "secondary", "pc", "optional", "external")
_REVIEWS = ("review", *_KINDS, *(f"{kind}review" for kind in _KINDS))
_METAREVIEWS = ("meta", "metareview")
_HIDING = "conflict"
"""Of a paper that the chair has a conflict with, a download has only a row whose title says so."""
_CLEARING = ("clearreview", "noreview", "unassignreview")


def _score_column(source: Source, body: Table) -> str:
    """The preferences, or the topic scores if nobody has entered one."""
    has_preferences = not body.column(source.header.index("preference")).is_in(["", "0"]).all()
    if has_preferences or "topic_score" not in source.header:
        return "preference"
    source.remarks.append("no preference is filled in, so it goes by the topic scores")
    return "topic_score"


def _preferences(source: Source) -> Scores:
    body = source.body("paper", "email")
    place = source.header.index
    if not len(body):
        raise source.table.error(0, "has a header and no rows.")
    values = np.zeros(len(body))
    score = _score_column(source, body)
    given = (body.column(place(score)) != "").to_numpy()
    values[given] = body.part(given).numbers([place(score)], score, negative=True)[:, 0]
    conflicts = np.zeros(len(body), dtype=bool)
    if "conflict" in source.header:
        words = body.column(place("conflict")).str.to_lowercase()
        unknown = (~words.is_in(["", "conflict"])).arg_true()
        if len(unknown):
            row = unknown[0]
            raise body.error(row, f"the conflict is {quoted(words[row])}, and should be the word conflict or empty.")
        conflicts = (words == "conflict").to_numpy()
    suspected = (values <= _SUSPECTED_CONFLICT) & ~conflicts & (score == "preference")
    if suspected.any():
        source.remarks.append(
            f"a preference of {_SUSPECTED_CONFLICT} or less as a conflict, unless the pair is assigned"
        )
    source.set_columns_aside("paper", "email", "conflict", score)
    found = scores_of(body, place("paper"), place("email"), values, given, conflicts=conflicts, suspected=suspected)
    found.are_bids = score == "preference"
    found.is_partial = True
    return found


def _check_clearing(body: Table, papers: pl.Series, is_review: np.ndarray, is_clearing: np.ndarray) -> None:
    reviewed: set[str] = set()
    for row, paper in enumerate(papers):
        if is_clearing[row] and paper in reviewed:
            raise body.error(row, "clears reviews that earlier lines assign; download the assignments afresh.")
        if is_review[row]:
            reviewed.add(paper)


def _hidden_papers(source: Source, body: Table, is_none: np.ndarray) -> np.ndarray:
    """The mask of the rows that stand for a paper which the download hides."""
    is_hidden = is_none.copy()
    is_hidden[is_none] = [_HIDING in " ".join(body.row(row)).lower() for row in np.flatnonzero(is_none).tolist()]
    if papers := body.column(source.header.index("paper")).filter(is_hidden).to_list():
        are = f"{agreeing(len(papers), 'paper', 'papers')} {listed(map(quoted, papers))} {agreeing(len(papers), 'is', 'are')}"
        source.warn(
            f"{are} hidden by a conflict of whoever downloaded this, so the reviewers' loads are understated, and a "
            "witness may overload one. Have an administrator without that conflict download it.",
            int(body.lines[is_hidden][0]),
        )
    return is_hidden


def _assignments(source: Source) -> Pairs:
    """A metareview is another job than a review, unless the file has no others."""
    body = source.body("paper", "action")
    place = source.header.index
    actions = body.column(place("action")).str.to_lowercase()
    is_review, is_meta, is_clearing = (actions.is_in(words).to_numpy() for words in (_REVIEWS, _METAREVIEWS, _CLEARING))
    _check_clearing(body, body.column(place("paper")), is_review | is_meta, is_clearing)
    is_hidden = _hidden_papers(source, body, (actions == "none").to_numpy())
    others = ~(is_review | is_meta | is_clearing | is_hidden)
    kinds = ", ".join(map(quoted, actions.filter(others).unique(maintain_order=True)[:5]))
    source.account.set_lines_aside(body.lines[others].tolist(), f"no review is assigned by {kinds}")
    source.set_columns_aside("paper", "action", "email")
    if not is_review.any():
        return Pairs.in_table(body, place("paper"), place("email"), kept=is_meta)
    if actions.filter(is_review).n_unique() > 1:
        source.remarks.append("primary, secondary and other reviews alike")
    source.account.set_lines_aside(body.lines[is_meta].tolist(), "metareviews are left out")
    overseeing = Pairs.in_table(body, place("paper"), place("email"), kept=is_meta) if is_meta.any() else None
    return replace(Pairs.in_table(body, place("paper"), place("email"), kept=is_review), overseeing=overseeing)


def _conflicts(source: Source) -> Pairs:
    source.set_columns_aside("paper", "email")
    return Pairs.in_table(source.body("paper", "email"), source.header.index("paper"), source.header.index("email"), -1)


def _having(*names: str) -> Callable[[Source], bool]:
    return lambda source: {"paper", "email", *names} <= set(source.header)


LAYOUTS = (
    # The autoassigner's output has the preferences of its pairs too.
    Layout("HotCRP's assignments", _having("action"), {"assignment": _assignments}),
    Layout("HotCRP's preferences", _having("preference"), {"scores": _preferences}),
    Layout("HotCRP's conflicts", _having("conflicttype"), {"conflicts": _conflicts}),
)
