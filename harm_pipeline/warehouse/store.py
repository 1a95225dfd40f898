"""The result store: every computed result under its key, kept as soon as it arrives.

All of it can be computed again, so what is damaged is set aside and then simply missing.
"""

import json
import sqlite3
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from harm_pipeline.messages.errors import HarmError

FORMAT_VERSION = 1
Stored: TypeAlias = Any
"""What JSON gives back. Whoever has stored it knows its shape, and names that with a ``TypedDict``."""
Result = TypeVar("Result")
_COMPRESSION = 1
"""The quickest level. Results are repetitive, so higher ones gain little."""
_LOCK_SECONDS = 60
"""Only one process writes, but a reader may be finishing a checkpoint."""
_TABLES = """
    CREATE TABLE IF NOT EXISTS results (key TEXT PRIMARY KEY, result BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS unused (key TEXT PRIMARY KEY, since REAL NOT NULL);"""
"""``unused`` only dates what may be dropped, so a release that knows nothing of it can share the file."""
_SALVAGE_STEP = 100
"""A damaged page takes along no more than so many rows around it."""
_MOST_ROWS_LOST = 100_000
"""After so many in a row, the rest of a damaged file is given up."""
_SIDE_FILES = ("", "-wal", "-shm")


def fields_of(value: object) -> dict[str, object]:
    """A dataclass as a JSON object. Anything else that JSON cannot hold raises ``TypeError``."""
    if not is_dataclass(value):
        raise TypeError(f"A {type(value).__name__} cannot be stored.")
    return {field.name: getattr(value, field.name) for field in fields(value)}


def encode(result: object) -> bytes:
    """A result as it is stored: compressed JSON, never a pickle. zlib's checksum shows any damage."""
    return zlib.compress(json.dumps(result, separators=(",", ":"), default=fields_of).encode(), _COMPRESSION)


def _is_damage(error: sqlite3.Error) -> bool:
    """Whether an error shows damage, as against a full disk or a lock."""
    return type(error) is sqlite3.DatabaseError or "no such table" in str(error) or "decode" in str(error)


def _salvaged(path: Path) -> Iterator[tuple[str, bytes]]:
    """The rows that can still be read from a damaged file."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Then SQLite also reads a file that is cut off.
        first = 0
        lost = 0
        while lost < _MOST_ROWS_LOST:
            sql = "SELECT rowid, key, result FROM results WHERE rowid >= ? ORDER BY rowid LIMIT ?"
            try:
                rows = database.execute(sql, (first, _SALVAGE_STEP)).fetchall()
            except sqlite3.DatabaseError:
                first += _SALVAGE_STEP
                lost += _SALVAGE_STEP
                continue
            if not rows:
                return
            yield from ((key, result) for _, key, result in rows if isinstance(key, str) and isinstance(result, bytes))
            first = max(first, rows[-1][0]) + 1
            lost = 0


class Store:
    """A SQLite file of results. It needs no warehouse, so work is kept even while that is held by someone else."""

    def __init__(self, path: Path, on_damage: Callable[[str], object] = lambda _: None) -> None:
        self._path = path
        self._on_damage = on_damage
        self._database = sqlite3.connect(path, timeout=_LOCK_SECONDS)
        self._mending(self._prepare)

    def _prepare(self) -> None:
        version = self._database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            self.close()
            raise HarmError(f"{self._path} has format {version}, from a newer Harm Pipeline; upgrade to use it.")
        self._database.executescript(f"PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; {_TABLES}")
        if not version:
            self._database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _rebuild(self) -> None:
        self.close()
        aside = self._path.with_name(f"{self._path.name}.damaged")
        for ending in _SIDE_FILES:
            Path(f"{aside}{ending}").unlink(missing_ok=True)
            with suppress(FileNotFoundError):
                Path(f"{self._path}{ending}").rename(f"{aside}{ending}")
        self._database = sqlite3.connect(self._path, timeout=_LOCK_SECONDS)
        self._prepare()
        self._insert(_salvaged(aside))
        self._on_damage(f"The store was damaged, and is set aside as {aside.name}; what it has lost is computed again.")

    def _mending(self, use: Callable[[], Result]) -> Result:
        try:
            return use()
        except sqlite3.Error as error:
            if not _is_damage(error):
                raise
        self._rebuild()
        return use()

    def _row(self, column: str, key: str) -> Stored:
        sql = f"SELECT {column} FROM results WHERE key = ?"
        return self._mending(lambda: self._database.execute(sql, (key,)).fetchone())

    def __contains__(self, key: str) -> bool:
        return self._row("1", key) is not None

    def get(self, key: str) -> Stored:
        """A stored result, or ``None``."""
        row = self._row("CAST(result AS BLOB)", key)
        try:
            return None if row is None else json.loads(zlib.decompress(row[0]))
        except (zlib.error, ValueError, TypeError):
            self._mending(lambda: self._delete([key]))
            self._on_damage("A stored result was damaged; it is dropped and computed again.")
            return None

    def _insert(self, results: Iterable[tuple[str, bytes]]) -> None:
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", results)

    def _delete(self, keys: Collection[str]) -> None:
        with self._database:
            self._database.executemany("DELETE FROM results WHERE key = ?", ((key,) for key in keys))

    def put_encoded(self, results: Iterable[tuple[str, bytes]]) -> None:
        """Store results in one transaction."""
        rows = list(results)
        self._mending(lambda: self._insert(rows))

    def stored_keys(self) -> list[str]:
        """The keys of all results."""
        return self._mending(lambda: [key for (key,) in self._database.execute("SELECT key FROM results")])

    def _prune(self, referred: Collection[str], now: float, kept_for: float) -> int:
        keys = self.stored_keys()
        noticed = dict(self._database.execute("SELECT key, since FROM unused"))
        unused = {key: noticed.get(key, now) for key in keys if key not in referred and "/" not in key}
        expired = {key for key, since in unused.items() if now - since >= kept_for}
        self._delete(expired)
        with self._database:
            self._database.execute("DELETE FROM unused")
            self._database.executemany(
                "INSERT INTO unused VALUES (?, ?)", (row for row in unused.items() if row[0] not in expired)
            )
        return len(expired)

    def prune(self, referred: Collection[str], now: float, kept_for: float) -> int:
        """Drop the results that have been unreferred for so many seconds. Keys with a slash are names, and stay."""
        return self._mending(lambda: self._prune(referred, now, kept_for))

    def close(self) -> None:
        """Let go of the file."""
        self._database.close()
