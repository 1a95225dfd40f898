"""Opening the warehouse. DuckDB admits one writing process or many readers, so connections are brief and wait."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TypeVar

import duckdb
import polars as pl

from harm_pipeline.messages.errors import HarmError
from harm_pipeline.warehouse import schema

Record = TypeVar("Record")
CONFIG: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
STORAGE_VERSION = "v1.4.0"
"""The oldest DuckDB that can open a warehouse. A file keeps the storage format that it was made with."""
_LOCK_SECONDS = 20
"""The default of ``HARM_LOCK_WAIT``. It is longer than any of the pipeline's own transactions and queries."""
_RETRY_SECONDS = 0.02
"""Short enough to slip in between two transactions of a run."""
_SCAN_MEMORY = "400MB"
"""By default DuckDB takes most of the machine's memory, and checking the key of ``pb_votes`` would use gigabytes."""
_SCAN_THREADS = 2
"""Each thread needs a part of that memory for itself."""


class WarehouseBusyError(HarmError):
    """Another program holds the warehouse open."""


def _is_lock(error: duckdb.IOException, path: Path) -> bool:
    """Whether an error means that the file is locked. Windows localises its message, so permissions are checked there."""
    is_refused = os.name == "nt" and "Cannot open file" in str(error) and os.access(path, os.R_OK | os.W_OK)
    return is_refused or bool(re.search(r"\block\b|File is already open in", str(error)))


def _connect(path: Path, read_only: bool, wait: bool = True) -> duckdb.DuckDBPyConnection:
    patience = float(os.environ.get("HARM_LOCK_WAIT", _LOCK_SECONDS)) if wait else 0
    deadline = time.monotonic() + patience
    while True:
        try:
            connection = duckdb.connect(path, read_only=read_only, config=CONFIG)
        except duckdb.IOException as error:
            if not _is_lock(error, path):
                raise
            if time.monotonic() > deadline:
                holder = re.search(r"(?:held|open) in\s+(.*?\(PID \d+\))", str(error))
                program = holder[1] if holder else "another program"
                raise WarehouseBusyError(f"{path} is held open by {program}; close it there and run again.") from None
            time.sleep(_RETRY_SECONDS)
        else:
            connection.execute("SET enable_progress_bar = false")
            return connection


def is_held(path: Path) -> bool:
    """Whether another program has the warehouse open, so that nothing can be published."""
    try:
        if path.exists():
            _connect(path, read_only=False, wait=False).close()
    except WarehouseBusyError:
        return True
    return False


@contextmanager
def reading(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection."""
    if not path.exists():
        raise HarmError(f"There is no warehouse at {path}; run `harm run` first, or pass --home.")
    with _connect(path, read_only=True) as connection:
        schema.stored_version(connection)
        yield connection


@contextmanager
def scanning(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection for queries over whole tables. What does not fit in a little memory goes to the disk."""
    with reading(path) as connection:
        connection.execute(f"SET threads = {_SCAN_THREADS}; SET memory_limit = '{_SCAN_MEMORY}'")
        yield connection


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A path beside a database at which to build its replacement. Files left there before or afterwards are removed."""
    draft = path.with_name(f"{path.name}.draft")
    with ExitStack() as stack:
        for leftover in (draft, Path(f"{draft}.wal")):
            leftover.unlink(missing_ok=True)
            stack.callback(leftover.unlink, missing_ok=True)
        yield draft


@contextmanager
def writing(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """One transaction on a warehouse of the present format. The caller holds the home's work lock."""
    if not path.exists():
        Path(f"{path}.wal").unlink(missing_ok=True)
        # A new warehouse is built as a draft, so that a crash never leaves a file that is not a warehouse.
        with drafting(path) as draft:
            with duckdb.connect(
                draft, config=CONFIG | {"storage_compatibility_version": STORAGE_VERSION}
            ) as connection:
                schema.create(connection)
                connection.execute("CHECKPOINT")
            draft.replace(path)
    with _connect(path, read_only=False) as connection:
        connection.begin()
        schema.migrate(connection)
        yield connection
        connection.commit()


def query(connection: duckdb.DuckDBPyConnection, sql: str, *parameters: object) -> pl.DataFrame:
    """A query's result as a frame."""
    return pl.DataFrame(connection.sql(sql, params=parameters or None).to_arrow_table())


def records(kind: type[Record], frame: pl.DataFrame) -> list[Record]:
    """A frame's rows as dataclasses whose fields are named after some of its columns."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return [kind(*row) for row in frame.select(names).iter_rows()]
