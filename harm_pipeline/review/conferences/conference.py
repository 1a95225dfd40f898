"""A conference as it was read, and the instances made from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from operator import add
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from harm_pipeline.computing.seeds import seeded
from harm_pipeline.messages.caveats import notice
from harm_pipeline.messages.errors import HarmError, Problem, quoted
from harm_pipeline.messages.wording import counted, listed
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.matrix import check_matrix_size
from harm_pipeline.review.conferences.open_instance import OpenInstance
from harm_pipeline.review.conferences.scaled_instance import ScaledInstance
from harm_pipeline.review.conferences.sparse_instance import SparseInstance
from harm_pipeline.review.instance import Instance
from harm_pipeline.review.pair_tables import PairTable, compact, dense, grown

LEAST_SCORE = 0.001
"""The paper's floor on a score, as a share of the paper's best."""
NO_LIMIT = -1
"""The load of a reviewer for whom the files give none."""
_USUAL_REVIEWS = 3
"""The default number of reviews for a paper, as in the paper's model and at most conferences."""
ABOVE_NEGATIVE = 1.1
"""If a paper has negative scores, the lowest counts at the floor and a score of 0 at this multiple of the floor.

That makes it a loss to get a reviewer who bid against the paper, while the step back up to 0 is too small to be harm.
"""
_MOST_PAIRS_IN_FULL = 4_000_000
"""The searches need about 50 bytes for each pair, so a larger conference stays sparse where it can."""
_SCORE_NOISE = 1e-9
"""How much the order of adding floats can change a sum, relative to the paper's largest score."""
ReviewTypes = dict[tuple[str, str], tuple[str, str]]
"""The action and the round of each review in HotCRP's assignment, by its paper and its reviewer's address."""
Preparation = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Makes an instance's scores from rows of raw scores and the mask of their barred pairs."""


def prepared(scores: np.ndarray, barred: np.ndarray, floor: float | np.ndarray = LEAST_SCORE) -> np.ndarray:
    """Scores clipped at 0, divided by each paper's best allowed score, and raised to at least the floor.

    >>> prepared(np.array([[9.0, 2.0, 1.0, -1.0]]), np.array([[True, False, False, False]])).tolist()
    [[0.0, 1.0, 0.5, 0.001]]
    """
    usable = np.where(barred, 0, np.maximum(scores, 0))
    best = usable.max(axis=1, keepdims=True)
    return np.where(barred, 0, np.maximum(usable / np.where(best > 0, best, 1), floor))


def _minus_lowest(scores: np.ndarray, barred: np.ndarray) -> np.ndarray:
    """Each paper's scores minus its lowest allowed score."""
    usable = np.where(barred, scores.max(axis=1, keepdims=True), scores)
    return np.asarray(usable - usable.min(axis=1, keepdims=True))


def _scaled(scores: np.ndarray, barred: np.ndarray, floor: float, subtract_least: bool) -> np.ndarray:
    """Scores as in a sample, except that negative ones keep their order, just above the floor."""
    scores = _minus_lowest(scores, barred) if subtract_least else scores
    if scores.min() >= 0:
        return prepared(scores, barred, floor)
    against = np.where(barred, 0, np.maximum(-scores, 0))
    worst = against.max(axis=1, keepdims=True)
    relief = np.divide(worst - against, worst, out=np.zeros(scores.shape), where=(worst > 0) & ~barred)
    return prepared(scores, barred, floor * (1 + (ABOVE_NEGATIVE - 1) * relief))


def _as_given(scores: np.ndarray, barred: np.ndarray, lowest: float, subtract_least: bool) -> np.ndarray:
    """Scores on the one scale of the files. If any is negative, all are raised by the same amount."""
    return np.where(barred, 0, _minus_lowest(scores, barred) if subtract_least else scores - min(lowest, 0))


@dataclass(frozen=True)
class ConferenceOptions:
    """The limits and the scale of scores that the user has stated. They are the arguments of ``Conference.whole``."""

    reviews: int | None
    max_load: int | None
    min_load: int | None
    scored_only: bool
    subtract_least: bool
    floor: float


