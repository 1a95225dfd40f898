"""Valuations in a table: long (``instance,agent,good,value``), or a sheet with a row per agent or per good."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from harm_pipeline.errors import InputError, Problem, quoted
from harm_pipeline.goods.reading.limits import check_size
from harm_pipeline.reading.matrix import AGENT_NAMES, Grid, Matrix, first_word, grid_of, long_matrix, read_long
from harm_pipeline.reading.money import without_currencies
from harm_pipeline.reading.rows import is_total
from harm_pipeline.reading.tables import Table, is_number, read_table

LONG_COLUMNS = {
    "agent": AGENT_NAMES,
    "good": ("item", "resource", "object"),
    "value": ("valuation", "points", "utility"),
}
_PRIVATE_COLUMNS = {"passcode": (), "email": ("admin_email",), "rtype": (), "application": ()}
_GOOD_NAMES = ("good", "item", "resource", "object", "asset", "thing", "lot", "article", "possession", "belonging")
_ENTITLEMENT = re.compile(r"(entitlements?|weights?|share)\W*(in\W*)?(percent)?\W*", re.IGNORECASE)
_QUANTITY = re.compile(r"quantity|qty\.?", re.IGNORECASE)
_REMARKS = re.compile(r"(note|comment|remark|description|detail)s?", re.IGNORECASE)
_TOTALS_TOLERANCE = 1e-9


def _is_long(table: Table) -> bool:
    return {"good", "value"} <= table.named(LONG_COLUMNS).keys()


def _heads_goods(cell: str) -> bool:
    """The cell "item" heads the goods, whereas "item 1" is the name of one."""
    words = re.findall(r"[^\W_]+", cell.lower())
    is_heading = len(words) == 1 or words[-1:] in (["name"], ["id"], ["no"]) or bool(re.search(r"[/\\]", cell))
    return is_heading and first_word(cell) in _GOOD_NAMES


def _has_no_numbers(table: Table, at: int) -> bool:
    return not any(map(is_number, table.column(at)[1:].unique()))


def _column_of_goods(table: Table) -> int | None:
    """Where the goods stand, if the header says that they are in rows."""
    headed = (at for at, cell in enumerate(table.row(0)) if _heads_goods(cell))
    return next((at for at in headed if at == 0 or _has_no_numbers(table, at)), None)


def names_goods(table: Table) -> bool:
    """Whether a table's header says that it is about goods."""
    return _is_long(table) or _column_of_goods(table) is not None


def _check_totals(grid: Grid, rows: list[int], columns: list[int], values: np.ndarray) -> None:
    """Totals are dropped only if they are the sums, since a good or an agent could have that name. Blanks may stay."""
    stated = [
        (row, at, total)
        for row in grid.totals(grid.rows)
        for at, total in zip(columns, values.sum(axis=0), strict=True)
    ]
    stated += [
        (row, at, total)
        for at in grid.totals(grid.columns)
        for row, total in zip(rows, values.sum(axis=1), strict=True)
    ]
    filled = [(row, at, total) for row, at, total in stated if grid.cell(row, at)]
    numbers = grid.numbers_at([(row, at) for row, at, _ in filled], beside=(rows, columns), what="total")
    for (row, _, total), number in zip(filled, numbers, strict=True):
        if abs(number - total) > _TOTALS_TOLERANCE * total:
            raise grid.body.error(
                row,
                f"has the total {number:.15g} where the values sum to {total:.15g}; correct it or remove the totals.",
            )


def _check_quantities(grid: Grid, rows: list[int]) -> list[int]:
    """The columns of quantities beside goods in rows. Only single goods are modelled."""
    found = [at for at, name in enumerate(grid.columns) if _QUANTITY.fullmatch(name)]
    for at, row in product(found, rows):
        if grid.cell(row, at) != "1":
            raise grid.body.error(row, "has a quantity other than 1; give each piece a row of its own.")
    return found


def _ends_with_its_sum(values: np.ndarray) -> bool:
    last = values[-1]
    return bool(last.any()) and np.allclose(last, values[:-1].sum(axis=0), rtol=_TOTALS_TOLERANCE, atol=0)


