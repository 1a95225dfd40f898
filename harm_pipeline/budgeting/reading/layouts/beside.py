"""What stands beside the votes: columns that could be a status or a weight, and voters who stand twice."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from harm_pipeline.budgeting.reading.layouts.context import Context
from harm_pipeline.messages.errors import quoted
from harm_pipeline.messages.wording import listed
from harm_pipeline.reading.account import Account, columns_in_words, lines_in_words
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import IGNORE, Hints, column_label, column_name_for, typed
from harm_pipeline.reading.idle import Holds, held_in
from harm_pipeline.reading.sheet import EMPTY, Sheet
from harm_pipeline.reading.structure import is_rounded, is_sum
from harm_pipeline.reading.text import folded
from harm_pipeline.reading.words import IN_ORDER, VOID

_MOST_STATES = 4
"""With more, only single ones are offered as void."""
_MOST_OFFERED = 8


def _texts(body: Sheet, codes: np.ndarray) -> dict[str, int]:
    return {body.words[code]: count for code, count in body.distinct(codes).items()}


def _skipped(sheet: Sheet, top: int, at: int, hints: Hints) -> tuple[list[str], str] | None:
    """The states whose rows are left out, and why: on the user's word, or as the cells say that they are void."""
    if asked := hints.skipped_in(sheet.words[sheet.codes[top, at]], at + sheet.margin):
        return asked, "--skip asks"
    codes = sheet.distinct(sheet.codes[top + 1 :, at])
    states = [sheet.words[code] for code in codes] if len(codes) <= _MOST_STATES else []
    void = [state for state in states if VOID.fill(state)]
    if void and all(IN_ORDER.fill(state) for state in states if state not in void):
        return void, f"the sheet marks that as {' or '.join(map(quoted, void))}"
    return None


def without_void_rows(context: Context, sheet: Sheet, top: int, account: Account) -> tuple[Sheet, list[int]]:
    """The sheet without the rows below its header that do not count, and the columns that said so."""
    roles = context.roles(sheet, sheet.row(top))
    is_void = np.zeros(len(sheet), dtype=bool)
    columns = []
    for at, heading in enumerate(sheet.row(top)):
        if roles[at] or context.finder.in_heading(heading) is not None:
            continue
        if skipped := _skipped(sheet, top, at, context.hints):
            states, reason = skipped
            present = np.unique(sheet.codes[top + 1 :, at]).tolist()
            codes = [code for code in present if folded(sheet.words[code]) in map(folded, states)]
            rows = np.isin(sheet.codes[:, at], codes) & (np.arange(len(sheet)) > top)
            if not rows.any():
                raise sheet.error(
                    top, f"no row has {listed(map(quoted, states))} in {quoted(heading)}, as --skip says."
                )
            account.set_lines_aside(sheet.lines[rows].tolist(), reason)
            is_void |= rows
            columns.append(at)
    return sheet.part(~is_void) if columns else sheet, columns


def _meanings(body: Sheet, at: int, name: str, holds: Holds) -> Iterator[str]:
    """The options that make a column nothing, weights, or a status under which some of its values are void."""
    yield typed("--column", name, IGNORE)
    states = [body.words[code] for code in np.unique(body.codes[:, at]).tolist()]
    if holds is Holds.NUMBERS and all(map(str.isdigit, states)):
        yield typed("--column", name, "count")
    if holds is Holds.STATES or len(states) == 2:
        sizes = range(1, len(states)) if len(states) <= _MOST_STATES else (1,)
        for size in sizes:
            for void in combinations(states[:_MOST_OFFERED], size):
                yield " ".join(typed("--skip", name, state) for state in void)


def _sums_up(body: Sheet, at: int, summaries: Sequence[np.ndarray]) -> bool:
    table = np.full(len(body.words), np.nan)
    for code in np.unique(body.codes[:, at]).tolist():
        table[code] = body.number(code)
    numbers = table[body.codes[:, at]]
    return not np.isnan(numbers).any() and any(is_sum(numbers, s) or is_rounded(numbers, s) for s in summaries)


def set_aside_or_doubt(
    body: Sheet, headings: Sequence[str], at: int, account: Account, summaries: Sequence[np.ndarray]
) -> None:
    """Account for a column beside rows that are each one voter. ``summaries`` are what her votes add up to."""
    label = column_label(headings[at], at + body.margin)
    holds = held_in(_texts(body, body.codes[:, at]), len(body), headings[at])
    if holds in (Holds.NUMBERS, Holds.MEASUREMENTS) and _sums_up(body, at, summaries):
        account.set_columns_aside([label], "it sums up each ballot")
        return
    if holds.is_doubt:
        name = column_name_for(headings, at, body.margin)
        examples = listed((quoted(body.words[code]) for code in body.distinct(body.codes[:, at])), most=_MOST_STATES)
        meaning = "weights or a status" if holds is Holds.NUMBERS else "a status that voids some ballots"
        choices = (Choice("", option) for option in _meanings(body, at, name, holds))
        raise ambiguous(
            body.file, int(body.lines[0]), f"the column {label} has {examples}, and could hold {meaning}", *choices
        )
    account.set_columns_aside([label], holds.value)
    if holds is Holds.MEASUREMENTS:
        account.assumed.append(
            f"Each voter counts once: if {columns_in_words([label])} holds weights, they are left out."
        )


def superseded_rows(body: Sheet, keys: np.ndarray, hints: Hints, account: Account, what: str) -> list[int]:
    """Of the rows with one key, those that do not count. Rows whose key is empty are nobody's."""
    rows = np.flatnonzero(keys != EMPTY)
    first = rows[np.unique(keys[rows], return_index=True)[1]]
    if len(first) == len(rows) or hints.repeats == "all":
        return []
    if not hints.repeats:
        row = int(np.setdiff1d(rows, first)[0])
        lines = lines_in_words(body.lines[keys == keys[row]].tolist())
        choices = [Choice(f"the {which}", f"--repeats {which}") for which in ("last", "first")]
        subject = f"{what} stands on {lines}. What counts could be"
        raise ambiguous(body.file, int(body.lines[row]), subject, *choices, Choice("all of them", "--repeats all"))
    last = rows[::-1][np.unique(keys[rows][::-1], return_index=True)[1]]
    dropped = np.setdiff1d(rows, first if hints.repeats == "first" else last)
    account.set_lines_aside(body.lines[dropped].tolist(), f"--repeats {hints.repeats} asks")
    return [*map(int, dropped)]
