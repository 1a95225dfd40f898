"""Valuations in a table: long (``instance,agent,good,value``), or a sheet with a row per agent or per good."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from harm_pipeline.goods.reading.estate_sheet import CHORES_REFUSAL, GOOD_NAMES, column_of_goods, read_estate
from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.idle import Holds, check_unread
from harm_pipeline.reading.matrix import AGENT_NAMES, Matrix, long_matrix, read_long
from harm_pipeline.reading.money import without_currencies
from harm_pipeline.reading.tables import MAX_TABLE_BYTES, Table, read_table, table_of, with_roles
from harm_pipeline.reading.weighing import one_worksheet
from harm_pipeline.reading.workbooks import Worksheet, read_worksheets

LONG_COLUMNS = {
    "agent": AGENT_NAMES,
    "good": ("item", "resource", "object"),
    "value": ("valuation", "points", "utility"),
}
_PRIVATE_COLUMNS = {"passcode": (), "email": ("admin_email",), "rtype": (), "application": ()}


def _is_long(table: Table) -> bool:
    """A sheet with a row for each good may have a column of appraised values, but it has none of agents."""
    named = table.named(LONG_COLUMNS)
    if not {"good", "value"} <= named.keys():
        return False
    return "agent" in named or not table.column(named["good"]).is_unique().all() or table.widths[0] <= len(LONG_COLUMNS)


def names_goods(table: Table) -> bool:
    """Whether a table's header says that it is about goods."""
    return _is_long(table) or column_of_goods(table) is not None


def _instances(table: Table, account: Account) -> dict[str, Matrix]:
    body, (place, *places) = table.records({"instance": (), **LONG_COLUMNS}, account)
    if not len(body):
        raise table.error(0, "has a header and no rows.")
    values = body.numbers(places[2:], "value")[:, 0]
    instance, names = body.labels(place, "instance")
    groups = np.split(np.argsort(instance, kind="stable"), np.cumsum(np.bincount(instance))[:-1])
    return {
        name: long_matrix(body.part(rows), places, list(LONG_COLUMNS), values[rows])
        for name, rows in zip(names, groups, strict=True)
    }


def _long(table: Table, stem: str, account: Account, hints: Hints) -> dict[str, Matrix]:
    table = without_currencies(table)
    has_instances = bool(table.named({"instance": ()}))
    found = _instances(table, account) if has_instances else {stem: read_long(table, LONG_COLUMNS, account=account)}
    named = table.named({**LONG_COLUMNS, "instance": ()})
    if named.keys() >= LONG_COLUMNS.keys():
        roles = (
            {Holds.STATES: ()} if "value" in hints.columns.values() else {Holds.NUMBERS: ("value",), Holds.STATES: ()}
        )
        check_unread(table, [*named.values()], hints, roles)
    return {name: replace(matrix, layout="a table of agent, good and value") for name, matrix in found.items()}


def _read(worksheet: Worksheet, hints: Hints) -> dict[str, Matrix]:
    account = worksheet.account()
    table = with_roles(table_of(worksheet, account, hints), hints, LONG_COLUMNS)
    stem = Path(worksheet.file).stem
    # Messages quote cells, so a table with private columns is refused before any cell is read.
    if len(table.named(_PRIVATE_COLUMNS).keys() - {"email"}) or (
        table.named(_PRIVATE_COLUMNS) and table.named({"instance": ()})
    ):
        raise table.error(0, "looks like one of Spliddit's tables; pass the folder that holds all four.")
    try:
        found = _long(table, stem, account, hints) if _is_long(table) else {stem: read_estate(table, hints, account)}
    except InputError as error:
        if not error.problem.message.endswith("is negative."):
            raise
        cause = f"{error.problem.message} Negative values stand for {CHORES_REFUSAL}"
        raise InputError(table.file, error.problem.line, cause) from None
    return {name: replace(matrix, account=account) for name, matrix in found.items()}


def are_alike(one: dict[str, Matrix], other: dict[str, Matrix]) -> bool:
    """Whether two readings give the same instances."""
    first, second = ([(m.rows, m.columns, m.values.tolist()) for m in found.values()] for found in (one, other))
    return first == second


def read_valuations(path: Path, hints: Hints, warnings: list[Problem]) -> dict[str, Matrix]:
    """A table's instances by name. They share an account."""
    worksheets = read_worksheets(path, MAX_TABLE_BYTES, warnings, hints)
    found = one_worksheet(worksheets, lambda worksheet: _read(worksheet, hints), are_alike)
    next(iter(found.content.values())).account.set_aside += found.set_aside
    return found.content


def read_allocation(path: Path, valuations: Matrix) -> tuple[int, ...]:
    """A table of ``good,agent``."""
    body, places = read_table(path).records({"good": GOOD_NAMES, "agent": ("owner", *LONG_COLUMNS["agent"])})
    good = body.labels(places[0], "good", valuations.columns)[0]
    agent = body.labels(places[1], "agent", valuations.rows)[0]
    body.check_unique(good, "good")
    owner = dict(zip(good.tolist(), agent.tolist(), strict=True))
    for at, name in enumerate(valuations.columns):
        if at not in owner:
            raise InputError(path, None, f"gives the good {quoted(name)} to nobody.")
    return tuple(owner[at] for at in range(len(valuations.columns)))
