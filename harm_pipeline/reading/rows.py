"""From delimited text to rows that know their line."""

import csv
import io
import re
from collections.abc import Iterator

from harm_pipeline.messages.errors import InputError

Row = tuple[int, list[str]]

csv.field_size_limit(10_000_000)


def read_rows(text: str, separator: str, file: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that hold anything, each with its line number. Cells are trimmed."""
    if '"' in text:
        text = re.sub(rf'(?<=[^"]") +(?={re.escape(separator)}|$)', "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text + "\n\x01"), delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            # The mark after the text is a row of its own, unless an open quote swallows it.
            if cells == ["\x01"]:
                return
            if cells and cells[-1].endswith("\n\x01"):
                raise InputError(file, line, "a quote opens here and never closes.")
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(file, line, f"cannot be split into cells ({error}).") from None


def column_name(cell: str) -> str:
    """A header cell as we spell it.

    >>> column_name(" Project ID ")
    'project_id'
    """
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def unpadded(cells: list[str]) -> list[str]:
    """The cells without the empty ones at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
