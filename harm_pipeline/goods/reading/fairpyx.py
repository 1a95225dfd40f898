"""fairpyx's valuations and allocations, as JSON or as a Python literal. Nothing is run."""

import ast
import re
import warnings as python_warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from harm_pipeline.goods import named
from harm_pipeline.goods.reading.estate_sheet import GOODS_IN_ROWS
from harm_pipeline.goods.reading.limits import check_size
from harm_pipeline.messages.errors import HarmError, InputError, Problem, quoted
from harm_pipeline.messages.wording import counted
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.documents import is_json, read_json
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.reading.text import decode, opening

MAX_LITERAL_BYTES = 1 * MEGABYTE
_PYTHON = re.compile(r"(#.*\s*+)*+(\w+\s*=\s*[\[{]|\{\s*('|\d))")
_LIMITS = {
    "item_capacities": "seats: several agents may share a good",
    "agent_capacities": "a cap on the goods that an agent may have",
    "category_capacities": "caps by category",
    "agent_conflicts": "goods that an agent may not have",
    "item_conflicts": "goods that exclude each other",
    "agents": "other agents than those who have values",
    "items": "other goods than those that have values",
}
"""What each of fairpyx's limits means where it binds."""
_CATEGORIES = "item_categories"
_LIKE_A_LIMIT = re.compile("capacit|conflict|constraint|limit|quota|seats")
_AS_CONFERENCE = "--kind conference judges seats, with agents as papers, goods as reviewers and their seats as --loads"
_AS_OUTCOMES = "--kind outcomes judges a table of the allocations that are allowed"


def _is_python(path: Path) -> bool:
    return path.suffix.lower() == ".py" or bool(_PYTHON.match(opening(InputFile(str(path)).start())))


def recognises(path: Path) -> bool:
    """Whether a file is JSON or Python."""
    return is_json(path) or _is_python(path)


def _literal(node: ast.expr, path: Path) -> object:
    for mapping in (part for part in ast.walk(node) if isinstance(part, ast.Dict)):
        if len(ast.literal_eval(mapping)) < len(mapping.keys):
            raise InputError(path, mapping.lineno, "has one key twice in a dictionary.")
    return ast.literal_eval(node)


def _read_python(path: Path, warnings: list[Problem]) -> object:
    """One literal, or lines such as ``valuations = ...`` as a dictionary."""
    text = decode(InputFile(str(path)).read(MAX_LITERAL_BYTES), str(path), warnings)
    line = None
    try:
        with python_warnings.catch_warnings(action="ignore"):
            statements = ast.parse(text.lstrip(" \t")).body
        found = {}
        for statement in statements:
            line = statement.lineno
            match statement:
                case ast.Expr(value) if len(statements) == 1:
                    return _literal(value, path)
                case ast.Assign([ast.Name(name)], value) if name not in found:
                    found[name] = _literal(value, path)
                case _:
                    raise ValueError
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError) as error:
        raise InputError(
            path, getattr(error, "lineno", line), "should hold only dictionaries and lists of plain values."
        ) from None
    return next(iter(found.values())) if len(found) == 1 else found


def _read(path: Path, warnings: list[Problem]) -> object:
    return _read_python(path, warnings) if _is_python(path) else read_json(path, warnings)


def _unwrapped(content: object, key: str) -> tuple[object, dict[str, object]]:
    """What stands under a key, and the other entries. Without that key, all the content."""
    entries = {str(name).lower(): value for name, value in content.items()} if isinstance(content, Mapping) else {}
    return (entries.pop(key), entries) if key in entries else (content, {})


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except HarmError as error:
        raise InputError(path, None, str(error)[0].lower() + str(error)[1:]) from None


def _binds(name: str, limit: object, matrix: Matrix) -> bool:
    """Whether a limit rules out an allocation in which each good goes to one agent, or allows another."""
    if isinstance(limit, Mapping):
        entries = list(limit.values())
    elif isinstance(limit, list | tuple | set):
        entries = list(limit)
    else:
        entries = [limit]
    if name == "item_capacities":
        return any(entry != 1 for entry in entries)
    if name == "agent_capacities":
        return not all(isinstance(entry, int | float) and entry >= len(matrix.columns) for entry in entries)
    if name in ("agents", "items"):
        return set(map(str, entries)) != set(matrix.rows if name == "agents" else matrix.columns)
    return any(entries)


def _category_caps_bind(caps: object, categories: object) -> bool:
    """``categories`` gives each good's category, or each category's goods."""
    if not isinstance(caps, Mapping) or not isinstance(categories, Mapping):
        return True
    sizes = Counter(map(str, categories.values()))
    sizes.update({str(name): len(goods) for name, goods in categories.items() if isinstance(goods, list | tuple | set)})
    return not all(isinstance(cap, int | float) and cap >= sizes[str(name)] for name, cap in caps.items())


def _check_limits(path: Path, others: dict[str, object], matrix: Matrix) -> None:
    """A witness that ignored a limit would accuse falsely, so no way past it is offered but one that obeys it."""
    unknown = {name: "a limit that it does not know" for name in others if _LIKE_A_LIMIT.search(name)}
    for name, meaning in (_LIMITS | {name: text for name, text in unknown.items() if name not in _LIMITS}).items():
        if (limit := others.get(name)) is None:
            continue
        by_category = name == "category_capacities"
        if _category_caps_bind(limit, others.get(_CATEGORIES)) if by_category else _binds(name, limit, matrix):
            way = _AS_CONFERENCE if name == "item_capacities" else _AS_OUTCOMES
            raise InputError(path, None, f"has {name}, a limit that is not modelled for goods ({meaning}). {way}.")


def read_valuations(path: Path, hints: Hints, warnings: list[Problem]) -> dict[str, Matrix]:
    """``{agent: {good: value}}``, ``{agent: [values]}`` or a list of lists, perhaps under ``valuations``."""
    transpose = hints.layout == GOODS_IN_ROWS
    valuations, others = _unwrapped(_read(path, warnings), "valuations")
    with _naming(path):
        rows, goods = named.valuation_rows(valuations)
        if transpose:
            check_size(len(goods), len(rows), str(path), line=None)
        else:
            check_size(len(rows), len(goods), str(path), line=None)
        matrix = named.valuation_matrix(rows, goods)
    if transpose:
        matrix = matrix.transposed()
    _check_limits(path, others, matrix)
    account = Account(str(path))
    for name in others:
        reason = "it rules out no allocation" if name in (*_LIMITS, _CATEGORIES) else "all agents and goods count alike"
        account.set_aside.append(f"{quoted(name)}, as {reason}")
    if missing := matrix.values.size - sum(map(len, rows.values())):
        account.remarks.append(f"It lacks {counted(missing, 'value')}, for which 0 stands.")
    layout = f"fairpyx's valuations, by {'good' if transpose else 'agent'}"
    return {path.stem: replace(matrix, layout=layout, account=account)}


def read_allocation(path: Path, valuations: Matrix) -> tuple[int, ...]:
    """``{agent: [goods]}``, perhaps under ``allocation``."""
    allocation, _ = _unwrapped(_read(path, []), "allocation")
    with _naming(path):
        return named.owners(allocation, valuations.rows, valuations.columns)
