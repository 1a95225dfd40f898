"""Fitting listed bundles together, by Knuth's Algorithm X. It branches on the agent or good that the fewest cover.

A bundle is a row over the agents and then the goods, with its holder among the first. Each falls short of its holder's
best by something, and together they may fall short by only so much.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from harm_pipeline.computing.kernels import nonallocating_kernel
from harm_pipeline.computing.work import Work

_ENDED = -1
"""The depth of a search that has got through, or is out of work."""
_WORK_PER_NODE = 4
_ROWS_PER_WORK = 4
"""One unit of work is a node of ``bundles_above``, which takes as long as looking at so many rows."""
_WORD_BITS = 64


class _Bundles(NamedTuple):
    """Each array goes by bundle."""

    rows: np.ndarray
    words: np.ndarray
    """The rows again, as bits."""
    holder: np.ndarray
    shortfall: np.ndarray


class _Path(NamedTuple):
    """Each array but the last two has a row for each depth, which is the number of bundles chosen."""

    active: np.ndarray
    """The bundles that can still be added, of which there are ``size``."""
    size: np.ndarray
    missing: np.ndarray
    """The mask of the agents and goods that are not covered yet."""
    spent: np.ndarray
    """What the chosen bundles fall short by."""
    scarcest: np.ndarray
    tried: np.ndarray
    """How many of the active bundles have had their turn at covering that."""
    chosen: np.ndarray
    least: np.ndarray
    """Work space, by agent."""
    covering: np.ndarray
    """Work space, by agent and good."""


@nonallocating_kernel
def _drop_dear(bundles: _Bundles, path: _Path, depth: int, allowed: float) -> None:
    """Keep the active bundles that leave enough for each other agent's least shortfall."""
    active = path.active[depth]
    least = path.least
    for agent in range(len(least)):
        least[agent] = np.inf if path.missing[depth, agent] else 0.0
    for row in active[: path.size[depth]]:
        least[bundles.holder[row]] = min(least[bundles.holder[row]], bundles.shortfall[row])
    floor = path.spent[depth]
    for agent in range(len(least)):
        floor += least[agent]
    kept = 0
    for row in active[: path.size[depth]]:
        active[kept] = row
        kept += floor + bundles.shortfall[row] - least[bundles.holder[row]] <= allowed
    path.size[depth] = kept


@nonallocating_kernel
def _open(bundles: _Bundles, path: _Path, depth: int, allowed: float) -> None:
    """Get a depth ready for branching."""
    _drop_dear(bundles, path, depth, allowed)
    covering = path.covering
    for column in range(len(covering)):
        covering[column] = 0 if path.missing[depth, column] else len(bundles.rows) + 1
    for row in path.active[depth, : path.size[depth]]:
        for column in range(len(covering)):
            covering[column] += bundles.rows[row, column]
    scarcest = 0
    for column in range(len(covering)):
        if covering[column] < covering[scarcest]:
            scarcest = column
    path.scarcest[depth] = scarcest
    path.tried[depth] = 0


@nonallocating_kernel
def _choose(bundles: _Bundles, path: _Path, depth: int, row: int) -> bool:
    """Write the next depth, with one more bundle. Returns whether all is covered."""
    path.chosen[depth] = row
    path.spent[depth + 1] = path.spent[depth] + bundles.shortfall[row]
    is_whole = True
    for column in range(path.missing.shape[1]):
        path.missing[depth + 1, column] = path.missing[depth, column] and not bundles.rows[row, column]
        is_whole &= not path.missing[depth + 1, column]
    kept = 0
    for other in path.active[depth, : path.size[depth]]:
        shared = np.uint64(0)
        for word in range(bundles.words.shape[1]):
            shared |= bundles.words[row, word] & bundles.words[other, word]
        path.active[depth + 1, kept] = other
        kept += shared == 0
    path.size[depth + 1] = kept
    return is_whole


@nonallocating_kernel
def _next_cover(bundles: _Bundles, path: _Path, depth: int, allowed: float, work: Work) -> int:
    """Go on from a depth until ``path.chosen`` covers all. Returns the depth to go on from, or ``_ENDED``."""
    while depth != _ENDED and work.spent < work.limit:
        if path.tried[depth] == path.size[depth]:
            depth -= 1
            continue
        row = path.active[depth, path.tried[depth]]
        path.tried[depth] += 1
        if not bundles.rows[row, path.scarcest[depth]] or path.spent[depth] + bundles.shortfall[row] > allowed:
            continue
        work.spent += _WORK_PER_NODE + path.size[depth] // _ROWS_PER_WORK
        if _choose(bundles, path, depth, row):
            return depth
        depth += 1
        _open(bundles, path, depth, allowed)
    return _ENDED


def exact_covers(
    rows: np.ndarray, shortfall: np.ndarray, goods: np.ndarray, allowed: Callable[[], float], work: Work
) -> Iterator[np.ndarray]:
    """The rows of each way to cover all agents and a mask of goods, until there is no other or the work is spent.

    ``allowed`` gives the most shortfall, which may fall between two covers.
    """
    agents = rows.shape[1] - len(goods)
    rows = np.ascontiguousarray(rows)
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % _WORD_BITS)))
    words = np.packbits(padded, axis=1).view(np.uint64)
    bundles = _Bundles(rows, words, rows[:, :agents].argmax(axis=1), shortfall)
    depths = agents + 1
    path = _Path(
        active=np.empty((depths, len(rows)), np.uint32),
        size=np.full(depths, len(rows)),
        missing=np.tile(np.append(np.ones(agents, bool), goods), (depths, 1)),
        spent=np.zeros(depths),
        scarcest=np.zeros(depths, int),
        tried=np.zeros(depths, int),
        chosen=np.zeros(agents, int),
        least=np.zeros(agents),
        covering=np.zeros(rows.shape[1], np.int32),
    )
    path.active[0] = np.argsort(shortfall, kind="stable")
    depth = 0
    _open(bundles, path, depth, allowed())
    while (depth := _next_cover(bundles, path, depth, allowed(), work)) != _ENDED:
        yield rows[path.chosen]
