"""``harm audit``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from harm_pipeline.cli.options import PluginOption, tell
from harm_pipeline.cli.outputs import check_page
from harm_pipeline.cli.tables import print_json
from harm_pipeline.errors import HarmError, quoted
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.progress import reported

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


def _roles(option: str, entries: list[str] | None) -> dict[str, str]:
    roles = {}
    for entry in entries or ():
        name, _, role = entry.rpartition("=")
        if not name:
            raise HarmError(f"{option} takes NAME=ROLE, as in {option} Total=ignore, not {quoted(entry)}.")
        roles[name] = role.strip().lower()
    return roles


def audit(
    file: Annotated[Path, typer.Argument(help="An election, a goods table, a conference or a table of outcomes.")],
    kind: Annotated[
        Literal["election", "goods", "conference", "outcomes"] | None, typer.Option(help="Where the file cannot say.")
    ] = None,
    rule: Annotated[str | None, typer.Option(help="Judge this rule's outcome alone.")] = None,
    outcome: Annotated[str | None, typer.Option(help=_OUTCOME)] = None,
    utility: Annotated[str | None, typer.Option(help="For elections: approval (the default), cost or points.")] = None,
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
    budget: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="For a ballot sheet, or in the place of a .pb file's budget.")
    ] = None,
    projects: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For a ballot sheet: each project's id, cost and perhaps name.")
    ] = None,
    epsilon: Annotated[
        float | None,
        typer.Option(help="For elections: the utility of getting nothing. 0.01, or under cost 0.001 of the budget."),
    ] = None,
    instance: Annotated[str | None, typer.Option(help="For goods: which of the file's instances.")] = None,
    reviews: Annotated[int | None, typer.Option(min=1, help="For conferences: reviews per paper.")] = None,
    max_load: Annotated[int | None, typer.Option(min=1, help="For conferences: most papers per reviewer.")] = None,
    min_load: Annotated[int | None, typer.Option(min=0, help="For conferences: fewest papers per reviewer.")] = None,
    scores: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE[:WEIGHT]", help="For conferences: more scores or bids to add. Repeatable."),
    ] = None,
    conflicts: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="For conferences: conflicts or constraints. Repeatable.")
    ] = None,
    loads: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For conferences: each reviewer's most papers.")
    ] = None,
    scored_only: Annotated[
        bool, typer.Option("--scored-only", help="For conferences: bar the pairs that have no score or bid.")
    ] = False,
    bid: Annotated[
        list[str] | None,
        typer.Option(metavar="WORD=SCORE", help="For conferences: yes is 1 and maybe 0.5 by default. Repeatable."),
    ] = None,
    floor: Annotated[
        float | None,
        typer.Option(help="For conferences: the least score, as a share of a paper's best. 0.001 by default."),
    ] = None,
    transpose: Annotated[
        bool,
        typer.Option(
            "--transpose", help="Goods are in rows; or a conference's files without a header are the other way round."
        ),
    ] = False,
    subtract_least: Annotated[
        bool, typer.Option("--subtract-least", help="For tables and conferences: subtract each agent's least utility.")
    ] = False,
    unscored: Annotated[
        float | None, typer.Option(metavar="SCORE", help="For conferences: the score of a pair that has none.")
    ] = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Show what is read, with the first rows as understood, and stop.")
    ] = False,
    layout: Annotated[
        str | None,
        typer.Option(help="For ballots: grid, projects-in-rows or lists. For goods: agents-in-rows or goods-in-rows."),
    ] = None,
    worksheet: Annotated[str | None, typer.Option(metavar="NAME", help="For a workbook: read this one.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=ROLE", help="What a column holds, such as voter, project, cost or ignore. Repeatable."
        ),
    ] = None,
    row: Annotated[
        list[str] | None, typer.Option(metavar="NAME=ROLE", help="Keep or ignore a row, by label or line. Repeatable.")
    ] = None,
    marks: Annotated[Literal["points", "ranks"] | None, typer.Option(help="For ballots: what the numbers are.")] = None,
    tick: Annotated[
        list[str] | None, typer.Option(metavar="WORD", help="For ballots: a word that means a vote. Repeatable.")
    ] = None,
    skip_hidden: Annotated[
        bool, typer.Option("--skip-hidden", help="For a workbook: leave out hidden rows and columns.")
    ] = False,
    work_limit: Annotated[int, typer.Option(min=1, max=10**12, help="Steps for each search.")] = DEFAULT_WORK_LIMIT,
    as_json: Annotated[bool, typer.Option("--json", help="Print rows with the tables' column names.")] = False,
    html: Annotated[Path | None, typer.Option(metavar="PAGE", help="Also write a page with charts.")] = None,
    plugin: PluginOption = None,
) -> None:
    """Grade one decision: whether its harm is clear, what alternative proves it, and what to do.

    Without --rule or --outcome it compares all rules.
    """
    from harm_pipeline.audit import Request
    from harm_pipeline.audit import audit as run_audit
    from harm_pipeline.cli.views import print_audit, print_preview, tell_opening
    from harm_pipeline.plugins import Plugin, installed
    from harm_pipeline.reading.hints import Hints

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
        hints=Hints(
            layout=layout,
            worksheet=worksheet,
            columns=_roles("--column", column),
            rows=_roles("--row", row),
            marks=marks,
            ticks=tuple(tick or ()),
            skip_hidden=skip_hidden,
        ),
        preview=preview,
    )
    if preview and html:
        raise HarmError("--preview stops before there is anything for a page; leave out --html.")
    if html:
        check_page(html, [*request.files(), *(plugin or ())])
    with installed([Plugin.read(path) for path in plugin or ()]), reported(tell):
        result = run_audit(request, kind)
    if html:  # Files that lie beside the named ones may have been read too.
        check_page(html, (Path(account.file) for account in result.accounts))
    try:
        if preview and as_json:
            print_json(result.rows())
        elif preview:
            print_preview(result)
        elif as_json:
            tell_opening(result)
            print_json(result.rows())
        else:
            print_audit(result)
    finally:  # Printing fails when a reader such as `head` has seen enough.
        if html:
            _write_page(result, html)
