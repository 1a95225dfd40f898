"""Putting a conference together from what its files hold."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse import issparse

from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.caveats import warning
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.messages.wording import counted, listed
from harm_pipeline.reading.hints import IGNORE, KEEP
from harm_pipeline.reading.matrix import check_matrix_size
from harm_pipeline.review.conferences.conference import NO_LIMIT, Conference, ReviewTypes
from harm_pipeline.review.pair_tables import PairTable, compact, dense, grown, listed_pairs, placed
from harm_pipeline.review.reading.ids import UNKNOWN, Ids
from harm_pipeline.review.reading.layouts.arrays import read_counts
from harm_pipeline.review.reading.layouts.base import Loads, Pairs, Scores, Source

_SCORE_TOLERANCE = 0.005
"""The difference up to which a matcher's reported score counts as the same, since matchers may round."""
_MASKS = ("conflicts", "suspected", "forced")


def _shown(names: Iterable[str]) -> str:
    return listed(map(quoted, names), most=5)


def _scored(scores: Scores) -> PairTable:
    return np.ones(scores.values.shape, dtype=bool) if scores.scored is None else scores.scored


def _check_spelling(source: Source, kind: str, ids: Ids, cells: pl.Series, role: str) -> None:
    """Refuse ids that may be other spellings of the scores' ids, unless ``--row`` says that they are not."""
    if doubtful := [name for name in ids.misspelt(cells) if source.hints.row_role(0, name) != role]:
        source.account.notice(
            "unmatched_ids",
            f"names {counted(len(doubtful), kind)} that the scores lack or spell otherwise: {_shown(doubtful)}. Spell "
            f"the ids alike, or add --row ID={role} for each that is really another {kind}.",
        )


