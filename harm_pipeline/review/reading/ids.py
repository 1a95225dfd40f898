"""Finding one file's papers and reviewers among another's."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import polars as pl

from harm_pipeline.reading.text import folded

UNKNOWN = -1


def _loosely(name: str) -> str:
    """An id without what a spreadsheet or a typist changes: letter case, and the zeros around a whole number."""
    number = re.fullmatch(r"0*([0-9]+?)(\.0+)?", name)
    return number[1] if number else folded(name)


class Ids:
    """The ids of the papers or of the reviewers, in order."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)

    def __len__(self) -> int:
        return len(self.names)

    def find(self, cells: pl.Series) -> np.ndarray:
        """Each cell's place, or ``UNKNOWN``. An id that is spelled a little differently counts if only one is like it."""
        places = {name: at for at, name in enumerate(self.names)}
        if others := [cell for cell in cells.unique() if cell not in places]:
            keys = [*map(_loosely, self.names)]
            counts = Counter(keys)
            alike = {key: at for at, key in enumerate(keys) if counts[key] == 1}
            places |= {cell: alike.get(_loosely(cell), UNKNOWN) for cell in others}
        return cells.replace_strict(places, return_dtype=pl.Int64).to_numpy() if len(cells) else np.zeros(0, dtype=int)

    def add(self, cells: pl.Series) -> list[str]:
        """Append the unknown ones, and return them."""
        unknown = cells.filter(self.find(cells) == UNKNOWN).unique(maintain_order=True)
        new = list({_loosely(cell): cell for cell in unknown}.values())
        self.names += new
        return new
