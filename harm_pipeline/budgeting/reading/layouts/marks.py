"""What a mark in a project's cell means: a tick in any language, a number, or a rank in words."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from itertools import combinations

import numpy as np

from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.messages.wording import listed
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.doubts import Choice, ambiguous
from harm_pipeline.reading.hints import Hints, typed
from harm_pipeline.reading.numbers import parse_fraction, without_currency
from harm_pipeline.reading.sheet import EMPTY, Sheet
from harm_pipeline.reading.tables import is_number
from harm_pipeline.reading.text import folded
from harm_pipeline.reading.words import AGAINST, NO, YES, tokens

_TICKS = set("✓✔☑✅√+*●•👍")
_CROSSES = set("xX×✗✘✕✖❌☒хХ")
_BLANKS = set("-–—_.☐○")
_VARIANT = "\N{VARIATION SELECTOR-16}"
"""What follows a sign that is to be drawn as an emoji."""
_ORDINAL = re.compile(r"(\d{1,3})(?:st|nd|rd|th|er|re|e|º|°|\.(?=\s))(?:\s+\w+)?", re.IGNORECASE)
_ORDINAL_WORDS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_MOST_UNKNOWN = 4
"""Each set of so many words is offered."""
AGAINST_REFUSAL = "votes against a project are not modelled. Remove them to judge by the votes in favour alone."


class Kind(Enum):
    """What one text says on its own."""

    YES = auto()
    NO = auto()
    CROSS = auto()
    """A vote, unless it stands against ticks."""
    NUMBER = auto()
    RANK = auto()
    AGAINST = auto()
    UNKNOWN = auto()


def _rank(word: str) -> int | None:
    if ordinal := _ORDINAL.fullmatch(word):
        return int(ordinal[1])
    first = tokens(word)[:1]
    return _ORDINAL_WORDS.index(first[0]) + 1 if first and first[0] in _ORDINAL_WORDS else None


def _bare_number(word: str) -> str:
    return without_currency(word.removesuffix("%").strip())


def kind_of(word: str) -> Kind:
    """What a cell says on its own."""
    sign = word.removesuffix(_VARIANT)
    if is_number(_bare_number(word)) or re.fullmatch(r"\d+/\d+", word):
        return Kind.AGAINST if re.match("[-−]0*[.,]?0*[1-9]", word) else Kind.NUMBER
    if sign in _CROSSES:
        return Kind.CROSS
    if sign in _TICKS or YES.fill(word):
        return Kind.YES
    if not word or sign in _BLANKS or NO.fill(word):
        return Kind.NO
    if sign == "👎" or AGAINST.fill(word):
        return Kind.AGAINST
    return Kind.RANK if _rank(word) else Kind.UNKNOWN


@dataclass
class Marks:
    """The meaning of each code in some cells."""

    kinds: dict[int, Kind]
    amounts: dict[int, Fraction] = field(default_factory=dict)
    guessed: int | None = None
    """The code of an unknown word that was taken for a tick, for being the only word."""

    def of_kind(self, *kinds: Kind) -> list[int]:
        """The codes of some kinds."""
        return [code for code, kind in self.kinds.items() if kind in kinds]

    def table(self) -> np.ndarray:
        """Each code's amount as a float."""
        table = np.zeros(max(self.amounts, default=EMPTY) + 1)
        table[list(self.amounts)] = [*map(float, self.amounts.values())]
        return table


def _first_row(codes: np.ndarray, code: int) -> int:
    return int((codes == code).any(axis=1).argmax())


def _ticking(sheet: Sheet, codes: Iterable[int]) -> str:
    spellings = {folded(sheet.words[code]): sheet.words[code] for code in codes}
    return " ".join(typed("--tick", word) for word in spellings.values())


def not_a_mark(sheet: Sheet, codes: np.ndarray, marks: Marks) -> InputError:
    """The doubt about words that have no meaning. Each set of them could be the votes, beside the words for yes."""
    unknown = list({folded(sheet.words[code]): code for code in marks.of_kind(Kind.UNKNOWN)}.values())
    sure = marks.of_kind(Kind.YES, Kind.CROSS) + [code for code in marks.of_kind(Kind.NUMBER) if marks.amounts[code]]
    possible = [code for code in unknown[:_MOST_UNKNOWN] if not NO.occur_in(sheet.words[code])]
    groups = ([*sure, *group] for size in range(len(possible) + 1) for group in combinations(possible, size))
    choices = [Choice("", _ticking(sheet, group)) for group in groups if group]
    words = listed(quoted(sheet.words[code]) for code in unknown)
    subject = f"the vote {words} is not a number, a tick or a word for no, and could count for a project or not"
    return ambiguous(sheet.file, int(sheet.lines[_first_row(codes, unknown[0])]), subject, *choices)


