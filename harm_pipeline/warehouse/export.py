"""Copies of the tables as Parquet or CSV."""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from data_contracts import CONTRACTS, Contract
from data_contracts.budgeting_history import Revisions
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.messages.formats import write_csv
from harm_pipeline.registry import look_up
from harm_pipeline.warehouse.connection import reading
from harm_pipeline.warehouse.schema import OLD_FORMAT, literal, stored_columns

_OF_ELECTIONS = "pb_"


def _revision(connection: duckdb.DuckDBPyConnection) -> str | None:
    """The last row of ``pb_revisions`` as JSON."""
    if Revisions.table() not in stored_columns(connection):
        return None
    rows = connection.execute("SELECT to_json(r) FROM pb_revisions r ORDER BY revision DESC LIMIT 1").fetchall()
    return rows[0][0] if rows else None


def _write(connection: duckdb.DuckDBPyConnection, contract: type[Contract], path: Path, revision: str | None) -> None:
    ordered = f"FROM {contract.table()} ORDER BY {', '.join(contract.key()) or 'ALL'}"
    if path.suffix == ".parquet":
        cited = f", KV_METADATA {{harm_revision: {literal(revision)}}}" if revision else ""
        connection.execute(f"COPY ({ordered}) TO {literal(path)} (FORMAT parquet, COMPRESSION zstd{cited})")
        return
    relation = connection.sql(ordered)
    # The byte-order mark tells spreadsheets that the text is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        write_csv(file, relation.columns, relation.iter_rows())


def export(warehouse: Path, folder: Path, file_format: str, tables: Sequence[str] = ()) -> list[Path]:
    """Write some tables, or all, as ``parquet`` or ``csv``, one file each.

    A table of elections carries its revision along: in a Parquet file's metadata, and as ``pb_revisions`` beside a CSV file.
    """
    contracts = [look_up(CONTRACTS, name, "table") for name in tables or CONTRACTS]
    paths = []
    with reading(warehouse) as connection:
        folder.mkdir(parents=True, exist_ok=True)
        # Until a run has migrated it, a warehouse of an older format lacks some tables.
        present = stored_columns(connection)
        revision = _revision(connection)
        has_elections = any(contract.table().startswith(_OF_ELECTIONS) for contract in contracts)
        if revision and has_elections and file_format == "csv" and Revisions not in contracts:
            contracts.append(Revisions)
        for contract in (contract for contract in contracts if tables or contract.table() in present):
            if contract.table() not in present:
                raise HarmError(f"There is no table {contract.table()} yet. {OLD_FORMAT}")
            paths.append(folder / f"{contract.table()}.{file_format}")
            _write(connection, contract, paths[-1], revision if contract.table().startswith(_OF_ELECTIONS) else None)
    return paths
