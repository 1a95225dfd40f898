"""The three tables of a ``.pb`` file, as text."""

import re
from dataclasses import dataclass

import polars as pl

from harm_pipeline.errors import InputError
from harm_pipeline.reading.rows import Row, column_name, read_rows, unpadded

NAMES = ("META", "PROJECTS", "VOTES")
_HEADING = r'^[ \t"]*{}[ \t";,]*$'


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

    def header(self, required: tuple[str, ...]) -> tuple[int, list[str]]:
        """The header's line and column names."""
        start = re.match(r'[\s;,"]*[^\n]*', self.text)
        line, cells = next(read_rows(start[0] if start else "", self.separator, self.file, self.line + 1), (0, []))
        names = [column_name(cell) for cell in unpadded(cells)]
        for name in required:
            if names.count(name) != 1:
                cause = f"has the column {name} twice" if name in names else f"has no column {name}"
                raise InputError(self.file, line or self.line, f"{self.name} {cause}.")
        return line, names

    def records(self, required: tuple[str, ...], wanted: tuple[str, ...]) -> list[tuple[int, dict[str, str]]]:
        """The rows below the header, each with its line and the cells of the named columns."""
        _, names = self.header(required)
        kept = {name: names.index(name) for name in (*required, *wanted) if name in names}
        least = max(kept[name] for name in required) + 1
        records = []
        for line, cells in self.rows()[1:]:
            if len(cells) < least or any(cells[len(names) :]):
                hint = "the file may be cut off" if len(cells) < least else "quote text that holds the separator"
                cause = f"has {len(cells)} cells, and the header of {self.name} has {len(names)}; {hint}."
                raise InputError(self.file, line, cause)
            records.append((line, {name: cells[at] if at < len(cells) else "" for name, at in kept.items()}))
        return records

    def frame(self, required: tuple[str, ...], wanted: tuple[str, ...]) -> pl.DataFrame:
        """The same as ``records``, as a frame of texts with a column ``line``. Regular text goes straight to polars."""
        header_line, names = self.header(required)
        kept = [name for name in (*required, *wanted) if name in names]
        body = self.text.split("\n", header_line - self.line)[-1].rstrip("\n")
        lines = body.count("\n") + 1
        full = len(names) > 1 and body.count(self.separator) == lines * (len(names) - 1)
        if full and '"' not in body and self.text.count("\n", 0, len(self.text) - 1) >= header_line - self.line:
            try:
                frame = pl.read_csv(
                    body.encode(),
                    has_header=False,
                    separator=self.separator,
                    quote_char=None,
                    schema={f"c{at}": pl.String for at in range(len(names))},
                    empty_string_is_null=False,
                )
            except pl.exceptions.PolarsError:
                frame = pl.DataFrame()
            # With as many separators as a full table needs and no row too long, no row is too short either.
            # Rows of padding alone have an empty first cell, and are left to the careful path.
            if frame.height == lines and frame["c0"].str.strip_chars().str.len_bytes().min():
                columns = [frame[f"c{names.index(name)}"].alias(name) for name in kept]
                return pl.DataFrame(columns).with_row_index("line", offset=header_line + 1)
        records = self.records(required, wanted)
        columns = [pl.Series(name, [cells[name] for _, cells in records], pl.String) for name in kept]
        return pl.DataFrame([pl.Series("line", [line for line, _ in records], pl.UInt32), *columns])


def has_sections(text: str) -> bool:
    """Whether a text has the heading ``META``."""
    return bool(re.search(_HEADING.format("META"), text[:100_000], re.IGNORECASE | re.MULTILINE))


def split_sections(text: str, file: str) -> dict[str, Section]:
    """Find the headings. Anything above the first is a title."""
    found = []
    for name in NAMES:
        matches = re.finditer(_HEADING.format(name), text, re.IGNORECASE | re.MULTILINE)
        # A line inside a quoted description is no heading, unless the quotes are unbalanced anyway.
        first = match = next(matches, None)
        while match and text.count('"', 0, match.start()) % 2:
            match = next(matches, None)
        match = match or first
        if match is None:
            line = 1 if name == "META" else text.rstrip().count("\n") + 1
            raise InputError(file, line, f"has no {name} section{'' if name == 'META' else '; it may be cut off'}.")
        found.append((match.start(), match.end() + 1, name))
    found.sort()
    ends = [start for start, _, _ in found[1:]] + [len(text)]
    key_row = re.search(r'^[ "]*(?:key|budget)[ "]*([;,\t])', text[: ends[-2]], re.IGNORECASE | re.MULTILINE)
    separator = key_row[1] if key_row else ";"
    return {
        name: Section(file, name, text.count("\n", 0, start) + 1, text[below:end], separator)
        for (start, below, name), end in zip(found, ends, strict=True)
    }
