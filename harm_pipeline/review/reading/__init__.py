"""Reading a conference from the files of its tool."""

import math
import shlex
from collections.abc import Iterable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from harm_pipeline.messages.caveats import notice
from harm_pipeline.messages.errors import HarmError, InputError, quoted
from harm_pipeline.messages.wording import counted, listed
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.doubts import Settler
from harm_pipeline.reading.hints import IGNORE, KEEP, Hints
from harm_pipeline.review.conferences.conference import Conference, FileRead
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
    has_bids = len(source.header) == len(plain.PAIR_COLUMNS) + 1 and plain.has_bids(source, source.table.cells(2))
    return has_bids or len(source.table.named(plain.PAIR_COLUMNS)) == len(plain.PAIR_COLUMNS)


def _main_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    found = [file] if (file := companions.main_file(path)) else find_conferences(path)
    if len(found) != 1:
        several = f"holds several conferences: {listed(one.name for one in found)}."
        raise InputError(path, None, several if found else "holds no scores or bids.")
    return _main_file(found[0])


class _Files(NamedTuple):
    """The files that the user has named."""

    path: Path
    scores: list[tuple[File, float]]
    """Further files of scores, with their weights."""
    conflicts: list[File]
    loads: list[File]
    assignment: File | None


@dataclass
class _Reader:
    """Reads each file in its role, and keeps the list of the files that were read."""

    options: Source
    """The options and the list of warnings that all files share."""
    files: list[FileRead] = field(default_factory=list)

    def read(self, path: File, role: Role, weight: float | None = None) -> tuple[Source, Any]:
        """A file and its content. Without a weight, a file of scores is the main one, and sets the order of columns."""
        source = replace(self.options, path=Path(path), account=Account(str(path)))
        layout = layout_for(source, role)
        is_main = role == "scores" and weight is None
        if is_main and layout is plain.TABLE:
            source.transpose = self.options.transpose = plain.has_reviewer_first(source)
        content = layout.readers[role](source)
        # HotCRP's preferences, and files that are added with a weight, have negative numbers for dislike.
        if is_main and isinstance(content, Scores) and not content.are_bids and layout not in hotcrp.LAYOUTS:
            settle_negative_scores(source, content)
        if weight is not None:
            source.account.notice("option", f"It is added with the weight {weight:g}.")
        is_turned = source.transpose and layout is plain.TABLE and not source.table.named(plain.PAIR_COLUMNS)
        self.files.append(FileRead(source.path, role, layout.title, source.account, is_turned))
        return source, content

    def others(self, named: list[File], found: Iterable[Path]) -> list[File]:
        """The files that were found and have no role yet, and then those that were named."""
        taken = {Path(path).resolve() for path in (*named, *(file.path for file in self.files))}
        return [*(path for path in found if path.resolve() not in taken), *named]

    def counts(self, path: Path, role: str, length: int, of: str) -> np.ndarray | None:
        if not path.exists():
            return None
        self.files.append(FileRead(path, role, "an array", Account(str(path))))
        return read_counts(path, length, of)


def _each(files: File | Iterable[Entry] | None) -> list[File | Entry]:
    return [files] if isinstance(files, str | Path) else list(files or ())


def _add_limits(reader: _Reader, assembly: Assembly, main: Path, files: _Files) -> None:
    """Add the conflicts and loads that were named, and those that lie beside the main file."""
    has_ids = assembly.scores.papers is not None  # Tables beside an array would name people by ids that it lacks.
    conflicts = companions.companion_files(main, companions.CONFLICTS) if has_ids else []
    loads = companions.companion_files(main, companions.LOADS) if has_ids else []
    if main.suffix.lower() in _ARRAYS and main.with_name("loads.npy").exists():
        loads.insert(0, main.with_name("loads.npy"))
    for file in reader.others(files.conflicts, conflicts):
        assembly.add_conflicts(*reader.read(file, "conflicts"))
    for file in reader.others(files.loads, loads):
        assembly.add_loads(*reader.read(file, "loads"))


def _refuse_unread_conflicts(reader: _Reader, assembly: Assembly) -> None:
    """Refuse a file beside the scores that may hold conflicts, unless it is seen to add none."""
    for path in companions.unread_conflicts([file.path for file in reader.files]):
        trial = deepcopy(assembly)
        with suppress(InputError):
            trial.add_conflicts(*_Reader(replace(reader.options, warnings=[])).read(path, "conflicts"))
            if trial.limited_pairs == assembly.limited_pairs:
                continue
        cause = f"may hold conflicts. Add --conflicts {shlex.quote(str(path))}, or move it if it does not belong"
        notice("unclear_file", path, None, f"lies beside the scores and {cause}.")


