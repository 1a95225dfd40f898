"""Keeping compiled kernels on disk.

A compiled kernel holds copies of the kernels and constants that it uses. numba's own cache looks only at the kernel's
file, so it would go on running old copies. Ours is keyed by that file and all the package's files that it imports.
"""

import ast
import hashlib
import io
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import _rebuild_env
from numba.core.runtime import rtsys

from harm_pipeline.computing.cache import cache_folder

_PACKAGE = Path(__file__).parents[1]
CODE_SUFFIX = ".kernel"
_HASH_DIGITS = 24
_SECONDS_TO_WAIT = 120
"""For another process that compiles the same kernel. After that, it may be stopped, and this one compiles too."""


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
    return hashed.hexdigest()[:_HASH_DIGITS]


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


def _environment(module: str, constants: list[object], name: str) -> object:
    """Machine code never reads the globals of numba's own modules, and importing one of those imports much of SciPy."""
    return _rebuild_env("numba" if module.startswith("numba.") else module, constants, name)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return _environment if found is _rebuild_env else found


class _CheckedFiles(IndexDataCacheFile):
    """A kernel's machine code, in one file for each signature, with a checksum. What is damaged counts as not compiled.

    numba numbers such files in an index, where two processes can take one number. These are named for their content.
    It has no public way to do this. ``tests/computing/test_kernels.py`` fails if these methods of its own move.
    """

    def _name(self, key: object) -> str:
        hashed = hashlib.sha256(repr(key).encode()).hexdigest()[:_HASH_DIGITS]
        return f"{self._index_name.removesuffix('.nbi')}.{hashed}{CODE_SUFFIX}"

    def save(self, key: object, data: object) -> None:
        self._save_data(self._name(key), zlib.compress(self._dump((key, data)), level=1))

    def load(self, key: object) -> object:
        try:
            stored_key, data = _Unpickler(io.BytesIO(zlib.decompress(self._load_data(self._name(key))))).load()
        except OSError:
            return None
        except Exception:  # Unpickling damaged bytes can raise anything.
            _say_damaged()
            return None
        return data if stored_key == key else None


class _QuickCache(FunctionCache):
    """numba's cache, but it loads machine code without first importing the whole compiler, which takes half a second."""

    def load_overload(self, signature: object, target_context: object) -> object:
        rtsys.initialize(target_context)
        return self._load_overload(signature, target_context)

    def save_overload(self, signature: object, data: object) -> None:
        with suppress(OSError):  # A cache that is full or cannot be written only makes the next start slow.
            self._save_overload(signature, data)


def _compile_in_turn(dispatcher: Any) -> None:
    """Let a process wait for a kernel that another is compiling. Kernels call each other in no circle, so nor do the waits."""
    compile_now = dispatcher.compile
    lock = Path(dispatcher._cache.cache_path, f"{dispatcher.py_func.__name__}.lock")

    def compile_in_turn(signature: Any) -> object:
        if tuple(getattr(signature, "args", signature)) in dispatcher.overloads:
            return compile_now(signature)
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError, NotImplementedError):
                held.enter_context(FileLock(lock, timeout=_SECONDS_TO_WAIT, is_singleton=True))
            return compile_now(signature)

    dispatcher.compile = compile_in_turn


@cache
def _say_damaged() -> None:
    print("A compiled search in the cache was damaged, and is compiled again.", file=sys.stderr, flush=True)


def compiled(function: Callable[..., object], **options: object) -> Any:
    """A function under ``numba.njit`` with these options, and with our cache. Other numba functions keep their own."""
    before = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
    try:
        dispatcher = numba.njit(function, cache=cache_folder() is not None, nogil=True, **options)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before
    if files := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
        files.__class__ = _CheckedFiles
        dispatcher._cache.__class__ = _QuickCache
        _compile_in_turn(dispatcher)
    return dispatcher
