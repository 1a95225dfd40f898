"""``harm audit``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from harm_pipeline.cli import reading
from harm_pipeline.cli.options import PluginOption, tell
from harm_pipeline.cli.outputs import check_outputs
from harm_pipeline.cli.tables import print_json
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.messages.formats import write_csv
from harm_pipeline.messages.progress import reported

if TYPE_CHECKING:
    from harm_pipeline.audit import Audit

_OUTCOME = (
    "Your own outcome: project ids such as 3,7,12; each good's owner, or a file of them; "
    "a file with the assignment; or a column's name."
)


def _write_page(result: "Audit", path: Path) -> None:
    from harm_pipeline.audit.page import audit_page

    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(audit_page(result), encoding="utf-8")
    tell(f"Page: {path}")


def _write_recount(result: "Audit", path: Path) -> None:
    recount = result.answers[result.lead].recount if result.lead else None
    if recount is None:
        raise HarmError("--recount is for one outcome of an election; name it with --rule or --outcome.")
    columns, rows = recount()
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Without the mark, Excel garbles other scripts.
        write_csv(file, columns, rows)
    tell(f"Recount: {path}. Its columns voters_who_gain and voters_who_lose add up to the headline's figures.")


def _write_outcome(result: "Audit", path: Path, wants_remedy: bool) -> None:
    write = result.answers[result.lead].saved if result.lead else None
    if write is None:
        raise HarmError(
            "--save is for one outcome of an election, an estate or a conference; name it with --rule or --outcome."
        )
    if (saved := write(wants_remedy)) is None:
        raise HarmError(f"The audit has no remedy to save, so {path} was not written.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(saved.text, encoding="utf-8", newline="")
    tell(f"Saved as {saved.layout}: {path}. It holds {'the remedy' if wants_remedy else 'the outcome of the rule'}.")


def audit(
    file: reading.File,
    kind: reading.Kind = None,
    rule: Annotated[str | None, typer.Option(help="Judge this rule's outcome alone.")] = None,
    outcome: Annotated[str | None, typer.Option(help=_OUTCOME)] = None,
    utility: Annotated[
        str | None,
        typer.Option(help="For an election's rules and evidence: approval (default), cost or points."),
    ] = None,
    min_group_pct: Annotated[
        int | None,
        typer.Option(min=0, max=100, help="Give the ratio for groups of this share: 20 for elections, 0 for tables."),
    ] = None,
    constraints: Annotated[
        Literal["own", "budget"] | None,
        typer.Option(help="For elections: own (the default) obeys their own limits, and budget only the budget."),
    ] = None,
    exclusive: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="For elections: at most one of these is funded. Repeatable.")
    ] = None,
    bar: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="For elections: no outcome may fund this project. Repeatable."),
    ] = None,
    others: Annotated[
        list[Path] | None,
        typer.Option(
            "--with",
            metavar="PATH",
            help="For elections: also count what the voters won in this election, or in those of the same city and "
            "year in this folder. Repeatable.",
        ),
    ] = None,
    corrections: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="For elections: limits that the file states only in words. Repeatable."),
    ] = None,
    budget: reading.Budget = None,
    projects: reading.Projects = None,
    epsilon: Annotated[
        float | None,
        typer.Option(help="For elections: the utility of getting nothing. 0.01, or under cost 0.001 of the budget."),
    ] = None,
    instance: reading.Instance = None,
    reviews: Annotated[int | None, typer.Option(min=1, help="For conferences: reviews per paper.")] = None,
    max_load: Annotated[int | None, typer.Option(min=1, help="For conferences: most papers per reviewer.")] = None,
    min_load: Annotated[int | None, typer.Option(min=0, help="For conferences: fewest papers per reviewer.")] = None,
    scores: reading.Scores = None,
    conflicts: reading.Conflicts = None,
    loads: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For conferences: each reviewer's most papers.")
    ] = None,
    scored_only: Annotated[
        bool, typer.Option("--scored-only", help="For conferences: bar the pairs that have no score or bid.")
    ] = False,
    bid: reading.Bid = None,
    floor: Annotated[
        float | None,
        typer.Option(help="For conferences: the least score, as a share of a paper's best. 0.001 by default."),
    ] = None,
    transpose: reading.Transpose = False,
    subtract_least: Annotated[
        bool, typer.Option("--subtract-least", help="For tables and conferences: subtract each agent's least utility.")
    ] = False,
    unscored: Annotated[
        float | None, typer.Option(metavar="SCORE", help="For conferences: the score of a pair that has none.")
    ] = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Show what is read, with the first rows as understood, and stop.")
    ] = False,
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
    seats: reading.Seats = None,
    work_limit: Annotated[int, typer.Option(min=1, max=10**12, help="Steps for each search.")] = DEFAULT_WORK_LIMIT,
    as_json: Annotated[bool, typer.Option("--json", help="Print rows with the tables' column names.")] = False,
    html: Annotated[Path | None, typer.Option(metavar="PAGE", help="Also write a page with charts.")] = None,
    plugin: PluginOption = None,
    evidence: Annotated[bool, typer.Option("--evidence", help="Also print each swap in full, and the ratios.")] = False,
    count: Annotated[bool, typer.Option("--count", help="For elections: also print the count step by step.")] = False,
    recount: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="For elections: write the headline's swap ballot by ballot.")
    ] = None,
    max_changes: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="For conferences: the most reviews that the remedy changes. 5% by default."
        ),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the remedy, or the outcome of --rule, as --outcome reads it."),
    ] = None,
) -> None:
    """Judge one decision: whether its harm is clear, how far that stands, what proves it, and what to do.

    Without --rule or --outcome it compares all rules.
    """
    from harm_pipeline.audit import Request
    from harm_pipeline.audit import audit as run_audit
    from harm_pipeline.cli.views import print_audit, print_preview, tell_opening
    from harm_pipeline.registry.plugins import Plugin, installed

    request = Request(
        file,
        rule,
        outcome,
        utility=utility,
        min_group_pct=min_group_pct,
        instance=instance,
        reviews=reviews,
        max_load=max_load,
        subtract_least=subtract_least or None,
        work_limit=work_limit,
        constraints=constraints,
        exclusive=exclusive or None,
        budget=budget,
        projects=projects,
        epsilon=epsilon,
        scores=scores or None,
        conflicts=conflicts or None,
        loads=loads,
        min_load=min_load,
        scored_only=scored_only or None,
        transpose=transpose or None,
        bid=bid or None,
        floor=floor,
        bar=bar or None,
        others=others or None,
        corrections=corrections or None,
        unscored=unscored,
        hints=reading.hints_of(layout, worksheet, column, row, marks, tick, skip_hidden, skip, repeats, negative),
        seats=seats,
        max_changes=max_changes,
        preview=preview,
    )
    outputs = {option: path for option, path in (("--html", html), ("--recount", recount), ("--save", save)) if path}
    if preview and outputs:
        raise HarmError(f"--preview stops before there is anything to write; leave out {next(iter(outputs))}.")
    check_outputs(outputs, [*request.files(), *(plugin or ())])
    with installed([Plugin.read(path) for path in plugin or ()]), reported(tell):
        result = run_audit(request, kind)
    # Files that lie beside the named ones may have been read too.
    check_outputs(outputs, [Path(account.file) for account in result.accounts])
    if recount:
        _write_recount(result, recount)
    try:
        if preview and as_json:
            print_json(result.rows())
        elif preview:
            print_preview(result)
        elif as_json:
            tell_opening(result)
            print_json(result.rows())
        else:
            print_audit(result, evidence, count)
    finally:  # Printing fails when a reader such as `head` has seen enough.
        if html:
            _write_page(result, html)
        if save:
            _write_outcome(result, save, wants_remedy=rule in (None, "official") or max_changes is not None)
