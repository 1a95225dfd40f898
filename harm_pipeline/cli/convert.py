"""``harm convert``."""

from pathlib import Path
from typing import Annotated

import typer

from harm_pipeline.cli import audit_options as options
from harm_pipeline.cli.option_groups import option_groups
from harm_pipeline.cli.options import tell
from harm_pipeline.cli.outputs import check_outputs
from harm_pipeline.messages.errors import HarmError, quoted
from harm_pipeline.messages.saving import write_whole
from harm_pipeline.reading.files import recording_reads
from harm_pipeline.reading.hints import Hints


def _meta(entries: list[str]) -> dict[str, str]:
    for entry in entries:
        if not all(entry.partition("=")):
            raise HarmError(f"--meta takes KEY=VALUE, as in --meta unit=Ede, not {quoted(entry)}.")
    return {key.strip().lower(): " ".join(value.split()) for key, _, value in (e.partition("=") for e in entries)}


@option_groups(inputs=options.input_options, hints=options.sheet_hints)
def convert(
    file: options.File,
    to: Annotated[Path, typer.Option(metavar="FILE", help="A .pb file for an election, and else a .csv file.")],
    meta: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="For elections: an entry of META. Repeatable.")
    ] = None,
    kind: options.Kind = None,
    *,
    inputs: options.RequestFields,
    hints: Hints,
) -> None:
    """Settle a sheet's doubts once: write what the audit reads as a file in one plain layout."""
    from harm_pipeline.audit import Request, checked_kind, conversion

    request = Request(file, hints=hints, **inputs)
    check_outputs({"--to": to}, request.files())
    found = checked_kind(request, kind)
    ending = ".pb" if found == "election" else ".csv"
    if to.suffix.lower() != ending:
        raise HarmError(f"For --kind {found}, --to names a {ending} file.")
    with recording_reads() as read:
        text, notes = conversion.convert(request, found, _meta(meta or []))
    check_outputs({"--to": to}, read)
    write_whole(to, text)
    for note in (*notes, f"Written: {to}"):
        tell(note)
