"""Who is harmed: the make-up of a witness group by age band, sex and district."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from harm_pipeline.budgeting.election import Election, Trait
from harm_pipeline.budgeting.records import MISSING
from harm_pipeline.fairness import Witness

TRAIT_COLUMNS = ("age", "sex", "district", "neighborhood")
SMALLEST_CELL = 10
UNKNOWN, RARE = "unknown", "other"
_AGE_BANDS = ((18, "0-17"), (30, "18-29"), (45, "30-44"), (60, "45-59"), (121, "60+"))
# Older Polish files write K (kobieta).
_SEXES = {"f": "female", "k": "female", "female": "female", "m": "male", "male": "male", "": UNKNOWN}


@dataclass(frozen=True)
class Share:
    """One cell of a make-up. A count is ``None`` where it is suppressed."""

    trait: str
    label: str
    harmed: int | None
    electorate: int | None


def _label(trait: str, cell: str) -> str:
    if cell == MISSING:
        return UNKNOWN
    if trait == "age":
        years = cell.removesuffix(".0")
        age = int(years) if years.isascii() and years.isdigit() and len(years) < 4 else 999
        return next((band for below, band in _AGE_BANDS if age < below), UNKNOWN)
    return _SEXES.get(cell.lower(), RARE) if trait == "sex" else cell or UNKNOWN


def read_traits(frame: pl.DataFrame, ballot: np.ndarray) -> dict[str, Trait]:
    """The traits that the rows of ``VOTES`` give. Districts too small to show are merged, names and all."""
    traits = {}
    for column in TRAIT_COLUMNS:
        name = "district" if column == "neighborhood" else column
        if column not in frame.columns or name in traits:
            continue
        cells = frame[column].unique().to_list()
        cell = frame[column].cast(pl.Enum(cells)).to_physical().to_numpy()
        labels, label = np.unique([_label(name, text.strip()) for text in cells], return_inverse=True)
        if name == "district":
            shown = (np.bincount(label[cell]) >= SMALLEST_CELL) | (labels == UNKNOWN)
            labels, label = np.unique(np.where(shown, labels, RARE)[label], return_inverse=True)
        if labels.tolist() != [UNKNOWN]:
            traits[name] = Trait(tuple(labels.tolist()), ballot, label[cell])
    return traits


def _suppressed(counts: np.ndarray) -> list[int | None]:
    """Hide the small cells. A lone one could be worked out from the total, so the next smallest goes with it."""
    hidden = counts < SMALLEST_CELL
    if hidden.sum() == 1:
        hidden[np.argsort(counts, kind="stable")[:2]] = True
    return [None if hide else count for hide, count in zip(hidden.tolist(), counts.tolist(), strict=True)]


def harmed_make_up(election: Election, witness: Witness) -> list[Share]:
    """The witness's harmed group beside the whole electorate. Other witnesses may have other groups."""
    if not witness.gainers:
        return []
    harmed = np.zeros(len(election.ballots.counts), dtype=bool)
    harmed[list(witness.gainers)] = True
    shares = []
    for name, trait in election.traits.items():
        group = _suppressed(np.bincount(trait.label[harmed[trait.ballot]], minlength=len(trait.labels)))
        everyone = _suppressed(np.bincount(trait.label))
        shares += [Share(name, *cell) for cell in zip(trait.labels, group, everyone, strict=True)]
    return shares