def _places_of_values(names: list[str]) -> list[int]:
    return [at for at, name in enumerate(names) if not is_total(name) and not _ENTITLEMENT.fullmatch(name)]


def _sheet_notes(grid: Grid, remarks: list[int], matrix: Matrix) -> Iterator[str]:
    labels = [*grid.rows, *grid.columns]
    if entitlements := [quoted(name) for name in labels if _ENTITLEMENT.fullmatch(name)]:
        yield f"left out the entitlements, {', '.join(entitlements)}. The harm ratio counts all agents alike."
    if any(map(is_total, labels)):
        yield "left out the totals, which equal the sums."
    if remarks:
        yield f"left unread: {', '.join(quoted(grid.columns[at]) for at in remarks)}."
    for values, names in ((matrix.values, matrix.rows), (matrix.values.T, matrix.columns)):
        if len(names) > 2 and _ends_with_its_sum(values):
            yield f"{quoted(names[-1])} equals the sum of the others, and is read like them; if it is a total, name it Total."


def _sheet(table: Table, transpose: bool, warnings: list[Problem]) -> Matrix:
    goods_at = _column_of_goods(table)
    grid = grid_of(table, goods_at)
    in_rows = transpose or goods_at is not None
    rows = _places_of_values(grid.rows)
    columns = _places_of_values(grid.columns)
    remarks = [at for at in columns if _REMARKS.fullmatch(grid.columns[at]) and _has_no_numbers(table, grid.places[at])]
    quantities = _check_quantities(grid, rows) if in_rows else []
    columns = [at for at in columns if at not in (*remarks, *quantities)]
    agents, goods = (columns, rows) if in_rows else (rows, columns)
    check_size(len(agents), len(goods), table.file, line=None)
    matrix = grid.matrix(rows, columns, "value")
    _check_totals(grid, rows, columns, matrix.values)
    warnings += [Problem(table.file, None, "warning", note) for note in _sheet_notes(grid, remarks, matrix)]
    if in_rows:
        return replace(matrix.transposed(), layout="a sheet with a row for each good")
    return replace(matrix, layout="a sheet with a row for each agent (--transpose takes the rows as goods)")


def _instances(table: Table) -> dict[str, Matrix]:
    body, (place, *places) = table.records({"instance": (), **LONG_COLUMNS})
    if not len(body):
        raise table.error(0, "has a header and no rows.")
    values = body.numbers(places[2:], "value")[:, 0]
    instance, names = body.labels(place, "instance")
    groups = np.split(np.argsort(instance, kind="stable"), np.cumsum(np.bincount(instance))[:-1])
    return {
        name: long_matrix(body.part(rows), places, list(LONG_COLUMNS), values[rows])
        for name, rows in zip(names, groups, strict=True)
    }


def read_valuations(path: Path, transpose: bool, warnings: list[Problem]) -> dict[str, Matrix]:
    """A table's instances by name."""
    table = read_table(path, warnings)
    # Messages quote cells, so a table with private columns is refused before any cell is read.
    if table.named(_PRIVATE_COLUMNS):
        raise table.error(0, "looks like one of Spliddit's tables; pass the folder that holds all four.")
    table = without_currencies(table)
    if not _is_long(table):
        return {path.stem: _sheet(table, transpose, warnings)}
    found = _instances(table) if table.named({"instance": ()}) else {path.stem: read_long(table, LONG_COLUMNS)}
    return {name: replace(matrix, layout="a table of agent, good and value") for name, matrix in found.items()}


def read_allocation(path: Path, valuations: Matrix) -> tuple[int, ...]:
    """A table of ``good,agent``."""
    body, places = read_table(path).records({"good": _GOOD_NAMES, "agent": ("owner", *LONG_COLUMNS["agent"])})
    good = body.labels(places[0], "good", valuations.columns)[0]
    agent = body.labels(places[1], "agent", valuations.rows)[0]
    body.check_unique(good, "good")
    owner = dict(zip(good.tolist(), agent.tolist(), strict=True))
    for at, name in enumerate(valuations.columns):
        if at not in owner:
            raise InputError(path, None, f"gives the good {quoted(name)} to nobody.")
    return tuple(owner[at] for at in range(len(valuations.columns)))
