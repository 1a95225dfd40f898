"""The table of projects beside a sheet of ballots: which column is the id, the cost and the name."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.reading.assembly import MAX_PROJECTS
from harm_pipeline.budgeting.reading.layouts.base import CHOICE, POINTS, PROJECT, VOTER
from harm_pipeline.budgeting.reading.layouts.marks import Kind, kind_of
from harm_pipeline.budgeting.reading.records import PROJECT_COLUMNS
from harm_pipeline.messages.errors import Problem, quoted
from harm_pipeline.messages.wording import listed
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.files import MEGABYTE
from harm_pipeline.reading.hints import IGNORE, Hints, column_label, column_name_for, typed
from harm_pipeline.reading.numbers import parse_fraction, parse_number, without_currency, without_thousands_marks
from harm_pipeline.reading.sheet import Sheet
from harm_pipeline.reading.structure import counts_up
from harm_pipeline.reading.tables import Table, is_number, table_of
from harm_pipeline.reading.weighing import MisfitError, one_worksheet
from harm_pipeline.reading.words import COST, NUMBERING, REMARKS, VOID, Words, is_total, tokens
from harm_pipeline.reading.workbooks import Worksheet, read_worksheets

MAX_PROJECT_BYTES = 20 * MEGABYTE
ROLES = {"id": "project_id", "name": "name", "cost": "cost", "winner": "winner", "status": "status"}
"""What ``--column`` can say of a column of projects, with our name for each."""
_HEADER = {
    "project_id": ("id", "project", "number", "nr", "no"),
    "cost": ("price", "amount", "budget", "budget_amount"),
    "name": ("title", "project_name"),
    "winner": ("won", "funded", "selected_at"),
    "incompatible": (),
    "heading": ("pool",),
    "heading_budget": ("pool_budget",),
} | {name: () for name in PROJECT_COLUMNS if name != "name"}
_NAME = Words(
    "name title nazwa tytuł titel bezeichnung nom titre intitulé nombre título títol titolo nome naam název название"
)
_LIKE_AMOUNTS = 8
"""Two columns of money differ by less than this factor."""
_COSTS_WITHIN = 4
"""A row of costs stands within so many rows of a sheet's top."""
ProjectRows = list[tuple[int, dict[str, str]]]


class ProjectTable(NamedTuple):
    """Each project's line and cells, under our names for the columns."""

    rows: ProjectRows
    account: Account


def _is_amount(cell: str) -> bool:
    return is_number(without_currency(cell)) or bool(cell and cell.replace("/", "", 1).isdigit())


@dataclass(frozen=True)
class _Columns:
    """The columns of a table, and the roles that are found for them."""

    table: Table
    headings: list[str]
    cells: list[list[str]]
    places: dict[str, int]
    ignored: list[int]
    rivals: list[int] = field(default_factory=list)
    """Columns with as good a claim to hold the costs."""

    def free(self) -> list[int]:
        return [
            at for at, cells in enumerate(self.cells) if any(cells) and at not in (*self.places.values(), *self.ignored)
        ]

    def is_numeric(self, at: int) -> bool:
        return 2 * sum(map(_is_amount, self.cells[at])) > len(self.cells[at])

    def holds_only_costs(self, at: int) -> bool:
        """A worksheet of facts about the vote has some numbers too."""
        return COST.occur_in(self.headings[at]) or all(map(_is_amount, self.cells[at]))

    def is_distinct(self, at: int) -> bool:
        return len(set(self.cells[at]) - {""}) == len(self.cells[at])

    def take(self, role: str, candidates: list[int]) -> None:
        if candidates and role not in self.places:
            self.places[role] = candidates[0]


