"""What a mark in a project's cell means: a tick in any language, a number, or a rank in words."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from itertools import combinations

import numpy as np

from harm_pipeline.messages.errors import quoted
from harm_pipeline.messages.wording import listed
from harm_pipeline.reading.cell_patterns import is_time
from harm_pipeline.reading.doubts import Choice, DoubtError
from harm_pipeline.reading.hints import Hints, typed
from harm_pipeline.reading.numbers import bare_number, is_amount, parse_fraction
from harm_pipeline.reading.table import Table, code_counts
from harm_pipeline.reading.text import folded
from harm_pipeline.reading.words import AGAINST, NO, YES, Words, tokens

_TICKS = set("✓✔☑✅√+*●•👍")
_CROSSES = set("xX×✗✘✕✖❌☒хХ")
_BLANKS = set("-–—_.☐○")
_VARIANT = "\N{VARIATION SELECTOR-16}"
"""What follows a sign that is to be drawn as an emoji."""
_ORDINAL = re.compile(r"(\d{1,3})(?:st|nd|rd|th|er|re|e|º|°|\.(?=\s))(?:\s+\w+)?", re.IGNORECASE)
_ORDINAL_WORDS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_MOST_UNKNOWN = 4
"""Maximum number of unknown words whose subsets are offered as votes."""
_WON = Words(
    "won win winner funded elected awarded gewonnen gewählt wybran* zwycięski élu retenu ganador* elegid* vincitore"
)
_LOST = Words(
    "lost loser unfunded notfunded notelected rejected verloren abgelehnt niewybran* odrzucon* perdu rechazad*"
)


class Kind(Enum):
    """The meaning of one text, without regard to the other cells."""

    YES = auto()
    NO = auto()
    CROSS = auto()
    """A cross is a vote, unless the sheet uses it as the opposite of a tick."""
    NUMBER = auto()
    RANK = auto()
    AGAINST = auto()
    UNKNOWN = auto()


def _rank(word: str) -> int | None:
    if ordinal := _ORDINAL.fullmatch(word):
        return int(ordinal[1])
    first = tokens(word)[:1]
    return _ORDINAL_WORDS.index(first[0]) + 1 if first and first[0] in _ORDINAL_WORDS else None


def kind_of(word: str) -> Kind:
    """Classify one cell."""
    sign = word.removesuffix(_VARIANT)
    if is_amount(word) or re.fullmatch(r"\d+/\d+", word):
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


def doubt_about_against(file: object, line: int | None, sign: str) -> DoubtError:
    """The doubt about votes against a project. ``sign`` names the word or the column that shows them."""
    subject = f"has {sign}, and votes against a project are not modelled"
    return DoubtError(file, line, subject, Choice("but can be left out", "--negative ignore"))


def _outcome_kind(cell: str) -> Kind:
    """Classify a cell that says yes or no about a project, such as whether it won. A time says yes."""
    if cell in ("1", "1.0") or _WON.fill(cell) or is_time(cell):
        return Kind.YES
    return Kind.NO if cell in ("0", "0.0") or _LOST.fill(cell) else kind_of(cell)


def yes_or_no(cells: Iterable[str]) -> tuple[bool, ...]:
    """Which cells say yes about their projects. The result is empty unless all cells say yes or no."""
    said = [*map(_outcome_kind, cells)]
    if not set(said) <= {Kind.YES, Kind.NO, Kind.CROSS}:
        return ()
    yes = Kind.YES if Kind.YES in said else Kind.CROSS
    return tuple(kind is yes for kind in said)


@dataclass
class Marks:
    """The cells that hold marks, and the meaning of each of their codes."""

    table: Table
    kinds: dict[int, Kind]
    amounts: dict[int, Fraction]
    is_guessed: bool = False
    """Whether an unknown word was taken for a tick, because it is the only word."""

    def of_kind(self, *kinds: Kind) -> list[int]:
        """The codes of some kinds."""
        return [code for code, kind in self.kinds.items() if kind in kinds]

    def numbers(self) -> np.ndarray:
        """(rows, columns): each cell's amount as a float."""
        by_code = np.zeros(len(self.table.texts))
        by_code[list(self.amounts)] = [*map(float, self.amounts.values())]
        return np.asarray(by_code[self.table.codes])

    def first_row(self, code: int) -> int:
        """The first row that has a code."""
        return int((self.table.codes == code).any(axis=1).argmax())

    def spellings(self, codes: Iterable[int]) -> dict[str, int]:
        """One code for each word among some codes, by its folded spelling."""
        return {folded(self.table.words[code]): code for code in codes}

    def tick_options(self, further: Iterable[int] = ()) -> str:
        """The options that count the ticks, the positive numbers and some further words as votes."""
        sure = self.of_kind(Kind.YES, Kind.CROSS) + [
            code for code in self.of_kind(Kind.NUMBER, Kind.RANK) if self.amounts[code]
        ]
        return " ".join(typed("--tick", self.table.words[code]) for code in self.spellings([*sure, *further]).values())

    def doubt(self) -> DoubtError:
        """The doubt about words that have no known meaning. Any set of them could be votes."""
        unknown = list(self.spellings(self.of_kind(Kind.UNKNOWN)).values())
        possible = [code for code in unknown[:_MOST_UNKNOWN] if not NO.occur_in(self.table.words[code])]
        options = (
            self.tick_options(group) for size in range(len(possible) + 1) for group in combinations(possible, size)
        )
        words = listed(quoted(self.table.words[code]) for code in unknown)
        subject = f"the vote {words} is not a number, a tick or a word for no, and could count for a project or not"
        return self.table.doubt(
            self.first_row(unknown[0]), subject, *(Choice("", option) for option in options if option)
        )

    def confirm(self) -> bool:
        """Say in the account what the words count as, once only ballots are left. Returns whether there are points."""
        present = code_counts(self.table.codes)
        numbers = [code for code in self.of_kind(Kind.NUMBER, Kind.RANK) if code in present and self.amounts[code]]
        if self.is_guessed and numbers:
            raise self.doubt()
        words = [code for code in present if self.kinds[code] not in (Kind.NUMBER, Kind.RANK)]
        votes = " or ".join(quoted(self.table.words[code]) for code in words if self.amounts[code])
        others = " or ".join(quoted(self.table.words[code]) for code in words if not self.amounts[code])
        if any(code in present for code in self.of_kind(Kind.AGAINST)):
            self.table.account.notice("option", "Votes against a project are left out, so only those in favour count.")
        if votes:
            self.table.account.notice(
                "layout", f"A vote is {votes}, and not {others}." if others else f"A vote is {votes}."
            )
        return any(self.amounts[code] != 1 for code in numbers)


