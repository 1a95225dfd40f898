"""Putting a conference together from what its files hold."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.messages.wording import counted, listed
from harm_pipeline.reading.matrix import MAX_CELLS
from harm_pipeline.review.conference import NO_LIMIT, Conference
from harm_pipeline.review.pair_tables import PairTable, compact, dense, grown, listed_pairs, placed
from harm_pipeline.review.reading.ids import UNKNOWN, Ids
from harm_pipeline.review.reading.layouts.arrays import read_counts
from harm_pipeline.review.reading.layouts.base import Loads, Pairs, Scores, Source

_SCORE_TOLERANCE = 0.005
"""A matcher may round the scores that it reports."""
_MASKS = ("conflicts", "suspected")


def _names(ids: list[str] | None, count: int) -> list[str]:
    return ids or [*map(str, range(count))]


def _shown(names: Iterable[str]) -> str:
    return listed(map(quoted, names), most=5)


def _scored(scores: Scores) -> PairTable:
    return np.ones(scores.values.shape, dtype=bool) if scores.scored is None else scores.scored


class Assembly:
    """Add further scores first, then the assignment, and then conflicts and loads, which bring in nobody new."""

    def __init__(self, scores: Scores, sparse: bool) -> None:
        self.scores = replace(scores, scored=_scored(scores))
        self.sparse = sparse
        papers, reviewers = scores.values.shape
        self.papers = Ids(_names(scores.papers, papers), scores.paper_aliases)
        self.reviewers = Ids(_names(scores.reviewers, reviewers))
        self.assignment: PairTable | None = None
        self.forced: PairTable | None = None
        self.max_load: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.papers), len(self.reviewers)

    def _admit(self, source: Source, papers: pl.Series, reviewers: pl.Series) -> None:
        """Make room for new ids. A file that shares none with the scores is more likely a mistake."""
        for kind, ids, cells in (("paper", self.papers, papers), ("reviewer", self.reviewers, reviewers)):
            if (ids.find(cells) == UNKNOWN).all():
                hint = f"such as {quoted(cells[0])}. Are its ids of another kind, or its columns the other way round?"
                raise InputError(source.path, None, f"names only {kind}s that the scores lack, {hint}")
            if new := ids.add(cells):
                source.warn(f"brings in {counted(len(new), kind)} that the first file lacks: {_shown(new)}.")
        for name in ("values", "scored", *_MASKS):
            if (table := getattr(self.scores, name)) is not None:
                setattr(self.scores, name, grown(table, self.shape))
        self.check_size(source)

    def check_size(self, source: Source) -> None:
        """Refuse a conference that is too large for dense tables, unless it is to stay sparse."""
        if not self.sparse and len(self.papers) * len(self.reviewers) > MAX_CELLS:
            size = f"{len(self.papers):,} papers × {len(self.reviewers):,} reviewers"
            remedy = "harm audit --scored-only takes it, and so does read_conference with sparse=True"
            raise InputError(source.path, None, f"makes {size}, over the limit of {MAX_CELLS:,} pairs; {remedy}.")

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
        """Nobody reviews a paper that she oversees, and who only oversees is no reviewer."""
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
        for name in ("values", "scored", *_MASKS):
            if (table := getattr(self.scores, name)) is not None:
                setattr(self.scores, name, table[:, staying])

    def fill_unscored(self, score: float) -> None:
        """Give a score to each pair that has none."""
        self.scores.values = np.where(dense(self.scores.scored), dense(self.scores.values), score)
        self.scores.scored = np.ones(self.shape, dtype=bool)

    def set_assignment(self, source: Source, pairs: Pairs | np.ndarray) -> None:
        """Where the scores are bids, the assignment may bring in people who did not bid and papers without a bid."""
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
        ours = self.scores.values[papers, reviewers]
        if differing := int((np.abs(pairs.values - ours) > _SCORE_TOLERANCE * np.maximum(1, np.abs(ours))).sum()):
            source.warn(
                f"its aggregate_score differs from the scores for {counted(differing, 'pair')}, so the matcher had "
                "other scores. Add those with --scores FILE:WEIGHT."
            )

    def add_conflicts(self, source: Source, pairs: Pairs | np.ndarray) -> None:
        """Add conflicts and forced pairs. Those of people or papers without any score are left out."""
        if isinstance(pairs, np.ndarray):
            self._mark("conflicts", self._fitting(source, pairs))
            return
        papers, reviewers, known = self._places(self._right_way_round(pairs))
        if not known.all():
            names = {*pairs.papers.filter(papers == UNKNOWN), *pairs.reviewers.filter(reviewers == UNKNOWN)}
            cause = f"left out {counted(int((~known).sum()), 'pair')} whose paper or reviewer has no score at all"
            source.warn(f"{cause}: {_shown(sorted(names))}.", pairs.lines[int(known.argmin())])
        barred = known & (pairs.values < 0)
        forced = known & (pairs.values > 0)
        self._mark("conflicts", listed_pairs(self.shape, papers[barred], reviewers[barred]))
        marks = listed_pairs(self.shape, papers[forced], reviewers[forced])
        self.forced = marks if self.forced is None else self.forced + marks

    def add_loads(self, source: Source, loads: Loads | Path) -> None:
        """Later loads replace earlier ones. Those of people without any score are left out."""
        if isinstance(loads, Path):
            self.max_load = read_counts(loads, len(self.reviewers), "reviewers")
            return
        reviewers = self.reviewers.find(loads.reviewers)
        if (unknown := reviewers == UNKNOWN).any():
            cause = f"left out {counted(int(unknown.sum()), 'reviewer')} with no score at all"
            source.warn(f"{cause}: {_shown(loads.reviewers.filter(unknown))}.", loads.lines[int(unknown.argmax())])
        if self.max_load is None:
            self.max_load = np.full(len(self.reviewers), NO_LIMIT)
        self.max_load[reviewers[~unknown]] = loads.most[~unknown]

    def conference(self, name: str) -> Conference:
        """All that has been added."""
        scores = self.scores
        kind = compact if self.sparse else dense
        if scores.suspected is not None:
            self._mark("conflicts", scores.suspected if self.assignment is None else scores.suspected > self.assignment)
        return Conference(
            name,
            kind(scores.values),
            kind(scores.conflicts),
            kind(self.forced),
            max_load=self.max_load,
            paper_ids=scores.papers and self.papers.names,
            reviewer_ids=scores.reviewers and self.reviewers.names,
            scored=kind(scores.scored),
            assignment=kind(self.assignment),
            are_bids=scores.are_bids,
            reviewer_names=scores.reviewer_names,
        )
