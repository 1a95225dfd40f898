"""A heap of numbered nodes in arrays of a fixed size, in which a node's key can fall.

Of two nodes with one key, the later comes first. ``places`` holds each node's place in the heap, or ``ABSENT``.
"""

import numpy as np

from harm_pipeline.kernels import inlined

ABSENT = -1


@inlined
def _precedes(key: float, node: int, other_key: float, other: int) -> bool:
    return key < other_key or (key == other_key and node > other)


@inlined
def lower(keys: np.ndarray, nodes: np.ndarray, places: np.ndarray, size: int, node: int, key: float) -> int:
    """Add a node or lower its key, and return the heap's new size."""
    at = size if places[node] == ABSENT else places[node]
    size += at == size
    while at and _precedes(key, node, keys[(at - 1) // 2], nodes[(at - 1) // 2]):
        above = (at - 1) // 2
        keys[at], nodes[at], places[nodes[above]] = keys[above], nodes[above], at
        at = above
    keys[at], nodes[at], places[node] = key, node, at
    return size


@inlined
def take_first(keys: np.ndarray, nodes: np.ndarray, places: np.ndarray, size: int) -> int:
    """Remove the first node from a heap of that size, and return it."""
    first, key, node, at, below = nodes[0], keys[size - 1], nodes[size - 1], 0, 1
    while below < size - 1:
        if below + 2 < size and _precedes(keys[below + 1], nodes[below + 1], keys[below], nodes[below]):
            below += 1
        if _precedes(key, node, keys[below], nodes[below]):
            break
        keys[at], nodes[at], places[nodes[below]] = keys[below], nodes[below], at
        at, below = below, 2 * below + 1
    keys[at], nodes[at], places[node] = key, node, at
    places[first] = ABSENT
    return int(first)
