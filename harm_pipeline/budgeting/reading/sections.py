"""The three tables of a ``.pb`` file, as text."""

import re
from dataclasses import dataclass

import polars as pl

from harm_pipeline.budgeting.reading.votes import WEIGHT_COLUMNS
from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading.cells import column_of, split_cells
from harm_pipeline.reading.pabulib import HEADING
from harm_pipeline.reading.rows import Row, column_name, read_rows

NAMES = ("META", "PROJECTS", "VOTES")


@dataclass(frozen=True)
class Section:
    """The text below one heading, which stands on ``line``."""

    file: str
    name: str
    line: int
    text: str
    separator: str

    def rows(self) -> list[Row]:
        """All rows, the header too."""
        return list(read_rows(self.text, self.separator, self.file, self.line + 1))

    def frame(self, required: tuple[str, ...], wanted: tuple[str, ...], ids: tuple[str, ...] = ()) -> pl.DataFrame:
        """The rows below the header, as the texts of the named columns and a column ``line``.

        Where all rows are longer than the header, the required columns still hold unless a project's id follows them.
        """
        cells = split_cells(self.text, self.separator, self.file, self.line + 1)
        line = self.line
        names = []
        if len(cells.lines):
            line = int(cells.lines[0])
            names = [column_name(cell) for cell in cells.texts[int(cells.starts[0]) : int(cells.last[0]) + 1]]
        for name in required:
            if names.count(name) != 1:
                cause = f"has the column {name} twice" if name in names else f"has no column {name}"
                raise InputError(self.file, line, f"{self.name} {cause}.")
        kept = {name: names.index(name) for name in (*required, *wanted) if name in names}
        starts = cells.starts[1:]
        lengths = cells.lengths[1:]
        lines = cells.lines[1:]
        short = lengths <= max(kept[name] for name in required)
        long = cells.last[1:] - starts >= len(names)
        after = max(kept[name] for name in required) + 1
        is_evenly_long = ids and long.any() and (lengths == lengths[0]).all() and after < len(names)
        if is_evenly_long and not column_of(cells.texts, starts, lengths, after).is_in(ids).any():
            kept = {name: at for name, at in kept.items() if at < after or name in WEIGHT_COLUMNS}
            long[:] = False
        if (row := first_true(short | long)) is not None:
            hint = "the file may be cut off" if short[row] else "quote text that holds the separator"
            cause = f"has {lengths[row]} cells, and the header of {self.name} has {len(names)}; {hint}."
            raise InputError(self.file, int(lines[row]), cause)
        return pl.DataFrame(
            {"line": lines} | {name: column_of(cells.texts, starts, lengths, at) for name, at in kept.items()}
        )

    def records(self, required: tuple[str, ...], wanted: tuple[str, ...]) -> list[tuple[int, dict[str, str]]]:
        """The rows below the header, each as its line and the texts of the named columns."""
        return [(row.pop("line"), row) for row in self.frame(required, wanted).to_dicts()]


def _heading(text: str, name: str) -> re.Match[str] | None:
    """A line inside a quoted description is no heading, unless the quotes are unbalanced anyway."""
    first = None
    for match in re.finditer(HEADING.format(name), text, re.IGNORECASE | re.MULTILINE):
        if text.count('"', 0, match.start()) % 2 == 0:
            return match
        first = first or match
    return first


def split_sections(text: str, file: str) -> dict[str, Section]:
    """Find the headings. Anything above the first is a title."""
    found = []
    for name in NAMES:
        match = _heading(text, name)
        if match is None and name == "META":
            raise InputError(file, 1, "has no META section.")
        if match is None:
            raise InputError(file, text.rstrip().count("\n") + 1, f"has no {name} section; it may be cut off.")
        found.append((match.start(), match.end() + 1, name))
    found.sort()
    ends = [start for start, _, _ in found[1:]] + [len(text)]
    key_row = re.search(r'^[ "]*(?:key|budget)[ "]*([;,\t])', text[: ends[-2]], re.IGNORECASE | re.MULTILINE)
    separator = key_row[1] if key_row else ";"
    return {
        name: Section(file, name, text.count("\n", 0, start) + 1, text[below:end], separator)
        for (start, below, name), end in zip(found, ends, strict=True)
    }
