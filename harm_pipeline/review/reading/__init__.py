"""Reading a conference from the files of its tool."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from harm_pipeline.errors import HarmError, InputError, Problem
from harm_pipeline.reading.hints import IGNORE, KEEP, Hints
from harm_pipeline.review.conference import Conference, FileRead
from harm_pipeline.review.reading import companions
from harm_pipeline.review.reading.assembly import Assembly
from harm_pipeline.review.reading.companions import find_conferences
from harm_pipeline.review.reading.layouts import layout_for, layout_of, plain
from harm_pipeline.review.reading.layouts.arrays import read_counts
from harm_pipeline.review.reading.layouts.base import ROLES, Bids, Role, Source
from harm_pipeline.wording import listed

File = str | Path
Entry = TypeVar("Entry")
_ARRAYS = (".npy", ".zip")


def is_conference(path: Path, hints: Hints | None = None) -> bool:
    """Whether a file shows, by its layout, its header or its bids, that it holds a conference's scores."""
    source = Source(path, hints=hints or Hints())
    if (layout := layout_of(source)) is not plain.TABLE:
        return "scores" in layout.readers
    has_bids = len(source.header) == len(plain.PAIR_COLUMNS) + 1 and plain.has_bids(source)
    return has_bids or len(source.table.named(plain.PAIR_COLUMNS)) == len(plain.PAIR_COLUMNS)


def _main_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    found = [file] if (file := companions.main_file(path)) else find_conferences(path)
    if len(found) != 1:
        if not found:
            raise InputError(path, None, "holds no scores or bids.")
        raise InputError(path, None, f"holds several conferences: {listed(one.name for one in found)}.")
    return _main_file(found[0])


class _Reader:
    """Reads each file in its role, and keeps a list."""

    def __init__(self, transpose: bool, bids: Bids, hints: Hints) -> None:
        self.hints = hints
        self.transpose = transpose
        self.bids = bids
        self.warnings: list[Problem] = []
        self.files: list[FileRead] = []

    def read(self, path: File, role: Role, *remarks: str) -> tuple[Source, Any]:
        source = Source(Path(path), self.transpose, self.bids, self.warnings, list(remarks), self.hints)
        layout = layout_for(source, role)
        content = layout.readers[role](source)
        self.files.append(FileRead(source.path, role, layout.title, tuple(source.remarks), source.account))
        return source, content

    def others(self, named: Iterable[File], found: Iterable[Path]) -> list[Path]:
        """The files that were found, unless they have a role already, and then those that were named."""
        paths = [*map(Path, named)]
        taken = {path.resolve() for path in (*paths, *(file.path for file in self.files))}
        return [*(path for path in found if path.resolve() not in taken), *paths]

    def counts(self, path: Path, role: str, length: int, of: str) -> np.ndarray | None:
        if not path.exists():
            return None
        self.files.append(FileRead(path, role, "an array", ()))
        return read_counts(path, length, of)


def _each(files: File | Iterable[Entry] | None) -> list[File | Entry]:
    if files is None:
        return []
    return [files] if isinstance(files, str | Path) else list(files)


def _add_limits(reader: _Reader, assembly: Assembly, main: Path, conflicts: list[File], loads: list[File]) -> None:
    """Add the conflicts and loads that were named, and those that lie beside the main file."""
    found_conflicts = []
    found_loads = []
    if main.suffix.lower() in _ARRAYS and main.with_name("loads.npy").exists():
        found_loads.append(main.with_name("loads.npy"))
    if assembly.scores.papers is not None:  # Tables beside an array would name people by ids that it does not have.
        found_conflicts += companions.beside(main, companions.CONFLICTS)
        found_loads += companions.beside(main, companions.LOADS)
    for file in reader.others(conflicts, found_conflicts):
        assembly.add_conflicts(*reader.read(file, "conflicts"))
    for file in reader.others(loads, found_loads):
        assembly.add_loads(*reader.read(file, "loads"))


def read_conference(
    path: File,
    *,
    scores: File | Iterable[File | tuple[File, float]] | None = None,
    conflicts: File | Iterable[File] | None = None,
    loads: File | None = None,
    assignment: File | None = None,
    transpose: bool = False,
    bids: Bids | None = None,
    sparse: bool = False,
    unscored: float | None = None,
    hints: Hints | None = None,
) -> Conference:
    """Read a file of scores or bids, or a folder with one, in any layout, and the files that its name goes with.

    ``scores`` are added to it, each with its weight. ``bids`` gives words their scores, or ``None`` for a conflict.
    ``transpose`` reads every file without a header the other way round. With ``sparse`` the tables are SciPy's, and take
    room only for the pairs in the files. Such a conference is for ``whole(scored_only=True)``. ``unscored`` is the
    score of the pairs that have none. ``hints`` choose worksheets, and say which columns are which.
    """
    path = Path(path)
    reader = _Reader(transpose, bids or {}, hints or Hints())
    reader.hints.check_known((), (*ROLES, IGNORE, KEEP))
    if sparse and unscored is not None:
        raise HarmError("--scored-only bars the pairs without a score, and so cannot go with --unscored.")
    main = _main_file(path)
    weighted = [entry if isinstance(entry, tuple) else (entry, 1.0) for entry in _each(scores)]
    weights = [weight for _, weight in weighted]
    if not all(math.isfinite(number or 0) for number in (*weights, *reader.bids.values(), unscored)):
        raise HarmError("Weights and the scores of bids must be finite numbers.")
    source, first = reader.read(main, "scores")
    assembly = Assembly(first, sparse)
    assembly.check_size(source)
    for file, weight in weighted:
        assembly.add_scores(*reader.read(file, "scores", f"added with the weight {weight:g}"), weight)
    if assignment is not None:
        assembly.set_assignment(*reader.read(assignment, "assignment"))
    papers, reviewers = assembly.shape
    if min(papers, reviewers) < 2:
        raise InputError(main, None, f"has {papers} paper(s) and {reviewers} reviewer(s), which is too few.")
    _add_limits(reader, assembly, main, _each(conflicts), _each(loads))
    reader.hints.check_used()
    if unscored is not None:
        assembly.fill_unscored(unscored)
    conference = assembly.conference(path.resolve().name if path.is_dir() else path.stem)
    if main.suffix.lower() in _ARRAYS:
        conference.reviews = reader.counts(main.with_name("covs.npy"), "reviews per paper", papers, "papers")
        conference.min_load = reader.counts(main.with_name("loads-lb.npy"), "least loads", reviewers, "reviewers")
    conference.warnings = reader.warnings
    conference.files = reader.files
    return conference


__all__ = ["find_conferences", "is_conference", "read_conference"]
