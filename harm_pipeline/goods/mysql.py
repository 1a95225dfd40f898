"""Reading rows out of a MySQL dump. The dump is only scanned, never executed, and messages quote none of it."""

import re
from collections.abc import Collection, Iterator

from harm_pipeline.errors import InputError

_STRING = r"""'(?:[^'\\]++|\\.|'')*+'|"(?:[^"\\]++|\\.|"")*+\""""
_COMMENT = r"/\*.*?\*/|--(?=\s|$)[^\n]*+|\#[^\n]*+"
_GAP = re.compile(rf"(?:\s++|{_COMMENT})*+", re.DOTALL)
_STATEMENT = re.compile(rf"""(?:[^;'"`\#/-]++|{_STRING}|`[^`]*+`|{_COMMENT}|-|/(?!\*))*+;""", re.DOTALL)
_NAME = r"""(?:[`"]?\w+[`"]?\.)?[`"]?(\w+)[`"]?"""
_CREATE = re.compile(rf"CREATE\s+TABLE\s+(?:IF\s+NOT\s+EXISTS\s+)?{_NAME}\s*\(", re.IGNORECASE)
_INSERT = re.compile(rf"(?:INSERT|REPLACE)\s+(?:\w+\s+)*?INTO\s+{_NAME}\s*(?:\(([^)]*)\))?\s*VALUES?", re.IGNORECASE)
_LOCK = re.compile(r"(UN)?LOCK\s+TABLES", re.IGNORECASE)
_TOKEN = re.compile(rf"""\s*+(?:(?:_\w+\s*+|[bxBX])?({_STRING})|([^\s,();'"]++)|([,();]))""", re.DOTALL)
_PIECE = re.compile(rf"{_STRING}|{_COMMENT}|`[^`]*`|\w+|[(),]", re.DOTALL)
_NOT_COLUMNS = {"primary", "key", "unique", "constraint", "index", "fulltext", "spatial", "foreign", "check"}


def _column_names(definition: str) -> list[str]:
    """The columns of what follows the opening bracket of ``CREATE TABLE``."""
    names, depth, expecting = [], 0, True
    for piece in _PIECE.findall(definition):
        depth += (piece == "(") - (piece == ")")
        if depth < 0:
            break
        if piece == ",":
            expecting = depth == 0
        elif expecting and not piece.startswith(("/*", "--", "#")):
            names += [piece.strip('`"').lower()] if piece.lower() not in _NOT_COLUMNS else []
            expecting = False
    return names


def dump_rows(text: str, file: str, tables: Collection[str]) -> Iterator[tuple[str, int, dict[str, str]]]:
    """Each row of the wanted tables as its table, line and cells. NULL is empty, and escapes stay as they are."""
    columns: dict[str, list[str]] = {}
    position = counted = 0
    line, locked_at = 1, 0

    def line_at(place: int) -> int:
        nonlocal line, counted
        line, counted = line + text.count("\n", counted, place), place
        return line

    while (gap := _GAP.match(text, position)) and (start := gap.end()) < len(text):
        if not (statement := _STATEMENT.match(text, start)):
            raise InputError(file, line_at(start), "a statement starts here and never ends; the dump is cut off.")
        position = statement.end()
        if lock := _LOCK.match(text, start):
            locked_at = 0 if lock[1] else line_at(start)
        elif create := _CREATE.match(text, start):
            columns[create[1].lower()] = _column_names(text[create.end() : position])
        elif (insert := _INSERT.match(text, start)) and (table := insert[1].lower()) in tables:
            names = re.findall(r"\w+", insert[2].lower()) if insert[2] else columns.get(table)
            if names is None:
                raise InputError(
                    file, line_at(start), f"rows of {table} come without a CREATE TABLE that names the columns."
                )
            cells: list[str] = []
            for token in _TOKEN.finditer(text, insert.end(), position):
                string, word, mark = token.groups()
                if mark == "(":
                    cells = []
                elif mark == ")" and len(cells) != len(names):
                    cause = f"a row of {table} has {len(cells)} values for {len(names)} columns."
                    raise InputError(file, line_at(token.end()), cause)
                elif mark == ")":
                    yield table, line_at(token.end()), dict(zip(names, cells, strict=True))
                elif not mark:
                    cells.append(string[1:-1] if string else "" if word.upper() == "NULL" else word)
    if locked_at:
        raise InputError(file, locked_at, "the table that starts here never ends; the dump is cut off.")
