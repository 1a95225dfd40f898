"""The result store: every computed result under its key, kept as soon as it arrives."""

import json
import sqlite3
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from harm_pipeline.errors import HarmError

FORMAT_VERSION = 1
Stored: TypeAlias = Any
"""What JSON gives back. Whoever has stored it knows its shape, and names that with a ``TypedDict``."""
_COMPRESSION = 1
"""The quickest level. Results are repetitive, so higher ones gain little."""
_LOCK_SECONDS = 60
"""Only one process writes, but a reader may be finishing a checkpoint."""


def encode(result: object) -> bytes:
    """A result as it is stored: compressed JSON, never a pickle."""
    return zlib.compress(json.dumps(result, separators=(",", ":")).encode(), _COMPRESSION)


class Store:
    """A SQLite file of results. It needs no warehouse, so work is kept even while that is held by someone else."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(path, timeout=_LOCK_SECONDS)
        version = self._database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            self.close()
            raise HarmError(f"{path} has format {version}, from a newer Harm Pipeline; upgrade to use it.")
        self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
        if not version:
            self._database.executescript(
                "CREATE TABLE IF NOT EXISTS results (key TEXT PRIMARY KEY, result BLOB NOT NULL);"
                f"PRAGMA user_version = {FORMAT_VERSION};"
            )

    def __contains__(self, key: str) -> bool:
        return self._database.execute("SELECT 1 FROM results WHERE key = ?", (key,)).fetchone() is not None

    def get(self, key: str) -> Stored:
        """A stored result, or ``None``."""
        row = self._database.execute("SELECT result FROM results WHERE key = ?", (key,)).fetchone()
        return None if row is None else json.loads(zlib.decompress(row[0]))

    def put_encoded(self, results: Iterable[tuple[str, bytes]]) -> None:
        """Store results in one transaction."""
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", results)

    def close(self) -> None:
        """Let go of the file."""
        self._database.close()
