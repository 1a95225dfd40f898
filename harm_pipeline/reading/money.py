"""Amounts with a currency sign in a table."""

import re
from dataclasses import replace

import numpy as np

from harm_pipeline.messages.errors import quoted
from harm_pipeline.reading.numbers import without_currency
from harm_pipeline.reading.tables import Table, is_number

_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SIGNS = {"USD": "$", "EUR": "€", "PLN": "zł"}


def without_currencies(table: Table) -> Table:
    """The table with plain numbers for its amounts, which must all be in one currency.

    Money has no three decimals, so the mark in ``€1.234`` parts thousands. Only ``$1.234`` and ``£1.234`` stay as they are.
    """
    plain = {}
    signs: dict[str, str] = {}
    for cell in table.cells.filter(table.cells.cast(float, strict=False).is_null()).unique(maintain_order=True):
        if (bare := without_currency(cell)) == cell or not is_number(bare):
            continue
        sign = cell.replace(bare, "").strip()
        signs.setdefault(_SIGNS.get(sign, sign), cell)
        if len(signs) > 1:
            row = int(np.searchsorted(table.starts, table.cells.index_of(cell) or 0, side="right")) - 1
            raise table.error(
                max(0, row), f"has amounts in two currencies, {' and '.join(map(quoted, signs.values()))}."
            )
        is_decimal = "." in bare and _SIGNS.get(sign, sign) in "$£"
        plain[cell] = re.sub("[.,]", "", bare) if _THOUSANDS.fullmatch(bare) and not is_decimal else bare
    return replace(table, cells=table.cells.replace(plain)) if plain else table