def _refuse_unreviewed(conference: Conference, path: File, hints: Hints) -> None:
    """Refuse an assignment that gives a paper no review. No ratio would show that paper's harm."""
    may_skip = "0" in hints.skipped_in("reviews", at=0)
    if may_skip or conference.reviews is not None or conference.withheld:
        return
    assert conference.assignment is not None
    ids = conference.paper_ids or range(conference.scores.shape[0])
    if papers := [quoted(ids[at]) for at in np.flatnonzero(conference.assignment.sum(axis=1) == 0)]:
        cause = f"gives no review to {counted(len(papers), 'paper')} ({listed(papers)})"
        notice("broken_limit", path, None, f"{cause}. If such papers were withdrawn, add --skip reviews=0.")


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
        sparse: Whether to keep a list of scores as a list, in SciPy's sparse arrays. A large conference needs that.
        unscored: The score of the pairs that have none.
        hints: The choices of worksheets and columns.

    Returns:
        The conference. ``whole`` and ``sample`` make instances of it.
    """
    hints = hints or Hints()
    hints.check_known((plain.PAPER_FIRST, plain.REVIEWER_FIRST), (*ROLES, IGNORE, KEEP))
    if sparse and unscored is not None:
        raise HarmError("--scored-only bars the pairs without a score, and so cannot go with --unscored.")
    weighted = [entry if isinstance(entry, tuple) else (entry, 1.0) for entry in _each(scores)]
    numbers = (*(weight for _, weight in weighted), *(bids or {}).values(), unscored)
    if not all(math.isfinite(number or 0) for number in numbers):
        raise HarmError("Weights and the scores of bids must be finite numbers.")
    files = _Files(Path(path), weighted, _each(conflicts), _each(loads), assignment)

    def read(hints: Hints) -> Conference:
        options = Source(files.path, transpose or hints.layout == plain.REVIEWER_FIRST, bids or {}, hints=hints)
        return _read(_Reader(options), files, sparse, unscored)

    settler = Settler(
        read,
        are_alike=_are_alike,
        describe=_in_words,
        note=lambda conference, sentence: conference.files[0].account.notice("layout", sentence),
    )
    return settler.settled(hints)


def _are_alike(one: Conference, other: Conference) -> bool:
    def tables(found: Conference) -> tuple[Any, ...]:
        allowed = found.scores if found.conflicts is None else found.scores - found.scores * found.conflicts
        return allowed, found.conflicts, found.forced, found.assignment

    pairs = zip(tables(one), tables(other), strict=True)
    return one.paper_ids == other.paper_ids and all(
        a is b if a is None or b is None else a.shape == b.shape and not (a != b).sum() for a, b in pairs
    )


def _in_words(conference: Conference) -> str:
    papers, reviewers = conference.scores.shape
    conflicts = 0 if conference.conflicts is None else int(conference.conflicts.sum())
    scores = f"scores from {conference.scores.min():g} to {conference.scores.max():g}"
    return (
        f"{counted(papers, 'paper')}, {counted(reviewers, 'reviewer')}, {counted(conflicts, 'conflict')} and {scores}"
    )


def _read(reader: _Reader, files: _Files, sparse: bool, unscored: float | None) -> Conference:
    main = _main_file(files.path)
    assembly = Assembly(*reader.read(main, "scores"), sparse, unscored)
    for file, weight in files.scores:
        assembly.add_scores(*reader.read(file, "scores", weight), weight)
    if files.assignment is not None:
        assembly.set_assignment(*reader.read(files.assignment, "assignment"))
    papers, reviewers = assembly.shape
    if min(papers, reviewers) < 2:
        raise InputError(main, None, f"has {papers} paper(s) and {reviewers} reviewer(s), which is too few.")
    _add_limits(reader, assembly, main, files)
    _refuse_unread_conflicts(reader, assembly)
    conference = assembly.conference(files.path.resolve().name if files.path.is_dir() else files.path.stem)
    if main.suffix.lower() in _ARRAYS:
        conference.reviews = reader.counts(main.with_name("covs.npy"), "reviews per paper", papers, "papers")
        conference.min_load = reader.counts(main.with_name("loads-lb.npy"), "least loads", reviewers, "reviewers")
    conference = replace(conference, warnings=reader.options.warnings, files=reader.files)
    if files.assignment is not None:
        _refuse_unreviewed(conference, files.assignment, reader.options.hints)
    return conference
