"""A large conference with few scores, in which the pairs without a score are allowed but not stored.

Those pairs are all worth the same to a paper. So the searches run on a relaxation, in which a few *placeholders* without a
limit on their load take the place of all reviewers without a score. Every assignment has a counterpart there with the same
utilities, so a bound carries over. What a search finds is completed with reviewers who have room. In the rare case that
none fits a paper, the search is repeated with all of that paper's pairs in place of its placeholders.
"""

from collections.abc import Callable
from copy import copy
from functools import lru_cache, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np
from scipy import sparse

from harm_pipeline.messages.errors import HarmError
from harm_pipeline.review.conferences.scaled_instance import with_given_scores
from harm_pipeline.review.conferences.sparse_instance import SparseInstance
from harm_pipeline.review.instance import Assignment, Instance
from harm_pipeline.review.pair_tables import PairTable, compact, listed_pairs
from harm_pipeline.review.seats import EMPTY, Panels, panels_of

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_MOST_REPEATS = 10
"""If so many papers cannot be completed, the cause is the loads or conflicts of all, and all pairs are searched."""


class _NoReviewerFits(Exception):
    """No reviewer can replace a placeholder of the paper that is the argument."""


class OpenInstance(SparseInstance):
    """An instance whose graph has the scored pairs, and then a placeholder for each seat of the largest panel."""

    full_papers: tuple[int, ...] = ()
    """The papers that the relaxation gives all their pairs, and no placeholder."""

    def __init__(
        self,
        pairs_with: Callable[[PairTable, np.ndarray], sparse.csr_array],
        barred: PairTable,
        in_full: Callable[[], Instance],
        reviews: np.ndarray,
        **limits: Any,
    ) -> None:
        """``pairs_with`` gives the scores with further pairs and a mask of placeholders. ``barred`` has the conflicts."""
        self.pairs_with = pairs_with
        self.barred = barred
        self.in_full = in_full
        self._pairs = pairs_with(None, np.ones((len(reviews), reviews.max()), dtype=bool))
        self.relaxed = lru_cache(maxsize=2)(self._relaxed)
        self._set_up(barred.shape, reviews, **limits)

    def _is_barred(self, paper: int, reviewer: int) -> bool:
        return bool(self.barred.nnz and self.barred[paper, reviewer])

    def _pair_with(self, paper: int, reviewer: int, place: int) -> int:
        pair = super()._pair_with(paper, reviewer, place)
        if pair != EMPTY or self._is_barred(paper, reviewer):
            return pair
        return super()._pair_with(paper, self.barred.shape[1] + place, place)

    def _table(self, entries: sparse.csr_array) -> np.ndarray:
        raise HarmError("This needs a table of all pairs, so read the conference without sparse=True.")

    def _trades(self, panels: Panels) -> PairTable:
        """An assignment's own pairs, and those by which a paper could trade with another for a better reviewer."""
        held = listed_pairs(self.barred.shape, self.seat_papers, np.concatenate(panels).astype(int))
        worst = np.full(self.papers, np.inf)
        np.minimum.at(worst, self.seat_papers, self.graph.scores[self.seats(panels)])
        scores = sparse.coo_array(self._pairs[:, : self.reviewers])
        wanted = listed_pairs(scores.shape, scores.row, scores.col, scores.data > worst[scores.row])
        return held + held @ wanted.T @ held

    def _relaxed(self, panels: Panels | None, full_papers: tuple[int, ...]) -> Instance:
        is_full = np.isin(np.arange(self.papers), full_papers)[:, None]
        further = compact(is_full) @ compact(np.ones((1, self.reviewers), dtype=bool))
        if panels is not None:
            further += self._trades(panels)
        relaxation = _Relaxation(self, self.pairs_with(further, np.tile(~is_full, self.demands.max())))
        relaxation.unscaled = lambda: cast(OpenInstance, with_given_scores(self)).relaxed(None, full_papers)
        return relaxation


class _Relaxation(OpenInstance):
    """The same conference, in which the placeholders count as reviewers."""

    def __init__(self, real: OpenInstance, pairs: sparse.csr_array) -> None:
        self.barred = real.barred
        self._pairs = pairs
        loads = np.append(real.max_load, np.full(pairs.shape[1] - real.reviewers, real.papers))
        self._set_up(pairs.shape, real.demands, loads, 0, real.forced_pairs, real.paper_ids, real.reviewer_ids)

    def panels(self, seats: np.ndarray) -> Panels:
        """Each placeholder gives way to a reviewer with room, if need be by a swap with another pair without a score."""
        graph = self.graph
        reviewers = self.barred.shape[1]
        seated = graph.reviewers[seats]
        room = self.max_load - np.bincount(seated, minlength=self.reviewers)
        free = dict.fromkeys(np.flatnonzero(room[:reviewers]).tolist())
        is_neutral = graph.scores[seats] == graph.scores[graph.starts[self.seat_papers + 1] - 1]
        movable = np.flatnonzero(is_neutral & self.loose(seats)).tolist()

        def may_take(seat: int, reviewer: int) -> bool:
            paper = self.seat_papers[seat]
            panel = seated[self.seat_starts[paper] : self.seat_starts[paper + 1]]
            return reviewer < reviewers and reviewer not in panel and not self._is_barred(paper, reviewer)

        for seat in np.flatnonzero(seated >= reviewers).tolist():
            direct = ((seat, new) for new in free if may_take(seat, new))
            swaps = (
                (other, new)
                for other in movable
                if may_take(seat, seated[other])
                for new in free
                if may_take(other, new)
            )
            if not (way := next(direct, None) or next(swaps, None)):
                raise _NoReviewerFits(self.seat_papers[seat])
            other, new = way
            seated[seat] = seated[other]
            seated[other] = new
            room[new] -= 1
            if not room[new]:
                del free[new]
        return panels_of(graph, seated)


def relaxed(instance: Instance, reviewers: Assignment | None = None) -> Instance:
    """The instance on which to search, for a new assignment or for alternatives to a given one."""
    if not isinstance(instance, OpenInstance):
        return instance
    return instance.relaxed(None if reviewers is None else instance.checked(reviewers), instance.full_papers)


def in_full(instance: Instance) -> Instance:
    """The instance for a search that reads tables of all pairs."""
    return instance.in_full() if isinstance(instance, OpenInstance) else instance


def until_completed(
    search: Callable[Concatenate[Instance, Arguments], Result],
) -> Callable[Concatenate[Instance, Arguments], Result]:
    """Repeat a search with fewer placeholders until its result can be completed with reviewers."""

    @wraps(search)
    def repeating(instance: Instance, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for _ in range(_MOST_REPEATS):
            try:
                return search(instance, *arguments, **keywords)
            except _NoReviewerFits as failure:
                instance = copy(cast(OpenInstance, instance))
                instance.full_papers += failure.args
        return search(in_full(instance), *arguments, **keywords)

    return repeating
