"""From a table's columns to scores, for the layouts that are tables."""

from functools import partial

import numpy as np

from harm_pipeline.messages.errors import quoted
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.matrix import long_places
from harm_pipeline.reading.tables import Table, is_number
from harm_pipeline.review.pair_tables import listed_pairs
from harm_pipeline.review.reading.layouts.base import Bids, Scores, Source

_FAR_BELOW = -9
"""Tools mark conflicts with -1, or with such numbers as -99 and -1000."""
NO_BID = ("", "none", "no bid", "no response", "no answer", "not entered")
DEFAULT_BIDS: Bids = {"yes": 1.0, "maybe": 0.5, "no": 0.0, "conflict": None} | dict.fromkeys(NO_BID, 0.0)


def bid_word(cell: str) -> str:
    """A bid as we spell it."""
    return " ".join(cell.lower().replace("_", " ").split())


def known_bids(source: Source) -> Bids:
    """The default words, and the user's."""
    return {**DEFAULT_BIDS, **{bid_word(word): score for word, score in source.bids.items()}}


def unknown_bid(word: str) -> str:
    """The end of a sentence about a word that has no score."""
    return f"the bid {quoted(word)} has no score; give it one with --bid WORD=SCORE, or --bid WORD=conflict."


def scores_of(
    body: Table, paper: int, reviewer: int, values: np.ndarray, scored: np.ndarray | bool = True, **masks: np.ndarray
) -> Scores:
    """Sparse tables from rows. ``masks`` marks the rows that are ``conflicts`` or ``suspected``."""
    (rows, papers), (columns, reviewers) = long_places(body, (paper, reviewer), ("paper", "reviewer"))
    spread = partial(listed_pairs, (len(papers), len(reviewers)), rows, columns)
    found = Scores(spread(values.astype(float)), papers, reviewers, spread(scored))
    for name, mask in masks.items():
        setattr(found, name, spread(mask) if mask.any() else None)
    return found


def bids_of(source: Source, body: Table, paper: int, reviewer: int, bid: int) -> Scores:
    """Scores from a column of bids, which may also be numbers."""
    cells = body.column(bid)
    bids = known_bids(source)
    words = {cell: bid_word(cell) for cell in cells.unique(maintain_order=True)}
    for cell, word in words.items():
        if word not in bids and not is_number(cell):
            raise body.error(cells.index_of(cell) or 0, unknown_bid(cell))
    meant = {cell: bids[word] for cell, word in words.items() if word in bids}
    is_word = cells.is_in(list(meant)).to_numpy()
    values = np.zeros(len(body))
    values[is_word] = [np.nan if meant[cell] is None else meant[cell] for cell in cells.filter(is_word)]
    values[~is_word] = body.part(~is_word).numbers([bid], "bid", negative=True)[:, 0]
    scored = ~cells.is_in([cell for cell, word in words.items() if word in NO_BID]).to_numpy()
    found = scores_of(body, paper, reviewer, np.nan_to_num(values), scored, conflicts=np.isnan(values))
    found.are_bids = True
    source.remarks += explained({words[cell]: score for cell, score in meant.items() if cell})
    return found


def explained(bids: Bids) -> list[str]:
    """What the words count as."""
    meanings = (f"{word} {'bars the pair' if score is None else f'as {score:g}'}" for word, score in bids.items())
    return [", ".join(meanings)] if bids else []


def settle_negative_scores(source: Source, scores: Scores) -> None:
    """Where just one negative number stands among scores that are none, it may mark conflicts."""
    least = scores.values.min()
    if least >= 0 or source.hints.negative == "score":
        return
    is_negative = scores.values < 0
    is_far_below = least <= _FAR_BELOW and -least > scores.values.max()
    is_marker = (least == -1 or is_far_below) and not (is_negative != (scores.values == least)).sum()
    if source.hints.negative is None and not is_marker:
        return
    if source.hints.negative is None:
        choices = Choice("a low score", "--negative score"), Choice("a conflict", "--negative conflict")
        raise ambiguous(source.path, None, f"has no negative score but {least:g}, which could be", *choices)
    scores.conflicts = is_negative if scores.conflicts is None else scores.conflicts + is_negative
    scores.values = scores.values - scores.values * is_negative
    source.remarks.append("negative scores as conflicts")