def _find_cost(columns: _Columns) -> None:
    """By a currency sign, by a word, or as the only numbers that are left."""
    headings = columns.headings
    numeric = [at for at in columns.free() if columns.is_numeric(at) and "id" not in tokens(headings[at])]
    numeric = [at for at in numeric if not CHOICE.occur_in(headings[at]) and not VOTER.occur_in(headings[at])]
    signed = [at for at in numeric if any(without_currency(cell) != cell for cell in columns.cells[at])]
    named = [at for at in numeric if COST.occur_in(headings[at])]
    uncounted = [at for at in numeric if not counts_up(columns.cells[at])]
    found = [at for at in signed if at in named] or signed or named or uncounted or numeric[-1:]
    columns.take("cost", found)
    if any(headings):
        columns.rivals.extend(found[1:])


def _amounts(cells: list[str]) -> np.ndarray:
    bare = without_thousands_marks(cells)
    return np.array([float(parse_number(cell, ".,")) if is_number(cell) else 0 for cell in bare])


def _is_award(amounts: np.ndarray, costs: np.ndarray) -> bool:
    """Whether a column gives some projects their cost, others nothing, and none more."""
    return bool(
        (amounts <= costs).all() and ((amounts == 0) & (costs > 0)).any() and (amounts == costs)[costs > 0].any()
    )


def _check_cost(columns: _Columns) -> None:
    """Any other column of such amounts could be the cost, unless one of the two is only what the winners were awarded."""
    headings = columns.headings
    amounts = {at: _amounts(columns.cells[at]) for at in (columns.places["cost"], *columns.free())}
    total = amounts[columns.places["cost"]].sum()
    rivals = [
        at
        for at in columns.free()
        if total / _LIKE_AMOUNTS < amounts[at].sum() < total * _LIKE_AMOUNTS
        and not counts_up(columns.cells[at])
        and not any(words.occur_in(headings[at]) for words in (CHOICE, VOTER, POINTS, NUMBERING))
    ]
    money = list(dict.fromkeys([columns.places["cost"], *columns.rivals, *rivals]))
    money = [
        at
        for at in money
        if at in amounts and not any(_is_award(amounts[at], amounts[other]) for other in money if other in amounts)
    ]
    if len(money) > 1 and any(headings):
        choices = (
            Choice(column_label(headings[at], at), typed("--column", column_name_for(headings, at), "cost"))
            for at in money
        )
        raise ambiguous(columns.table.file, int(columns.table.lines[0]), "the costs could be in the column", *choices)
    columns.places["cost"] = money[0]


def _check_status(columns: _Columns) -> None:
    for at in columns.free():
        if 0 < sum(map(VOID.fill, columns.cells[at])) < len(columns.cells[at]):
            name = column_name_for(columns.headings, at)
            barring = Choice("bar those projects", typed("--column", name, "status"))
            choices = barring, Choice("only say that they lost", typed("--column", name, IGNORE))
            subject = (
                f"the column {quoted(name)} says {quoted(next(filter(VOID.fill, columns.cells[at])))}, which could"
            )
            raise ambiguous(columns.table.file, int(columns.table.lines[0]), subject, *choices)


def _find_roles(columns: _Columns, needs_cost: bool) -> None:
    """Where the header's words are not ours: ids are distinct and short, and names are distinct text."""
    headings = columns.headings
    if not any(headings):
        columns.take("project_id", columns.free())
    # Decidim has a column for each language, such as title/en, and others such as category/name/en.
    columns.take("name", [at for at in columns.free() if _NAME.fill(headings[at].partition("/")[0])])
    named = [at for at in columns.free() if NUMBERING.fill(headings[at]) or PROJECT.fill(headings[at])]
    columns.take("project_id", sorted(named, key=lambda at: not columns.is_numeric(at)))
    if "cost" not in columns.places and needs_cost:
        _find_cost(columns)
    distinct = [at for at in columns.free() if columns.is_distinct(at) and not REMARKS.fill(headings[at])]
    texts = [at for at in distinct if not columns.is_numeric(at)]
    codes = [
        at for at in distinct if all(any(map(str.isdigit, cell)) and " " not in cell for cell in columns.cells[at])
    ]
    columns.take("project_id", [at for at in codes if at == 0 or counts_up(columns.cells[at]) or at in texts])
    columns.take("name", [at for at in texts if at in columns.free()])


