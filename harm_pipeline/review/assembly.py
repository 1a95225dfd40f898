"""Putting a conference together from what its files hold."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from harm_pipeline.errors import InputError, quoted
from harm_pipeline.reading.matrix import MAX_CELLS
from harm_pipeline.review.conference import Conference
from harm_pipeline.review.ids import UNKNOWN, Ids
from harm_pipeline.review.layouts.arrays import read_counts
from harm_pipeline.review.layouts.base import Loads, Pairs, Scores, Source
from harm_pipeline.wording import counted, listed

_SCORE_TOLERANCE = 0.005
"""A matcher may round the scores that it reports."""
_MASKS = ("conflicts", "suspected")


def _names(ids: list[str] | None, count: int) -> list[str]:
    return ids or [*map(str, range(count))]


def _shown(names: Any) -> str:
    return listed(map(quoted, names), 5)


class Assembly:
    """Add further scores first, then the assignment, and then conflicts and loads, which bring in nobody new."""

    def __init__(self, scores: Scores) -> None:
        self.scores = replace(
            scores, scored=np.ones(scores.values.shape, bool) if scores.scored is None else scores.scored
        )
        self.papers, self.reviewers = map(Ids, map(_names, (scores.papers, scores.reviewers), scores.values.shape))
        self.assignment: np.ndarray | None = None
        self.forced: np.ndarray | None = None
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
        if len(self.papers) * len(self.reviewers) > MAX_CELLS:
            raise InputError(source.path, None, f"takes the conference over the limit of {MAX_CELLS:,} pairs.")
        room = [(0, now - before) for now, before in zip(self.shape, self.scores.values.shape, strict=True)]
        for name in ("values", "scored", *_MASKS):
            if (matrix := getattr(self.scores, name)) is not None and matrix.shape != self.shape:
                setattr(self.scores, name, np.pad(matrix, room))

    def _fitting(self, source: Source, matrix: np.ndarray) -> np.ndarray:
        if matrix.shape != self.shape:
            theirs, ours = (
                f"{papers:,} papers and {reviewers:,} reviewers" for papers, reviewers in (matrix.shape, self.shape)
            )
            raise InputError(source.path, None, f"has the shape of {theirs}, and the scores that of {ours}.")
        return matrix

    def _mark(self, name: str, places: Any, marks: np.ndarray | bool) -> None:
        if getattr(self.scores, name) is None:
            setattr(self.scores, name, np.zeros(self.shape, dtype=bool))
        getattr(self.scores, name)[places] |= marks

    def add_scores(self, source: Source, more: Scores, weight: float) -> None:
        """Add a weighted file of scores or bids."""
        places: Any = ...
        if more.papers and more.reviewers:
            papers, reviewers = pl.Series(more.papers), pl.Series(more.reviewers)
            self._admit(source, papers, reviewers)
            places = np.ix_(self.papers.find(papers), self.reviewers.find(reviewers))
        else:
            self._fitting(source, more.values)
        with np.errstate(over="ignore"):
            self.scores.values[places] += weight * more.values
        if not np.isfinite(self.scores.values).all():
            raise InputError(source.path, None, "has scores that are too large to add.")
        self._mark("scored", places, True if more.scored is None else more.scored)
        for name in _MASKS:
            if (marks := getattr(more, name)) is not None:
                self._mark(name, places, marks)

    def _places(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair's paper and reviewer, and whether both are known."""
        papers, reviewers = self.papers.find(pairs.papers), self.reviewers.find(pairs.reviewers)
        return papers, reviewers, (papers != UNKNOWN) & (reviewers != UNKNOWN)

    def _right_way_round(self, pairs: Pairs) -> Pairs:
        known, swapped = (self._places(way)[2].sum() for way in (pairs, pairs.swapped()))
        if swapped > known and pairs.either_way:
            return pairs.swapped()
        if swapped > 2 * known:
            raise pairs.error(0, "has its papers and reviewers the other way round than the scores; give it a header.")
        return pairs

    def set_assignment(self, source: Source, pairs: Pairs | np.ndarray) -> None:
        """Where the scores are bids, the assignment may bring in people who did not bid and papers without a bid."""
        if isinstance(pairs, np.ndarray):
            self.assignment = self._fitting(source, pairs)
            return
        if not len(pairs.papers):
            raise InputError(source.path, None, "assigns no review.")
        pairs = self._right_way_round(pairs)
        if self.scores.are_bids:
            self._admit(source, pairs.papers, pairs.reviewers)
        papers, reviewers, known = self._places(pairs)
        for row in np.flatnonzero(~known)[:1].tolist():
            kind, cells = ("paper", pairs.papers) if papers[row] == UNKNOWN else ("reviewer", pairs.reviewers)
            raise pairs.error(row, f"there is no {kind} {quoted(cells[row])}.")
        for row in (~pl.Series(papers * len(self.reviewers) + reviewers).is_first_distinct()).arg_true()[:1]:
            raise pairs.error(
                row, f"gives paper {quoted(pairs.papers[row])} reviewer {quoted(pairs.reviewers[row])} twice."
            )
        self.assignment = np.zeros(self.shape, dtype=bool)
        self.assignment[papers, reviewers] = True
        ours = self.scores.values[papers, reviewers]
        if differing := int((np.abs(pairs.values - ours) > _SCORE_TOLERANCE * np.maximum(1, np.abs(ours))).sum()):
            source.warn(
                f"its aggregate_score differs from the scores for {counted(differing, 'pair')}, so the matcher had "
                "other scores. Add those with --scores FILE:WEIGHT."
            )

    def add_conflicts(self, source: Source, pairs: Pairs | np.ndarray) -> None:
        """Add conflicts and forced pairs. Those of people or papers without any score are left out."""
        if isinstance(pairs, np.ndarray):
            self._mark("conflicts", ..., self._fitting(source, pairs))
            return
        papers, reviewers, known = self._places(self._right_way_round(pairs))
        if not known.all():
            names = {*pairs.papers.filter(papers == UNKNOWN), *pairs.reviewers.filter(reviewers == UNKNOWN)}
            cause = f"left out {counted(int((~known).sum()), 'pair')} whose paper or reviewer has no score at all"
            source.warn(f"{cause}: {_shown(sorted(names))}.", pairs.lines[int(known.argmin())])
        barred, forced = known & (pairs.values < 0), known & (pairs.values > 0)
        self._mark("conflicts", (papers[barred], reviewers[barred]), True)
        self.forced = np.zeros(self.shape, dtype=bool) if self.forced is None else self.forced
        self.forced[papers[forced], reviewers[forced]] = True

    def add_loads(self, source: Source, loads: Loads | Path) -> None:
        """Later loads replace earlier ones. Those of people without any score are left out."""
        if isinstance(loads, Path):
            self.max_load = read_counts(loads, len(self.reviewers), "reviewers")
            return
        reviewers = self.reviewers.find(loads.reviewers)
        if (unknown := reviewers == UNKNOWN).any():
            cause = f"left out {counted(int(unknown.sum()), 'reviewer')} with no score at all"
            source.warn(f"{cause}: {_shown(loads.reviewers.filter(unknown))}.", loads.lines[int(unknown.argmax())])
        self.max_load = np.full(len(self.reviewers), -1) if self.max_load is None else self.max_load
        self.max_load[reviewers[~unknown]] = loads.most[~unknown]

    def conference(self, name: str) -> Conference:
        """All that has been added."""
        scores = self.scores
        if scores.suspected is not None:
            self._mark(
                "conflicts", ..., scores.suspected if self.assignment is None else scores.suspected & ~self.assignment
            )
        return Conference(
            name,
            scores.values,
            scores.conflicts,
            self.forced,
            max_load=self.max_load,
            paper_ids=scores.papers and self.papers.names,
            reviewer_ids=scores.reviewers and self.reviewers.names,
            scored=scores.scored,
            assignment=self.assignment,
            are_bids=scores.are_bids,
            reviewer_names=scores.reviewer_names,
        )
