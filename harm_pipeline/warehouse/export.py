"""Copies of the tables as Parquet or CSV."""

from collections.abc import Sequence
from pathlib import Path

from data_contracts import CONTRACTS
from harm_pipeline.errors import HarmError
from harm_pipeline.formats import write_csv
from harm_pipeline.registry import look_up
from harm_pipeline.warehouse.connection import reading
from harm_pipeline.warehouse.schema import OLD_FORMAT, stored_columns


def export(warehouse: Path, folder: Path, file_format: str, tables: Sequence[str] = ()) -> list[Path]:
    """Write some tables, or all, as ``parquet`` or ``csv``, one file each."""
    contracts = [look_up(CONTRACTS, name, "table") for name in tables or CONTRACTS]
    paths = []
    with reading(warehouse) as connection:
        folder.mkdir(parents=True, exist_ok=True)
        # Until a run has migrated it, a warehouse of an older format lacks some tables.
        present = stored_columns(connection)
        for contract in (contract for contract in contracts if tables or contract.table() in present):
            if contract.table() not in present:
                raise HarmError(f"There is no table {contract.table()} yet. {OLD_FORMAT}")
            relation = connection.table(contract.table()).order(", ".join(contract.key()) or "ALL")
            paths.append(folder / f"{contract.table()}.{file_format}")
            if file_format == "parquet":
                relation.write_parquet(str(paths[-1]), compression="zstd")
            else:
                # The byte-order mark tells spreadsheets that the text is UTF-8.
                with paths[-1].open("w", encoding="utf-8-sig", newline="") as file:
                    write_csv(file, relation.columns, relation.iter_rows())
    return paths