def _totals(body: Table, places: dict[str, int]) -> bool:
    """Whether the last row is labelled as totals, or has no id and holds the sum of the costs."""
    if len(body) < 2 or any(map(is_total, body.row(-1))):
        return len(body) > 1
    ids = body.column(places["project_id"]).to_list()
    if ids[-1] and (any(map(str.isdigit, ids[-1])) or not all(any(map(str.isdigit, cell)) for cell in ids[:-1])):
        return False
    try:
        *costs, last = map(parse_fraction, without_thousands_marks(body.column(places["cost"]).to_list()))
    except ValueError:
        return False
    return last == sum(costs)


def _may_be_totals(body: Table) -> bool:
    filled = [sum(map(bool, body.row(row))) for row in range(len(body))]
    return any(map(is_total, body.row(-1))) or filled[-1] < min(filled[:-1])


def _columns(table: Table, hints: Hints) -> tuple[Table, _Columns]:
    first = table.row(0)
    has_header = not any(map(_is_amount, first))
    body = table.part(slice(int(has_header), None))
    if not 0 < len(body) <= MAX_PROJECTS:
        cause = f"has {len(body):,} projects; it needs at least one, and the limit is {MAX_PROJECTS:,}."
        raise MisfitError(table.file, int(table.lines[0]), cause)
    width = len(first) if has_header else int(table.widths.max())
    headings = first if has_header else [""] * width
    roles = hints.column_roles(headings, by_letter=any(role in ROLES for role in hints.columns.values()))
    ignored = [at for at, role in enumerate(roles) if role == IGNORE]
    places = {name: at for name, at in table.named(_HEADER).items() if not roles[at]} if has_header else {}
    places |= {ROLES[role]: at for at, role in enumerate(roles) if role in ROLES}
    sample = body
    if len(body) > 1 and _may_be_totals(body):
        sample = body.part(slice(-1))
    return body, _Columns(table, headings, [sample.column(at).to_list() for at in range(width)], places, ignored)


def _read(worksheet: Worksheet, hints: Hints, needs_cost: bool) -> ProjectTable:
    account = worksheet.account()
    table = table_of(worksheet, account)
    body, columns = _columns(table, hints)
    _find_roles(columns, needs_cost)
    places = columns.places
    if (
        ("cost" not in places and needs_cost)
        or not places.keys() & {"project_id", "name"}
        or any(map(VOTER.fill, columns.headings))
    ):
        cause = "needs the columns project and cost; --column NAME=id and --column NAME=cost say which they are."
        raise MisfitError(table.file, int(table.lines[0]), cause)
    places.setdefault("project_id", places.get("name", 0))
    if worksheet.name and "cost" in places and not columns.holds_only_costs(places["cost"]):
        raise MisfitError(table.file, int(table.lines[0]), "has no column that holds only costs.")
    if "cost" in places and "cost" not in hints.columns.values():
        _check_cost(columns)
    _check_status(columns)
    if "cost" in places and _totals(body, places):
        account.set_lines_aside(body.lines[-1:].tolist(), "it holds the total")
        body = body.part(slice(-1))
    body.check_widths(max(places["project_id"], places.get("cost", 0)) + 1, len(columns.headings))
    labels = [column_label(heading, at) for at, heading in enumerate(columns.headings)]
    cells = {name: body.column(at).to_list() for name, at in places.items()}
    body.filled(places["project_id"], "project's id")
    cells["cost"] = without_thousands_marks(cells["cost"]) if "cost" in cells else ["1"] * len(body)
    if "status" in cells:
        cells["incompatible"] = [str(int(VOID.fill(cell))) for cell in cells.pop("status")]
    if "winner" in places:  # Beside it, CONSUL's `selected` only says that a project was on the ballot.
        places["selected"] = places.pop("winner")
        marks = cells.pop("winner")
        is_date = tokens(columns.headings[places["selected"]])[-1:] == ("at",)
        cells["selected"] = [str(int(bool(mark))) for mark in marks] if is_date else marks
        account.remarks.append(f"The column {labels[places['selected']]} holds the outcome.")
    _check_one_budget(body, columns)
    where = f"the id in the column {labels[places['project_id']]}"
    where += f" and the cost in {labels[places['cost']]}" if "cost" in places else ""
    account.layout = f"a table of projects, with {where}"
    account.counts = {"project": len(body)}
    unread = [
        label
        for at, label in enumerate(labels)
        if at not in places.values() and (any(columns.cells[at]) or columns.headings[at])
    ]
    account.set_columns_aside(unread, "no id, name, cost or limit stands there")
    rows = [(line, {name: column[at] for name, column in cells.items()}) for at, line in enumerate(body.lines.tolist())]
    return ProjectTable(rows, account)


