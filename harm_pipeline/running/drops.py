"""The files that people drop into a home's input folders."""

import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from harm_pipeline.home.settings import Choices, Settings
from harm_pipeline.reading.files import is_clutter
from harm_pipeline.registry.plugins import Plugin
from harm_pipeline.running.jobs import digest

QUIET_SECONDS = 5
"""A file that has not changed for so long is taken to be complete."""
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".download", ".filepart")


def dropped(folder: Path) -> list[Path]:
    """The files and folders in a drop folder, without hidden ones and unfinished downloads."""
    entries = sorted(folder.glob("*"))
    return [path for path in entries if not is_clutter((path.name,)) and path.suffix.lower() not in _UNFINISHED]


def _open_for_writing() -> set[str]:
    """The files that processes we may inspect hold open for writing. Only Linux tells the mode."""
    paths = set()
    for process in psutil.process_iter(["open_files"]):
        paths |= {file.path for file in process.info["open_files"] or () if getattr(file, "mode", "w") != "r"}
    return paths


@dataclass(frozen=True)
class Survey:
    """A look at a drop folder."""

    settled: dict[str, list[object]]
    """The size and time of the files of each entry that can be read."""
    being_written: list[str]


def survey(folder: Path, wait_for_quiet: bool = True) -> Survey:
    """Look at a drop folder. Without ``wait_for_quiet``, every entry counts as settled."""
    found = Survey({}, [])
    entries = dropped(folder)
    writing = _open_for_writing() if entries and wait_for_quiet else set()
    for entry in entries:
        try:
            stats = {path: path.stat() for path in (entry, *sorted(entry.rglob("*")))}
        except OSError:
            found.being_written.append(str(entry))
            continue
        # The change time, unlike the modification time, cannot be set back by a copy that keeps dates.
        fresh = (
            str(path) in writing or abs(time.time() - stat.st_ctime) < QUIET_SECONDS for path, stat in stats.items()
        )
        if wait_for_quiet and any(fresh):
            found.being_written.append(str(entry))
        else:
            found.settled[entry.name] = [[path.name, stat.st_size, stat.st_ctime_ns] for path, stat in stats.items()]
    return found


def watched_state(drops: Survey, settings: Settings, study: str, repairs: Path | None = None) -> str:
    """A hash of what an ingest follows without being asked: the drop folder, the study's choices and the plugins.

    It also follows ``repairs``, since only an ingest can store again what was read from the files.
    """
    choices = settings.studies.get(study, Choices()).model_dump(exclude={"expects_data"})
    plugins = [Plugin.read(path).version if Path(path).is_file() else None for path in settings.plugins]
    repaired = [repairs.stat().st_mtime_ns] if repairs and repairs.exists() else []
    return digest(drops.settled, choices, plugins, *repaired)
