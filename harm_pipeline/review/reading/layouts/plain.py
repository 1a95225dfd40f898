"""Tables of paper, reviewer and a number or a bid, as OpenReview's matcher and EasyChair's assignment page have them."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from harm_pipeline.computing.masks import first_true
from harm_pipeline.reading.cell_patterns import label_pattern
from harm_pipeline.reading.columns import Column, check_unique
from harm_pipeline.reading.doubts import Choice, DoubtError
from harm_pipeline.reading.extra_columns import check_extra_columns, check_whole_rows
from harm_pipeline.reading.long import find_columns
from harm_pipeline.reading.number_cells import Quantity, column_numbers
from harm_pipeline.reading.numbers import is_number
from harm_pipeline.reading.table import Table
from harm_pipeline.reading.words import RANK, Words, column_name
from harm_pipeline.review.reading.layouts.arrays import MOST_COUNT
from harm_pipeline.review.reading.layouts.base import Layout, Loads, Pairs, Scores, Source
from harm_pipeline.review.reading.layouts.cells import (
    DEFAULT_BIDS,
    FLAG_WORDS,
    SCORE,
    bid_word,
    bids_of,
    flags_of,
    known_bids,
    scores_of,
)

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
SCORE_NAMES = ("affinity", "similarity", "value", "weight", "bid", "preference", "tpms_score", "tpms")
_DISTANCE = Words("distance dissimilarity cost penalty loss")
_CONFLICT_COLUMN = {"conflict": ("coi", "is_conflict", "conflicted")}
_LIST = r"[\s,;|\[\](){}'\"]+"
"""What stands between and around the ids in a cell that lists several."""
LOAD_NAMES = ("load", "max_load", "quota", "capacity")
PAPER_FIRST = "paper-first"
REVIEWER_FIRST = "reviewer-first"
_EASYCHAIRS_BIDS = "bid"
"""The name of the file of bids from EasyChair's assignment page."""
NAMES_CONFLICTS = re.compile(r"conflict|(?<![a-z])cois?(?![a-z])")
_WORDS_OF_DATA = {*FLAG_WORDS, *DEFAULT_BIDS}
_ROWS_TO_RECOGNISE = 100


def _check_for_header(table: Table) -> None:
    """Raise a doubt about words over numbered ids. They are a header, but one that does not say which column is which."""
    columns = Column.all_of(table.part(slice(_ROWS_TO_RECOGNISE)).below(0))
    for column in columns:
        is_word = "9" not in label_pattern(column.heading) and column.heading.lower() not in _WORDS_OF_DATA
        patterns = [label_pattern(cell) for cell in column.cells if cell]
        if is_word and len(patterns) > 1 and set(patterns) <= {"9", "9.9", "9,9", "-9", "a9"}:
            choices = (Choice(f"the {role}s", columns[0].option(role)) for role in PAIR_COLUMNS)
            raise table.doubt(0, "has a header whose first column could hold", *choices)


def _by_content(unnamed: dict[str, Column]) -> dict[str, Column]:
    """Reassign the columns that the header does not name: addresses are reviewers, and fractions are scores."""
    free = list(unnamed.values())
    found = {}
    for name, sign in (("reviewer", "@|^~"), ("score", r"^-?\d+[.,]\d+$")):
        showing = [column for column in free if column.cells.str.contains(sign).any()]
        if name in unnamed and len(showing) == 1:
            found[name] = showing[0]
            free.remove(showing[0])
    return found | dict(zip((name for name in unnamed if name not in found), free, strict=True))


def _columns(source: Source, **further: Sequence[str]) -> list[Column]:
    """The columns of the paper and the reviewer, and any further ones, which are given with their synonyms."""
    wanted = {**PAIR_COLUMNS, **further}
    named = source.table.named(wanted)
    columns = dict(zip(wanted, find_columns(source.table, wanted, "score" if "score" in wanted else None), strict=True))
    if not named:
        _check_for_header(source.table)
        if source.transpose:
            columns |= {"paper": columns["reviewer"], "reviewer": columns["paper"]}
        in_order = sorted(columns, key=lambda name: columns[name].at)
        source.account.notice("layout", f"It has no header, so its columns count as {','.join(in_order)}.")
    elif len(wanted) - len(named) > 1:
        columns |= _by_content({name: column for name, column in columns.items() if name not in named})
        roles = ", ".join(f"{column.label} as the {name}" for name, column in columns.items())
        source.account.notice("layout", f"It takes the columns {roles}.")
    return list(columns.values())


def has_bids(source: Source, cells: pl.Series) -> bool:
    """Whether some cells hold words of bids."""
    bids = known_bids(source)
    words = cells.filter(cells.cast(float, strict=False).is_null()).unique()
    return any(word and bid_word(word) in bids for word in words)


def has_reviewer_first(source: Source) -> bool:
    """Whether the files that go with a plain table of scores have the reviewer first, where they have no header.

    EasyChair has the reviewer first and other tools the paper, so bids in words under another name raise a doubt.
    """
    if source.transpose or source.hints.layout:
        return source.transpose
    table = source.table
    if table.width != len(PAIR_COLUMNS) + 1 or table.named({**PAIR_COLUMNS, "score": SCORE_NAMES}):
        return False
    if not has_bids(source, table.cells(2)):
        return False
    if source.path.stem.lower() == _EASYCHAIRS_BIDS:
        return True
    choices = Choice("papers", f"--layout {PAPER_FIRST}"), Choice("reviewers", f"--layout {REVIEWER_FIRST}")
    raise DoubtError(source.path, None, "has bids and no header, so its first column could hold", *choices)


