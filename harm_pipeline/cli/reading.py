"""The options that say how to read a decision's files, which ``harm audit`` and ``harm convert`` share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from harm_pipeline.messages.errors import HarmError, quoted
from harm_pipeline.reading.hints import Hints

File = Annotated[Path, typer.Argument(help="An election, a goods table, a conference or a table of outcomes.")]
Kind = Annotated[
    Literal["election", "goods", "conference", "outcomes"] | None, typer.Option(help="Where the file cannot say.")
]
Budget = Annotated[
    str | None, typer.Option(metavar="AMOUNT", help="For a ballot sheet, or in the place of a .pb file's budget.")
]
Projects = Annotated[
    Path | None, typer.Option(metavar="FILE", help="For a ballot sheet: each project's id, cost and perhaps name.")
]
Instance = Annotated[str | None, typer.Option(help="For goods: which of the file's instances.")]
Scores = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE[:WEIGHT]", help="For conferences: more scores or bids to add. Repeatable."),
]
Conflicts = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="For conferences: conflicts or constraints. Repeatable.")
]
Bid = Annotated[
    list[str] | None,
    typer.Option(metavar="WORD=SCORE", help="For conferences: yes is 1 and maybe 0.5 by default. Repeatable."),
]
Transpose = Annotated[
    bool,
    typer.Option(
        "--transpose", help="Goods are in rows; or a conference's files without a header are the other way round."
    ),
]
Layout = Annotated[
    str | None,
    typer.Option(help="For ballots: grid, projects-in-rows or lists. For goods: agents-in-rows or goods-in-rows."),
]
Worksheet = Annotated[str | None, typer.Option(metavar="NAME", help="For a workbook: read this one.")]
Column = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=ROLE", help="What a column holds, such as voter, project, cost or ignore. Repeatable."),
]
Row = Annotated[
    list[str] | None, typer.Option(metavar="NAME=ROLE", help="Keep or ignore a row, by label or line. Repeatable.")
]
Marks = Annotated[Literal["points", "ranks"] | None, typer.Option(help="For ballots: what the numbers are.")]
Tick = Annotated[
    list[str] | None, typer.Option(metavar="WORD", help="For ballots: a word that means a vote. Repeatable.")
]
SkipHidden = Annotated[bool, typer.Option("--skip-hidden", help="For a workbook: leave out hidden rows and columns.")]
Skip = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE", help="For ballots: leave out those with this status. Repeatable."),
]
Repeats = Annotated[
    Literal["first", "last", "all"] | None, typer.Option(help="For ballots: what counts of a voter who voted again.")
]
Negative = Annotated[
    Literal["conflict", "score"] | None, typer.Option(help="For conferences: what a negative score means.")
]
Seats = Annotated[
    int | None,
    typer.Option(min=1, metavar="K", help="In the place of a budget: choose K of candidates who all cost the same."),
]


def _roles(option: str, entries: list[str] | None) -> dict[str, str]:
    roles = {}
    for entry in entries or ():
        name, _, role = entry.rpartition("=")
        if not name:
            raise HarmError(f"{option} takes NAME=ROLE, as in {option} Total=ignore, not {quoted(entry)}.")
        roles[name] = role.strip().lower()
    return roles


def hints_of(
    layout: Layout,
    worksheet: Worksheet,
    column: Column,
    row: Row,
    marks: Marks,
    tick: Tick,
    skip_hidden: SkipHidden,
    skip: Skip,
    repeats: Repeats,
    negative: Negative,
) -> Hints:
    """The options that choose among a sheet's readings."""
    columns = _roles("--column", column)
    rows = _roles("--row", row)
    return Hints(
        layout, worksheet, columns, rows, marks, tuple(tick or ()), skip_hidden, tuple(skip or ()), repeats, negative
    )
