"""Compiling the searches' inner loops with numba, or running them in plain Python where that is quicker."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from harm_pipeline.computing.cache import cache_folder
from harm_pipeline.computing.kernel_cache import CODE_SUFFIX, compiled
from harm_pipeline.computing.linking import LinkingCompiler, linked
from harm_pipeline.messages.progress import doing

Function = TypeVar("Function", bound=Callable[..., object])
Result = TypeVar("Result")
PLAIN_SECONDS = 8
"""A small part of what compiling one domain's kernels takes."""
_allowance: ContextVar["_Allowance | None"] = ContextVar("allowance", default=None)
_KERNELS: list["Kernel"] = []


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

    def __init__(self, function: Callable[..., object], counts_references: bool = True, **options: object) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self.options = {"no_cfunc_wrapper": True, "_nrt": counts_references, **options}
        self.is_quick = False
        _KERNELS.append(self)

    @cached_property
    def compiled(self) -> Any:
        """What Python calls."""
        return compiled(self.py_func, pipeline_class=LinkingCompiler, **self.options)

    @cached_property
    def linked(self) -> Any:
        """What other kernels call."""
        return linked(self.py_func, **self.options)

    def __getattr__(self, name: str) -> Any:
        """It passes for numba's own function, which numba needs for inlining."""
        return getattr(self.compiled, name)

    @cached_property
    def _was_cached(self) -> bool:
        name = f"*.{self.py_func.__qualname__}-*{CODE_SUFFIX}"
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
    return numba.typeof(called.linked)


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    return cast(Function, Kernel(function))


def nonallocating_kernel(function: Function) -> Function:
    """Compile a function that makes no array. It counts no references, which is quicker to run and to compile."""
    return cast(Function, Kernel(function, counts_references=False))


def inlined(function: Function) -> Function:
    """Compile a small function, whose body is copied into each kernel that calls it."""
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


def stop_interpreting() -> None:
    """Tell ``interpreted_first`` that its work is too large for plain Python, so that none of it is done twice."""
    _allowance.set(None)


def has_compiled(package: str) -> bool:
    """Whether any of an imported package's searches has been compiled before."""
    own = (kernel for kernel in _KERNELS if kernel.py_func.__module__.startswith(f"{package}."))
    return any(kernel._was_cached for kernel in own if not kernel.is_quick)
