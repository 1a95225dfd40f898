"""Reading a conference from the files of its tool."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from harm_pipeline.messages.errors import HarmError, InputError, Problem
from harm_pipeline.messages.wording import counted, listed
from harm_pipeline.reading.doubts import Settler
from harm_pipeline.reading.hints import IGNORE, KEEP, Hints
from harm_pipeline.review.conference import Conference, FileRead
from harm_pipeline.review.reading import companions
from harm_pipeline.review.reading.assembly import Assembly
from harm_pipeline.review.reading.companions import find_conferences
from harm_pipeline.review.reading.layouts import hotcrp, layout_for, layout_of, plain
from harm_pipeline.review.reading.layouts.arrays import read_counts
from harm_pipeline.review.reading.layouts.base import ROLES, Bids, Role, Scores, Source
from harm_pipeline.review.reading.layouts.cells import settle_negative_scores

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


class _Files(NamedTuple):
    """What the user has named."""

    path: Path
    scores: list[File | tuple[File, float]]
    conflicts: list[File]
    loads: list[File]
    assignment: File | None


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
        # HotCRP's preferences, and files that are added with a weight, have negative numbers for dislike.
        if isinstance(content, Scores) and not content.are_bids and layout not in hotcrp.LAYOUTS and not remarks:
            settle_negative_scores(source, content)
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

    Args:
        path: The file or the folder.
        scores: Further files of scores or bids to add, each alone or with its weight.
        conflicts: Files of conflicts or constraints.
        loads: A file with each reviewer's most papers.
        assignment: A file with the assignment that was made.
        transpose: Whether to read every file without a header the other way round.
        bids: The score of each word, or ``None`` for a conflict.
        sparse: Whether to keep only the pairs in the files, in SciPy's tables, for ``whole(scored_only=True)``.
        unscored: The score of the pairs that have none.
        hints: The choices of worksheets and columns.

    Returns:
        The conference. ``whole`` and ``sample`` make instances of it.
    """
    hints = hints or Hints()
    hints.check_known((), (*ROLES, IGNORE, KEEP))
    if sparse and unscored is not None:
        raise HarmError("--scored-only bars the pairs without a score, and so cannot go with --unscored.")
    files = _Files(Path(path), _each(scores), _each(conflicts), _each(loads), assignment)
    settler = Settler(
        lambda hints: _read(_Reader(transpose, bids or {}, hints), files, sparse, unscored),
        are_alike=_are_alike,
        describe=_in_words,
        note=lambda conference, sentence: conference.warnings.append(Problem(str(path), None, "warning", sentence)),
    )
    return settler.settled(hints)


def _are_alike(one: Conference, other: Conference) -> bool:
    def tables(found: Conference) -> tuple[Any, ...]:
        allowed = found.scores if found.conflicts is None else found.scores - found.scores * found.conflicts
        return allowed, found.conflicts, found.forced, found.assignment

    pairs = zip(tables(one), tables(other), strict=True)
    return all(a is b if a is None or b is None else a.shape == b.shape and not (a != b).sum() for a, b in pairs)


def _in_words(conference: Conference) -> str:
    papers, reviewers = conference.scores.shape
    conflicts = 0 if conference.conflicts is None else int(conference.conflicts.sum())
    scores = f"scores from {conference.scores.min():g} to {conference.scores.max():g}"
    return (
        f"{counted(papers, 'paper')}, {counted(reviewers, 'reviewer')}, {counted(conflicts, 'conflict')} and {scores}"
    )


def _read(reader: _Reader, files: _Files, sparse: bool, unscored: float | None) -> Conference:
    path = files.path
    assignment = files.assignment
    main = _main_file(path)
    weighted = [entry if isinstance(entry, tuple) else (entry, 1.0) for entry in files.scores]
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
    _add_limits(reader, assembly, main, files.conflicts, files.loads)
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
