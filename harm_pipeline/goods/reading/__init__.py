"""Valuations and allocations in the files that people have: a module for each layout, recognised by content."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from harm_pipeline.goods.reading import fairpyx, sheets
from harm_pipeline.goods.reading.estate_sheet import AGENTS_IN_ROWS, GOODS_IN_ROWS
from harm_pipeline.goods.reading.limits import check_size
from harm_pipeline.goods.reading.spliddit_files import is_spliddit
from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.messages.wording import counted, listed
from harm_pipeline.reading.doubts import Settler
from harm_pipeline.reading.hints import IGNORE, KEEP, Hints
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.reading.preflib import preflib_type
from harm_pipeline.reading.tables import read_heads

_AGENTS_NAMED = 6


class Layout(NamedTuple):
    """One kind of file."""

    recognises: Callable[[Path], bool]
    valuations: Callable[[Path, Hints, list[Problem]], dict[str, Matrix]]
    allocation: Callable[[Path, Matrix], tuple[int, ...]]


_LAYOUTS = (
    Layout(fairpyx.recognises, fairpyx.read_valuations, fairpyx.read_allocation),
    Layout(lambda _: True, sheets.read_valuations, sheets.read_allocation),
)


def _layout_of(path: Path) -> Layout:
    return next(layout for layout in _LAYOUTS if layout.recognises(path))


def _in_words(matrix: Matrix) -> str:
    agents = listed(map(quoted, matrix.rows), most=_AGENTS_NAMED)
    return f"{counted(len(matrix.columns), 'good')} and {counted(len(matrix.rows), 'agent')}: {agents}"


def read_valuations(
    path: str | Path, warnings: list[Problem] | None = None, *, transpose: bool = False, hints: Hints | None = None
) -> dict[str, Matrix]:
    """A file's instances by name. Without an ``instance`` column there is one, named after the file.

    Where a sheet can be read in two ways it is refused, and ``hints`` choose. What was set aside is in each matrix's
    ``account``, and joins the warnings.

    Args:
        path: The file.
        warnings: A list that the warnings are added to.
        transpose: Whether a sheet has a row for each good, whatever its corner says.
        hints: The choices for a sheet that can be read in several ways.

    Returns:
        A labelled table of agents × goods for each instance.
    """
    path = Path(path)
    warnings = [] if warnings is None else warnings
    hints = hints or Hints()
    hints = replace(hints, layout=GOODS_IN_ROWS) if transpose else hints
    hints.check_known((AGENTS_IN_ROWS, GOODS_IN_ROWS), (KEEP, IGNORE, *sheets.LONG_COLUMNS))
    if preflib_type(path):
        cause = "is a PrefLib file of rankings or categories, which are not modelled for goods"
        raise InputError(path, None, f"{cause}; give each agent's values in a table.")

    def read(hints: Hints) -> tuple[dict[str, Matrix], list[Problem]]:
        problems: list[Problem] = []
        found = _layout_of(path).valuations(path, hints, problems)
        hints.check_used()
        return found, problems

    found, problems = Settler(
        read,
        are_alike=lambda one, other: sheets.are_alike(one[0], other[0]),
        describe=lambda reading: _in_words(next(iter(reading[0].values()))),
        note=lambda reading, sentence: next(iter(reading[0].values())).account.remarks.append(sentence),
    ).settled(hints)
    warnings += problems
    for matrix in found.values():
        check_size(len(matrix.rows), len(matrix.columns), str(path), None)
    warnings += next(iter(found.values())).account.warnings()
    return found


def read_allocation(path: str | Path, valuations: Matrix) -> tuple[int, ...]:
    """Each good's owner, from a table of ``good,agent`` or from ``{agent: [goods]}``.

    Args:
        path: The file.
        valuations: The entry of ``read_valuations`` whose names the file uses.

    Returns:
        For each good, the index of its agent.
    """
    return _layout_of(Path(path)).allocation(Path(path), valuations)


def holds_goods(path: Path) -> bool:
    """Whether a path shows, by its layout or its header, that it holds valuations of goods."""
    if path.is_dir() or path.suffix.lower() in (".npz", ".npy", ".zip", ".cat"):
        return path.is_dir() and is_spliddit(path)
    return is_spliddit(path) or fairpyx.recognises(path) or any(map(sheets.names_goods, read_heads(path)))
