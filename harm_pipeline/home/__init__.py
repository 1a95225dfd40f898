"""A home: the folder that holds the warehouse, the result store, the report, inputs, settings and Dagster's storage."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout
from pydantic import ValidationError

from harm_pipeline.home.settings import Settings
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.reading.documents import read_json


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file so that a crash leaves the old content or the new, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@dataclass(frozen=True)
class Home:
    """The paths of one home."""

    root: Path

    @classmethod
    def find(cls, path: str | Path | None = None) -> "Home":
        """The given folder, else ``$HARM_HOME``, else the current folder if it is a home, else ``./harm_home``."""
        default = "." if Path("dagster_home/dagster.yaml").exists() else "harm_home"
        return cls(Path(path or os.environ.get("HARM_HOME") or default).expanduser().resolve())

    @property
    def warehouse(self) -> Path:
        """The DuckDB file."""
        return self.root / "harm.duckdb"

    @property
    def store(self) -> Path:
        """The result store."""
        return self.root / "store" / "results.sqlite"

    @property
    def report(self) -> Path:
        """The report's page."""
        return self.root / "report" / "index.html"

    @property
    def dagster(self) -> Path:
        """Dagster's storage."""
        return self.root / "dagster_home"

    @property
    def mirror(self) -> Path:
        """The clone of Pabulib's git mirror."""
        return self.root / "inputs" / "mirror"

    @property
    def generated(self) -> Path:
        """Where generated elections are written."""
        return self.root / "inputs" / "generated"

    @property
    def repairs(self) -> Path:
        """A file that is touched whenever something damaged has been set aside."""
        return self.root / "store" / "repaired"

    def drop_folder(self, name: str) -> Path:
        """A folder whose files a study reads beside its sources."""
        return self.root / "inputs" / name

    def create(self, drop_folders: Iterable[str] = ()) -> None:
        """Make what is missing of the home's folders and Dagster's configuration."""
        for folder in (self.store.parent, *map(self.drop_folder, drop_folders)):
            folder.mkdir(parents=True, exist_ok=True)
        config = self.dagster / "dagster.yaml"
        shipped = (Path(__file__).parents[1] / "defs" / "dagster.yaml").read_text()
        # What an earlier release wrote is the start of ours. One that the user has changed is left alone.
        if not config.exists() or shipped.partition("\nretention:")[0] == config.read_text("utf-8", "replace"):
            write_whole(config, shipped)

    def settings(self) -> Settings:
        """What the home last ran with."""
        path = self.root / "settings.json"
        try:
            return Settings.model_validate(read_json(path)) if path.exists() else Settings()
        except ValidationError as error:
            first = error.errors()[0]
            place = quoted(".".join(map(str, first["loc"]))) if first["loc"] else "all"
            raise InputError(path, None, f"is wrong at {place}: {first['msg'].lower()}.") from None

    def save(self, settings: Settings) -> None:
        """Keep the settings for later runs, the UI and the schedule."""
        write_whole(self.root / "settings.json", settings.model_dump_json(indent=2) + "\n")

    def _lock(self) -> BaseFileLock:
        return FileLock(self.store.parent / "work.lock", is_singleton=True)

    def is_busy(self) -> bool:
        """Whether another process is working in this home."""
        try:
            with self._lock().acquire(timeout=0):
                return False
        except Timeout:
            return True

    @contextmanager
    def working(self, on_wait: Callable[[str], object]) -> Iterator[None]:
        """Be the one process that changes this home. The lock is re-entrant, and the system frees it on a crash."""
        self.create()
        lock = self._lock()
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait("Another run is working in this home. Waiting for it to end.")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