def _ticked(sheet: Sheet, codes: np.ndarray, marks: Marks, hints: Hints) -> Iterable[int]:
    """The codes of the words that are votes."""
    if hints.ticks:
        stated = [*map(folded, hints.ticks)]
        return [code for code in marks.kinds if folded(sheet.words[code]) in stated and not marks.amounts[code]]
    yes = marks.of_kind(Kind.YES)
    crosses = marks.of_kind(Kind.CROSS)
    unknown = marks.of_kind(Kind.UNKNOWN)
    # Where every cell is filled and nothing else says no, the second of two words must.
    lacks_no = not marks.of_kind(Kind.NO) and bool((codes != EMPTY).all())
    spellings = {folded(sheet.words[code]) for code in unknown}
    if not unknown:
        is_plain_x = all(sheet.words[code] in "xX" for code in crosses)
        return yes if yes and (lacks_no or not is_plain_x) else yes + crosses
    if len(spellings) == 1 and not yes and not crosses:
        marks.guessed = unknown[0]
        return unknown
    if len(spellings) == 1 and lacks_no and not marks.of_kind(Kind.NUMBER):
        return yes + crosses
    raise not_a_mark(sheet, codes, marks)


def _check_against(sheet: Sheet, codes: np.ndarray, marks: Marks) -> None:
    for code in marks.of_kind(Kind.AGAINST):
        in_favour = marks.of_kind(Kind.YES, Kind.CROSS) + [code for code, amount in marks.amounts.items() if amount]
        subject = f"has {quoted(sheet.words[code])}, and votes against a project are not modelled"
        way_on = Choice("but can be left out", _ticking(sheet, in_favour))
        raise ambiguous(sheet.file, int(sheet.lines[_first_row(codes, code)]), subject, way_on)


def read_marks(sheet: Sheet, codes: np.ndarray, hints: Hints) -> Marks:
    """The meanings of some columns' cells, which have a row for each of the sheet's."""
    marks = Marks({code: kind_of(sheet.words[code]) for code in sheet.distinct(codes)})
    marks.amounts = dict.fromkeys(marks.kinds, Fraction(0))
    for code in marks.of_kind(Kind.NUMBER, Kind.RANK):
        word = sheet.words[code]
        try:
            marks.amounts[code] = (
                Fraction(_rank(word) or 0) if marks.kinds[code] is Kind.RANK else parse_fraction(_bare_number(word))
            )
        except ValueError as error:
            raise sheet.error(_first_row(codes, code), f"the vote {error}.") from None
    if not hints.ticks:
        _check_against(sheet, codes, marks)
    marks.amounts |= dict.fromkeys(_ticked(sheet, codes, marks, hints), Fraction(1))
    return marks


def confirm_marks(sheet: Sheet, codes: np.ndarray, marks: Marks, account: Account) -> bool:
    """Once only ballots are left: say what the words count as, and return whether there are points beside ticks."""
    present = sheet.distinct(codes)
    numbers = [code for code in marks.of_kind(Kind.NUMBER, Kind.RANK) if code in present and marks.amounts[code]]
    if marks.guessed is not None and numbers:
        raise not_a_mark(sheet, codes, marks)
    words = [code for code in present if marks.kinds[code] not in (Kind.NUMBER, Kind.RANK)]
    votes = [quoted(sheet.words[code]) for code in words if marks.amounts[code]]
    others = [quoted(sheet.words[code]) for code in words if not marks.amounts[code]]
    if any(code in present for code in marks.of_kind(Kind.AGAINST)):
        account.assumed.append("Votes against a project are left out, so only those in favour count.")
    if votes:
        rest = f", and not {' or '.join(others)}" if others else ""
        account.remarks.append(f"A vote is {' or '.join(votes)}{rest}.")
    return any(marks.amounts[code] != 1 for code in numbers)


def amounts_of(marks: Marks, votes: np.ndarray) -> tuple[np.ndarray, list[Fraction]]:
    """Some codes as positions in a list of their amounts."""
    codes, positions = np.unique(votes, return_inverse=True)
    return positions, [marks.amounts[code] for code in codes.tolist()]
