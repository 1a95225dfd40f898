"""The three forms of Spliddit's database. Private columns are dropped as each row is read."""

import gzip
import re
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

from harm_pipeline.goods.reading.dumps import Dump, RawRow
from harm_pipeline.messages.caveats import notice
from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading.columns import Column
from harm_pipeline.reading.files import MEGABYTE, InputFile, check_size, list_folder
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.text import decode, opening
from harm_pipeline.reading.words import column_name
from harm_pipeline.reading.worksheets import TABLE_SUFFIXES, read_table

MAX_DUMP_BYTES = 1_000 * MEGABYTE
_REQUIRED = {
    "instances": ("id", "status"),
    "agents": ("id", "instance_id"),
    "resources": ("id", "instance_id", "rtype"),
    "valuations": ("agent_id", "resource_id", "value"),
}
_KEPT = _REQUIRED | {"assignments": ("agent_id", "resource_id", "ownership")}
_DATABASE_SUFFIXES = (".sql", ".gz", ".dump", ".db", ".sqlite", ".sqlite3")
_SQLITE = b"SQLite format 3\0"
_CUSTOM_DUMP = b"PGDMP"
_GZIP = b"\x1f\x8b"
_GOODS_APPLICATION = "2"
_DUMP_MARKS = (
    "-- MySQL dump",
    "-- MariaDB dump",
    "-- PostgreSQL database",
    "CREATE TABLE",
    "INSERT INTO",
    "FROM stdin;",
)
_MARKED_WITHIN = 2_000
"""A dump's opening and closing comments are shorter than this."""


@dataclass(frozen=True)
class Record:
    """The cells of one row that hold nothing private, with the row's file and line."""

    file: str
    line: int | None
    cells: dict[str, str]


def _csv_files(folder: Path) -> dict[str, Path]:
    paths = [path for path in list_folder(folder, TABLE_SUFFIXES) if path.parent == folder]
    return {path.stem.lower(): path for path in paths if path.stem.lower() in _KEPT}


def is_spliddit(path: Path) -> bool:
    """Whether a path is a dump, a SQLite file, or a folder with a CSV file per table."""
    if path.is_dir():
        return len(_csv_files(path).keys() & _REQUIRED) > 1
    start = InputFile(str(path)).start()
    text = opening(start)[:_MARKED_WITHIN]
    is_dump = any(mark in text for mark in _DUMP_MARKS)
    return path.suffix.lower() in _DATABASE_SUFFIXES or start.startswith((_SQLITE, _CUSTOM_DUMP)) or is_dump


def _check_ending(text: str, path: Path) -> None:
    """Check a dump's closing line. Nothing else shows that a dump was cut off between two statements."""
    start = text[:_MARKED_WITHIN]
    end = text[-_MARKED_WITHIN:]
    if start.startswith(("-- MySQL dump", "-- MariaDB dump")) and "-- Dump completed" not in end:
        notice("cut_off", path, None, "lacks the closing line '-- Dump completed', so it may be cut off.")
    if "-- PostgreSQL database" in start and not re.search(
        r"^(-- PostgreSQL .* complete|\\unrestrict )", end, re.MULTILINE
    ):
        closing_line = "'-- PostgreSQL database dump complete'"
        notice("cut_off", path, text.count("\n") + 1, f"lacks pg_dump's closing line {closing_line}, so it is cut off.")


def _from_dump(path: Path) -> Iterator[RawRow]:
    data = InputFile(str(path)).read(MAX_DUMP_BYTES)
    if data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=BytesIO(data)).read(MAX_DUMP_BYTES + MEGABYTE)
        except (OSError, EOFError, zlib.error):
            raise InputError(path, None, "cannot be unpacked; the dump is cut off or damaged.") from None
        check_size(path, len(data), MAX_DUMP_BYTES)
    if data.startswith(_CUSTOM_DUMP):
        raise InputError(
            path, None, "is in pg_dump's custom format; turn it into text with `pg_restore -f spliddit.sql FILE`."
        )
    text = decode(data, str(path), [])  # Only digits and keywords are used, so the code page does not matter.
    yield from Dump(text, str(path)).rows(_KEPT)
    _check_ending(text, path)


def _from_sqlite(path: Path) -> Iterator[RawRow]:
    check_size(path, path.stat().st_size, MAX_DUMP_BYTES)
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            database.text_factory = lambda data: data.decode(errors="replace")
            present = {
                name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            }
            for table in (table for table in _KEPT if table in present):
                cursor = database.execute(f"SELECT * FROM {table}")
                names = [column[0].lower() for column in cursor.description]
                for row in cursor:
                    cells = ("" if cell is None else str(cell) for cell in row)
                    yield table, str(path), None, dict(zip(names, cells, strict=True))
    except sqlite3.DatabaseError:
        raise InputError(path, None, "is a damaged SQLite database; it may be cut off.") from None


def _from_csv(folder: Path) -> Iterator[RawRow]:
    for name, path in _csv_files(folder).items():
        table = read_table(path, [], Hints())
        body = table.below(0)
        body.check_widths(1, len(table.header))
        columns = {
            column_name(column.heading): column.cells.replace(["NULL", "\\N"], "") for column in Column.all_of(body)
        }
        for line, *cells in zip(body.lines.tolist(), *columns.values(), strict=True):
            yield name, str(path), line, dict(zip(columns, cells, strict=True))


def _raw_rows(path: Path) -> Iterator[RawRow]:
    if path.is_dir():
        return _from_csv(path)
    return _from_sqlite(path) if InputFile(str(path)).start().startswith(_SQLITE) else _from_dump(path)


def _kind(cells: dict[str, str]) -> str:
    """Whether a row of ``instances`` is ``goods``, a ``demo`` of goods, or of an ``other`` application."""
    if cells.get("type"):
        is_goods = cells["type"] == "DividingGoodsInstance"
    else:
        is_goods = cells.get("application_id") == _GOODS_APPLICATION
    if not is_goods:
        return "other"
    return "demo" if cells.get("name", "").lower() == "demo" else "goods"


def read_records(path: Path) -> dict[str, list[Record]]:
    """The rows of the tables that we need, each cut down to ids, kinds and values."""
    records: dict[str, list[Record]] = {table: [] for table in _KEPT}
    for table, file, line, cells in _raw_rows(path):
        if table == "assignments":  # The rest can be used without them.
            cells = dict.fromkeys(_KEPT[table], "") | cells
        if missing := [name for name in _KEPT[table] if name not in cells]:
            raise InputError(file, line, f"the table {table} has no column {missing[0]}.")
        kept = {name: cells[name] for name in _KEPT[table]}
        if table == "instances":
            if "type" not in cells and "application_id" not in cells:
                raise InputError(file, line, "the table instances has neither the column type nor application_id.")
            kept["kind"] = _kind(cells)
        records[table].append(Record(file, line, kept))
    if empty := [table for table in _REQUIRED if not records[table]]:
        raise InputError(path, None, f"has no rows of the table {empty[0]}; it is cut off, or is not Spliddit's data.")
    return records
