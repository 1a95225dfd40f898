"""Headers that take several rows."""

from dataclasses import replace

import numpy as np

from harm_pipeline.budgeting.reading.layouts.finder import ProjectFinder
from harm_pipeline.reading.sheet import Sheet
from harm_pipeline.reading.structure import is_time
from harm_pipeline.reading.tables import is_number

_WITHIN_ROWS = 6
"""The rows of such a header stand within so many."""
_SAMPLE_ROWS = 20


def _named(finder: ProjectFinder, cells: list[str]) -> int:
    return len({*map(finder.find, cells)} - {None})


def with_joined_header(sheet: Sheet, finder: ProjectFinder) -> Sheet:
    """The sheet with one header, where only two rows together name the projects, as a day and an hour do."""
    for row in range(1, min(len(sheet), _WITHIN_ROWS)):
        above = sheet.row(row - 1)
        below = sheet.row(row)
        if _named(finder, above) > 1:
            break
        for at in range(1, len(above)):  # A merged cell holds for those to its right.
            above[at] = above[at] or above[at - 1]
        joined = [
            f"{upper} {lower}".strip() if lower else sheet.row(row - 1)[at]
            for at, (upper, lower) in enumerate(zip(above, below, strict=True))
        ]
        if _named(finder, joined) > max(1, _named(finder, below)):
            codes = sheet.codes.copy()
            codes[row] = np.where(np.array(joined) == "", 0, len(sheet.words) + np.arange(len(joined)))
            return replace(sheet, words=[*sheet.words, *joined], codes=codes).without([row - 1])
    return sheet


def _is_data(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def further_header_rows(body: Sheet, finder: ProjectFinder) -> list[int]:
    """The first rows below a header that are full of words where the others have numbers or times, and name no project."""
    found = []
    for row in range(min(len(body) - 1, _WITHIN_ROWS)):
        cells = body.row(row)
        if not all(cells) or any(
            _is_data(cell) or finder.partly_lists(cell) or finder.resembles(cell) for cell in cells
        ):
            break
        found.append(row)
    rest = body.part(slice(len(found), len(found) + _SAMPLE_ROWS))
    has_data = any(all(map(_is_data, rest.column(at))) for at in range(body.codes.shape[1]))
    return found if has_data else []
