"""A conference as it was read, and the instances made from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import add
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from harm_pipeline.errors import HarmError, Problem
from harm_pipeline.review.instance import Instance
from harm_pipeline.review.pair_tables import PairTable, compact
from harm_pipeline.review.sparse_instance import SparseInstance
from harm_pipeline.seeds import seeded

LEAST_SCORE = 0.001
_USUAL_REVIEWS = 3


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


class FileRead(NamedTuple):
    """A file, its role, its layout, and what its rows and columns were taken to be."""

    path: Path
    role: str
    layout: str
    remarks: tuple[str, ...]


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
    """-1 for a reviewer whom the files give no limit."""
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
        notes, possible = [], min(size, *self.scores.shape)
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
        random, size = seeded(f"{self.name}/{number}"), min(size, *self.scores.shape)
        if size <= reviews:
            raise HarmError(f"Samples of {size} papers are too few for {reviews} reviews each.")
        by_conflicts = len(self._matching) >= size
        if by_conflicts:
            papers, authors = self._matching[random.permutation(len(self._matching))[:size]].T.tolist()
        else:
            papers, authors = random.permutation(len(self.scores))[:size].tolist(), []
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
        unstated = _USUAL_REVIEWS if self.assignment is None else self.assignment.sum(axis=1)
        return np.broadcast_to(reviews or (unstated if self.reviews is None else self.reviews), self.scores.shape[0])

    def _loads(self, max_load: int | None, needed: int) -> np.ndarray:
        loads = np.broadcast_to(max_load or (-1 if self.max_load is None else self.max_load), self.scores.shape[1])
        if self.assignment is not None:
            return np.where(loads < 0, self.assignment.sum(axis=0).max(), loads)
        unserved = max(needed - loads[loads >= 0].sum(), 0)
        mean = max(-(-needed // len(loads)), -(-unserved // max(1, (loads < 0).sum())))
        return np.where(loads < 0, mean, loads)

    def _scored_pairs(self, prepare: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> sparse.csr_array:
        """The prepared scores of the pairs that have one or are assigned, and are in no conflict."""
        allowed = reduce(
            add, (compact(pairs) for pairs in (self.scored, self.assignment, self.forced) if pairs is not None)
        )
        allowed = (allowed if self.conflicts is None else allowed > compact(self.conflicts)).sorted_indices()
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
        loads, least = self._loads(max_load, int(demands.sum())), 0 if self.min_load is None else self.min_load
        rest: dict[str, Any] = {
            "max_load": loads,
            "min_load": least if min_load is None else np.minimum(min_load, loads),
            "paper_ids": self.paper_ids,
            "reviewer_ids": self.reviewer_ids,
        }
        if scored_only and self.scored is not None:
            return SparseInstance(self._scored_pairs(prepare), demands, forced=compact(self.forced), **rest)
        self._refuse_sparse("Without scored_only, an instance")
        barred = np.zeros(self.scores.shape, dtype=bool) if self.conflicts is None else self.conflicts
        return Instance(prepare(self.scores, barred), demands, conflicts=barred, forced=self.forced, **rest)


def generate_conference(
    name: str = "generated", papers: int = 120, reviewers: int = 150, topics: int = 8
) -> Conference:
    """A made-up conference. Topics differ in popularity, and scores are noisy similarities of mixes of topics."""
    random = seeded(name)

    def mixes(count: int, popularity: np.ndarray) -> np.ndarray:
        mix = random.dirichlet(np.full(topics, 0.3), count) + np.eye(topics)[random.choice(topics, count, p=popularity)]
        return np.asarray(mix / np.linalg.norm(mix, axis=1, keepdims=True))

    popularity = random.dirichlet(np.full(topics, 3.0))
    similarity = mixes(papers, popularity) @ mixes(reviewers, (popularity + 1 / topics) / 2).T
    scores = similarity * random.uniform(0.5, 1, reviewers) + random.normal(0, 0.05, similarity.shape)
    return Conference(name, np.round(scores, 4))
