"""The base class of all contracts, and helpers for declaring columns."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

_MAX_MESSAGE_LENGTH = 300
"""Maximum length of one validation message. pandera lists every failing value, but the first few show the fault."""
DECLARED: list[type["Contract"]] = []
"""The contracts that name a ``table``, in the order of their definitions."""


def column(description: str, **checks: Any) -> Any:
    """Declare a column with a description and pandera checks."""
    return pa.Field(description=description, **checks)


def list_column(description: str, inner: pl.DataType | type[pl.DataType], **checks: Any) -> Any:
    """Declare a list column whose elements have the type ``inner``."""
    return pa.Field(description=description, dtype_kwargs={"inner": inner}, **checks)


class Contract(pa.DataFrameModel):
    """The schema of one table. The docstring describes the table, and the class's keywords give the rest.

    ``table`` is its name, ``key`` the columns that identify a row, ``since`` the first warehouse format that has the
    table, and ``view`` the query that defines a view. Only the key is inherited. The keywords fill pandera's ``Config``,
    unless the class has its own.

    A column's metadata may hold ``older_rows``, the SQL expression that fills the column when a migration adds it.
    """

    class Config:
        strict = True

    def __init_subclass__(
        cls, table: str | None = None, key: Sequence[str] = (), since: int = 1, view: str | None = None
    ) -> None:
        if "Config" not in vars(cls):
            options = {
                "name": table or cls.__name__,
                "unique": key or getattr(cls.__config__, "unique", None),
                "metadata": {"since": since, "view": view},
            }
            cls.Config = type("Config", (), options)  # type: ignore[misc, assignment]
        super().__init_subclass__()
        if table:
            DECLARED.append(cls)

    @classmethod
    @cache
    def table(cls) -> str:
        """The table's name."""
        return str(cls.to_schema().name)

    @classmethod
    def description(cls) -> str:
        """The table's description, on one line."""
        return " ".join(str(cls.__doc__).split())

    @classmethod
    def view(cls) -> str | None:
        """The query that defines the view, or ``None`` for an ordinary table."""
        return getattr(cls.Config, "metadata", {}).get("view")

    @classmethod
    def since(cls) -> int:
        """The first format of the warehouse that has the table."""
        return int(getattr(cls.Config, "metadata", {}).get("since", 1))

    @classmethod
    def in_older_rows(cls, name: str) -> str:
        """The SQL expression for a column's value in rows that were stored before the column existed."""
        return str((cls.to_schema().columns[name].metadata or {}).get("older_rows", "NULL"))

    @classmethod
    def key(cls) -> list[str]:
        """The columns that identify a row."""
        return list(cls.to_schema().unique or [])

    @classmethod
    @cache
    def dtypes(cls) -> dict[str, pl.DataType]:
        """The columns' types, in order."""
        return {name: spec.dtype.type for name, spec in cls.to_schema().columns.items()}

    @classmethod
    def descriptions(cls) -> dict[str, str]:
        """The description of each column, by name."""
        return {name: str(spec.description) for name, spec in cls.to_schema().columns.items()}

    @classmethod
    def frame(cls, rows: Sequence[Mapping[str, object]]) -> pl.DataFrame:
        """Convert rows to a data frame with the contract's column types."""
        return pl.from_dicts(list(rows), schema=cls.dtypes())

    @classmethod
    def breaches(cls, frame: pl.DataFrame) -> list[str]:
        """Validate a data frame, and return one message for each violation of the contract."""
        try:
            cls.validate(frame, lazy=True)
        except SchemaErrors as errors:
            return [f"{cls.table()}: {str(error)[:_MAX_MESSAGE_LENGTH]}" for error in errors.schema_errors]
        return []