def _ticked(marks: Marks, hints: Hints) -> list[int]:
    """The codes of the words that are votes."""
    words = marks.table.words
    if hints.ticks:
        return [
            code for code in marks.kinds if folded(words[code]) in map(folded, hints.ticks) and not marks.amounts[code]
        ]
    if (against := marks.of_kind(Kind.AGAINST)) and hints.negative != "ignore":
        line = marks.table.line(marks.first_row(against[0]))
        raise doubt_about_against(marks.table.account.file, line, quoted(words[against[0]]))
    yes = marks.of_kind(Kind.YES)
    crosses = marks.of_kind(Kind.CROSS)
    unknown = marks.of_kind(Kind.UNKNOWN)
    # Where every cell is filled and no known word says no, the second of two words must say no.
    lacks_no = not marks.of_kind(Kind.NO, Kind.AGAINST) and marks.table.codes.all()
    if not unknown:
        is_plain_x = all(words[code] in "xX" for code in crosses)
        return yes if yes and (lacks_no or not is_plain_x) else yes + crosses
    is_one_word = len(marks.spellings(unknown)) == 1
    marks.is_guessed = is_one_word and not yes and not crosses
    if not (marks.is_guessed or (is_one_word and lacks_no and not marks.of_kind(Kind.NUMBER))):
        raise marks.doubt()
    return unknown if marks.is_guessed else yes + crosses


def read_marks(table: Table, hints: Hints) -> Marks:
    """Find the meaning of each text in a table that holds only marks."""
    kinds = {code: kind_of(table.words[code]) for code in code_counts(table.codes)}
    marks = Marks(table, kinds, dict.fromkeys(kinds, Fraction(0)))
    for code in marks.of_kind(Kind.NUMBER, Kind.RANK):
        word = table.words[code]
        try:
            marks.amounts[code] = (
                Fraction(_rank(word) or 0) if kinds[code] is Kind.RANK else parse_fraction(bare_number(word))
            )
        except ValueError as error:
            raise table.error(marks.first_row(code), f"the vote {error}.") from None
    marks.amounts |= dict.fromkeys(_ticked(marks, hints), Fraction(1))
    return marks
