"""Tables of paper, reviewer and a number or a bid, as OpenReview's matcher and EasyChair's assignment page have them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from harm_pipeline.computing.masks import first_true
from harm_pipeline.messages.errors import quoted
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import typed
from harm_pipeline.reading.idle import Holds, check_unread
from harm_pipeline.reading.structure import form, is_rounded
from harm_pipeline.reading.tables import Table, is_number
from harm_pipeline.reading.wide import WideTable, wide_table
from harm_pipeline.reading.words import AVERAGE, is_total
from harm_pipeline.review.reading.layouts.base import Layout, Loads, Pairs, Scores, Source
from harm_pipeline.review.reading.layouts.cells import DEFAULT_BIDS, bid_word, bids_of, known_bids, scores_of

PAIR_COLUMNS = {
    "paper": (
        *(
            "submission",
            "submission_id",
            "forum",
            "note_id",
            "paper_number",
            "submission_number",
            "manuscript",
            "article",
        ),
        *("beitrag", "einreichung", "artikel", "artykuł", "praca", "soumission", "artículo", "artigo", "articolo"),
    ),
    "reviewer": (
        *("user", "user_id", "profile_id", "email", "reviewer_email", "user_email", "bidder", "member", "referee"),
        *("gutachter", "recenzent", "relecteur", "rapporteur", "revisor", "revisore"),
    ),
}
_SCORE_NAMES = ("affinity", "similarity", "value", "weight", "bid", "preference", "tpms_score", "tpms")
_CONFLICT_COLUMN = {"conflict": ("coi", "is_conflict", "conflicted")}
_LIST = r"[\s,;|\[\](){}'\"]+"
"""What stands between and around the ids in a cell that lists several."""
_LOAD_NAMES = ("load", "max_load", "quota", "capacity")
_NO = ("", "0", "no", "n", "false", "none")
_YES = ("1", "yes", "y", "x", "true")
_NAMES_CONFLICTS = re.compile(r"conflict|(?<![a-z])cois?(?![a-z])")
_MOST_LOAD = 10**9
_ROWS_TO_RECOGNISE = 100


def _check_for_header(table: Table) -> None:
    """Words over numbered ids are a header, but one that does not say which column is which."""
    first, *rows = (table.row(at) for at in range(min(len(table), _ROWS_TO_RECOGNISE)))
    for at, cell in enumerate(first):
        below = [form(row[at]) for row in rows if at < len(row)]
        if (
            len(below) > 1
            and "9" not in form(cell)
            and set(below) <= {"9", "9.9", "9,9", "-9", "a9"}
            and cell.lower() not in (*_NO, *_YES, *DEFAULT_BIDS)
        ):
            choices = (Choice(f"the {role}s", typed("--column", first[0], role)) for role in PAIR_COLUMNS)
            raise ambiguous(table.file, int(table.lines[0]), "has a header whose first column could hold", *choices)


def _by_content(body: Table, places: list[int], names: list[str], unnamed: list[str]) -> list[int]:
    """Where a header names too few columns: addresses are reviewers, fractions are scores, and the rest is in order."""
    free = [place for place, name in zip(places, names, strict=True) if name in unnamed]
    found = dict(zip(names, places, strict=True))
    for name, sign in (("reviewer", "@|^~"), ("score", r"^-?\d+[.,]\d+$")):
        showing = [place for place in free if body.column(place).str.contains(sign).any()]
        if name in unnamed and len(showing) == 1:
            found[name] = showing[0]
            free.remove(showing[0])
            unnamed = [other for other in unnamed if other != name]
    found |= dict(zip(unnamed, free, strict=True))
    return [found[name] for name in names]


def _columns(
    source: Source, third: str = "", others: Sequence[str] = (), more: Mapping[str, Sequence[str]] | None = None
) -> tuple[Table, list[int]]:
    """The rows, and the places of the paper, the reviewer and perhaps a third column."""
    wanted = {**PAIR_COLUMNS, third: others, **(more or {})} if third else PAIR_COLUMNS
    body, places = source.table.records(wanted, source.account)
    names = list(wanted)
    if len(body) < len(source.table):
        unnamed = [name for name in names if name not in source.table.named(wanted)]
        if len(unnamed) > 1:
            places = _by_content(body, places, names, unnamed)
            taken = (
                f"{quoted(source.table.row(0)[place])} as the {name}" for place, name in zip(places, names, strict=True)
            )
            source.remarks.append(", ".join(taken))
        return body, places
    _check_for_header(source.table)
    if source.transpose:
        places[0], places[1] = places[1], places[0]
        names[0], names[1] = names[1], names[0]
    source.remarks.append(f"no header, so its columns count as {','.join(names)}")
    return body, places


def _has_third(source: Source, name: str, others: Sequence[str]) -> bool:
    return len(source.header) == len(PAIR_COLUMNS) + 1 or bool(source.table.named({name: others}))


def has_bids(source: Source, at: int = 2) -> bool:
    """Whether a column holds words of bids."""
    cells = source.table.column(at)
    bids = known_bids(source)
    words = cells.filter(cells.cast(float, strict=False).is_null()).unique()
    return any(word and bid_word(word) in bids for word in words)


def read_scores(source: Source) -> Scores:
    """Scores or bids. A missing pair is 0."""
    has_conflicts = len(source.header) > len(PAIR_COLUMNS) + 1 and bool(source.table.named(_CONFLICT_COLUMN))
    body, (paper, reviewer, score, *marked) = _columns(
        source, "score", _SCORE_NAMES, _CONFLICT_COLUMN if has_conflicts else {}
    )
    if not len(body):
        raise source.table.error(0, "has a header and no rows.")
    if len(body) < len(source.table):
        is_chosen = "score" in source.hints.columns.values()
        roles = {Holds.STATES: ("conflict",)} | ({} if is_chosen else {Holds.NUMBERS: ("score",)})
        check_unread(source.table, [paper, reviewer, score, *marked], source.hints, roles)
    if not (has_bids(source, score) or source.header[score] in ("bid", "bids")):
        found = scores_of(body, paper, reviewer, body.numbers([score], "score", negative=True)[:, 0])
    else:
        if len(body) == len(source.table) and not source.transpose:
            source.warn(
                "has bids and no header. If it is from EasyChair, which puts the reviewer first, add --transpose."
            )
        found = bids_of(source, body, paper, reviewer, score)
    for conflict in marked:
        is_barred = _marks(body, conflict, "conflict") != 0
        barred = scores_of(body, paper, reviewer, np.zeros(len(body)), is_barred).scored
        found.conflicts = barred if found.conflicts is None else found.conflicts + barred
        source.remarks.append(f"the conflicts in {quoted(source.table.row(0)[conflict])}")
    return found


def _marks(body: Table, at: int, what: str) -> np.ndarray:
    """A column of -1, 0 and 1, where words for yes and no also do."""
    cells = body.column(at).str.to_lowercase()
    is_yes, is_no = (cells.is_in(words).to_numpy() for words in ((*_YES, "conflict"), _NO))
    marks = is_yes.astype(float)
    rest = ~is_yes & ~is_no
    marks[rest] = body.part(rest).numbers([at], what, negative=True)[:, 0]
    if (row := first_true(~np.isin(marks, (-1, 0, 1)))) is not None:
        raise body.error(row, f"the {what} is {marks[row]:g}, and must be -1, 0 or 1.")
    return marks


def _listed_conflicts(source: Source) -> Pairs | None:
    """A row for each reviewer or paper, with a cell that lists the others."""
    table = source.table
    named = table.named(PAIR_COLUMNS)
    body = table.part(slice(1, None))
    headed = [at for at, name in enumerate(source.header) if _NAMES_CONFLICTS.search(name)]
    lists = [at for at in range(len(source.header)) if body.column(at).str.contains(r"^\[.*\]$|\w[,;|] ?\w").any()]
    columns = headed if len(named) == 1 and headed else [at for at in lists if at in named.values() or at in headed]
    owners = [name for name, at in named.items() if at not in columns]
    if len(columns) != 1 or len(owners) != 1 or not (columns[0] in lists or len(source.header) == len(PAIR_COLUMNS)):
        return None
    source.set_columns_aside(source.header[named[owners[0]]], source.header[columns[0]])
    cells = zip(body.lines.tolist(), body.filled(named[owners[0]], owners[0]), body.column(columns[0]), strict=True)
    rows = [(line, owner, other, -1.0) for line, owner, cell in cells for other in re.split(_LIST, cell) if other]
    pairs = Pairs.of(source.path, rows)
    return pairs if owners == ["paper"] else pairs.swapped()


def _conflicts(source: Source) -> Pairs:
    """In the matcher's constraints, 1 forces a pair. In a file of conflicts, by its name or its header, 1 is a conflict."""
    if listed := _listed_conflicts(source):
        return listed
    # Without a header, the word conflict may stand in every row.
    is_data = not source.table.named(PAIR_COLUMNS) and not any(map(is_number, source.table.column(len(PAIR_COLUMNS))))
    others = () if is_data else ("constraint", "conflict", "coi", "is_conflict")
    if not _has_third(source, "value", others):
        body, (paper, reviewer) = _columns(source)
        return Pairs.in_table(body, paper, reviewer, -1)
    body, (paper, reviewer, value) = _columns(source, "value", others)
    labels = f"{source.path.stem.lower()} {source.header[value]}"
    marks = _marks(body, value, "constraint")
    in_words = not all(map(is_number, body.column(value).unique()))
    forces = not (_NAMES_CONFLICTS.search(labels) or in_words) and ("constraint" in labels or (marks < 0).any())
    if (marks > 0).any():
        source.remarks.append(f"1 as a {'forced pair' if forces else 'conflict'}")
    return Pairs.in_table(body, paper, reviewer, marks if forces else -1, kept=marks != 0)


