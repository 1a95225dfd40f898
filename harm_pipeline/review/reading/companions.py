"""Which files are conferences, and which only accompany one. This goes by their names."""

import re
from collections.abc import Collection
from pathlib import Path

from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading.files import InputFile, is_clutter
from harm_pipeline.reading.tables import TABLE_SUFFIXES
from harm_pipeline.reading.text import opening

CONFLICTS = ("constraints", "conflicts", "conflict", "pcconflicts", "reviewerconflicts")
LOADS = ("max_papers", "max-papers")
_FOLDERS_FILES = (
    "scores.npy",
    "scores.zip",
    *(f"{stem}{suffix}" for stem in ("scores", "allprefs", "bidding", "bid") for suffix in TABLE_SUFFIXES),
)
"""A folder that holds one of these is one conference."""
_MAIN_SUFFIXES = (".npz", ".npy", ".cat", *TABLE_SUFFIXES)
_ONLY_ACCOMPANY = (*CONFLICTS, *LOADS, "assignment", "assignments", "quotas", "covs", "loads", "loads-lb")
_MAIN_ENDING = re.compile(r"(scores|allprefs|bidding|bids?)$")
_MAY_BELONG = re.compile(r"conflict|coi|constraint|load|quota|bid|score|pref|affinit|similarit", re.IGNORECASE)


def _entries(folder: Path) -> list[Path]:
    try:
        return [entry for entry in sorted(folder.iterdir()) if not is_clutter((entry.name,))]
    except OSError:
        return []


def beside(path: Path, kinds: tuple[str, ...]) -> list[Path]:
    """For each kind, ``NAME_constraints.csv`` and the like, or else ``constraints.csv``."""
    stem = path.stem.lower()
    found = {entry.name.lower(): entry for entry in _entries(path.parent) if entry != path}
    own = [f"{stem}{mark}" for mark in "_-."]
    if _MAIN_ENDING.search(stem):
        own.append(_MAIN_ENDING.sub("", stem))
    for prefixes in (own, [""]):
        names = (f"{prefix}{kind}{suffix}" for prefix in prefixes for kind in kinds for suffix in TABLE_SUFFIXES)
        if paths := [found[name] for name in names if name in found]:
            return paths
    return []


def main_file(folder: Path) -> Path | None:
    """The file of scores that makes a folder one conference."""
    found = {entry.name.lower(): entry for entry in _entries(folder)}
    return next((found[name] for name in _FOLDERS_FILES if name in found), None)


def find_conferences(path: Path) -> list[Path]:
    """The path if it is one conference, else the conferences in that folder."""
    if not path.is_dir() or main_file(path):
        return [] if path.stem.lower().endswith((*CONFLICTS, *LOADS)) and path.is_file() else [path]
    files = (entry for entry in _entries(path) if entry.is_dir() or entry.suffix.lower() in _MAIN_SUFFIXES)
    own = (entry for entry in files if entry.is_dir() or not entry.stem.lower().endswith(_ONLY_ACCOMPANY))
    return [found for entry in own for found in find_conferences(entry)]


def _names_people(file: Path, ids: Collection[Collection[str]]) -> bool:
    try:
        words = set(re.split(r"[\s,;|\"'\[\]{}<>=]+", opening(InputFile(str(file)).start())))
    except InputError:
        return False
    return all(words.intersection(side) for side in ids)


def unread_beside(read: Collection[Path], ids: Collection[Collection[str]] = ()) -> list[Path]:
    """The other files of data beside the first of these, which speak of scores or limits or hold ``ids`` of each kind."""
    known = {path.resolve() for path in read}
    folder = next(iter(read)).parent
    data = (entry for entry in _entries(folder) if entry.suffix.lower() in (*_MAIN_SUFFIXES, ".json", ".xml", ".xls"))
    others = (entry for entry in data if entry.resolve() not in known)
    return [entry for entry in others if _MAY_BELONG.search(entry.stem) or _names_people(entry, ids)]
