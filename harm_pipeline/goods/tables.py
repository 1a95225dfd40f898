"""Plain valuation tables: long (``instance,agent,good,value``), or one matrix a file."""

from pathlib import Path

import numpy as np

from harm_pipeline.errors import InputError, Problem
from harm_pipeline.reading.matrix import AGENT_NAMES, Matrix, long_matrix, read_long, wide_matrix
from harm_pipeline.reading.tables import Table, read_table

MAX_AGENTS, MAX_GOODS = 200, 2_000
LONG_COLUMNS = {
    "agent": AGENT_NAMES,
    "good": ("item", "resource", "object"),
    "value": ("valuation", "points", "utility"),
}
_PRIVATE_COLUMNS = {"passcode": (), "email": ("admin_email",), "rtype": (), "application": ()}


def check_size(agents: int, goods: int, file: str, line: int | None) -> None:
    """Refuse an instance that is far beyond what the rules can solve."""
    if agents > MAX_AGENTS or goods > MAX_GOODS:
        limit = f"{MAX_AGENTS} agents and {MAX_GOODS:,} goods"
        raise InputError(
            file, line, f"an instance has {agents:,} agents and {goods:,} goods, over the limit of {limit}."
        )


def is_long(table: Table) -> bool:
    """Whether the header names a good and a value."""
    return {"good", "value"} <= table.named(LONG_COLUMNS).keys()


def read_valuations(path: str | Path, warnings: list[Problem] | None = None) -> dict[str, Matrix]:
    """A file's instances by name. Without an ``instance`` column there is one, named after the file."""
    table = read_table(path, warnings)
    # Messages quote cells, so a table with private columns is refused before any cell is read.
    if table.named(_PRIVATE_COLUMNS):
        raise table.error(0, "looks like one of Spliddit's tables; pass the folder that holds all four.")
    if not is_long(table):
        found = {Path(path).stem: wide_matrix(table, "value")}
    elif not table.named({"instance": ()}):
        found = {Path(path).stem: read_long(table, LONG_COLUMNS)}
    else:
        body, (place, *places) = table.records({"instance": (), **LONG_COLUMNS})
        if not len(body):
            raise table.error(0, "has a header and no rows.")
        values, (instance, names) = body.numbers(places[2:], "value")[:, 0], body.labels(place, "instance")
        groups = np.split(np.argsort(instance, kind="stable"), np.cumsum(np.bincount(instance))[:-1])
        found = {
            name: long_matrix(body.part(rows), places, list(LONG_COLUMNS), values[rows])
            for name, rows in zip(names, groups, strict=True)
        }
    for matrix in found.values():
        check_size(len(matrix.rows), len(matrix.columns), table.file, None)
    return found
