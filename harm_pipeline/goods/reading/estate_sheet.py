"""An estate as a family writes it down: a row for each heir or for each good, among totals, appraisals and notes."""

import re
from dataclasses import replace
from itertools import product

import numpy as np

from harm_pipeline.goods.reading.derived import (
    APPRAISAL,
    check_for_appraisal,
    check_totals,
    drop_appraisals,
    drop_derived,
    drop_labelled,
)
from harm_pipeline.goods.reading.limits import check_size
from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.matrix import AGENT_NAMES, Matrix, first_word
from harm_pipeline.reading.money import without_currencies
from harm_pipeline.reading.numbers import without_currency
from harm_pipeline.reading.tables import Table, is_number
from harm_pipeline.reading.wide import Side, WideTable, has_no_numbers, label_column, wide_table
from harm_pipeline.reading.words import RANK, Words

AGENTS_IN_ROWS = "agents-in-rows"
GOODS_IN_ROWS = "goods-in-rows"
GOOD_NAMES = ("good", "item", "resource", "object", "asset", "thing", "lot", "article", "possession", "belonging")
CHORES_REFUSAL = "chores, which are not modelled: the harm ratio needs values of which more is better."
_GOOD = Words(
    f"{' '.join(GOOD_NAMES)} property heirloom what przedmiot* rzecz rzeczy składnik gegenstand gegenstände objekt* sache "
    "ding bien objet objeto artículo artigo oggetto oggetti bene beni voorwerp* předmět věc položka tárgy föremål esine "
    "предмет вещь"
)
_HEIR = Words(
    "beneficiary sibling child osoba spadkobierc* imię erbe erben héritier* heredero* herdeiro* erede erfgenaam"
)
_CHORE = Words("chore task duty duties job shift burden obowiąz* aufgabe* pflicht* corvée tâche tarea tarefa taak klus")
_ENTITLEMENT = re.compile(
    r"(entitlements?|weights?|share|udział|anteil|erbteil|quote)\W*(in\W*)?(percent)?\W*", re.IGNORECASE
)
_QUANTITY = re.compile(r"quantity|qty\.?|pieces|ilość|anzahl|menge|quantité|cantidad", re.IGNORECASE)
_USUAL_POINTS = (1, 100, 1_000)


def _heads(words: Words, cell: str) -> bool:
    """The cell "item" heads the goods, whereas "item 1" is the name of one."""
    return words.fill(re.split(r"[/\\]", cell)[0])


def column_of_goods(table: Table) -> int | None:
    """Where the goods stand, if the header says that they are in rows."""
    headed = [at for at, cell in enumerate(table.row(0)) if _heads(_GOOD, cell)]
    return next((at for at in headed if has_no_numbers(table, at)), 0 if headed[:1] == [0] else None)


def _is_spared(label: str) -> bool:
    return bool(_ENTITLEMENT.fullmatch(label) or _QUANTITY.fullmatch(label))


def _without_percents(table: Table) -> Table:
    """Each agent's values have a scale of her own, so 40% can count as 40."""
    percents = table.cells.filter(table.cells.str.ends_with("%")).unique()
    bare = {cell: number for cell in percents if is_number(number := cell.removesuffix("%").strip())}
    return replace(table, cells=table.cells.replace(bare)) if bare else table


def _written(wide: WideTable, raw: Table) -> np.ndarray:
    """(rows, columns): the cells in use, as the file has them."""
    wide.matrix("value")  # It refuses rows that are too short.
    starts = wide.grid.body.starts[wide.rows.kept]
    places = np.array(wide.grid.places)[wide.columns.kept]
    cells = raw.cells.gather((starts[:, None] + places).ravel()).to_numpy()
    return np.asarray(cells.reshape(len(starts), len(places)))


def _check_units(wide: WideTable, agents: Side, written: np.ndarray, values: np.ndarray) -> None:
    """``written`` and ``values`` have a row for each agent."""
    is_percent = np.char.endswith(written.astype(str), "%")
    for at, marks, own in zip(agents.kept, is_percent, values, strict=True):
        if marks.any() and (own[~marks] > 0).any():
            cause = f"{quoted(agents.labels[at])} has values with and without %; write them all in one way."
            raise InputError(wide.account.file, None, cause)
    has_signs = [any(without_currency(cell) != cell for cell in row) for row in written]
    if len(has_signs) > 2 and sum(has_signs) == 1 and not agents.roles[at := agents.kept[has_signs.index(True)]]:
        raise wide.doubt(agents, at, "alone has amounts of money", "an appraisal")


