"""``harm convert``."""

from pathlib import Path
from typing import Annotated

import typer

from harm_pipeline.cli import reading
from harm_pipeline.cli.options import tell
from harm_pipeline.cli.outputs import check_outputs
from harm_pipeline.messages.errors import HarmError, quoted


def _meta(entries: list[str]) -> dict[str, str]:
    for entry in entries:
        if not all(entry.partition("=")):
            raise HarmError(f"--meta takes KEY=VALUE, as in --meta unit=Ede, not {quoted(entry)}.")
    return {key.strip().lower(): " ".join(value.split()) for key, _, value in (e.partition("=") for e in entries)}


def convert(
    file: reading.File,
    to: Annotated[Path, typer.Option(metavar="FILE", help="A .pb file for an election, and else a .csv file.")],
    meta: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="For elections: an entry of META. Repeatable.")
    ] = None,
    kind: reading.Kind = None,
    budget: reading.Budget = None,
    seats: reading.Seats = None,
    projects: reading.Projects = None,
    instance: reading.Instance = None,
    scores: reading.Scores = None,
    conflicts: reading.Conflicts = None,
    bid: reading.Bid = None,
    transpose: reading.Transpose = False,
    layout: reading.Layout = None,
    worksheet: reading.Worksheet = None,
    column: reading.Column = None,
    row: reading.Row = None,
    marks: reading.Marks = None,
    tick: reading.Tick = None,
    skip_hidden: reading.SkipHidden = False,
    skip: reading.Skip = None,
    repeats: reading.Repeats = None,
    negative: reading.Negative = None,
) -> None:
    """Settle a sheet's doubts once: write what the audit reads as a file that has only one reading."""
    from harm_pipeline.audit import Request, checked_kind, conversion

    request = Request(
        file,
        budget=budget,
        seats=seats,
        projects=projects,
        instance=instance,
        scores=scores or None,
        conflicts=conflicts or None,
        bid=bid or None,
        transpose=transpose or None,
        hints=reading.hints_of(layout, worksheet, column, row, marks, tick, skip_hidden, skip, repeats, negative),
    )
    check_outputs({"--to": to}, request.files())
    found = checked_kind(request, kind)
    ending = ".pb" if found == "election" else ".csv"
    if to.suffix.lower() != ending:
        raise HarmError(f"For --kind {found}, --to names a {ending} file.")
    text, notes = conversion.convert(request, found, _meta(meta or []))
    to.parent.mkdir(parents=True, exist_ok=True)
    to.write_text(text, encoding="utf-8", newline="")
    for note in (*notes, f"Written: {to}"):
        tell(note)
