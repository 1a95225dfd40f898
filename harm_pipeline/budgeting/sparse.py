"""Merging equal rows of a sparse matrix."""

import numpy as np

from harm_pipeline.kernels import kernel


@kernel
def distinct_rows(starts: np.ndarray, columns: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each row's index among the distinct rows, their starts, and where their entries stand in the input.

    Distinct rows are ordered by a hash of their content. Rows with one hash are still compared in full.
    """
    rows = len(starts) - 1
    hashes = np.zeros(rows, dtype=np.uint64)
    for row in range(rows):
        mixed = np.uint64(0)
        for entry in range(starts[row], starts[row + 1]):
            for part in (columns[entry], values[entry]):
                mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(part + 1)
        hashes[row] = mixed

    size = 1 << int(np.log2(4 * rows + 4))
    slots = np.full(size, -1)
    first = np.empty(rows, dtype=np.int64)
    for row in range(rows):
        length = starts[row + 1] - starts[row]
        slot = int((hashes[row] * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) & (size - 1)
        while slots[slot] >= 0:
            other = slots[slot]
            same = hashes[other] == hashes[row] and starts[other + 1] - starts[other] == length
            for offset in range(length if same else 0):
                mine, theirs = starts[row] + offset, starts[other] + offset
                same &= columns[mine] == columns[theirs] and values[mine] == values[theirs]
            if same:
                break
            slot = (slot + 1) & (size - 1)
        if slots[slot] < 0:
            slots[slot] = row
        first[row] = slots[slot]

    kept = np.flatnonzero(first == np.arange(rows))
    kept = kept[np.argsort(hashes[kept], kind="mergesort")]
    index = np.empty(rows, dtype=np.int64)
    new_starts = np.zeros(len(kept) + 1, dtype=np.int64)
    entries = np.empty(len(columns), dtype=np.int64)
    for at in range(len(kept)):
        row = kept[at]
        index[row] = at
        new_starts[at + 1] = new_starts[at] + starts[row + 1] - starts[row]
        for offset in range(starts[row + 1] - starts[row]):
            entries[new_starts[at] + offset] = starts[row] + offset
    return index[first], new_starts, entries[: new_starts[-1]]
