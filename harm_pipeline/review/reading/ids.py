"""Finding one file's papers and reviewers among another's."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import polars as pl

from harm_pipeline.reading.text import loosely

UNKNOWN = -1


class Ids:
    """The ids of the papers or of the reviewers, in order."""

    def __init__(self, names: Iterable[str], aliases: Iterable[str] = ()) -> None:
        self.names = list(names)
        self.aliases = list(aliases)
        """Other names of the same ones, in order."""

    def follow(self, cells: pl.Series) -> None:
        """Go by the aliases from now on, if more of some cells are among those."""
        other = Ids(self.aliases)
        if (other.find(cells) != UNKNOWN).sum() > (self.find(cells) != UNKNOWN).sum():
            self.aliases = self.names[: len(other)]
            self.names[: len(other)] = other.names

    def __len__(self) -> int:
        return len(self.names)

    def find(self, cells: pl.Series) -> np.ndarray:
        """Each cell's place, or ``UNKNOWN``. An id that is spelled a little differently counts if only one is like it."""
        places = {name: at for at, name in enumerate(self.names)}
        if others := [cell for cell in cells.unique() if cell not in places]:
            keys = [*map(loosely, self.names)]
            counts = Counter(keys)
            alike = {key: at for at, key in enumerate(keys) if counts[key] == 1}
            places |= {cell: alike.get(loosely(cell), UNKNOWN) for cell in others}
        return cells.replace_strict(places, return_dtype=pl.Int64).to_numpy() if len(cells) else np.zeros(0, dtype=int)

    def add(self, cells: pl.Series) -> list[str]:
        """Append the unknown ones, and return them."""
        unknown = cells.filter(self.find(cells) == UNKNOWN).unique(maintain_order=True)
        new = list({loosely(cell): cell for cell in unknown}.values())
        self.names += new
        return new
