"""From rows of votes to distinct ballots with counts. Voter ids are only compared, and never kept."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import polars as pl

from harm_pipeline.budgeting.model.poll import SCORED, Ballots, Roll, Trait
from harm_pipeline.budgeting.model.sparse import distinct_rows
from harm_pipeline.budgeting.reading.records import MISSING
from harm_pipeline.budgeting.reading.traits import read_roll, read_traits
from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.caveats import Caveat, warning
from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.messages.wording import counted
from harm_pipeline.reading.account import FIRST_ROWS
from harm_pipeline.reading.numbers import parse_fraction

MAX_POINT_UNITS = 10**12
"""The limit on one vote's points, so that the points of millions of voters can be added up in 64 bits."""
MAX_BALLOT_CELLS = 200_000_000
"""The limit on distinct ballots × projects. A search holds that table in 32-bit numbers, which take 800 MB."""
MAX_CELLS_WITH_DEFAULTS = 20_000_000
"""The lower limit for an election with a default score, which fills every cell of that table."""


@dataclass(frozen=True)
class Votes:
    """What the rows of votes give."""

    vote_type: str
    ballots: Ballots
    traits: dict[str, Trait]
    caveats: tuple[Caveat, ...]
    roll: Roll | None = None
    first_ballots: tuple[tuple[int, int], ...] = ()
    missing_rows: int = 0
    """How many more ballots the file says that it has."""

    @property
    def has_all_entries(self) -> bool:
        """Whether every entry in the file counts as a vote. Entries of 0 points or fewer do not."""
        return not self.caveats


def _split(cells: pl.Series) -> tuple[np.ndarray, pl.Series]:
    """The items of comma-separated cells, and the row of each."""
    lists = cells.str.split(",")
    rows = np.repeat(np.arange(len(cells)), lists.list.len().to_numpy())
    items = lists.explode().str.strip_chars()
    filled = items != ""
    return (rows, items) if filled.all() else (rows[filled.to_numpy()], items.filter(filled))


def _points(
    frame: pl.DataFrame, voter: np.ndarray, default: Fraction, file: str, warnings: list[Problem], allows_negative: bool
) -> tuple[np.ndarray, int]:
    """Each entry's points in whole units, and the number of units in one point. Negative points become -1."""
    rows, items = _split(frame["points"].str.replace(rf"^\s*{MISSING}\s*$", ""))
    listed = np.bincount(voter, minlength=frame.height)
    scored = np.bincount(rows, minlength=frame.height)
    if (row := first_true(listed != scored)) is not None:
        raise InputError(
            file,
            frame["line"][row],
            f"has {listed[row]} projects in the column vote, but {scored[row]} in the column points.",
        )
    amounts = {}
    for item in items.unique(maintain_order=True):
        try:
            is_negative = allows_negative and item.startswith("-")
            digits = item.removeprefix("-") if is_negative else item
            amounts[item] = parse_fraction(digits, decimal_marks=".")  # Commas part the list.
            if amounts[item] > MAX_POINT_UNITS:
                raise ValueError("need more than the limit of 12 digits")
            amounts[item] *= -1 if is_negative else 1
        except ValueError as error:
            raise InputError(
                file, frame["line"][int(rows[items.index_of(item)])], f"in the column points, {error}."
            ) from None
    scale = default.denominator
    top = max(Fraction(1), default, *amounts.values())
    for amount in amounts.values():
        scale = math.lcm(scale, amount.denominator)
        if top * scale > MAX_POINT_UNITS:
            scale = 10 ** (len(str(MAX_POINT_UNITS // top)) - 1)
            warnings.append(warning("rounding", file, frame["line"][0], f"points are rounded to {1 / scale:g}."))
            break
    units = np.array(
        [max(round(amount * scale), 1) if amount > 0 else -bool(amount) for amount in amounts.values()], dtype=np.int64
    )
    return units[items.cast(pl.Enum(list(amounts))).to_physical().to_numpy()], scale


def _without_points(voter: np.ndarray, points: np.ndarray) -> tuple[Caveat, ...]:
    if not (ballots := len(np.unique(voter[points <= 0]))):
        return ()
    message = f"Projects without positive points were dropped from {counted(ballots, 'ballot')}, since that is no vote."
    return (Caveat("zero_points", message),)


def read_votes(
    frame: pl.DataFrame,
    file: str,
    project_ids: tuple[str, ...],
    vote_type: str,
    warnings: list[Problem],
    default_score: Fraction = Fraction(0),
    allows_negative: bool = False,
) -> Votes:
    """The distinct ballots, in an order that depends only on their content.

    The frame has a row per voter with her ``line``, her ``vote`` and, as far as there are any, her ``points``,
    ``voter_id`` and traits.
    """
    voter, items = _split(frame["vote"])
    known = items.cast(pl.Enum(project_ids), strict=False)
    if (entry := first_true(known.is_null().to_numpy())) is not None:
        cause = f"the column vote names project {quoted(items[entry])}, which is not in PROJECTS."
        raise InputError(file, frame["line"][int(voter[entry])], cause)

    pairs = voter * len(project_ids) + known.to_physical().to_numpy()
    order = np.argsort(pairs, kind="stable")
    is_first = np.diff(pairs[order], prepend=-1) > 0
    kept = order[is_first]
    if len(kept) < len(pairs):
        repeating = np.unique(voter[order[~is_first]])
        cause = f"lists a project twice in the column vote, as {len(repeating)} ballot(s) do in all; it counts once."
        warnings.append(warning("repeated_entry", file, frame["line"][int(repeating[0])], cause))

    points = None
    scale = 1
    caveats: tuple[Caveat, ...] = ()
    if vote_type in SCORED:
        given, scale = _points(frame, voter, default_score, file, warnings, allows_negative)
        points = np.bincount(np.cumsum(is_first) - 1, weights=given[order].clip(min=0)).astype(np.int64)
        caveats = _without_points(voter, given)
        is_needed = (points > 0) | bool(default_score)  # Only beside a default does 0 say more than silence.
        kept = kept[is_needed]
        points = points[is_needed]
    starts = np.concatenate(([0], np.cumsum(np.bincount(voter[kept], minlength=frame.height))))
    if vote_type == "ordinal":
        place = np.empty(len(kept), dtype=np.int64)
        place[np.argsort(kept, kind="stable")] = np.arange(len(kept))
        points = starts[voter[kept] + 1] - place

    projects = pairs[kept] % len(project_ids)
    ballot, starts, entries = distinct_rows(starts, projects, projects if points is None else points)
    limit = MAX_CELLS_WITH_DEFAULTS if default_score else MAX_BALLOT_CELLS
    if (len(starts) - 1) * len(project_ids) > limit:
        raise InputError(file, frame["line"][0], f"distinct ballots × projects is over the limit of {limit:,}.")
    kept_points = None if points is None else points[entries]
    default = round(default_score * scale)
    counts = np.bincount(ballot, frame["voters"] if "voters" in frame.columns else None).astype(np.int64)
    ballots = Ballots(starts, projects[entries], counts, kept_points, scale, default, is_ranking=vote_type == "ordinal")
    first = tuple(zip(frame["line"][:FIRST_ROWS], ballot[:FIRST_ROWS].tolist(), strict=True))
    traits = read_traits(frame, ballot)
    return Votes(vote_type, ballots, traits, caveats, read_roll(frame, ballot), first)