class Assembly:
    """A conference that is being put together.

    Add further scores first, then the assignment, and then conflicts and loads, which bring in no new papers or reviewers.
    """

    def __init__(self, source: Source, scores: Scores, sparse: bool, unscored: float | None) -> None:
        """``unscored`` is the score of each pair that has none."""
        self.unscored = unscored
        self.scores = replace(scores, scored=_scored(scores))
        self.sparse = sparse
        papers, reviewers = scores.values.shape
        self.papers = Ids(scores.papers or map(str, range(papers)), scores.paper_aliases)
        self.reviewers = Ids(scores.reviewers or map(str, range(reviewers)))
        self.assignment: PairTable | None = None
        self.review_types: ReviewTypes = {}
        self.max_load: np.ndarray | None = None
        self._check_size(source)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.papers), len(self.reviewers)

    @property
    def limited_pairs(self) -> int:
        """The number of pairs that are barred or forced."""
        masks = [compact(mask) for name in _MASKS if (mask := getattr(self.scores, name)) is not None]
        return int(sum(masks[1:], masks[0]).sum()) if masks else 0

    def _admit(self, source: Source, papers: pl.Series, reviewers: pl.Series) -> None:
        """Make room for new ids. A file that shares none with the scores is more likely a mistake."""
        for kind, ids, cells in (("paper", self.papers, papers), ("reviewer", self.reviewers, reviewers)):
            if (ids.find(cells) == UNKNOWN).all():
                hint = f"such as {quoted(cells[0])}. Are its ids of another kind, or its columns the other way round?"
                raise InputError(source.path, None, f"names only {kind}s that the scores lack, {hint}")
            _check_spelling(source, kind, ids, cells, KEEP)
            if new := ids.add(cells):
                source.account.notice(
                    "layout", f"It brings in {counted(len(new), kind)} that the first file lacks: {_shown(new)}."
                )
        self._change_tables(lambda table: grown(table, self.shape))
        self._check_size(source)

    def _change_tables(self, change: Callable[[PairTable], PairTable]) -> None:
        for name in ("values", "scored", *_MASKS):
            if (table := getattr(self.scores, name)) is not None:
                setattr(self.scores, name, change(table))

    def _check_size(self, source: Source) -> None:
        """Refuse a conference that is too large for dense tables, unless it is to stay sparse."""
        if not self.sparse:
            remedy = "; it can be read with sparse=True, or by harm audit without --unscored"
            check_matrix_size(source.path, self.shape, ("paper", "reviewer"), remedy)

    def _fitting(self, source: Source, matrix: np.ndarray) -> np.ndarray:
        if matrix.shape != self.shape:
            theirs, ours = (
                f"{papers:,} papers and {reviewers:,} reviewers" for papers, reviewers in (matrix.shape, self.shape)
            )
            raise InputError(source.path, None, f"has the shape of {theirs}, and the scores that of {ours}.")
        return matrix

    def _mark(self, name: str, marks: PairTable) -> None:
        before = getattr(self.scores, name)
        setattr(self.scores, name, marks if before is None else before + marks)

    def add_scores(self, source: Source, more: Scores, weight: float) -> None:
        """Add a weighted file of scores or bids."""
        if more.papers and more.reviewers:
            papers = pl.Series(more.papers)
            reviewers = pl.Series(more.reviewers)
            self.papers.follow(papers)
            self._admit(source, papers, reviewers)
            in_place = partial(
                placed, shape=self.shape, papers=self.papers.find(papers), reviewers=self.reviewers.find(reviewers)
            )
        else:
            in_place = partial(self._fitting, source)
        with np.errstate(over="ignore"):
            self.scores.values = self.scores.values + weight * in_place(more.values)
        if not np.isfinite(abs(self.scores.values).max()):
            raise InputError(source.path, None, "has scores that are too large to add.")
        self._mark("scored", in_place(_scored(more)))
        for name in _MASKS:
            if (marks := getattr(more, name)) is not None:
                self._mark(name, in_place(marks))

    def _places(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair's paper and reviewer, and whether both are known."""
        papers = self.papers.find(pairs.papers)
        reviewers = self.reviewers.find(pairs.reviewers)
        return papers, reviewers, (papers != UNKNOWN) & (reviewers != UNKNOWN)

    def _right_way_round(self, pairs: Pairs) -> Pairs:
        self.papers.follow(pairs.papers)
        known, swapped = (self._places(way)[2].sum() for way in (pairs, pairs.swapped()))
        if swapped > known and pairs.either_way:
            return pairs.swapped()
        if swapped > 2 * known:
            raise pairs.error(0, "has its papers and reviewers the other way round than the scores; give it a header.")
        return pairs

    def _leave_out_metareviews(self, source: Source, reviews: Pairs, metareviews: Pairs) -> None:
        """Bar each metareviewer from reviewing her papers, and remove those who have only metareviews."""
        papers, reviewers, known = self._places(metareviews)
        self._mark("suspected", listed_pairs(self.shape, papers[known], reviewers[known]))
        leaving = np.setdiff1d(reviewers[reviewers != UNKNOWN], self.reviewers.find(reviews.reviewers))
        if not len(leaving):
            return
        names = self.reviewers.names
        source.account.set_aside.append(
            f"{_shown(names[at] for at in leaving)}, as whoever has only metareviews is no reviewer"
        )
        staying = np.delete(np.arange(len(names)), leaving)
        self.reviewers = Ids(names[at] for at in staying)
        self._change_tables(lambda table: table[:, staying])

    def set_assignment(self, source: Source, pairs: Pairs | np.ndarray) -> None:
        """Add the assignment. If the scores are bids, it may bring in people who did not bid and papers without a bid."""
        if isinstance(pairs, np.ndarray):
            self.assignment = self._fitting(source, pairs)
            return
        if not len(pairs.papers):
            raise InputError(source.path, None, "assigns no review.")
        pairs = self._right_way_round(pairs)
        if self.scores.are_bids or self.scores.is_partial:
            self._admit(source, pairs.papers, pairs.reviewers)
        if pairs.overseeing:
            self._leave_out_metareviews(source, pairs, pairs.overseeing)
        papers, reviewers, known = self._places(pairs)
        if (row := first_true(~known)) is not None:
            kind, cells = ("paper", pairs.papers) if papers[row] == UNKNOWN else ("reviewer", pairs.reviewers)
            raise pairs.error(row, f"there is no {kind} {quoted(cells[row])}.")
        is_first = pl.Series(papers * len(self.reviewers) + reviewers).is_first_distinct().to_numpy()
        if (row := first_true(~is_first)) is not None:
            pair = f"paper {quoted(pairs.papers[row])} reviewer {quoted(pairs.reviewers[row])}"
            raise pairs.error(row, f"gives {pair} twice.")
        self.assignment = listed_pairs(self.shape, papers, reviewers)
        self.review_types = pairs.review_types
        is_scored = _scored(self.scores)[papers, reviewers]
        ours = np.where(is_scored, self.scores.values[papers, reviewers], self.unscored or 0)
        if differing := int((np.abs(pairs.values - ours) > _SCORE_TOLERANCE * np.maximum(1, np.abs(ours))).sum()):
            source.account.notice(
                "missing_scores",
                f"The assignment's aggregate_score differs from the scores for {counted(differing, 'pair')}, so the "
                "matcher had other scores. Add those with --scores FILE:WEIGHT, or its default score with --unscored.",
            )

    def add_conflicts(self, source: Source, pairs: Pairs | np.ndarray) -> None:
        """Add conflicts and forced pairs. Those of people or papers without any score are left out."""
        if isinstance(pairs, np.ndarray):
            self._mark("conflicts", self._fitting(source, pairs))
            return
        pairs = self._right_way_round(pairs)
        papers, reviewers, known = self._places(pairs)
        if not known.all():
            _check_spelling(source, "paper", self.papers, pairs.papers, IGNORE)
            _check_spelling(source, "reviewer", self.reviewers, pairs.reviewers, IGNORE)
            names = {*pairs.papers.filter(papers == UNKNOWN), *pairs.reviewers.filter(reviewers == UNKNOWN)}
            cause = f"left out {counted(int((~known).sum()), 'pair')} whose paper or reviewer has no score at all"
            line = pairs.lines[int(known.argmin())]
            source.warnings.append(warning("unused_input", source.path, line, f"{cause}: {_shown(sorted(names))}."))
        for name, is_such in (("conflicts", known & (pairs.values < 0)), ("forced", known & (pairs.values > 0))):
            self._mark(name, listed_pairs(self.shape, papers[is_such], reviewers[is_such]))

    def add_loads(self, source: Source, loads: Loads | Path) -> None:
        """Add loads, which replace earlier ones. The loads of people without any score are left out, with a warning."""
        if isinstance(loads, Path):
            self.max_load = read_counts(loads, len(self.reviewers), "reviewers")
            return
        reviewers = self.reviewers.find(loads.reviewers)
        if (unknown := reviewers == UNKNOWN).any():
            _check_spelling(source, "reviewer", self.reviewers, loads.reviewers, IGNORE)
            names = loads.reviewers.filter(unknown)
            cause = f"left out {counted(len(names), 'reviewer')} with no score at all: {_shown(names)}."
            source.warnings.append(warning("unused_input", source.path, loads.lines[int(unknown.argmax())], cause))
        if self.max_load is None:
            self.max_load = np.full(len(self.reviewers), NO_LIMIT)
        self.max_load[reviewers[~unknown]] = loads.most[~unknown]

    def conference(self, name: str) -> Conference:
        """The conference with everything that has been added."""
        scores = self.scores
        if self.unscored is not None:
            scores.values = np.where(dense(scores.scored), dense(scores.values), self.unscored)
            scores.scored = np.ones(self.shape, dtype=bool)
        kind = compact if self.sparse and issparse(scores.values) else dense
        if scores.suspected is not None:
            self._mark("conflicts", scores.suspected if self.assignment is None else scores.suspected > self.assignment)
        return Conference(
            name,
            kind(scores.values),
            kind(scores.conflicts),
            kind(scores.forced),
            max_load=self.max_load,
            paper_ids=scores.papers and self.papers.names,
            reviewer_ids=scores.reviewers and self.reviewers.names,
            scored=kind(scores.scored),
            assignment=kind(self.assignment),
            are_bids=scores.are_bids,
            reviewer_names=scores.reviewer_names,
            review_types=self.review_types,
        )
