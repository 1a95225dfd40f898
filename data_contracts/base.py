"""What all contracts share."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

_LONGEST_BREACH = 300
"""pandera lists every failing value, and the first few show the fault."""


def column(description: str, **checks: Any) -> Any:
    """A described column."""
    return pa.Field(description=description, **checks)


def list_column(description: str, inner: pl.DataType | type[pl.DataType], **checks: Any) -> Any:
    """A described column of lists."""
    return pa.Field(description=description, dtype_kwargs={"inner": inner}, **checks)


class Contract(pa.DataFrameModel):
    """A table. The class's docstring describes it, and its ``Config`` holds its name and its key.

    The ``metadata`` of ``Config`` may hold the query of a ``view``, and the warehouse format ``since`` which the table
    exists. That of a column may hold the SQL that fills it in ``older_rows`` when a migration adds it.
    """

    class Config:
        strict = True

    @classmethod
    @cache
    def table(cls) -> str:
        """The table's name."""
        return str(cls.to_schema().name)

    @classmethod
    def description(cls) -> str:
        """What the table holds."""
        return " ".join(str(cls.__doc__).split())

    @classmethod
    def view(cls) -> str | None:
        """The query behind the table, if it is a view over a compact one."""
        return getattr(cls.Config, "metadata", {}).get("view")

    @classmethod
    def since(cls) -> int:
        """The first format of the warehouse that has the table."""
        return int(getattr(cls.Config, "metadata", {}).get("since", 1))

    @classmethod
    def in_older_rows(cls, name: str) -> str:
        """The SQL for a column's value in rows that were stored without it."""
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
        """What each column holds."""
        return {name: str(spec.description) for name, spec in cls.to_schema().columns.items()}

    @classmethod
    def frame(cls, rows: Sequence[Mapping[str, object]]) -> pl.DataFrame:
        """Rows as a frame of the right types."""
        return pl.from_dicts(list(rows), schema=cls.dtypes())

    @classmethod
    def breaches(cls, frame: pl.DataFrame) -> list[str]:
        """The ways in which a frame breaks the contract."""
        try:
            cls.validate(frame, lazy=True)
        except SchemaErrors as errors:
            return [f"{cls.table()}: {str(error)[:_LONGEST_BREACH]}" for error in errors.schema_errors]
        return []
