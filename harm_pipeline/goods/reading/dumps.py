"""Reading rows out of a dump of MySQL or PostgreSQL. It is only scanned, never executed, and messages quote none of it."""

import re
from collections.abc import Collection, Iterator

from harm_pipeline.goods.reading.dialects import Dialect, dialect_of
from harm_pipeline.messages.errors import InputError

_NAME = r"""(?:[`"]?\w++[`"]?\.)?[`"]?(\w++)[`"]?"""
_CREATE = re.compile(rf"CREATE\s+(?:UNLOGGED\s+)?TABLE\s+(?:IF\s+NOT\s+EXISTS\s+)?{_NAME}\s*\(", re.IGNORECASE)
_INSERT = re.compile(
    rf"(?:INSERT|REPLACE)\s+(?:\w+\s+)*?INTO\s+{_NAME}\s*+(?:\(([^)]*)\))?\s*+(?:OVERRIDING SYSTEM VALUE\s+)?VALUES?",
    re.IGNORECASE,
)
_COPY = re.compile(rf"COPY\s+{_NAME}\s*+(?:\(([^)]*)\))?\s*+FROM\s+stdin;", re.IGNORECASE)
_END_OF_COPY = re.compile(r"\n\\\.[ \t]*(?:\n|$)")
_LOCK = re.compile(r"(UN)?LOCK\s+TABLES", re.IGNORECASE)
RawRow = tuple[str, str, int | None, dict[str, str]]
"""A row's table, file, line and cells."""


def _column_names(definition: str, dialect: Dialect) -> list[str]:
    """The columns of what follows the opening bracket of ``CREATE TABLE``."""
    names = []
    depth = 0
    expecting = True
    for piece in dialect.piece.findall(definition):
        if piece == "(":
            depth += 1
        elif piece == ")":
            depth -= 1
        if depth < 0:
            break
        if piece == ",":
            expecting = depth == 0
        elif expecting and not piece.startswith(("/*", "--", "#")):
            if piece.lower() not in dialect.not_columns:
                names.append(piece.strip('`"').lower())
            expecting = False
    return names


class Dump:
    """The text of a dump, which can be scanned once."""

    def __init__(self, text: str, file: str) -> None:
        self.text = text
        self.file = file
        self.dialect = dialect_of(text)
        self.columns: dict[str, list[str]] = {}
        self._line = 1
        self._counted = 0

    def _line_at(self, place: int) -> int:
        """The line of a position in the text. Successive calls must not go backwards."""
        self._line += self.text.count("\n", self._counted, place)
        self._counted = place
        return self._line

    def _names(self, opening: re.Match[str]) -> list[str]:
        table = opening[1].lower()
        names = re.findall(r"\w+", opening[2].lower()) if opening[2] else self.columns.get(table)
        if names is None:
            cause = f"rows of {table} come without a CREATE TABLE that names the columns."
            raise InputError(self.file, self._line_at(opening.start()), cause)
        return names

    def _row(self, table: str, line: int, names: list[str], cells: list[str]) -> RawRow:
        if len(cells) != len(names):
            raise InputError(self.file, line, f"a row of {table} has {len(cells)} values for {len(names)} columns.")
        return table, self.file, line, dict(zip(names, cells, strict=True))

    def _inserted(self, insert: re.Match[str], end: int) -> Iterator[RawRow]:
        names = self._names(insert)
        cells: list[str] = []
        for token in self.dialect.token.finditer(self.text, insert.end(), end):
            string, word, mark = token.groups()
            if mark == "(":
                cells = []
            elif mark == ")":
                yield self._row(insert[1].lower(), self._line_at(token.end()), names, cells)
            elif string:
                cells.append(string[1:-1])
            elif word:
                cells.append("" if word.upper() == "NULL" else word)

    def _copied(self, copy: re.Match[str], end: int) -> Iterator[RawRow]:
        names = self._names(copy)
        lines = self.text[copy.end() : end].split("\n")
        for line, text in enumerate(lines, self._line_at(copy.end())):
            if text.strip(" "):
                cells = ["" if cell == "\\N" else cell for cell in map(str.strip, text.split("\t"))]
                yield self._row(copy[1].lower(), line, names, cells)

    def rows(self, tables: Collection[str]) -> Iterator[RawRow]:
        """The rows of the wanted tables. NULL is empty, and escapes stay as they are."""
        text = self.text
        position = 0
        locked_at = 0
        while (gap := self.dialect.gap.match(text, position)) and (start := gap.end()) < len(text):
            if not (statement := self.dialect.statement.match(text, start)):
                raise InputError(
                    self.file, self._line_at(start), "a statement starts here and never ends; the dump is cut off."
                )
            position = statement.end()
            if lock := _LOCK.match(text, start):
                locked_at = 0 if lock[1] else self._line_at(start)
            elif create := _CREATE.match(text, start):
                self.columns[create[1].lower()] = _column_names(text[create.end() : position], self.dialect)
            elif (insert := _INSERT.match(text, start)) and insert[1].lower() in tables:
                yield from self._inserted(insert, position)
            elif copy := _COPY.match(text, start):
                if not (end := _END_OF_COPY.search(text, position)):
                    locked_at = self._line_at(start)
                    break
                if copy[1].lower() in tables:
                    yield from self._copied(copy, end.start())
                position = end.end()
        if locked_at:
            raise InputError(self.file, locked_at, "the table that starts here never ends; the dump is cut off.")
