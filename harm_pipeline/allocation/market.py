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

    def filled(numbers: object, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        return np.broadcast_to(np.asarray(numbers), shape).astype(dtype, order="C")

    return Market(
        values=filled(values, values.shape, np.int64),
        order=filled(np.argsort(-values, axis=1, kind="stable"), values.shape, np.int64),
        sizes=filled(sizes, (agents,), np.int64),
        least=filled(least, (items,), np.int64),
        most=filled(most, (items,), np.int64),
        pairs=filled(pairs, values.shape, np.int8),
    )
