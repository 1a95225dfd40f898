"""Compiling the searches' inner loops with numba, and keeping the result.

A compiled kernel holds copies of the kernels and constants that it uses. numba's own cache looks only at the kernel's
file, so it would go on running old copies. Ours is keyed by that file and all the package's files that it imports.
"""

import ast
import hashlib
import math
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from harm_pipeline.cache import cache_folder
from harm_pipeline.progress import doing

Function = TypeVar("Function", bound=Callable[..., object])
Result = TypeVar("Result")
_PACKAGE = Path(__file__).parent
PLAIN_SECONDS = 8
"""A fifth of what compiling one domain's kernels takes."""
_allowance: ContextVar["_Allowance | None"] = ContextVar("allowance", default=None)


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


def _compiled(function: Callable[..., object], **options: object) -> Any:
    """The locator is in force only meanwhile, so that the caller's own numba functions are cached as before."""
    before = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
    try:
        return numba.njit(function, cache=cache_folder() is not None, nogil=True, **options)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before


class _TooSlowError(BaseException):
    """Plain Python has had its time. No handler of errors must take this for one."""


class _Allowance:
    """The time that kernels may still spend in plain Python."""

    def __init__(self) -> None:
        self.seconds = float(PLAIN_SECONDS)
        self.deadline = math.inf

    def run(self, function: Callable[[], Result]) -> Result:
        if self.deadline < math.inf:  # Another kernel is calling.
            return function()
        self.deadline = time.monotonic() + self.seconds
        with np.errstate(all="ignore"):
            result = function()
        self.seconds = self.deadline - time.monotonic()
        self.deadline = math.inf
        return result


class Kernel:
    """A function that runs compiled, unless ``interpreted_first`` is trying without."""

    def __init__(self, function: Callable[..., object], **options: object) -> None:
        update_wrapper(self, function)
        self.compiled = _compiled(function, **options)
        self.is_quick = False

    def __getattr__(self, name: str) -> Any:
        """It passes for numba's own function, which numba needs for inlining."""
        return getattr(self.compiled, name)

    @cached_property
    def _was_cached(self) -> bool:
        name = f"*.{self.py_func.__qualname__}-*.nbi"
        return cache_folder() is not None and any(Path(self.compiled.stats.cache_path).glob(name))

    def __call__(self, *arguments: object, **keywords: object) -> object:
        allowance = _allowance.get()
        if allowance and (time.monotonic() > allowance.deadline or allowance.seconds < 0):
            raise _TooSlowError
        if self.compiled.overloads or self._was_cached:  # `signatures` would hash every type at each call.
            return self.compiled(*arguments, **keywords)
        if allowance and not self.is_quick:
            return allowance.run(partial(self.py_func, *arguments, **keywords))
        with doing("compiling the searches, which happens only once"):
            return self.compiled(*arguments, **keywords)


@typeof_impl.register(Kernel)
def _as_compiled(called: Kernel, _context: object) -> object:
    return numba.typeof(called.compiled)


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    return cast(Function, Kernel(function))


def inlined(function: Function) -> Function:
    """The same for a small function, whose body is copied into each kernel that calls it."""
    return cast(Function, Kernel(function, inline="always"))


def always_compiled(function: Function) -> Function:
    """Mark a kernel that is a plain loop over many entries. It compiles in a moment, and would be slow as Python."""
    cast(Kernel, function).is_quick = True
    return function


def interpreted_first(work: Callable[[], Result]) -> Result:
    """The result of work without side effects. A small task is done in plain Python before its kernels would compile.

    If that takes too long, the work starts again. The result is the same either way.
    """
    token = _allowance.set(_Allowance())
    try:
        with suppress(_TooSlowError):
            return work()
    finally:
        _allowance.reset(token)
    return work()
