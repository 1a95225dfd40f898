"""From bytes to text with plain line ends."""

import re
import unicodedata

import chardet

from harm_pipeline.messages.caveats import warning
from harm_pipeline.messages.errors import InputError, Problem

_TYPOGRAPHY = str.maketrans(dict.fromkeys("‘’‚‛`", "'") | dict.fromkeys("“”„‟«»", '"') | dict.fromkeys("‐‑‒–—−", "-"))
"""What a word processor puts in the place of typed quotes and hyphens."""
ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1250", "cp1252")
"""The encodings that chardet may choose: Unicode, and the code pages in which spreadsheets are saved in most of Europe.
With further code pages, chardet misreads more files in these two."""
_NUMBERS = re.compile(rb"[\d\s;,.\x1a]{6,}")
"""A run of numbers and separators, with the end-of-file mark of DOS. Such runs would outweigh a table's few words."""
_MAX_NUMBER_RUNS = 2000
"""Number of runs that are hidden from chardet, which takes its statistics from the start of a file only."""
_WEB_PAGE = re.compile(r"\s*<(!doctype|html|head|body|\?xml|!--)", re.IGNORECASE)
_LONGEST_NUMBER = 40


def _encoding(data: bytes) -> str:
    """The encoding that chardet detects. It names none for binary data, which then has to be valid UTF-8."""
    words = _NUMBERS.sub(b" ", data, count=_MAX_NUMBER_RUNS)
    return chardet.detect(words, max_bytes=len(data) + 1, include_encodings=ENCODINGS)["encoding"] or "utf-8"


def opening(start: bytes) -> str:
    """A file's first bytes as text, well enough to see what kind of file it is."""
    return start.decode(_encoding(start), errors="ignore").lstrip("\ufeff \t\r\n")


def folded(name: str) -> str:
    """A name without what typing it again may change.

    >>> folded("Ada  LOVELACE.")
    'ada lovelace'
    """
    return " ".join(unicodedata.normalize("NFKC", name).translate(_TYPOGRAPHY).casefold().split()).rstrip(".")


def loosely(name: str) -> str:
    """An id without what a spreadsheet or a typist changes: letter case, and the zeros around a whole number.

    >>> loosely("007"), loosely("7.0"), loosely("Park.")
    ('7', '7', 'park')
    """
    number = re.fullmatch(r"0*([0-9]+?)([.,]0{1,2})?", name) if len(name) < _LONGEST_NUMBER else None
    return number[1] if number else folded(name)


def decode(data: bytes, file: str, warnings: list[Problem], markup: bool = False) -> str:
    """Return a file's text, with composed accents and plain line ends.

    A file that is not Unicode adds a warning that names the detected code page. An empty or binary file is refused, and
    so is a web page unless ``markup`` is true.
    """
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(file, line, f"is not a text file in {encoding.upper()}, or is cut off.") from None
    if not encoding.upper().startswith("UTF") and not text.isascii():
        line = next(number for number, row in enumerate(data.splitlines(), 1) if not row.isascii())
        warnings.append(warning("encoding", file, line, f"is not UTF-8, and was read as {encoding}."))
    text = unicodedata.normalize("NFC", text)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError(file, 1, "is empty.")
    if "\0" in text:
        raise InputError(file, text.count("\n", 0, text.index("\0")) + 1, "is not a text file.")
    if not markup and _WEB_PAGE.match(text):
        raise InputError(file, 1, "is a web page; download the file itself.")
    return text
