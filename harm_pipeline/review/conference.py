"""A conference as it was read, and the instances made from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import add
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from harm_pipeline.computing.seeds import seeded
from harm_pipeline.messages.errors import HarmError, Problem
from harm_pipeline.reading.account import Account
from harm_pipeline.review.instance import Instance
from harm_pipeline.review.pair_tables import PairTable, compact, dense
from harm_pipeline.review.sparse_instance import SparseInstance

LEAST_SCORE = 0.001
"""The paper's floor on a score, as a share of the paper's best."""
NO_LIMIT = -1
"""The load of a reviewer for whom the files give none."""
_USUAL_REVIEWS = 3
"""As in the paper, and at most conferences."""
_SCORE_NOISE = 1e-9
"""Relative to a paper's largest score, what adding floats in another order can change."""


def prepared(scores: np.ndarray, barred: np.ndarray, floor: float = LEAST_SCORE) -> np.ndarray:
    """Scores clipped at 0, over each paper's best among those it may have, and at least the floor.

    >>> prepared(np.array([[9.0, 2.0, 1.0, -1.0]]), np.array([[True, False, False, False]])).tolist()
    [[0.0, 1.0, 0.5, 0.001]]
    """
    usable = np.where(barred, 0, np.maximum(scores, 0))
    best = usable.max(axis=1, keepdims=True)
    return np.where(barred, 0, np.maximum(usable / np.where(best > 0, best, 1), floor))


def _less_least(scores: np.ndarray, barred: np.ndarray) -> np.ndarray:
    """Each paper's scores less its least among those it may have."""
    usable = np.where(barred, scores.max(axis=1, keepdims=True), scores)
    return np.asarray(usable - usable.min(axis=1, keepdims=True))


class _People(TypedDict):
    """The arguments that dense and sparse instances share."""

    max_load: np.ndarray
    min_load: np.ndarray | int
    paper_ids: list[str] | None
    reviewer_ids: list[str] | None


class FileRead(NamedTuple):
    """A file, its role, its layout, and what its rows and columns were taken to be."""

    path: Path
    role: str
    layout: str
    remarks: tuple[str, ...]
    account: Account | None = None
    """For a table, what was set aside."""


@dataclass(frozen=True)
class Sample:
    """One instance of the paper's model, with the conference's indices of its papers and their authors."""

    instance: Instance
    papers: list[int]
    authors: list[int]
    authorship: str
    """``conflicts`` or ``best_score``: how the authors were inferred."""