def _assignment(source: Source) -> Pairs:
    if not source.table.named({"assigned": ()}):
        body, (paper, reviewer) = _columns(source)
        return Pairs.in_table(body, paper, reviewer)
    body, (paper, reviewer, assigned) = _columns(source, "assigned")
    return Pairs.in_table(body, paper, reviewer, kept=_marks(body, assigned, "mark") > 0)


def read_loads(source: Source) -> Loads:
    """The most papers for each listed reviewer."""
    body, (reviewer, load) = source.table.records(
        {"reviewer": PAIR_COLUMNS["reviewer"], "max_papers": _LOAD_NAMES}, source.account
    )
    loads = body.numbers([load], "load")[:, 0]
    if (row := first_true(loads % 1 > 0)) is not None:
        raise body.error(row, f"the load {loads[row]:g} is not a whole number.")
    body.check_unique(body.labels(reviewer, "reviewer")[0], "reviewer")
    return Loads(body.column(reviewer), np.minimum(loads, _MOST_LOAD).astype(int), body.lines.tolist())


def _is_matrix(source: Source) -> bool:
    """Whether the corner names one side, each of its ids stands once, and all else below the header is numbers."""
    table = source.table
    named = table.named({**PAIR_COLUMNS, "score": _SCORE_NAMES, "max_papers": _LOAD_NAMES})
    if (
        list(named.values()) != [0]
        or len(table) < 3
        or len(source.header) < 3
        or not named.keys() <= PAIR_COLUMNS.keys()
    ):
        return False
    return bool(table.column(0).is_unique().all()) and all(map(is_number, filter(None, table.row(1)[1:])))


