"""An indexed binary heap of numbered nodes, in which a node's key can fall.

``keys`` and ``nodes`` go by place in the heap. ``places`` holds each node's place, or ``ABSENT``. Of two nodes with one
key, the later comes first.
"""

import numpy as np

from harm_pipeline.computing.kernels import inlined

ABSENT = -1


@inlined
def _precedes(key: float, node: int, other_key: float, other: int) -> bool:
    return key < other_key or (key == other_key and node > other)


@inlined
def lower(keys: np.ndarray, nodes: np.ndarray, places: np.ndarray, size: int, node: int, key: float) -> int:
    """Add a node or lower its key, and return the heap's new size."""
    at = places[node]
    if at == ABSENT:
        at = size
        size += 1
    while at and _precedes(key, node, keys[(at - 1) // 2], nodes[(at - 1) // 2]):
        above = (at - 1) // 2
        keys[at] = keys[above]
        nodes[at] = nodes[above]
        places[nodes[at]] = at
        at = above
    keys[at] = key
    nodes[at] = node
    places[node] = at
    return size


@inlined
def take_first(keys: np.ndarray, nodes: np.ndarray, places: np.ndarray, size: int) -> int:
    """Remove the first node from a heap of that size, and return it."""
    first = nodes[0]
    key = keys[size - 1]
    node = nodes[size - 1]
    at = 0
    below = 1
    while below < size - 1:
        if below + 2 < size and _precedes(keys[below + 1], nodes[below + 1], keys[below], nodes[below]):
            below += 1
        if _precedes(key, node, keys[below], nodes[below]):
            break
        keys[at] = keys[below]
        nodes[at] = nodes[below]
        places[nodes[at]] = at
        at = below
        below = 2 * at + 1
    keys[at] = key
    nodes[at] = node
    places[node] = at
    places[first] = ABSENT
    return int(first)
