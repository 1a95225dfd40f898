"""The rows and columns of an estate that follow from the others, or that value its goods for nobody."""

import re
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from harm_pipeline.messages.errors import quoted
from harm_pipeline.reading.numbers import without_currency
from harm_pipeline.reading.structure import is_rounded, is_sum
from harm_pipeline.reading.wide import Side, WideTable
from harm_pipeline.reading.words import AVERAGE, Words, is_total, tokens

APPRAISAL = Words(
    "apprais* estimat* assess* valuation value worth price cost market insurance insured wycen* wartość cena szacun* "
    "schätz* wert marktwert verkehrswert zeitwert preis gutacht* valeur prix expertise valor precio tasa* avalia* valore "
    "stima prezzo waarde taxatie* odhad* оценка стоимость"
)
_TOTALS_TOLERANCE = 1e-9
_CONVINCING = 3
"""So many distinct rows do not add up by chance."""
_DOUBTFUL = -1
"""In the place of evidence: it may be chance, and it may not."""
_STALE = 0.1
"""An average that was typed before the last changes is within this share."""
_NO_CHANCE = 1e-4
_SLIM_CHANCE = 0.05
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
            finding = f"has the total {number:.15g} where the values sum to {total:.15g}"
            raise wide.doubt(side, place, finding, "a total that is wrong", row)


def drop_labelled(wide: WideTable) -> dict[str, list[int]]:
    """Set aside the means that are such, and what is labelled as a total. Returns the totals, to be checked."""
    totals = {}
    for side in (wide.rows, wide.columns):
        totals[side.noun] = side.where(is_total)
        wide.set_aside(side, totals[side.noun], "it holds the totals")
    means = [(side, at) for side in (wide.rows, wide.columns) for at in side.where(AVERAGE.fill)]
    for side, at in means:
        side.kept.remove(at)
    checked = [(side, at, _distance_from_means(wide, side, at)) for side, at in means]
    for side, at, distance in checked:
        side.kept[:] = sorted([*side.kept, at])
        if not distance:
            wide.set_aside(side, [at], "it holds the averages")
        elif distance <= _STALE:
            raise wide.doubt(side, at, "is near the average of the others", "a summary")
    return totals


def _distance_from_means(wide: WideTable, side: Side, at: int) -> float:
    """By what share a row or column misses the others' means or medians. An appraisal among the others may be left out."""
    rows = wide.rows.kept
    columns = wide.columns.kept
    cells = [(at, column) for column in columns] if side is wide.rows else [(row, at) for row in rows]
    is_filled = np.array([bool(wide.grid.cell(*cell)) for cell in cells])
    if not is_filled.any():
        return 0
    line = wide.grid.numbers_at([*compress(cells, is_filled)], beside=(rows, columns), what="value")
    values = wide.matrix("value").values
    others = (values if side is wide.rows else values.T)[:, is_filled]
    heirs = others[[not APPRAISAL.occur_in(side.labels[other]) for other in side.kept]]
    middles = [middle(group, axis=0) for group in (others, heirs) if len(group) for middle in (np.mean, np.median)]
    if any(is_rounded(line, middle) for middle in middles):
        return 0
    return min(
        float(np.median(np.abs(line - middle) / np.maximum(middle, line).clip(min=1e-300))) for middle in middles
    )


class _Relation(NamedTuple):
    """How a row follows from others, and in how many distinct columns that is more than copying."""

    name: str
    evidence: int


def _relation(line: np.ndarray, others: np.ndarray) -> _Relation | None:
    if len(others) < 2:
        return None
    if is_sum(line, others.sum(axis=0)):
        telling = others[:, (others > 0).sum(axis=0) > 1]
        return _Relation("the sum", np.unique(telling, axis=1).shape[1])
    if is_rounded(line, others.mean(axis=0)):
        telling = others[:, np.ptp(others, axis=0) > 0]
        return _Relation("the average", np.unique(telling, axis=1).shape[1] - 1)
    if any((line == extreme).all() for extreme in (others.max(axis=0), others.min(axis=0))):
        chance = np.prod([np.mean(others == value) for value in line])
        is_copy = (others == line).all(axis=1).any()
        if chance < _SLIM_CHANCE and np.ptp(others, axis=0).any():
            return _Relation("the extreme", _CONVINCING + 1 if chance < _NO_CHANCE and not is_copy else _DOUBTFUL)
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
        relations = [_relation(values[at], others) for at in edge]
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
        if is_word and (evidence > 1 or evidence == _DOUBTFUL):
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


def _is_like_a_name(label: str, names: list[str]) -> bool:
    """Whether a label has as many words as some other, all with capitals, and one that is no word for a value."""
    words = label.split()
    has_own_word = not all(map(APPRAISAL.occur_in, words))
    return has_own_word and label.istitle() and any(len(name.split()) == len(words) for name in names)


def drop_appraisals(wide: WideTable, agents: Side, written: np.ndarray) -> None:
    """Set aside an appraised value where its label and its cells agree that it is one. ``written`` has a row for each agent."""
    suspects = agents.where(APPRAISAL.occur_in)
    heirs = [place for place, at in enumerate(agents.kept) if at not in suspects]
    if 2 * len(suspects) > len(agents.kept):
        return
    values = wide.matrix("value").values
    sums = values.sum(axis=1 if agents is wide.rows else 0)
    has_signs = np.array([any(without_currency(cell) != cell for cell in row) for row in written])
    names = [agents.labels[agents.kept[place]] for place in heirs]
    places = {at: agents.kept.index(at) for at in suspects}
    for at, place in places.items():
        label = agents.labels[at]
        shares_out = len(heirs) > 1 and np.allclose(sums[heirs], sums[heirs[0]])
        stands_apart = (shares_out and not np.isclose(sums[place], sums[heirs[0]])) or has_signs[place] > has_signs[
            heirs
        ].any()
        is_phrase = len(tokens(label)) > 1 and all(map(APPRAISAL.occur_in, tokens(label)))
        if _is_like_a_name(label, names) and not stands_apart:
            continue
        if not stands_apart and not is_phrase:
            raise wide.doubt(agents, at, "is headed like a valuation", "an appraisal")
        wide.set_aside(agents, [at], "an appraised value is no heir")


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