def _drop_summaries(wide: WideTable) -> None:
    """Set aside the rows and columns that are labelled as sums or means, and are such."""
    suspects = [
        (side, at)
        for side in (wide.rows, wide.columns)
        for at in side.where(lambda label: is_total(label) or AVERAGE.fill(label))
    ]
    if not suspects:
        return
    rows, columns = ([at for at in side.kept if (side, at) not in suspects] for side in (wide.rows, wide.columns))
    body = wide.grid.body
    places = np.array(wide.grid.places)
    values = body.part(np.array(rows)).numbers(places[columns].tolist(), "score", negative=True)
    for side, at in suspects:
        own_rows, own_columns = ([at], columns) if side is wide.rows else (rows, [at])
        line = body.part(np.array(own_rows)).numbers(places[own_columns].tolist(), "score", negative=True).ravel()
        others = values if side is wide.rows else values.T
        if not any(is_rounded(line, summary(others, axis=0)) for summary in (np.sum, np.mean, np.median)):
            raise wide.doubt(side, at, "is not what the others sum up to", "a summary that is wrong")
        wide.set_aside(side, [at], "it sums up the others")


def _matrix(source: Source) -> Scores:
    wide = wide_table(source.table, source.hints, source.account, labels_at=0, is_spared=lambda _: False)
    _drop_summaries(wide)
    body = wide.grid.body.part(np.array(wide.rows.kept))
    places = [wide.grid.places[at] for at in wide.columns.kept]
    body.check_widths(max(places) + 1, len(source.header))
    rows, columns = ([side.labels[at] for at in side.kept] for side in (wide.rows, wide.columns))
    values = body.numbers(places, "score", negative=True)
    has_papers_in_rows = "paper" in source.table.named(PAIR_COLUMNS)
    source.remarks.append(f"a row for each {'paper' if has_papers_in_rows else 'reviewer'}")
    return Scores(values, rows, columns) if has_papers_in_rows else Scores(values.T, columns, rows)


TABLE = Layout(
    "a plain table",
    lambda _: True,
    {"scores": read_scores, "conflicts": _conflicts, "loads": read_loads, "assignment": _assignment},
)
LAYOUTS = (Layout("a matrix of scores", _is_matrix, {"scores": _matrix}), TABLE)
