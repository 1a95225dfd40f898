"""Tables of papers × reviewers, which are dense or sparse. On masks of either kind, ``+`` is "or" and ``>`` "and not"."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

PairTable: TypeAlias = Any
"""A NumPy array or a SciPy ``csr_array``."""


def listed_pairs(
    shape: tuple[int, int], papers: np.ndarray, reviewers: np.ndarray, entries: np.ndarray | bool = True
) -> PairTable:
    """A sparse table with some entries."""
    table = sparse.csr_array((np.broadcast_to(entries, len(papers)), (papers, reviewers)), shape)
    table.eliminate_zeros()
    return table


def placed(table: PairTable, shape: tuple[int, int], papers: np.ndarray, reviewers: np.ndarray) -> PairTable:
    """A sparse table in which another's rows and columns stand at the given places."""
    entries = sparse.coo_array(table)
    return listed_pairs(shape, papers[entries.row], reviewers[entries.col], entries.data)


def grown(table: PairTable, shape: tuple[int, int]) -> PairTable:
    """A table with empty rows and columns added."""
    return table if table.shape == shape else placed(table, shape, *map(np.arange, table.shape))


def dense(table: PairTable | None) -> PairTable:
    """A table as a NumPy array. ``None`` stays."""
    return table.toarray() if sparse.issparse(table) else table  # type: ignore[union-attr]


def compact(table: PairTable | None) -> PairTable:
    """A table as a sparse array. ``None`` stays."""
    return None if table is None else sparse.csr_array(table)
