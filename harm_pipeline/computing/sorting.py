"""Sorting inside kernels. numba's own version of ``np.argsort`` takes several times as long to compile."""

import numpy as np

from harm_pipeline.computing.kernels import kernel


@kernel
def falling_order(keys: np.ndarray) -> np.ndarray:
    """The places of some floats by falling value, with ties in their order. This is a bottom-up merge sort.

    >>> falling_order(np.array([1.0, 3.0, 1.0, 2.0])).tolist()
    [1, 3, 0, 2]
    """
    order = np.empty(len(keys), np.int64)
    merged = np.empty(len(keys), np.int64)
    for at in range(len(keys)):
        order[at] = at
    width = 1
    while width < len(keys):
        for start in range(0, len(keys), 2 * width):
            left = start
            middle = right = min(start + width, len(keys))
            end = min(middle + width, len(keys))
            for at in range(start, end):
                takes_left = right == end or (left < middle and keys[order[left]] >= keys[order[right]])
                merged[at] = order[left if takes_left else right]
                left += takes_left
                right += not takes_left
        order, merged = merged, order
        width *= 2
    return order
