"""Finding the other elections of a whole vote among files."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from harm_pipeline.budgeting.reading.pabulib import find_elections, read_meta
from harm_pipeline.budgeting.whole_vote import WholeVoteKey
from harm_pipeline.errors import InputError, Problem
from harm_pipeline.reading.files import InputFile, is_clutter


class Sisters(NamedTuple):
    """The files of a whole vote, and the problems of those that do not say whether they belong."""

    files: list[InputFile]
    problems: list[Problem]


def _among(files: Iterable[InputFile], key: WholeVoteKey | None, own: Path) -> Sisters:
    found = Sisters([], [])
    for file in files:
        if file.member is None and Path(file.path).resolve() == own.resolve():
            continue
        try:
            if key and WholeVoteKey.of(read_meta(file)) == key:
                found.files.append(file)
        except InputError as error:
            found.problems.append(error.problem)
    return found


def sisters_in(source: Path, key: WholeVoteKey | None, own: Path) -> Sisters:
    """Those in a folder or an archive, without the election's ``own`` file."""
    files, problems = find_elections(source)
    found = _among(files, key, own)
    return Sisters(found.files, [*problems, *found.problems])


def sisters_beside(own: Path, key: WholeVoteKey | None) -> list[InputFile]:
    """Those in the same folder as the election's own file."""
    paths = sorted(own.parent.glob("*.[pP][bB]"))
    return _among((InputFile(str(path)) for path in paths if not is_clutter((path.name,))), key, own).files
