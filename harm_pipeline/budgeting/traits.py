"""Who is harmed: the make-up of a witness group by age band, sex and district."""

from dataclasses import dataclass

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.fairness import Witness

SMALLEST_CELL = 10


@dataclass(frozen=True)
class Share:
    """One cell of a make-up. A count is ``None`` where it is suppressed."""

    trait: str
    label: str
    harmed: int | None
    electorate: int | None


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
