"""The rows and columns of an estate that follow from the others, or that value its goods for nobody."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harm_pipeline.errors import quoted
from harm_pipeline.reading.structure import is_rounded, is_sum
from harm_pipeline.reading.wide import Side, WideTable
from harm_pipeline.reading.words import AVERAGE, EXTREME, Words, is_total

APPRAISAL = Words(
    "apprais* estimat* assess* valuation value worth price cost market insurance insured wycen* wartość cena szacun* "
    "schätz* wert marktwert verkehrswert zeitwert preis gutacht* valeur prix expertise valor precio tasa* avalia* valore "
    "stima prezzo waarde taxatie* odhad* оценка стоимость"
)
_TOTALS_TOLERANCE = 1e-9
_CONVINCING = 3
"""So many distinct rows do not add up by chance."""
_USUAL_NAME = 8
"""Few first names have more letters."""


def check_totals(wide: WideTable, totals: dict[str, list[int]], values: np.ndarray) -> None:
    """Totals are dropped only if they are the sums, since a good or an agent could have that name. Blanks may stay."""
    grid = wide.grid
    rows = wide.rows.kept
    columns = wide.columns.kept
    stated = [(row, at, total) for row in totals["row"] for at, total in zip(columns, values.sum(axis=0), strict=True)]
    stated += [(row, at, total) for at in totals["column"] for row, total in zip(rows, values.sum(axis=1), strict=True)]
    filled = [(row, at, total) for row, at, total in stated if grid.cell(row, at)]
    numbers = grid.numbers_at([(row, at) for row, at, _ in filled], beside=(rows, columns), what="total")
    for (row, at, total), number in zip(filled, numbers, strict=True):
        if abs(number - total) > _TOTALS_TOLERANCE * total:
            side, place = (wide.rows, row) if row in totals["row"] else (wide.columns, at)
            cause = f"has the total {number:.15g} where the values sum to {total:.15g}"
            raise grid.body.error(row, f"{cause}; correct it, or add {side.option(place, 'ignore')}.")


def drop_labelled(wide: WideTable) -> dict[str, list[int]]:
    """Set aside what is labelled as a total or a mean. Returns the totals, to be checked."""
    totals = {}
    for side in (wide.rows, wide.columns):
        totals[side.noun] = side.where(is_total)
        wide.set_aside(side, totals[side.noun], "it holds the totals")
        wide.set_aside(side, side.where(AVERAGE.fill), "it holds the averages")
    return totals


class _Relation(NamedTuple):
    """How a row follows from others, and in how many distinct columns that is more than copying."""

    name: str
    evidence: int


def _relation(line: np.ndarray, others: np.ndarray, label: str) -> _Relation | None:
    if len(others) < 2:
        return None
    if EXTREME.fill(label) and any((line == extreme).all() for extreme in (others.max(axis=0), others.min(axis=0))):
        return _Relation("the extreme", _CONVINCING + 1)
    if is_sum(line, others.sum(axis=0)):
        telling = others[:, (others > 0).sum(axis=0) > 1]
        return _Relation("the sum", np.unique(telling, axis=1).shape[1])
    if is_rounded(line, others.mean(axis=0)):
        telling = others[:, np.ptp(others, axis=0) > 0]
        return _Relation("the average", np.unique(telling, axis=1).shape[1] - 1)
    return None


def _edges(count: int) -> Iterator[list[int]]:
    """A total and an average may stand together."""
    yield from ([count - 2, count - 1], [count - 1], [0])


def _drop_derived_side(wide: WideTable, side: Side, values: np.ndarray) -> bool:
    """``values`` has a row for each of the side's kept ones."""
    if len(values) <= 2:
        return False
    for edge in _edges(len(values)):
        others = np.delete(values, edge, axis=0)
        places = [side.kept[at] for at in edge]
        relations = [_relation(values[at], others, side.labels[place]) for at, place in zip(edge, places, strict=True)]
        found = [relation for relation in relations if relation]
        if len(found) < len(edge) or any(side.roles[place] for place in places):
            continue
        name, evidence = max(found, key=lambda relation: relation.evidence)
        label = side.labels[places[-1]]
        is_word = not label or bool(re.search(r"[^\W\d]{3}", label) and not re.search(r"\d", label))
        if is_word and evidence + (len(others) > 2 and edge != [0]) + (len(edge) > 1) >= _CONVINCING:
            for place, relation in zip(places, found, strict=True):
                wide.set_aside(side, [place], f"it is {relation.name} of the others")
            return True
        if is_word and evidence > 1:
            raise wide.doubt(side, places[-1], f"is {name} of the others", "a summary")
        if evidence > 0 and len(edge) == 1:
            option = side.option(places[0], "ignore")
            wide.account.remarks.append(
                f"{quoted(label)} equals {name} of the others, and is read like them; if not, add {option}."
            )
    return False


def drop_derived(wide: WideTable) -> None:
    """Set aside the first or last rows and columns that are sums or averages, whatever they are called."""
    remarks = len(wide.account.remarks)
    while True:
        values = wide.matrix("value").values
        if not (_drop_derived_side(wide, wide.columns, values.T) or _drop_derived_side(wide, wide.rows, values)):
            return
        del wide.account.remarks[remarks:]


def check_for_appraisal(wide: WideTable, agents: Side, values: np.ndarray) -> None:
    """Where all other agents share out the same number of points, one at the edge who does not may be nobody.

    ``values`` has a row for each agent.
    """
    sums = values.sum(axis=1)
    if len(sums) <= 2:
        return
    for edge in (0, len(sums) - 1):
        others = np.delete(sums, edge)
        at = agents.kept[edge]
        if agents.roles[at] or not np.allclose(others, others[0]) or np.isclose(sums[edge], others[0]):
            continue
        label = agents.labels[at]
        names = [agents.labels[other] for other in agents.kept if other != at]
        finding = f"adds up to {sums[edge]:.15g} where all others add up to {others[0]:.15g}"
        has_more_words = len(label.split()) > max(len(name.split()) for name in names)
        if has_more_words or len(label) > max(_USUAL_NAME, *map(len, names)):
            raise wide.doubt(agents, at, finding, "an appraisal")
        if len(others) > 2:
            wide.account.remarks.append(
                f"{quoted(label)} {finding}; if it is no agent, add {agents.option(at, 'ignore')}."
            )
