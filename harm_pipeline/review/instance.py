"""A reviewer assignment problem: one of the paper's samples, or a whole conference."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from harm_pipeline.allocation.listing import Listing, find_pair, listing_of
from harm_pipeline.allocation.market import BANNED, FORCED, FREE, Market, market_of
from harm_pipeline.computing.masks import first_true
from harm_pipeline.fairness.exact import checked_table, whole_numbers
from harm_pipeline.messages.errors import HarmError, quoted
from harm_pipeline.review.pair_tables import PairTable, compact
from harm_pipeline.review.seats import EMPTY, Panels, graph_of, panels_of, totals

Assignment = Sequence[Sequence[int]] | np.ndarray
NO_ASSIGNMENT = "No assignment meets the demands, loads, conflicts and forced pairs together."
_MOST_COUNT = 10**9
"""A larger load or demand is no different, and sums of these still fit in 64 bits."""


def _counts(numbers: object, length: int, what: str) -> np.ndarray:
    array = np.asarray(numbers)
    is_numeric = array.shape in ((), (length,)) and array.dtype.kind in "iuf"
    if not (is_numeric and ((array >= 0) & (array % 1 == 0)).all()):
        raise HarmError(f"{what} must be one whole number or {length} of them, none negative.")
    return np.broadcast_to(np.minimum(array, _MOST_COUNT), length).astype(np.int64)


def _mask(pairs: object, shape: tuple[int, ...], what: str) -> np.ndarray:
    mask = np.zeros(shape, dtype=bool) if pairs is None else np.array(pairs, dtype=bool)
    if mask.shape != shape:
        raise HarmError(f"The {what} have the shape {mask.shape}, and the scores {shape}.")
    return mask


def _seated(reviewers: Assignment) -> np.ndarray:
    return np.array([reviewer for own in reviewers for reviewer in own], dtype=int)


class Instance:
    """Scores of papers × reviewers, used as given.

    Without ``max_load`` this is the paper's model: reviewer i wrote paper i, and everyone gives and gets ``reviews``.
    With it, this is a whole conference, restricted only by the loads and the masks ``conflicts`` and ``forced``.
    ``reviews`` and the loads are one number, or one for each paper or reviewer. Ids are used in messages.
    """

    def __init__(
        self,
        scores: object,
        reviews: object = 3,
        *,
        max_load: object = None,
        min_load: object = 0,
        conflicts: object = None,
        forced: object = None,
        paper_ids: Sequence[str] | None = None,
        reviewer_ids: Sequence[str] | None = None,
    ) -> None:
        self.scores = checked_table(scores, "paper", "reviewer", "score")
        self._set_people(self.scores.shape, reviews, paper_ids, reviewer_ids)
        self.conflicts = _mask(conflicts, self.scores.shape, "conflicts")
        self.forced = _mask(forced, self.scores.shape, "forced pairs")
        self.authors_review = (
            max_load is None and conflicts is None and forced is None and np.asarray(reviews).ndim == 0
        )
        if max_load is None:
            if self.papers != self.reviewers:
                raise HarmError(
                    f"{self.papers} papers cannot have {self.reviewers} authors; a whole conference needs max_load."
                )
            if self.papers <= self.demands.max():
                raise HarmError(f"{self.papers} papers are too few for {self.demands.max()} reviews each.")
            np.fill_diagonal(self.conflicts, True)
            max_load = min_load = self.demands
        self._set_limits(max_load, min_load, self.forced)

    def _set_people(
        self, shape: Sequence[int], reviews: object, paper_ids: Sequence[str] | None, reviewer_ids: Sequence[str] | None
    ) -> None:
        self.papers, self.reviewers = shape
        self.paper_ids = list(paper_ids or map(str, range(self.papers)))
        self.reviewer_ids = list(reviewer_ids or map(str, range(self.reviewers)))
        self.demands = _counts(reviews, self.papers, "The reviews per paper")

    def _set_limits(self, max_load: object, min_load: object, forced: PairTable) -> None:
        self.max_load = np.minimum(_counts(max_load, self.reviewers, "The most papers per reviewer"), self.papers)
        self.min_load = _counts(min_load, self.reviewers, "The fewest papers per reviewer")
        self._forced: dict[int, list[int]] = {}
        for paper, reviewer in np.transpose(forced.nonzero()).tolist():
            if (pair := self._pair_with(paper, reviewer, 0)) == EMPTY:
                raise HarmError(f"{self._pair(paper, reviewer)}, who is both forced and in conflict.")
            self._forced.setdefault(paper, []).append(pair)

    @cached_property
    def graph(self) -> Listing:
        """The pairs that are not in conflict."""
        allowed = ~self.conflicts
        columns = np.arange(self.reviewers, dtype=np.int32)
        starts = np.append(0, np.cumsum(allowed.sum(axis=1)))
        reviewers = np.broadcast_to(columns, allowed.shape)
        return graph_of(starts, reviewers[allowed], self.scores[allowed], self.demands)

    @cached_property
    def seat_starts(self) -> np.ndarray:
        """Where each paper's seats start, and then their end."""
        return self.graph.seats

    @cached_property
    def seat_papers(self) -> np.ndarray:
        """The paper of each seat."""
        return self.graph.papers

    def _forced_list(self) -> np.ndarray:
        return np.array([pair for pairs in self._forced.values() for pair in pairs], dtype=int)

    @cached_property
    def pair_units(self) -> np.ndarray:
        """The graph's scores as integers, each paper's on its own scale."""
        rows = np.split(self.graph.scores, self.graph.starts[1:-1])
        return np.concatenate([whole_numbers(row[None])[0] if len(row) else row.astype(np.int64) for row in rows])

    def loose(self, seats: np.ndarray) -> np.ndarray:
        """The mask of the seats whose pair is not forced."""
        return ~np.isin(seats, self._forced_list())

    def forced_seats(self) -> np.ndarray:
        """The seats with only the forced pairs."""
        seats = np.full(len(self.seat_papers), EMPTY)
        for paper, pairs in self._forced.items():
            if len(pairs) > self.demands[paper]:
                raise HarmError(NO_ASSIGNMENT)
            first = self.seat_starts[paper]
            seats[first : first + len(pairs)] = pairs
        return seats

    def _pair(self, paper: int, reviewer: int) -> str:
        return f"Paper {quoted(self.paper_ids[paper])} has reviewer {quoted(self.reviewer_ids[reviewer])}"

    @cached_property
    def units(self) -> np.ndarray:
        """The scores as integers, each paper's on its own scale."""
        units = np.zeros(self.scores.shape, dtype=np.int64)
        papers = np.repeat(np.arange(self.papers), np.diff(self.graph.starts))
        units[papers, self.graph.reviewers] = self.pair_units
        return units

    def binding_loads(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most loads. Where they leave no choice, the most alone say so."""
        reviews = self.demands.sum()
        most = self.min_load if self.min_load.sum() == reviews else self.max_load
        if most.sum() == reviews:
            return np.zeros_like(most), most
        return self.min_load.copy(), most

    def market(self) -> Market:
        """The instance as tables."""
        pairs = np.where(self.forced, FORCED, np.where(self.conflicts, BANNED, FREE))
        return market_of(self.units, self.demands, *self.binding_loads(), pairs)

    def listing(self) -> Listing:
        """The graph with whole values, forced pairs and loads. A search may change it, so each gets its own."""
        graph = self.graph
        least, most = self.binding_loads()
        return listing_of(
            graph.starts, graph.reviewers, self.pair_units, self._forced_list(), self.demands, least, most
        )

    def _pair_with(self, paper: int, reviewer: int, place: int) -> int:
        """The graph's pair for a reviewer who has a place in a paper's panel, or ``EMPTY``."""
        return find_pair(self.graph.starts, self.graph.reviewers, paper, reviewer)

    def _panel(self, paper: int, own: Sequence[int]) -> list[int]:
        name = f"Paper {quoted(self.paper_ids[paper])}"
        if len(own) != self.demands[paper]:
            raise HarmError(f"{name} has {len(own)} reviewers and needs {self.demands[paper]}.")
        pairs: list[int] = []
        for place, reviewer in enumerate(own):
            if not (isinstance(reviewer, Real) and 0 <= reviewer < self.reviewers and reviewer % 1 == 0):
                raise HarmError(f"{name} has reviewer {quoted(reviewer)}, but they are 0 to {self.reviewers - 1}.")
            pair = self._pair_with(paper, int(reviewer), place)
            if pair == EMPTY:
                raise HarmError(f"{self._pair(paper, int(reviewer))}, who wrote it or has a conflict with it.")
            if reviewer in own[:place]:
                raise HarmError(f"{self._pair(paper, int(reviewer))} twice.")
            pairs.append(pair)
        for pair in self._forced.get(paper, ()):
            if pair not in pairs:
                raise HarmError(f"{self._pair(paper, self.graph.reviewers[pair])} forced on it, but not assigned.")
        return pairs

    def seats(self, reviewers: Assignment) -> np.ndarray:
        """An assignment as pairs of the graph. One that is not valid is refused with the reason."""
        if len(reviewers) != self.papers:
            raise HarmError(f"The assignment covers {len(reviewers)} papers, and there are {self.papers}.")
        seats = np.array(
            [pair for paper, own in enumerate(reviewers) for pair in self._panel(paper, [*own])], dtype=int
        )
        loads = self.loads(reviewers)
        is_outside = (loads > self.max_load) | (loads < self.min_load)
        if (at := first_true(is_outside)) is not None:
            limit = f"at most {self.max_load[at]}" if loads[at] > self.max_load[at] else f"at least {self.min_load[at]}"
            raise HarmError(f"Reviewer {quoted(self.reviewer_ids[at])} has {loads[at]} papers and must have {limit}.")
        return seats

    def loads(self, reviewers: Assignment) -> np.ndarray:
        """How many papers each reviewer has in an assignment."""
        return np.bincount(_seated(reviewers), minlength=self.reviewers)

    def panels(self, seats: np.ndarray) -> Panels:
        """Pairs of the graph as an assignment."""
        return panels_of(self.graph, self.graph.reviewers[seats])

    def checked(self, reviewers: Assignment) -> Panels:
        """An assignment with each paper's reviewers in order. One that is not valid is refused with the reason."""
        self.seats(reviewers)
        return panels_of(self.graph, _seated(reviewers))

    def bundles(self, reviewers: Assignment) -> np.ndarray:
        """An assignment as a mask of papers × reviewers. One that is not valid is refused with the reason."""
        held = np.zeros(self.scores.shape, dtype=bool)
        held[self.graph.papers, _seated(self.checked(reviewers))] = True
        return held

    def utilities(self, reviewers: Assignment) -> np.ndarray:
        """Each paper's utility, in its own integer units."""
        return totals(self.graph, self.pair_units, self.seats(reviewers))


def reviewers_of(held: PairTable) -> Panels:
    """A mask as each paper's reviewers."""
    pairs = compact(held).sorted_indices()
    return tuple(tuple(panel.tolist()) for panel in np.split(pairs.indices, pairs.indptr[1:-1]))


@dataclass(frozen=True)
class Outcome:
    """Each paper's reviewers. ``optimal`` says whether an optimising rule proved its choice, and is else ``None``."""

    reviewers: tuple[tuple[int, ...], ...]
    optimal: bool | None = None
