"""Keeping compiled kernels on disk.

A compiled kernel holds copies of the kernels and constants that it uses. numba's own cache looks only at the kernel's
file, so it would go on running old copies. Ours is keyed by that file and all the package's files that it imports.
"""

import ast
import hashlib
import pickle
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile
from numba.core.types.misc import unliteral

from harm_pipeline.cache import cache_folder

_PACKAGE = Path(__file__).parent


@cache
def _source(file: Path) -> bytes:
    """Read once, so that an update under a running process does not lend its key to the old code."""
    return file.read_bytes()


@cache
def _imported_files(file: Path) -> set[Path]:
    names = []
    for statement in ast.parse(_source(file)).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            names += [str(statement.module), *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    paths = [_PACKAGE.parent.joinpath(*name.split(".")) for name in names if name.startswith(f"{_PACKAGE.name}.")]
    files = [*(path.with_suffix(".py") for path in paths), *(path / "__init__.py" for path in paths)]
    return {file for file in files if file.is_file()}


@cache
def _stamp(file: Path) -> str:
    """A hash of a file, of all that it imports from the package at any remove, and of how numba compiles."""
    files = {file}
    while more := set().union(*map(_imported_files, files)) - files:
        files |= more
    hashed = hashlib.sha256(f"{numba.__version__} {numba.config.OPT!r}".encode())
    for source in sorted(map(_source, files)):
        hashed.update(source)
    return hashed.hexdigest()[:24]


class Locator:
    """Tells numba where to keep a kernel. The methods are those that ``NUMBA_CACHE_LOCATOR_CLASSES`` asks for."""

    def __init__(self, function: Callable[..., object], file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno
        self._folder = Path(str(cache_folder()), "kernels", f"{function.__module__}-{self.get_source_stamp()}")

    @classmethod
    def from_function(cls, function: Callable[..., object], file: str) -> "Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _stamp(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)


class _CheckedFiles(IndexDataCacheFile):
    """numba's files of one kernel, with a checksum on its machine code. What is damaged counts as not compiled.

    numba has no public way to do this. ``tests/test_kernels.py`` fails if these methods of its own move.
    """

    def _save_data(self, name: str, data: object) -> None:
        super()._save_data(name, zlib.compress(self._dump(data), level=1))

    def _load_data(self, name: str) -> object:
        return pickle.loads(zlib.decompress(super()._load_data(name)))

    def load(self, key: object) -> object:
        try:
            return super().load(key)
        except Exception:  # Unpickling damaged bytes can raise anything.
            _say_damaged()
            Path(self._index_path).unlink(missing_ok=True)
            return None


@cache
def _say_damaged() -> None:
    print("A compiled search in the cache was damaged, and is compiled again.", file=sys.stderr, flush=True)


def _compile_once_for_constants(dispatcher: Any) -> None:
    """To numba each constant argument is a type of its own, for which it would compile a called kernel once more."""
    template_for = dispatcher.get_call_template

    def plain_template_for(arguments: tuple[object, ...], keywords: dict[str, object]) -> object:
        plain_keywords = {name: unliteral(argument) for name, argument in keywords.items()}
        return template_for(tuple(map(unliteral, arguments)), plain_keywords)

    dispatcher.get_call_template = plain_template_for


def compiled(function: Callable[..., object], **options: object) -> Any:
    """The locator is in force only meanwhile, so that the caller's own numba functions are cached as before."""
    before = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
    try:
        dispatcher = numba.njit(function, cache=cache_folder() is not None, nogil=True, **options)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before
    if files := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
        files.__class__ = _CheckedFiles
    if hasattr(dispatcher, "get_call_template"):  # With NUMBA_DISABLE_JIT it is the plain function.
        _compile_once_for_constants(dispatcher)
    return dispatcher