@dataclass(eq=False)
class Conference:
    """Raw scores of papers × reviewers, and whatever else the files gave. Its tables are all dense or all sparse."""

    name: str
    scores: PairTable = field(repr=False)
    conflicts: PairTable | None = field(default=None, repr=False)
    forced: PairTable | None = field(default=None, repr=False)
    reviews: np.ndarray | None = field(default=None, repr=False)
    max_load: np.ndarray | None = field(default=None, repr=False)
    """``NO_LIMIT`` for a reviewer whom the files give no limit."""
    min_load: np.ndarray | None = field(default=None, repr=False)
    paper_ids: list[str] | None = field(default=None, repr=False)
    reviewer_ids: list[str] | None = field(default=None, repr=False)
    warnings: list[Problem] = field(default_factory=list, repr=False)
    scored: PairTable | None = field(default=None, repr=False)
    """The pairs that the files give a score or a bid."""
    assignment: PairTable | None = field(default=None, repr=False)
    """The pairs of the assignment that was read with it."""
    are_bids: bool = field(default=False, repr=False)
    reviewer_names: dict[str, str] = field(default_factory=dict, repr=False)
    files: list[FileRead] = field(default_factory=list, repr=False)

    @cached_property
    def _matching(self) -> np.ndarray:
        """Pairs of paper and author, from a maximum matching on the conflicts."""
        if self.conflicts is None:
            return np.zeros((0, 2), dtype=int)
        author = maximum_bipartite_matching(sparse.csr_array(self.conflicts), perm_type="column")
        return np.column_stack([np.flatnonzero(author >= 0), author[author >= 0]])

    def sampling_notes(self, size: int) -> list[str]:
        """How sampling must depart from the paper's protocol here."""
        notes = []
        possible = min(size, *self.scores.shape)
        if possible < size:
            papers, reviewers = self.scores.shape
            notes.append(f"has {papers} papers and {reviewers} reviewers, so a sample has {possible} and not {size}.")
        if 0 < len(self._matching) < possible:
            notes.append(
                f"its conflicts match only {len(self._matching)} authors, so authors are inferred from scores."
            )
        return notes

    def sample(self, number: int, size: int = 50, reviews: int = 3) -> Sample:
        """The sample with that number. It depends only on the conference, its name and the arguments."""
        self._refuse_sparse("Sampling")
        random = seeded(f"{self.name}/{number}")
        size = min(size, *self.scores.shape)
        if size <= reviews:
            raise HarmError(f"Samples of {size} papers are too few for {reviews} reviews each.")
        by_conflicts = len(self._matching) >= size
        if by_conflicts:
            papers, authors = self._matching[random.permutation(len(self._matching))[:size]].T.tolist()
        else:
            papers = random.permutation(len(self.scores))[:size].tolist()
            authors = []
            for paper in papers:
                scores = self.scores[paper].copy()
                scores[authors] = -np.inf
                authors.append(int(scores.argmax()))
        instance = Instance(prepared(self.scores[np.ix_(papers, authors)], np.eye(size, dtype=bool)), reviews)
        return Sample(instance, papers, authors, "conflicts" if by_conflicts else "best_score")

    def _refuse_sparse(self, what: str) -> None:
        if sparse.issparse(self.scores):
            raise HarmError(
                f"{what} needs all pairs of paper and reviewer, so read the conference without sparse=True."
            )

    def _demands(self, reviews: int | None) -> np.ndarray:
        demands: np.ndarray | int
        if reviews:
            demands = reviews
        elif self.reviews is not None:
            demands = self.reviews
        elif self.assignment is not None:
            demands = self.assignment.sum(axis=1)
        else:
            demands = _USUAL_REVIEWS
        return np.broadcast_to(demands, self.scores.shape[0])

    def _loads(self, max_load: int | None, needed: int) -> np.ndarray:
        stated = NO_LIMIT if self.max_load is None else self.max_load
        loads = np.broadcast_to(max_load or stated, self.scores.shape[1])
        is_unstated = loads < 0
        if self.assignment is not None:
            return np.where(is_unstated, self.assignment.sum(axis=0).max(), loads)
        left_over = max(needed - loads[~is_unstated].sum(), 0)
        mean_of_all = -(-needed // len(loads))
        mean_of_rest = -(-left_over // max(1, is_unstated.sum()))
        return np.where(is_unstated, max(mean_of_all, mean_of_rest), loads)

    def _scored_pairs(self, prepare: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> sparse.csr_array:
        """The prepared scores of the pairs that have one or are assigned, and are in no conflict."""
        masks = [compact(pairs) for pairs in (self.scored, self.assignment, self.forced) if pairs is not None]
        allowed = reduce(add, masks)
        if self.conflicts is not None:
            allowed = allowed > compact(self.conflicts)
        allowed = allowed.sorted_indices()
        scores = np.asarray(self.scores[allowed.nonzero()], dtype=float) if allowed.nnz else np.zeros(0)
        for row in filter(len, np.split(scores, allowed.indptr[1:-1])):
            row[:] = prepare(row[None], np.zeros((1, len(row)), dtype=bool))
        return sparse.csr_array((scores, allowed.indices, allowed.indptr), allowed.shape)

    def whole(
        self,
        reviews: int | None = None,
        max_load: int | None = None,
        *,
        min_load: int | None = None,
        scored_only: bool = False,
        floor: float = LEAST_SCORE,
        subtract_least: bool = False,
    ) -> Instance:
        """All papers and reviewers, with scores prepared as in a sample. The arguments override the files.

        Where neither says, each paper needs as many reviews as it has in the assignment, and a reviewer takes at most
        its largest load. Without an assignment, those are 3 and the mean load, rounded up.
        """
        if not 0 <= floor <= 1:
            raise HarmError(f"The floor is a share of a paper's best score, from 0 to 1, not {floor:g}.")

        def prepare(scores: np.ndarray, barred: np.ndarray) -> np.ndarray:
            return prepared(_less_least(scores, barred) if subtract_least else scores, barred, floor)

        demands = self._demands(reviews)
        loads = self._loads(max_load, int(demands.sum()))
        least = 0 if self.min_load is None else self.min_load
        people = _People(
            max_load=loads,
            min_load=least if min_load is None else np.minimum(min_load, loads),
            paper_ids=self.paper_ids,
            reviewer_ids=self.reviewer_ids,
        )
        if scored_only and self.scored is not None:
            return SparseInstance(self._scored_pairs(prepare), demands, forced=compact(self.forced), **people)
        self._refuse_sparse("Without scored_only, an instance")
        barred = np.zeros(self.scores.shape, dtype=bool) if self.conflicts is None else self.conflicts
        return Instance(prepare(self.scores, barred), demands, conflicts=barred, forced=self.forced, **people)


def loses_by_raw_scores(conference: Conference, paper: int, old: Sequence[int], new: Sequence[int]) -> bool:
    """Whether a paper's new reviewers have a lower total in the files' own scores."""
    if set(old) == set(new):
        return False
    (raw,) = dense(conference.scores[[paper]])
    return bool(raw[list(new)].sum() - raw[list(old)].sum() < -_SCORE_NOISE * np.abs(raw).max())
