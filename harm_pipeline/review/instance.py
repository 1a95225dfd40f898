"""A reviewer assignment problem: one of the paper's samples, or a whole conference."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harm_pipeline.allocation.market import BANNED, FORCED, FREE, Market, market_of
from harm_pipeline.errors import HarmError, quoted
from harm_pipeline.fairness.exact import checked_table, whole_numbers

Assignment = Sequence[Sequence[int]] | np.ndarray


def _counts(numbers: object, length: int, what: str) -> np.ndarray:
    array = np.asarray(numbers)
    if (
        array.shape not in ((), (length,))
        or array.dtype.kind not in "iuf"
        or not ((array >= 0) & (array % 1 == 0)).all()
    ):
        raise HarmError(f"{what} must be one whole number or {length} of them, none negative.")
    return np.broadcast_to(np.minimum(array, 10**9), length).astype(np.int64)


def _mask(pairs: object, shape: tuple[int, ...], what: str) -> np.ndarray:
    mask = np.zeros(shape, dtype=bool) if pairs is None else np.array(pairs, dtype=bool)
    if mask.shape != shape:
        raise HarmError(f"The {what} have the shape {mask.shape}, and the scores {shape}.")
    return mask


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
        self.papers, self.reviewers = self.scores.shape
        self.paper_ids = list(paper_ids or map(str, range(self.papers)))
        self.reviewer_ids = list(reviewer_ids or map(str, range(self.reviewers)))
        self.demands = _counts(reviews, self.papers, "The reviews per paper")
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
        self.max_load = np.minimum(_counts(max_load, self.reviewers, "The most papers per reviewer"), self.papers)
        self.min_load = _counts(min_load, self.reviewers, "The fewest papers per reviewer")
        for paper, reviewer in np.argwhere(self.conflicts & self.forced)[:1]:
            raise HarmError(f"{self._pair(paper, reviewer)}, who is both forced and in conflict.")

    def _pair(self, paper: int, reviewer: int) -> str:
        return f"Paper {quoted(self.paper_ids[paper])} has reviewer {quoted(self.reviewer_ids[reviewer])}"

    @cached_property
    def units(self) -> np.ndarray:
        """The scores as integers, each paper's on its own scale."""
        return whole_numbers(self.scores * ~self.conflicts)

    def market(self) -> Market:
        """The instance for the searches. Where the loads leave no choice, the most alone say so."""
        most = self.min_load if self.min_load.sum() == self.demands.sum() else self.max_load
        least = 0 if most.sum() == self.demands.sum() else self.min_load
        pairs = np.where(self.forced, FORCED, np.where(self.conflicts, BANNED, FREE))
        return market_of(self.units, self.demands, least, most, pairs)

    def bundles(self, reviewers: Assignment) -> np.ndarray:
        """An assignment as a mask of papers × reviewers. One that is not valid is refused with the reason."""
        if len(reviewers) != self.papers:
            raise HarmError(f"The assignment covers {len(reviewers)} papers, and there are {self.papers}.")
        held = np.zeros(self.scores.shape, dtype=bool)
        for paper, own in enumerate(reviewers):
            name = f"Paper {quoted(self.paper_ids[paper])}"
            for reviewer in own:
                if reviewer not in range(self.reviewers):
                    raise HarmError(f"{name} has reviewer {quoted(reviewer)}, but they are 0 to {self.reviewers - 1}.")
                if held[paper, int(reviewer)] or self.conflicts[paper, int(reviewer)]:
                    cause = " twice" if held[paper, int(reviewer)] else ", who wrote it or has a conflict with it"
                    raise HarmError(f"{self._pair(paper, int(reviewer))}{cause}.")
                held[paper, int(reviewer)] = True
            if len(own) != self.demands[paper]:
                raise HarmError(f"{name} has {len(own)} reviewers and needs {self.demands[paper]}.")
        for paper, reviewer in np.argwhere(self.forced & ~held)[:1]:
            raise HarmError(f"{self._pair(paper, reviewer)} forced on it, but not assigned.")
        loads = held.sum(axis=0)
        for at in np.flatnonzero((loads > self.max_load) | (loads < self.min_load))[:1]:
            limit = f"at most {self.max_load[at]}" if loads[at] > self.max_load[at] else f"at least {self.min_load[at]}"
            raise HarmError(f"Reviewer {quoted(self.reviewer_ids[at])} has {loads[at]} papers and must have {limit}.")
        return held

    def utilities(self, reviewers: Assignment) -> np.ndarray:
        """Each paper's utility, in its own integer units."""
        return np.asarray((self.units * self.bundles(reviewers)).sum(axis=1))


def reviewers_of(held: np.ndarray) -> tuple[tuple[int, ...], ...]:
    """A mask as each paper's reviewers."""
    return tuple(tuple(np.flatnonzero(row).tolist()) for row in held)


@dataclass(frozen=True)
class Outcome:
    """Each paper's reviewers. ``optimal`` says whether an optimising rule proved its choice, and is else ``None``."""

    reviewers: tuple[tuple[int, ...], ...]
    optimal: bool | None = None
