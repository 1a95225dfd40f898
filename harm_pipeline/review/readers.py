"""The three layouts in which conference data is published."""

from pathlib import Path, PurePosixPath

import numpy as np

from harm_pipeline.errors import InputError, Problem
from harm_pipeline.reading.arrays import read_array
from harm_pipeline.reading.files import InputFile, is_clutter, list_zip
from harm_pipeline.reading.matrix import read_long
from harm_pipeline.reading.tables import TABLE_SUFFIXES, read_table
from harm_pipeline.review.conference import Conference

PAIR_COLUMNS = {
    "paper": ("submission", "submission_id", "forum", "note_id"),
    "reviewer": ("user", "user_id", "profile_id"),
}
_SCORE_FILES = ("scores.npy", "scores.zip", *(f"scores{suffix}" for suffix in TABLE_SUFFIXES))
_CONSTRAINTS, _MAX_PAPERS = ("constraints", "conflicts"), ("max_papers", "max-papers")


def _members(path: Path) -> dict[str, InputFile]:
    return {PurePosixPath(file.member or "").stem: file for file in list_zip(path, ".npy")}


def _read_npz(path: Path) -> Conference:
    members = _members(path)
    if "similarity_matrix" not in members:
        raise InputError(path, None, "has no array similarity_matrix.")
    scores = read_array(members["similarity_matrix"], 2)
    if "mask_matrix" not in members:
        return Conference(path.stem, scores.T)
    mask = read_array(members["mask_matrix"], 2)
    if mask.shape != scores.shape:
        raise InputError(path, None, f"mask_matrix has the shape {mask.shape}, and similarity_matrix {scores.shape}.")
    if not np.isin(mask, (0, 1)).all():
        raise InputError(path, None, "mask_matrix holds other values than 0 and 1.")
    return Conference(path.stem, scores.T, mask.T == 1)


def _read_counts(path: Path, length: int, of: str) -> np.ndarray | None:
    if not path.exists():
        return None
    counts = read_array(InputFile(str(path)), 1)
    if len(counts) != length:
        raise InputError(path, None, f"has the shape {counts.shape}, but the scores have {length} {of}.")
    if ((counts < 0) | (counts % 1 > 0)).any():
        raise InputError(path, None, "holds a count that is negative or not whole.")
    return np.minimum(counts, 10**9).astype(int)


def _read_arrays(path: Path, name: str) -> Conference:
    file = _members(path).get("scores") if path.suffix.lower() == ".zip" else InputFile(str(path))
    if file is None:
        raise InputError(path, None, "holds no scores.npy.")
    scores = read_array(file, 2).T
    return Conference(
        name,
        scores,
        reviews=_read_counts(path.with_name("covs.npy"), len(scores), "papers"),
        max_load=_read_counts(path.with_name("loads.npy"), scores.shape[1], "reviewers"),
        min_load=_read_counts(path.with_name("loads-lb.npy"), scores.shape[1], "reviewers"),
    )


def _beside(path: Path, kinds: tuple[str, ...]) -> Path | None:
    """``NAME_constraints.csv`` and the like, or else ``constraints.csv``."""
    prefixes = (*(f"{path.stem}{mark}" for mark in "_-."), "")
    names = (f"{prefix}{kind}{suffix}" for prefix in prefixes for kind in kinds for suffix in TABLE_SUFFIXES)
    return next((other for name in names if (other := path.with_name(name)) != path and other.exists()), None)


def _read_csv(path: Path, name: str) -> Conference:
    warnings: list[Problem] = []
    columns = {**PAIR_COLUMNS, "score": ("affinity", "similarity", "value", "weight")}
    matrix = read_long(read_table(path, warnings), columns, negative=True)
    conference = Conference(name, matrix.values, paper_ids=matrix.rows, reviewer_ids=matrix.columns, warnings=warnings)
    if constraints := _beside(path, _CONSTRAINTS):
        body, places = read_table(constraints, warnings).records({**PAIR_COLUMNS, "value": ("constraint", "conflict")})
        paper, reviewer = (
            body.labels(places[0], "paper", matrix.rows)[0],
            body.labels(places[1], "reviewer", matrix.columns)[0],
        )
        values = body.numbers(places[2:], "constraint", negative=True)[:, 0]
        for row in np.flatnonzero(~np.isin(values, (-1, 0, 1)))[:1].tolist():
            raise body.error(row, f"the constraint is {values[row]:g}, and must be -1, 0 or 1.")
        conference.conflicts, conference.forced = np.zeros((2, *matrix.values.shape), dtype=bool)
        conference.conflicts[paper[values < 0], reviewer[values < 0]] = True
        conference.forced[paper[values > 0], reviewer[values > 0]] = True
    if limits := _beside(path, _MAX_PAPERS):
        body, places = read_table(limits, warnings).records(
            {"reviewer": PAIR_COLUMNS["reviewer"], "max_papers": ("load",)}
        )
        reviewer, loads = body.labels(places[0], "reviewer", matrix.columns)[0], body.numbers(places[1:], "load")[:, 0]
        body.check_unique(reviewer, "reviewer")
        for row in np.flatnonzero(loads % 1)[:1].tolist():
            raise body.error(row, f"the load {loads[row]:g} is not a whole number.")
        conference.max_load = np.full(len(matrix.columns), -1)
        conference.max_load[reviewer] = np.minimum(loads, 10**9)
    return conference


def _scores_file(folder: Path) -> Path | None:
    return next((folder / name for name in _SCORE_FILES if (folder / name).exists()), None)


def find_conferences(path: Path) -> list[Path]:
    """The path if it is one conference, else the conferences in that folder. Files that only accompany one are none."""
    if path.is_dir() and not _scores_file(path):
        entries = (entry for entry in sorted(path.iterdir()) if not is_clutter((entry.name,)))
        known = (".npz", *TABLE_SUFFIXES)
        return [
            found
            for entry in entries
            if entry.is_dir() or entry.suffix.lower() in known
            for found in find_conferences(entry)
        ]
    return [] if path.stem.lower().endswith((*_CONSTRAINTS, *_MAX_PAPERS)) else [path]


def read_conference(path: str | Path) -> Conference:
    """Read an ``.npz`` file, a folder with ``scores.npy``, ``scores.zip`` or ``scores.csv``, or a CSV file."""
    path = Path(path)
    name, file = (path.resolve().name, _scores_file(path)) if path.is_dir() else (path.stem, path)
    if file is None:
        raise InputError(path, None, "holds none of scores.npy, scores.zip and scores.csv.")
    if file.suffix.lower() == ".npz":
        conference = _read_npz(file)
    else:
        conference = (_read_arrays if file.suffix.lower() in (".npy", ".zip") else _read_csv)(file, name)
    if min(conference.scores.shape) < 2:
        papers, reviewers = conference.scores.shape
        raise InputError(file, None, f"has {papers} paper(s) and {reviewers} reviewer(s), which is too few.")
    return conference
