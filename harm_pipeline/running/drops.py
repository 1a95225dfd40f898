"""The files that people drop into a home's input folders."""

import time
from pathlib import Path

import psutil

from harm_pipeline.home import INPUT_FOLDERS, Home
from harm_pipeline.reading.files import is_clutter

QUIET_SECONDS = 5
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".download", ".filepart")


def dropped(home: Home, study: str) -> list[Path]:
    """The files and folders in a study's drop folder, without hidden ones and unfinished downloads."""
    entries = sorted(home.drop_folder(study).glob("*"))
    return [path for path in entries if not is_clutter((path.name,)) and path.suffix.lower() not in _UNFINISHED]


def _open_for_writing() -> set[str]:
    """The files that processes we may inspect hold open for writing. Only Linux tells the mode."""
    paths = set()
    for process in psutil.process_iter(["open_files"]):
        paths |= {file.path for file in process.info["open_files"] or () if getattr(file, "mode", "w") != "r"}
    return paths


def survey(home: Home) -> tuple[dict[str, dict[str, list[object]]], list[str]]:
    """By study, the size and time of the files of each settled entry; and the entries still being written."""
    settled: dict[str, dict[str, list[object]]] = {study: {} for study in INPUT_FOLDERS}
    entries = [(study, entry) for study in INPUT_FOLDERS for entry in dropped(home, study)]
    busy, writing = [], _open_for_writing() if entries else set()
    for study, entry in entries:
        try:
            stats = {path: path.stat() for path in (entry, *sorted(entry.rglob("*")))}
        except OSError:
            busy.append(str(entry))
            continue
        # The change time, unlike the modification time, cannot be set back by a copy that keeps dates.
        if any(
            str(path) in writing or abs(time.time() - stat.st_ctime) < QUIET_SECONDS for path, stat in stats.items()
        ):
            busy.append(str(entry))
        else:
            settled[study][entry.name] = [[path.name, stat.st_size, stat.st_ctime_ns] for path, stat in stats.items()]
    return settled, busy
