"""Finding the first entry that a check fails for."""

import numpy as np


def first_true(mask: np.ndarray) -> int | None:
    """The index of a mask's first true entry.

    >>> first_true(np.array([False, True, True])), first_true(np.array([False]))
    (1, None)
    """
    return int(mask.argmax()) if mask.any() else None
