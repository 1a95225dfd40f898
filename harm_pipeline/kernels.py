"""Compiling the searches' inner loops with numba, and keeping the result.

A compiled kernel holds copies of the kernels and constants that it uses. numba's own cache looks only at the kernel's
file, so it would go on running old copies. Ours is keyed by that file and all the package's files that it imports.
"""

import ast
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from harm_pipeline.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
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
    return {found for path in paths for found in (path.with_suffix(".py"), path / "__init__.py") if found.is_file()}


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

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno
        self._folder = Path(str(cache_folder()), "kernels", f"{function.__module__}-{self.get_source_stamp()}")

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _stamp(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)


def _compiled(function: Function, **options: object) -> Function:
    """The locator is in force only meanwhile, so that the caller's own numba functions are cached as before."""
    before, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}.{Locator.__name__}"
    try:
        return numba.njit(function, cache=cache_folder() is not None, nogil=True, **options)  # type: ignore[no-any-return, unused-ignore]
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    return _compiled(function)


def inlined(function: Function) -> Function:
    """The same for a small function, whose body is copied into each kernel that calls it."""
    return _compiled(function, inline="always")