def _scores(source: Source) -> Scores:
    """Scores or bids, perhaps with a column of conflicts. A missing pair is 0."""
    has_conflicts = len(source.header) > len(PAIR_COLUMNS) + 1 and source.table.named(_CONFLICT_COLUMN)
    paper, reviewer, score, *conflict = _columns(
        source, score=SCORE_NAMES, **(_CONFLICT_COLUMN if has_conflicts else {})
    )
    check_extra_columns([paper, reviewer, score, *conflict], source.hints, "score", flag_roles=["conflict"])
    if score.mentions(RANK, _DISTANCE):
        subject = (
            f"the column {score.label} sounds as if less is better. Turn its numbers into scores, or if more is better,"
        )
        raise score.table.doubt(None, subject, Choice("keep them", score.option("score")))
    is_barred = flags_of(conflict[0], "conflict") != 0 if conflict else np.zeros(len(score.table), dtype=bool)
    if conflict:
        source.account.notice("limits", f"It has the conflicts in {conflict[0].label}.")
    if not has_bids(source, score.cells) and column_name(score.heading) not in ("bid", "bids"):
        return scores_of(paper, reviewer, column_numbers(score, SCORE), scored=True, conflicts=is_barred)
    return bids_of(source, paper, reviewer, score, is_barred)


def _listed_conflicts(source: Source) -> Pairs | None:
    """The conflicts of a table that has a row for each reviewer or paper, with a cell that lists the other side."""
    named = source.table.named(PAIR_COLUMNS)
    body = source.table.below(0)
    headed = [at for at, name in enumerate(source.header) if NAMES_CONFLICTS.search(name)]
    lists = [at for at in range(len(source.header)) if body.cells(at).str.contains(r"^\[.*\]$|\w[,;|] ?\w").any()]
    places = headed if len(named) == 1 and headed else [at for at in lists if at in named.values() or at in headed]
    sides = [name for name, at in named.items() if at not in places]
    if len(places) != 1 or len(sides) != 1 or not (places[0] in lists or len(source.header) == len(PAIR_COLUMNS)):
        return None
    source.use_only(source.header[named[sides[0]]], source.header[places[0]])
    cells = zip(body.lines.tolist(), Column(body, named[sides[0]]).filled(sides[0]), body.cells(places[0]), strict=True)
    rows = [(line, owner, other, -1.0) for line, owner, cell in cells for other in re.split(_LIST, cell) if other]
    pairs = Pairs.of(source.path, rows)
    return pairs if sides == ["paper"] else pairs.swapped()


def _conflicts(source: Source) -> Pairs:
    """In the matcher's constraints, 1 forces a pair. In a file of conflicts, by its name or its header, 1 is a conflict."""
    if listed := _listed_conflicts(source):
        return listed
    table = source.table
    # Without a header, the word conflict may stand in every row.
    is_data = not table.named(PAIR_COLUMNS) and table.width > 2 and not any(map(is_number, table.cells(2)))
    synonyms = () if is_data else ("constraint", "conflict", "coi", "is_conflict")
    if len(source.header) != len(PAIR_COLUMNS) + 1 and not table.named({"value": synonyms}):
        paper, reviewer = _columns(source)
        return Pairs.in_table(paper, reviewer, -1)
    paper, reviewer, value = _columns(source, value=synonyms)
    labels = f"{source.path.stem.lower()} {source.header[value.at]}"
    marks = flags_of(value, "constraint")
    in_words = not all(map(is_number, value.cells.unique()))
    forces = not (NAMES_CONFLICTS.search(labels) or in_words) and ("constraint" in labels or (marks < 0).any())
    if (marks > 0).any():
        source.account.notice("limits", f"It counts 1 as a {'forced pair' if forces else 'conflict'}.")
    return Pairs.in_table(paper, reviewer, marks if forces else -1, kept=marks != 0)


def _marks_conflicts(column: Column) -> bool:
    return bool(NAMES_CONFLICTS.search(column.heading.lower())) and column.cells.n_unique() > 1


def _assignment(source: Source) -> Pairs:
    paper, reviewer, *assigned = _columns(source, **dict.fromkeys(source.table.named({"assigned": ()}), ()))
    check_whole_rows([paper, reviewer, *assigned], _marks_conflicts)
    return Pairs.in_table(paper, reviewer, kept=flags_of(assigned[0], "mark") > 0 if assigned else slice(None))


def _loads(source: Source) -> Loads:
    """The most papers for each listed reviewer."""
    reviewer, load = find_columns(source.table, {"reviewer": PAIR_COLUMNS["reviewer"], "max_papers": LOAD_NAMES})
    loads = column_numbers(load, Quantity("load"))
    if (row := first_true(loads % 1 > 0)) is not None:
        raise load.table.error(row, f"the load {loads[row]:g} is not a whole number.")
    reviewer.labels("reviewer")
    check_unique(reviewer.table, reviewer.cells, "reviewer")
    return Loads(reviewer.cells, np.minimum(loads, MOST_COUNT).astype(int), load.table.lines.tolist())


TABLE = Layout(
    "a plain table",
    lambda _: True,
    {"scores": _scores, "conflicts": _conflicts, "loads": _loads, "assignment": _assignment},
)
