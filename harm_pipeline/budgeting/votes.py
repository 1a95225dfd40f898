"""From the rows of ``VOTES`` to distinct ballots with counts. Voter ids are never read."""

import math
from fractions import Fraction

import numpy as np
import polars as pl

from harm_pipeline.budgeting.election import Ballots, Trait
from harm_pipeline.budgeting.sections import Section
from harm_pipeline.budgeting.sparse import distinct_rows
from harm_pipeline.budgeting.traits import TRAIT_COLUMNS, read_traits
from harm_pipeline.errors import InputError, Problem, quoted
from harm_pipeline.reading.numbers import parse_amount

MAX_POINT_UNITS = 10**12
MAX_BALLOT_CELLS = 200_000_000


def _split(cells: pl.Series) -> tuple[np.ndarray, pl.Series]:
    """The items of comma-separated cells, and the row of each."""
    lists = cells.str.split(",")
    rows = np.repeat(np.arange(len(cells)), lists.list.len().to_numpy())
    items = lists.explode().str.strip_chars()
    filled = items != ""
    return (rows, items) if filled.all() else (rows[filled.to_numpy()], items.filter(filled))


def _points(frame: pl.DataFrame, voter: np.ndarray, file: str) -> tuple[np.ndarray, int]:
    """The points of each entry as integers, and how many of those make one point."""
    rows, items = _split(frame["points"])
    listed, scored = (np.bincount(of, minlength=frame.height) for of in (voter, rows))
    for row in np.flatnonzero(listed != scored)[:1].tolist():
        raise InputError(file, frame["line"][row], f"lists {listed[row]} projects but {scored[row]} points.")
    amounts = {}
    for item in items.unique(maintain_order=True):
        try:
            amounts[item] = Fraction(parse_amount(item))
        except ValueError as error:
            raise InputError(file, frame["line"][int(rows[items.index_of(item)])], f"the points {error}.") from None
    scale = math.lcm(*(amount.denominator for amount in amounts.values()))
    for item, amount in amounts.items():
        if max(amount * scale, Fraction(scale)) > MAX_POINT_UNITS:
            line = frame["line"][int(rows[items.index_of(item)])]
            raise InputError(file, line, "the points need more than the limit of 12 digits.")
    units = np.array([int(amount * scale) for amount in amounts.values()], dtype=np.int64)
    return units[items.cast(pl.Enum(list(amounts))).to_physical().to_numpy()], scale


def read_votes(
    section: Section, project_ids: tuple[str, ...], vote_type: str, warnings: list[Problem], with_traits: bool
) -> tuple[Ballots, dict[str, Trait]]:
    """The distinct ballots, in an order that depends only on their content, and the voters' traits."""
    file, has_points = section.file, vote_type in ("cumulative", "scoring")
    frame = section.frame(("vote", "points") if has_points else ("vote",), TRAIT_COLUMNS if with_traits else ())
    if not frame.height:
        raise InputError(file, section.line, "VOTES has no rows; the file may be cut off.")
    voter, items = _split(frame["vote"])
    known = items.cast(pl.Enum(project_ids), strict=False)
    if known.has_nulls():
        entry = int(known.is_null().arg_true()[0])
        cause = f"votes for project {quoted(items[entry])}, which is not in PROJECTS."
        raise InputError(file, frame["line"][int(voter[entry])], cause)

    pairs = voter * len(project_ids) + known.to_physical().to_numpy()
    order = np.argsort(pairs, kind="stable")
    is_first = np.diff(pairs[order], prepend=-1) > 0
    kept = order[is_first]
    if len(kept) < len(pairs):
        repeating = np.unique(voter[order[~is_first]])
        cause = f"lists a project twice, as {len(repeating)} ballot(s) do in all; it counts once."
        warnings.append(Problem(file, frame["line"][int(repeating[0])], "warning", cause))
    starts = np.concatenate(([0], np.cumsum(np.bincount(voter[kept], minlength=frame.height))))

    points, scale = None, 1
    if has_points:
        given, scale = _points(frame, voter, file)
        points = np.bincount(np.cumsum(is_first) - 1, weights=given[order]).astype(np.int64)
    elif vote_type == "ordinal":
        place = np.empty(len(kept), dtype=np.int64)
        place[np.argsort(kept)] = np.arange(len(kept))
        points = starts[voter[kept] + 1] - place

    projects = pairs[kept] % len(project_ids)
    ballot, starts, entries = distinct_rows(starts, projects, projects if points is None else points)
    if (len(starts) - 1) * len(project_ids) > MAX_BALLOT_CELLS:
        raise InputError(file, section.line, f"distinct ballots × projects is over the limit of {MAX_BALLOT_CELLS:,}.")
    ballots = Ballots(
        starts, projects[entries], np.bincount(ballot), None if points is None else points[entries], scale
    )
    return ballots, read_traits(frame, ballot)
