"""The warehouse's tables and views, made from the contracts, and its format version."""

from collections.abc import Callable

import duckdb
import polars as pl

from data_contracts import CONTRACTS, Contract
from harm_pipeline.errors import HarmError

MIGRATIONS: tuple[Callable[[duckdb.DuckDBPyConnection], None], ...] = ()
"""Entry ``i`` takes a warehouse from format ``i + 1`` to format ``i + 2``. Any change to a table needs one."""

_VIEWS = {
    "pb_harm": """
        SELECT * EXCLUDE (from_pct, to_pct), unnest(generate_series(from_pct, to_pct)) AS min_group_pct
        FROM pb_harm_steps""",
    "pb_utility_percentiles": """
        SELECT * EXCLUDE (percentiles), unnest(range(len(percentiles))) AS percentile,
            unnest(percentiles) AS proportional_utility
        FROM pb_utility_curves""",
}
_BOOKKEEPING = """
    CREATE SCHEMA harm_internal;
    CREATE TABLE harm_internal.format (version BIGINT NOT NULL);
    COMMENT ON TABLE harm_internal.format IS 'The format of this warehouse.';
    COMMENT ON COLUMN harm_internal.format.version IS 'Older formats are migrated by the next run.';
    CREATE TABLE harm_internal.published (
        study VARCHAR, stage VARCHAR, dataset VARCHAR, instance VARCHAR, signature VARCHAR);
    COMMENT ON TABLE harm_internal.published IS 'Which results the tables hold. Only the pipeline uses it.';
"""
_SQL_TYPES = {pl.String: "VARCHAR", pl.Int64: "BIGINT", pl.Float64: "DOUBLE", pl.Boolean: "BOOLEAN"}


def format_version() -> int:
    """The format that this release writes."""
    return 1 + len(MIGRATIONS)


def sql_type(dtype: object) -> str:
    """DuckDB's name for a polars type."""
    if isinstance(dtype, pl.List):
        return f"{sql_type(dtype.inner)}[]"
    return next(name for known, name in _SQL_TYPES.items() if dtype == known)


def is_view(contract: type[Contract]) -> bool:
    """Whether the contract describes a view over a compact table."""
    return contract.table() in _VIEWS


def literal(text: object) -> str:
    """Text as an SQL string, for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def create(connection: duckdb.DuckDBPyConnection) -> None:
    """Fill an empty database with the tables, views and comments."""
    statements = [_BOOKKEEPING, f"INSERT INTO harm_internal.format VALUES ({format_version()})"]
    for contract in sorted(CONTRACTS.values(), key=is_view):
        table, kind = contract.table(), "VIEW" if is_view(contract) else "TABLE"
        columns = ", ".join(f'"{name}" {sql_type(dtype)}' for name, dtype in contract.dtypes().items())
        statements.append(f"CREATE {kind} {table} " + (f"AS {_VIEWS[table]}" if table in _VIEWS else f"({columns})"))
        statements.append(f"COMMENT ON {kind} {table} IS {literal(contract.description())}")
        for name, description in contract.descriptions().items():
            statements.append(f'COMMENT ON COLUMN {table}."{name}" IS {literal(description)}')
    connection.execute(";\n".join(["BEGIN", *statements, "COMMIT"]))


def stored_version(connection: duckdb.DuckDBPyConnection) -> int:
    """The warehouse's format. One from a newer release, or a database that is not ours, is refused."""
    try:
        (version,) = connection.execute("SELECT version FROM harm_internal.format").fetchall()[0]
    except duckdb.CatalogException:
        raise HarmError("The home's harm.duckdb was not made by Harm Pipeline; move it away.") from None
    if version > format_version():
        raise HarmError(f"The warehouse has format {version}, from a newer Harm Pipeline; upgrade to use it.")
    return int(version)


def migrate(connection: duckdb.DuckDBPyConnection) -> None:
    """Bring the warehouse to the present format, inside the caller's transaction."""
    for migration in MIGRATIONS[stored_version(connection) - 1 :]:
        migration(connection)
        connection.execute("UPDATE harm_internal.format SET version = version + 1")