def _drop_quantities(wide: WideTable) -> None:
    """Only single goods are modelled."""
    found = wide.columns.where(_QUANTITY.fullmatch)
    for at, row in product(found, wide.rows.kept):
        if wide.grid.cell(row, at) != "1":
            raise wide.grid.body.error(row, "has a quantity other than 1; give each piece a row of its own.")
    wide.set_aside(wide.columns, found, "every quantity is 1")


def _shares_out_points(sums: np.ndarray) -> bool:
    is_even = len(sums) > 1 and np.allclose(sums, sums[0])
    return bool(is_even and (len(sums) > 2 or np.isclose(sums[0], _USUAL_POINTS).any()))


def _has_goods_in_rows(wide: WideTable, corner: str) -> bool:
    """For a corner that does not say. Heirs often share out the same number of points, and goods are appraised."""
    if first_word(corner) in set(AGENT_NAMES) - {"name", "id"} or _heads(_HEIR, corner) or wide.grid.rows[0].isdigit():
        return False
    appraised = wide.columns.where(APPRAISAL.occur_in)
    if 0 < 2 * len(appraised) < len(wide.columns.kept):
        return True
    values = wide.matrix("value").values
    return _shares_out_points(values.sum(axis=0)) and not np.allclose(values.sum(axis=1), values[0].sum())


def _check_kind(table: Table, corner: str, hints: Hints) -> None:
    if hints.marks == "ranks" or (RANK.fill(corner) and not hints.marks):
        raise table.error(0, "holds rankings, which are not modelled: the harm ratio needs each agent's values.")
    if _heads(_CHORE, corner):
        raise table.error(
            0, f"is headed {quoted(corner)}, and so holds {CHORES_REFUSAL} If they are goods, head them item."
        )


def _remark_on_ranks(values: np.ndarray, hints: Hints, account: Account) -> None:
    goods = values.shape[1]
    if goods > 2 and not hints.marks and (np.sort(values, axis=1) == np.arange(1, goods + 1)).all():
        account.remarks.append(
            "A higher number counts as better, though these look like ranks. Rankings are not modelled."
        )


def _drop_by_label(wide: WideTable) -> dict[str, list[int]]:
    for side in (wide.rows, wide.columns):
        reason = "the harm ratio counts all agents alike, whatever their entitlements"
        for at in side.where(_ENTITLEMENT.fullmatch):
            wide.account.assumed.append(
                f"All agents count alike: {quoted(side.labels[at])} is taken for weights, and left out."
            )
            wide.set_aside(side, [at], reason)
    return drop_labelled(wide)


def read_estate(raw: Table, hints: Hints, account: Account) -> Matrix:
    """The values by agent and good."""
    table = _without_percents(without_currencies(raw))
    goods_at = column_of_goods(table)
    corner = table.row(0)[(label_column(table) or 0) if goods_at is None else goods_at]
    _check_kind(table, corner, hints)
    wide = wide_table(table, hints, account, goods_at, _is_spared)
    totals = _drop_by_label(wide)
    fewer, more = sorted([len(wide.rows.kept), len(wide.columns.kept)])
    check_size(fewer, more, table.file, line=None)
    in_rows = hints.layout == GOODS_IN_ROWS or (not hints.layout and goods_at is not None)
    if not in_rows and not hints.layout:
        is_appraised = 0 < 2 * len(wide.columns.where(APPRAISAL.occur_in)) < len(wide.columns.kept)
        if not is_appraised:
            drop_derived(wide)
        in_rows = _has_goods_in_rows(wide, corner)
    agents = wide.columns if in_rows else wide.rows
    if in_rows:
        _drop_quantities(wide)
    cells = _written(wide, raw)
    drop_appraisals(wide, agents, cells.T if in_rows else cells)
    drop_derived(wide)
    account.remarks[:] = dict.fromkeys(account.remarks)
    matrix = wide.matrix("value")
    check_totals(wide, totals, matrix.values)
    written = _written(wide, raw)
    if in_rows:
        matrix = matrix.transposed()
    _check_units(wide, agents, written.T if in_rows else written, matrix.values)
    check_for_appraisal(wide, agents, matrix.values)
    _remark_on_ranks(matrix.values, hints, account)
    layout = "a sheet with a row for each good" if in_rows else "a sheet with a row for each agent"
    if not hints.layout and goods_at is None:
        layout += f" (--layout {AGENTS_IN_ROWS} turns it)" if in_rows else " (--transpose takes the rows as goods)"
    return replace(matrix, layout=layout)
