"""What every layout is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from harm_pipeline.messages.errors import InputError, Problem
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.files import InputFile
from harm_pipeline.reading.hints import Hints, column_label
from harm_pipeline.reading.rows import column_name
from harm_pipeline.reading.tables import Table, read_accounted, with_roles
from harm_pipeline.reading.text import opening
from harm_pipeline.review.pair_tables import PairTable

Role = Literal["scores", "conflicts", "loads", "assignment"]
ROLES = ("paper", "reviewer", "score", "conflict")
"""What ``--column`` can say of a column."""
Bids = Mapping[str, float | None]
"""The score of each word, or ``None`` for one that means a conflict."""


@dataclass
class Source:
    """A file, with the options that say how to read it."""

    path: Path
    transpose: bool = False
    bids: Bids = field(default_factory=dict)
    warnings: list[Problem] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """What its rows and columns were taken to be."""
    hints: Hints = field(default_factory=Hints)
    account: Account = field(default_factory=lambda: Account(""))
    """What was set aside, once its table has been read."""

    @cached_property
    def start(self) -> bytes:
        """The file's first bytes."""
        return InputFile(str(self.path)).start()

    @property
    def opening(self) -> str:
        """The file's first text."""
        return opening(self.start)

    @cached_property
    def table(self) -> Table:
        """The file's table, with the headings that the user has given."""
        table, self.account = read_accounted(self.path, self.warnings, self.hints)
        return with_roles(table, self.hints, ROLES)

    @cached_property
    def header(self) -> list[str]:
        """The names in the table's first row."""
        return [column_name(cell) for cell in self.table.row(0)]

    def body(self, *needed: str) -> Table:
        """The rows below the header. Each must reach the needed columns."""
        body = self.table.part(slice(1, None))
        body.check_widths(max(map(self.header.index, needed)) + 1, len(self.header))
        return body

    def set_columns_aside(self, *used: str) -> None:
        """Note the columns beside these."""
        unread = [column_label(cell, at) for at, cell in enumerate(self.table.row(0)) if self.header[at] not in used]
        self.account.set_columns_aside(unread, "the audit needs nothing from there")

    def warn(self, message: str, line: int | None = None) -> None:
        """Note something that was left out or assumed."""
        self.warnings.append(Problem(str(self.path), line, "warning", message))


@dataclass
class Scores:
    """Papers × reviewers. Without ids, both are numbered from 0."""

    values: PairTable
    papers: list[str] | None = None
    reviewers: list[str] | None = None
    scored: PairTable | None = None
    """The pairs that the file gives a score; ``None`` for all."""
    conflicts: PairTable | None = None
    suspected: PairTable | None = None
    """Conflicts that hold unless the assignment has the pair."""
    are_bids: bool = False
    """Then people who did not bid, and papers without a bid, may be missing."""
    reviewer_names: dict[str, str] = field(default_factory=dict)
    is_partial: bool = False
    """Whether they may be missing although the scores are no bids."""
    paper_aliases: list[str] = field(default_factory=list)
    """What another file may call the papers instead."""


@dataclass(frozen=True)
class Pairs:
    """Papers with reviewers, by their ids."""

    file: Path
    lines: Sequence[int | None]
    papers: pl.Series
    reviewers: pl.Series
    values: np.ndarray
    """Among conflicts, -1 for a conflict and 1 for a forced pair. In an assignment, the matcher's score or NaN."""
    either_way: bool = False
    """Whether the file leaves open which of the two are the papers."""
    overseeing: "Pairs | None" = None
    """In an assignment, the pairs of metareviews."""

    @classmethod
    def of(cls, file: Path, rows: Sequence[tuple[int | None, str, str, float]]) -> "Pairs":
        """From rows of line, paper, reviewer and value."""
        lines, papers, reviewers, values = zip(*rows, strict=True) if rows else ((), (), (), ())
        return cls(
            file, lines, pl.Series(papers, dtype=pl.String), pl.Series(reviewers, dtype=pl.String), np.array(values)
        )

    @classmethod
    def in_table(
        cls, body: Table, paper: int, reviewer: int, values: np.ndarray | float = np.nan, kept: np.ndarray | bool = True
    ) -> "Pairs":
        """From two columns of the rows that are ``kept``."""
        kept = np.broadcast_to(kept, len(body))
        values = np.broadcast_to(values, len(body))
        body = body.part(kept)
        papers = body.filled(paper, "paper")
        reviewers = body.filled(reviewer, "reviewer")
        return cls(Path(body.file), body.lines.tolist(), papers, reviewers, values[kept])

    def swapped(self) -> "Pairs":
        """The other way round."""
        return replace(self, papers=self.reviewers, reviewers=self.papers)

    def error(self, row: int, message: str) -> InputError:
        """An error at a pair."""
        return InputError(self.file, self.lines[row], message)


@dataclass(frozen=True)
class Loads:
    """The most papers for some reviewers."""

    reviewers: pl.Series
    most: np.ndarray
    lines: Sequence[int | None]


@dataclass(frozen=True)
class Layout:
    """One kind of file. Its readers give ``Scores`` for scores, ``Loads`` for loads, and otherwise ``Pairs``."""

    title: str
    recognises: Callable[[Source], bool]
    readers: Mapping[Role, Callable[[Source], Scores | Pairs | Loads | np.ndarray | Path]]
