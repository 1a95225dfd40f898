"""What ``harm audit`` prints, and the files that it writes."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harm_pipeline.cli.options import tell
from harm_pipeline.cli.tables import print_json
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.messages.formats import csv_text
from harm_pipeline.messages.saving import write_whole

if TYPE_CHECKING:
    from harm_pipeline.audit import Audit


def _write_page(result: "Audit", path: Path) -> None:
    from harm_pipeline.audit.page import audit_page

    write_whole(path, audit_page(result))
    tell(f"Page: {path}")


def _write_recount(result: "Audit", path: Path) -> None:
    recount = result.answers[result.lead].recount if result.lead else None
    if recount is None:
        raise HarmError("--recount is for one outcome of an election; name it with --rule or --outcome.")
    write_whole(path, csv_text(*recount()).encode("utf-8-sig"))  # Without the mark, Excel garbles other scripts.
    tell(f"Recount: {path}. Its columns voters_who_gain and voters_who_lose add up to the first screen's figures.")


def _write_outcome(result: "Audit", path: Path, wants_remedy: bool) -> None:
    answer = result.answers[result.lead] if result.lead else None
    if answer is None or answer.outcome_file is None:
        raise HarmError(
            "--save is for one outcome of an election, an estate or a conference; name it with --rule or --outcome."
        )
    as_file = answer.remedy_file if wants_remedy else answer.outcome_file
    if as_file is None:
        raise HarmError(f"The audit has no remedy to save, so {path} was not written.")
    saved = as_file()
    misleading = (".xlsx",) if saved.text.startswith("{") else (".xlsx", ".json")
    if path.suffix.lower() in misleading:
        raise HarmError(f"--save writes {saved.layout} here, so the file's name cannot end in {path.suffix}.")
    write_whole(path, saved.text)
    tell(f"Saved as {saved.layout}: {path}. It holds {'the remedy' if wants_remedy else 'the outcome of the rule'}.")


@dataclass(frozen=True)
class Outputs:
    """The options that choose an audit's output."""

    preview: Annotated[
        bool, typer.Option("--preview", help="Show what is read, with the first rows as understood, and stop.")
    ] = False
    as_json: Annotated[bool, typer.Option("--json", help="Print rows with the tables' column names.")] = False
    evidence: Annotated[bool, typer.Option("--evidence", help="Also print each swap in full, and the ratios.")] = False
    count: Annotated[bool, typer.Option("--count", help="For elections: also print the count step by step.")] = False
    html: Annotated[Path | None, typer.Option(metavar="PAGE", help="Also write a page with charts.")] = None
    recount: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="For elections: write the alternative ballot by ballot.")
    ] = None
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the remedy, or the outcome of --rule, as --outcome reads it."),
    ] = None

    @property
    def files(self) -> dict[str, Path]:
        """The files to write, by option."""
        named = {"--html": self.html, "--recount": self.recount, "--save": self.save}
        return {option: path for option, path in named.items() if path}

    def _print(self, result: "Audit", saves_remedy: bool) -> None:
        from harm_pipeline.cli.views import print_audit, print_preview, tell_opening

        if self.as_json:
            if not self.preview:
                tell_opening(result)
            print_json(result.rows())
        elif self.preview:
            print_preview(result)
        else:
            print_audit(result, self.evidence, self.count, saves_remedy)

    def write(self, result: "Audit", saves_remedy: bool) -> None:
        """Print an audit and write its files. ``--save`` writes the remedy, or else the judged outcome."""
        if self.recount:
            _write_recount(result, self.recount)
        try:
            self._print(result, saves_remedy)
        finally:  # Printing fails when a reader such as `head` has seen enough.
            if self.html:
                _write_page(result, self.html)
            if self.save:
                _write_outcome(result, self.save, saves_remedy)