def _check_one_budget(body: Table, columns: _Columns) -> None:
    """Decidim exports the projects of all of a component's budgets together, and not their amounts."""
    for at, heading in enumerate(columns.headings):
        if (
            tokens(heading)[-2:] in (("budget", "id"), ("id", "id"))
            and at not in columns.ignored
            and len(set(columns.cells[at])) > 1
        ):
            cause = f"has projects of several budgets, going by {quoted(heading)}"
            remedy = "rename it heading and add a column heading_budget, or keep only one budget's projects"
            raise body.error(0, f"{cause}; {remedy}.")


def read_projects(path: Path, warnings: list[Problem], hints: Hints, needs_cost: bool = True) -> ProjectTable:
    """The projects of a file. Without a header, the id comes first. Candidates for seats need no cost."""
    worksheets = read_worksheets(path, MAX_PROJECT_BYTES, warnings, hints)
    found = one_worksheet(
        worksheets, lambda sheet: _read(sheet, hints, needs_cost), lambda one, other: one.rows == other.rows
    )
    found.content.account.set_aside += found.set_aside
    return found.content


def projects_in_ballots(sheet: Sheet) -> ProjectTable | None:
    """The projects of a grid that has their costs below its header, as the Stanford platform's export does."""
    for above, row in pairwise(range(min(len(sheet), _COSTS_WITHIN))):
        label, *cells = sheet.row(row)
        costs = {at: cell for at, cell in enumerate(cells, 1) if cell}
        is_priced = not label and all(without_currency(cell) != cell for cell in costs.values())
        if (is_priced or COST.fill(label)) and 0 < len(costs) <= MAX_PROJECTS:
            header = sheet.row(above)
            pairs = zip(costs, without_thousands_marks(list(costs.values())), strict=True)
            line = int(sheet.lines[row])
            rows = [(line, {"project_id": header[at], "cost": cost}) for at, cost in pairs]
            return ProjectTable(
                rows, Account(sheet.file, f"the projects' costs, on line {line}", {"project": len(rows)})
            )
    return None


def candidates(file: str, line: int, names: Sequence[str], where: str) -> ProjectTable:
    """Projects of equal cost, from the names that the ballots' file gives."""
    rows = [(line, {"project_id": name, "cost": "1"}) for name in names]
    return ProjectTable(rows, Account(file, f"the candidates, {where}", {"project": len(rows)}))


def candidates_in_grid(sheet: Sheet) -> ProjectTable | None:
    """The headings of the first row under which there is nothing but ticks."""
    body = sheet.part(slice(1, None))
    names = []
    for at, heading in enumerate(sheet.row(0)):
        words = {body.words[code] for code in body.distinct(body.codes[:, at])}
        if heading and all(word in ("0", "1") or kind_of(word) in (Kind.YES, Kind.NO, Kind.CROSS) for word in words):
            names.append(heading)
    line = int(sheet.lines[0])
    return candidates(sheet.file, line, names, f"on line {line} ({listed(names)})") if len(names) > 1 else None
