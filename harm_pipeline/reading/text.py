"""From bytes to text with plain line ends."""

import codecs
import re
import unicodedata
from collections import Counter

from harm_pipeline.messages.errors import InputError, Problem

_TYPOGRAPHY = str.maketrans(dict.fromkeys("‘’‚‛`", "'") | dict.fromkeys("“”„‟«»", '"') | dict.fromkeys("‐‑‒–—−", "-"))
"""What a word processor puts in the place of typed quotes and hyphens."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# General detectors confuse these two code pages on files that are mostly digits.
_ALPHABETS = {
    "cp1250": ("ąćęłńóśźż", "áéíóöőúüű", "áčďéěíňóřšťúůýž", "čćđšž", "ăâîşţ"),
    "cp1252": ("àâçéèêëîïôœùû", "áéíñóúü", "äöüß", "àèéìòù", "áâãàçéêíóôõú", "åäæöø"),
}
_STRAY = re.compile("[\udc80-\udcff]")
_WEB_PAGE = re.compile(r"\s*<(!doctype|html|head|body|\?xml|!--)", re.IGNORECASE)
_UTF16_SAMPLE = 200
"""A table starts mostly in ASCII, so in UTF-16 every other of so many bytes is 0."""
_CODE_PAGE_SAMPLE = 1_000_000
"""So many bytes hold all of a file's project names."""


_LONGEST_NUMBER = 40


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, or by UTF-16's zero bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:_UTF16_SAMPLE]
    for encoding, zeros, rest in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if sample[zeros::2].count(0) > len(sample) / 4 > sample[rest::2].count(0):
            return encoding
    return None


def opening(start: bytes) -> str:
    """A file's first bytes as text, well enough to see what kind of file it is."""
    return start.decode(marked_encoding(start) or "utf-8", errors="ignore").lstrip("\ufeff \t\r\n")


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


def _code_page(data: bytes) -> str:
    """The code page under which most accented letters belong to one language; Windows-1250 if they tie."""
    accented = Counter(re.findall(rb"[\x80-\xff]", data[:_CODE_PAGE_SAMPLE]))

    def fit(code_page: str) -> int:
        letters = [(byte.decode(code_page, errors="replace").lower(), count) for byte, count in accented.items()]
        return max(sum(count for letter, count in letters if letter in alphabet) for alphabet in _ALPHABETS[code_page])

    return max(_ALPHABETS, key=fit)


def _guessed(data: bytes) -> tuple[str, str]:
    """The text of a file that is not UTF-8, and how it was read. A few stray bytes do not spoil the rest."""
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * strays:
        mended = _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return mended, f"UTF-8 with {strays} byte(s) of Windows-1252"
    code_page = _code_page(data)
    return data.decode(code_page, errors="replace"), f"Windows-{code_page[2:]}"


def decode(data: bytes, file: str, warnings: list[Problem], markup: bool = False) -> str:
    """A file's text. A guessed code page adds a warning; an empty or binary file is refused.

    So is a web page, unless ``markup`` is expected.
    """
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(file, line, f"is not valid {encoding.upper()}; the file may be cut off.") from None
        text, guess = _guessed(data)
        warnings.append(Problem(file, line, "warning", f"is not UTF-8, and was read as {guess}."))
    if not text.isascii():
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