class FileRead(NamedTuple):
    """A file, its role, its layout, and what its rows and columns were taken to be."""

    path: Path
    role: str
    layout: str
    account: Account
    has_reviewer_first: bool = False
    """Whether the file is a table without a header whose first column has the reviewers."""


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
    review_types: ReviewTypes = field(default_factory=dict, repr=False)
    files: list[FileRead] = field(default_factory=list, repr=False)

    @property
    def withheld(self) -> list[str]:
        """The reasons why no conclusion can be drawn about the assignment, if there are any."""
        caveats = (caveat for file in self.files for caveat in file.account.caveats)
        return [caveat.message for caveat in caveats if caveat.effect == "withhold"]

    @property
    def _file(self) -> Path | str:
        return self.files[0].path if self.files else self.name

    def _refuse_negative_papers(self, scored_only: bool, subtract_least: bool) -> None:
        """Refuse papers whose scores are all negative and differ, since the floor would level them."""
        if self.are_bids or self.scores.min() >= 0:
            return
        papers = []
        for paper in np.flatnonzero((self.scores > 0).sum(axis=1) == 0).tolist():
            (scores,) = dense(self.scores[[paper]])
            allowed = np.full(len(scores), True) if self.conflicts is None else ~dense(self.conflicts[[paper]])[0]
            scored = allowed if self.scored is None else allowed & dense(self.scored[[paper]])[0]
            is_settled = subtract_least and (scored_only or (scored == allowed).all())
            if not is_settled and len(set(scores[scored])) > 1 and scores[scored].max() < 0:
                papers.append(quoted(self.paper_ids[paper] if self.paper_ids else paper))
        if papers:
            notice(
                "negative_points",
                self._file,
                None,
                f"has only negative scores for {counted(len(papers), 'paper')} ({listed(papers)}). Add --subtract-least to "
                "count each paper's scores from its lowest, with --scored-only or --unscored if some pairs have none.",
            )

    @cached_property
    def _matching(self) -> np.ndarray:
        """Pairs of paper and author, from a maximum matching on the conflicts."""
        if self.conflicts is None:
            return np.zeros((0, 2), dtype=int)
        author = maximum_bipartite_matching(sparse.csr_array(self.conflicts), perm_type="column")
        return np.column_stack([np.flatnonzero(author >= 0), author[author >= 0]])

    def sampling_notes(self, size: int) -> list[str]:
        """Notes on how samples of this size must differ from the paper's protocol."""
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
        if sparse.issparse(self.scores):
            raise HarmError(
                "Sampling needs all pairs of paper and reviewer, so read the conference without sparse=True."
            )
        if self.scores.max() <= 0 and self.scores.min() < 0:
            raise HarmError("No score is positive, and a sample counts negative scores as 0. Raise all by the lowest.")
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

    def in_full(self) -> "Conference":
        """The conference with dense tables. One that is too large for them is refused."""
        remedy = "; harm audit --scored-only takes it, and so does whole(scored_only=True)"
        check_matrix_size(self._file, self.scores.shape, ("paper", "reviewer"), remedy)
        tables = ("scores", "conflicts", "forced", "scored", "assignment")
        return replace(self, **{name: dense(getattr(self, name)) for name in tables})

    def _demands(self) -> np.ndarray | int:
        """The reviews that each paper needs, if the user does not say."""
        if self.reviews is not None:
            return self.reviews
        return _USUAL_REVIEWS if self.assignment is None else self.assignment.sum(axis=1)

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

    def _listed(self, further: PairTable | None = None) -> PairTable:
        """The pairs that are scored, assigned or forced, and any further ones."""
        masks = (self.scored, self.assignment, self.forced, further)
        return reduce(add, [compact(pairs) for pairs in masks if pairs is not None])

    def _scored_pairs(
        self, prepare: Preparation, further: PairTable | None = None, placeholders: np.ndarray | None = None
    ) -> sparse.csr_array:
        """The prepared scores of the listed pairs that are not in conflict. Placeholders are last, and have no score."""
        allowed = self._listed(further) if self.conflicts is None else self._listed(further) > compact(self.conflicts)
        if placeholders is not None:
            allowed = sparse.hstack([allowed, compact(placeholders)], "csr")
        allowed = allowed.sorted_indices()
        raw = grown(self.scores, allowed.shape)
        scores = np.asarray(raw[allowed.nonzero()], dtype=float) if allowed.nnz else np.zeros(0)
        for row in filter(len, np.split(scores, allowed.indptr[1:-1])):
            row[:] = prepare(row[None], np.zeros((1, len(row)), dtype=bool))
        return sparse.csr_array((scores, allowed.indices, allowed.indptr), allowed.shape)

    def _suits_placeholders(self, demands: np.ndarray, least: np.ndarray | int) -> bool:
        """Whether the conference is large, and any of many reviewers without a score would serve a paper equally well."""
        papers, reviewers = self.scores.shape
        unlisted = reviewers - self._listed(self.conflicts).sum(axis=1).max()
        is_large = papers * reviewers > _MOST_PAIRS_IN_FULL
        return bool(is_large and unlisted >= demands.max() > 0 and self.scores.min() >= 0 and not np.any(least))

    def _instance(
        self,
        prepare: Preparation,
        scored_only: bool,
        in_full: Callable[[], Instance],
        demands: np.ndarray,
        **loads: np.ndarray | int,
    ) -> ScaledInstance:
        make: Callable[..., ScaledInstance]
        if scored_only and self.scored is not None:
            make = partial(SparseInstance, self._scored_pairs(prepare), forced=compact(self.forced))
        elif sparse.issparse(self.scores):
            barred = sparse.csr_array(self.scores.shape, dtype=bool) if self.conflicts is None else self.conflicts
            make = partial(OpenInstance, partial(self._scored_pairs, prepare), barred, in_full, forced=self.forced)
        else:
            barred = np.zeros(self.scores.shape, dtype=bool) if self.conflicts is None else self.conflicts
            make = partial(ScaledInstance, prepare(self.scores, barred), conflicts=barred, forced=self.forced)
        return make(demands, paper_ids=self.paper_ids, reviewer_ids=self.reviewer_ids, **loads)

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
        """All papers and reviewers, with each paper's scores as shares of its best. The arguments override the files.

        The rules ``tpms`` and ``pr4a`` still go by the scores as they were given.

        Where neither says, each paper needs as many reviews as it has in the assignment, and a reviewer takes at most
        its largest load. Without an assignment, those are 3 and the mean load, rounded up.
        """
        if not 0 <= floor <= 1:
            raise HarmError(f"The floor is a share of a paper's best score, from 0 to 1, not {floor:g}.")
        self._refuse_negative_papers(scored_only, subtract_least)
        demands = np.broadcast_to(reviews or self._demands(), self.scores.shape[0])
        loads = self._loads(max_load, int(demands.sum()))
        stated = 0 if self.min_load is None else self.min_load
        least = stated if min_load is None else np.minimum(min_load, loads)

        def in_full() -> Instance:
            return self.in_full().whole(
                reviews, max_load, min_load=min_load, floor=floor, subtract_least=subtract_least
            )

        if sparse.issparse(self.scores) and not (scored_only or self._suits_placeholders(demands, least)):
            return in_full()
        make = partial(
            self._instance, scored_only=scored_only, in_full=in_full, demands=demands, max_load=loads, min_load=least
        )
        instance = make(partial(_scaled, floor=floor, subtract_least=subtract_least))
        instance.unscaled = partial(make, partial(_as_given, lowest=self.scores.min(), subtract_least=subtract_least))
        return instance


def loses_by_raw_scores(conference: Conference, paper: int, old: Sequence[int], new: Sequence[int]) -> bool:
    """Whether a paper's new reviewers have a lower total in the files' own scores."""
    if set(old) == set(new):
        return False
    (raw,) = dense(conference.scores[[paper]])
    return bool(raw[list(new)].sum() - raw[list(old)].sum() < -_SCORE_NOISE * np.abs(raw).max())
