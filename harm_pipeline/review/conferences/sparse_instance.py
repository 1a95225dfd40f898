"""A whole conference in which only the listed pairs are allowed."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from harm_pipeline.allocation.listing import Listing
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.reading.matrix import MAX_CELLS
from harm_pipeline.review.conferences.scaled_instance import ScaledInstance
from harm_pipeline.review.seats import graph_of


class SparseInstance(ScaledInstance):
    """An instance that stores only its allowed pairs. Its tables of papers × reviewers are made when first used."""

    def __init__(self, pairs: sparse.csr_array, reviews: object, **limits: Any) -> None:
        """``pairs`` has an entry for each allowed pair, in order. It is the score, which may be 0."""
        self._pairs = pairs
        self._set_up(pairs.shape, reviews, **limits)

    def _set_up(
        self,
        shape: tuple[int, int],
        reviews: object,
        max_load: object,
        min_load: object,
        forced: sparse.csr_array | None,
        paper_ids: Sequence[str] | None,
        reviewer_ids: Sequence[str] | None,
    ) -> None:
        self.authors_review = False
        self.forced_pairs = sparse.csr_array(shape, dtype=bool) if forced is None else forced
        self._set_people(shape, reviews, paper_ids, reviewer_ids)
        self._set_limits(max_load, min_load, self.forced_pairs)

    @cached_property
    def graph(self) -> Listing:
        """The listed pairs."""
        return graph_of(self._pairs.indptr, self._pairs.indices, self._pairs.data, self.demands)

    def _table(self, entries: sparse.csr_array) -> np.ndarray:
        if self.papers * self.reviewers > MAX_CELLS:
            raise HarmError(
                f"This needs a table of all {self.papers:,} papers × {self.reviewers:,} reviewers, which is over the "
                f"limit of {MAX_CELLS:,}. The rules tpms, round_robin and pr4a need none."
            )
        return np.asarray(entries.toarray())

    @cached_property
    def scores(self) -> np.ndarray:  # type: ignore[override]
        """The dense table of scores, with 0 for the pairs that are not listed."""
        return self._table(self._pairs)

    @cached_property
    def conflicts(self) -> np.ndarray:  # type: ignore[override]
        """The pairs that are not listed."""
        listed = np.ones(self._pairs.nnz, dtype=bool), self._pairs.indices, self._pairs.indptr
        return ~self._table(sparse.csr_array(listed, self._pairs.shape))

    @cached_property
    def forced(self) -> np.ndarray:  # type: ignore[override]
        """The pairs that every assignment has."""
        return self._table(self.forced_pairs)
