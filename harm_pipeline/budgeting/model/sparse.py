"""Merging equal rows of a matrix in compressed sparse rows."""

import numpy as np

from harm_pipeline.computing.kernels import nonallocating_kernel

_MIXER = np.uint64(0xBF58476D1CE4E5B9)
"""SplitMix64's first multiplier. The order of distinct ballots, and so every stored result's key, depends on it."""
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio, for Fibonacci hashing."""
_EMPTY = -1


@nonallocating_kernel
def _write_hashes(starts: np.ndarray, columns: np.ndarray, values: np.ndarray, hashes: np.ndarray) -> None:
    for row in range(len(hashes)):
        mixed = np.uint64(0)
        for entry in range(starts[row], starts[row + 1]):
            for part in (columns[entry], values[entry]):
                mixed = (mixed ^ (mixed >> np.uint64(29))) * _MIXER + np.uint64(part + 1)
        hashes[row] = mixed


@nonallocating_kernel
def _write_first_alike(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    hashes: np.ndarray,
    slots: np.ndarray,
    first: np.ndarray,
) -> None:
    """For each row, the first that equals it. ``slots`` is an empty hash table, whose size is a power of 2."""
    size = len(slots)
    for row in range(len(hashes)):
        length = starts[row + 1] - starts[row]
        slot = int((hashes[row] * _GOLDEN) >> np.uint64(33)) & (size - 1)
        while slots[slot] != _EMPTY:
            other = slots[slot]
            is_same = hashes[other] == hashes[row] and starts[other + 1] - starts[other] == length
            if is_same:
                for offset in range(length):
                    mine = starts[row] + offset
                    theirs = starts[other] + offset
                    is_same &= columns[mine] == columns[theirs] and values[mine] == values[theirs]
            if is_same:
                break
            slot = (slot + 1) & (size - 1)
        if slots[slot] == _EMPTY:
            slots[slot] = row
        first[row] = slots[slot]


def distinct_rows(starts: np.ndarray, columns: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each row's index among the distinct rows, their starts, and where their entries stand in the input.

    Distinct rows are ordered by a hash of their content. Rows with one hash are still compared in full.
    """
    rows = len(starts) - 1
    hashes = np.empty(rows, dtype=np.uint64)
    _write_hashes(starts, columns, values, hashes)
    first = np.empty(rows, dtype=np.int64)
    _write_first_alike(starts, columns, values, hashes, np.full(2 << rows.bit_length(), _EMPTY), first)
    kept = np.flatnonzero(first == np.arange(rows))
    kept = kept[np.argsort(hashes[kept], kind="stable")]
    index = np.empty(rows, dtype=np.int64)
    index[kept] = np.arange(len(kept))
    return index[first], *gathered_rows(starts, kept)


def gathered_rows(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts of some rows, which may repeat, and where their entries stand in the input.

    >>> [part.tolist() for part in gathered_rows(np.array([0, 2, 3]), np.array([1, 0, 0]))]
    [[0, 1, 3, 5], [2, 0, 1, 0, 1]]
    """
    lengths = np.diff(starts)[rows]
    new_starts = np.append(0, np.cumsum(lengths))
    entries = np.repeat(starts[rows] - new_starts[:-1], lengths) + np.arange(new_starts[-1])
    return new_starts, entries


def distinct_tuples(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For columns of integers: one row of each distinct tuple, by rising tuple, and each row's index among those."""
    order = np.lexsort(columns[::-1])
    is_new = np.any([np.diff(column[order], prepend=-1) != 0 for column in columns], axis=0)
    index = np.empty(len(order), dtype=np.int64)
    index[order] = np.cumsum(is_new) - 1
    return order[is_new], index
