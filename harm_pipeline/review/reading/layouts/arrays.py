"""NumPy's files: reviewers × papers as fair-matching and ICLR 2018 have them, or transposed as ACL's matcher does."""

from pathlib import Path, PurePosixPath

import numpy as np

from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading.arrays import read_array
from harm_pipeline.reading.files import InputFile, list_zip
from harm_pipeline.review.reading.layouts.base import Layout, Scores, Source

MOST_COUNT = 10**9
"""Larger loads and counts are cut down to this, so that they fit in whole numbers."""


def read_counts(path: Path, length: int, of: str) -> np.ndarray:
    """A count for each paper or reviewer."""
    counts = read_array(InputFile(str(path)), 1)
    if len(counts) != length:
        raise InputError(path, None, f"has the shape {counts.shape}, but the scores have {length} {of}.")
    if ((counts < 0) | (counts % 1 > 0)).any():
        raise InputError(path, None, "holds a count that is negative or not whole.")
    return np.minimum(counts, MOST_COUNT).astype(int)


def _matrix(source: Source, file: InputFile) -> np.ndarray:
    """Papers × reviewers."""
    matrix = read_array(file, 2)
    if not source.account.caveats:
        source.account.notice("layout", f"It has a row for each {'paper' if source.transpose else 'reviewer'}.")
    return matrix if source.transpose else matrix.T


def _own_matrix(source: Source) -> np.ndarray:
    return _matrix(source, InputFile(str(source.path)))


def _archived_scores(source: Source) -> Scores:
    members = {PurePosixPath(file.member or "").stem: file for file in list_zip(source.path, ".npy")}
    name = "scores" if source.path.suffix.lower() == ".zip" else "similarity_matrix"
    if name not in members:
        raise InputError(source.path, None, f"has no array {name}.")
    found = Scores(_matrix(source, members[name]))
    if name == "similarity_matrix" and "mask_matrix" in members:
        mask = _matrix(source, members["mask_matrix"])
        if mask.shape != found.values.shape:
            shapes = [shape if source.transpose else shape[::-1] for shape in (mask.shape, found.values.shape)]
            raise InputError(
                source.path, None, f"mask_matrix has the shape {shapes[0]}, and similarity_matrix {shapes[1]}."
            )
        if not np.isin(mask, (0, 1)).all():
            raise InputError(source.path, None, "mask_matrix holds other values than 0 and 1.")
        found.conflicts = mask == 1
    return found


LAYOUTS = (
    Layout(
        "an archive of arrays",
        lambda source: source.path.suffix.lower() in (".npz", ".zip"),
        {"scores": _archived_scores},
    ),
    Layout(
        "an array",
        lambda source: (
            source.path.suffix.lower() == ".npy" or InputFile(str(source.path)).start().startswith(b"\x93NUMPY")
        ),
        {
            "scores": lambda source: Scores(_own_matrix(source)),
            "conflicts": lambda source: _own_matrix(source) != 0,
            "assignment": lambda source: _own_matrix(source) > 0.5,
            "loads": lambda source: source.path,
        },
    ),
)
