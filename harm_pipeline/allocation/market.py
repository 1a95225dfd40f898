"""The allocation problem in tables of agents × items."""

from typing import NamedTuple

import numpy as np

FREE = 0
FORCED = 1
BANNED = -1
ANY_SIZE = -1


class Market(NamedTuple):
    """Agents × items. Values are integers, each agent's on her own scale."""

    values: np.ndarray
    order: np.ndarray
    """Each agent's items by falling value."""
    sizes: np.ndarray
    """How many items each agent holds, or ``ANY_SIZE``."""
    least: np.ndarray
    most: np.ndarray
    """How many agents may hold each item."""
    pairs: np.ndarray
    """``FREE``, ``FORCED`` or ``BANNED``."""


def market_of(values: np.ndarray, sizes: object, least: object, most: object, pairs: object = FREE) -> Market:
    """A market. Single numbers stand for all agents or items."""
    agents, items = values.shape
    return Market(
        values=values.astype(np.int64, order="C"),
        order=np.argsort(-values, axis=1, kind="stable").astype(np.int64, order="C"),
        sizes=np.full(agents, sizes, dtype=np.int64),
        least=np.full(items, least, dtype=np.int64),
        most=np.full(items, most, dtype=np.int64),
        pairs=np.full(values.shape, pairs, dtype=np.int8),
    )
