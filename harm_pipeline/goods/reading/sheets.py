"""Valuations in a table, which is either long (``instance,agent,good,value``) or has a row for each agent or good."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harm_pipeline.goods.reading.entitlements import (
    heads_entitlements,
    holds_fractions,
    refuse_goods_like_entitlements,
    with_entitlements,
)
from harm_pipeline.goods.reading.estate_sheet import (
    CHORES_REFUSAL,
    GOOD_NAMES,
    column_of_goods,
    read_estate,
)
from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.messages.formats import unescaped
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.columns import Column, check_unique
from harm_pipeline.reading.extra_columns import check_extra_columns, check_whole_rows
from harm_pipeline.reading.hints import IGNORE, Hints
from harm_pipeline.reading.long import find_columns, long_matrix, with_roles_as_headings
from harm_pipeline.reading.matrix import AGENT_NAMES, Matrix
from harm_pipeline.reading.number_cells import Quantity, column_numbers
from harm_pipeline.reading.table import Table
from harm_pipeline.reading.titles import without_ignored_rows, without_titles
from harm_pipeline.reading.words import SHARE
from harm_pipeline.reading.worksheets import read_one, read_table, read_worksheets

LONG_COLUMNS = {
    "agent": AGENT_NAMES,
    "good": ("item", "resource", "object"),
    "value": ("valuation", "points", "utility"),
}
_INSTANCE = {"instance": ()}
_SPLIDDIT_COLUMNS = {"passcode": (), "rtype": (), "application": ()}


class Estates(NamedTuple):
    """A file's instances by name, and the account that they share. A value that the file lacks is NaN."""

    instances: dict[str, Matrix]
    account: Account

    def equals(self, other: "Estates") -> bool:
        """Whether two readings give the same instances."""
        mine, theirs = (
            [(m.rows, m.columns, m.values.tobytes(), m.entitlements) for m in each.instances.values()]
            for each in (self, other)
        )
        return mine == theirs


def _is_long(table: Table) -> bool:
    """A sheet with a row for each good may have a column of appraised values, but it has no column of agents."""
    named = table.named(LONG_COLUMNS)
    if not {"good", "value"} <= named.keys():
        return False
    return (
        "agent" in named or not table.cells(named["good"]).is_unique().all() or len(table.header) <= len(LONG_COLUMNS)
    )


def names_goods(table: Table) -> bool:
    """Whether a table's header says that it is about goods."""
    return _is_long(table) or column_of_goods(table) is not None or table.header[0].lower() in ("heir", "heirs")


def _long_entitlements(matrix: Matrix, agent: Column, column: Column) -> Matrix:
    """An agent's entitlement may stand in each of her rows, or in only one."""
    given = dict.fromkeys(matrix.rows, "")
    for row, (at, cell) in enumerate(zip(agent.positions(matrix.rows, "agent"), column.cells, strict=True)):
        name = matrix.rows[at]
        if cell and given[name] not in ("", cell):
            cause = f"gives {quoted(name)} a second entitlement under {column.label}"
            raise column.table.error(row, f"{cause}; mend it, or add {column.option(IGNORE)}.")
        given[name] = given[name] or cell
    return with_entitlements(matrix, column.heading, given, f"add {column.option(IGNORE)}")


def _long_matrix(agent: Column, good: Column, values: np.ndarray, entitlements: Iterable[Column]) -> Matrix:
    """The values by agent and good, with NaN for a pair that has no row."""
    matrix = long_matrix(agent, good, values, list(LONG_COLUMNS), missing=np.nan)
    refuse_goods_like_entitlements(replace(matrix, values=np.nan_to_num(matrix.values)))
    for column in entitlements:
        matrix = _long_entitlements(matrix, agent, column)
    return matrix


def _read_long(table: Table, stem: str, hints: Hints) -> dict[str, Matrix]:
    wanted = LONG_COLUMNS | _INSTANCE if table.named(_INSTANCE) else LONG_COLUMNS
    agent, good, value, *instance = find_columns(table, wanted, amount="value")
    values = column_numbers(value, Quantity("value"))
    taken = (*agent.table.given_roles(hints), *(each.at for each in (agent, good, value, *instance)))
    shares = [
        each
        for each in Column.all_of(agent.table)
        if (heads_entitlements(each.heading) or holds_fractions(each)) and each.at not in taken
    ]
    check_extra_columns([agent, good, value, *instance, *shares], hints, "value")
    if not instance or not len(values):
        return {stem: _long_matrix(agent, good, values, shares)}
    names = instance[0].labels("instance")
    positions = instance[0].positions(names, "instance")
    groups = np.split(np.argsort(positions, kind="stable"), np.cumsum(np.bincount(positions))[:-1])
    return {
        name: _long_matrix(agent.part(rows), good.part(rows), values[rows], [each.part(rows) for each in shares])
        for name, rows in zip(names, groups, strict=True)
    }


def _read(table: Table, stem: str, hints: Hints) -> Estates:
    table = replace(table, texts=unescaped(table.texts))
    table = with_roles_as_headings(without_ignored_rows(without_titles(table), hints), hints, LONG_COLUMNS)
    # Messages quote cells, so a table with private columns is refused before any cell is read.
    if table.named(_SPLIDDIT_COLUMNS) or (table.named({"email": ("admin_email",)}) and table.named(_INSTANCE)):
        raise table.error(0, "looks like one of Spliddit's tables; pass the folder that holds all four.")
    try:
        return Estates(
            _read_long(table, stem, hints) if _is_long(table) else {stem: read_estate(table, hints)}, table.account
        )
    except InputError as error:
        if not error.problem.message.endswith("is negative."):
            raise
        cause = f"{error.problem.message} Negative values stand for {CHORES_REFUSAL}"
        raise InputError(error.problem.file, error.problem.line, cause) from None


def read_valuations(path: Path, hints: Hints, warnings: list[Problem]) -> Estates:
    """The instances in a table."""
    return read_one(read_worksheets(path, warnings, hints), lambda table: _read(table, path.stem, hints))


def _shares_goods(column: Column, agents: list[str]) -> bool:
    """Whether a further column of an allocation names second owners, or gives parts of goods."""
    return column.cells.is_in(agents).any() or (column.mentions(SHARE) and column.cells.n_unique() > 1)


def read_allocation(path: Path, valuations: Matrix) -> tuple[int, ...]:
    """Each good's owner, from a table of ``good,agent``."""
    table = read_table(path, [], Hints())
    table = replace(table, texts=unescaped(table.texts))
    good, agent = find_columns(table, {"good": GOOD_NAMES, "agent": ("owner", *AGENT_NAMES)})
    check_whole_rows([good, agent], lambda column: _shares_goods(column, valuations.rows))
    goods = good.positions(valuations.columns, "good")
    agents = agent.positions(valuations.rows, "agent")
    check_unique(good.table, good.cells, "good")
    if unowned := [name for name in valuations.columns if name not in good.distinct]:
        raise InputError(path, None, f"gives the good {quoted(unowned[0])} to nobody.")
    return tuple(agents[goods.argsort(kind="stable")].tolist())
