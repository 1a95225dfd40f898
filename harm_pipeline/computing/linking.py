"""Compiling a kernel together with all that it calls.

numba optimises each called function and makes machine code for it, and then does both again for the copy in each caller.
Here a called function stays in LLVM's intermediate form, and only the kernel that Python calls becomes machine code.
numba has no public way to do this. Nothing compiles if these methods of its own move, so every test of a search fails.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.misc import unliteral


class _Library(JITCodeLibrary):
    """The code of a kernel that Python calls."""

    def _optimize_functions(self, module: Any) -> None:
        """The optimisation of the whole module repeats these passes, so only the layout is set."""
        module.data_layout = self._codegen._data_layout


class _LinkedLibrary(_Library):
    """The code of a function that only compiled code calls: a kernel, or numba's version of a NumPy function."""

    @property
    def codegen(self) -> "_LinkedLibrary":
        """numba asks for it only to call ``set_env``."""
        return self

    def set_env(self, _name: str, _environment: object) -> None:
        """Without machine code, there is no address at which to store the function's environment."""

    def _optimize_final_module(self) -> None:
        """The caller's optimisation covers this code."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class LinkingCompiler(Compiler):
    """The compiler for a kernel that Python calls."""

    def compile_extra(self, function: Callable[..., object]) -> object:
        codegen = self.state.targetctx.codegen()
        self.state.library = _Library(codegen, function.__qualname__)
        self.state.library.enable_object_caching()
        codegen._library_class = _LinkedLibrary
        try:
            return super().compile_extra(function)
        finally:
            del codegen._library_class


def linked(function: Callable[..., object], **options: object) -> Any:
    """A function under ``numba.njit`` that only kernels can call.

    To numba each constant argument is a type of its own, for which it would compile the function once more.
    """
    dispatcher = numba.njit(function, no_cpython_wrapper=True, **options)
    template_for = dispatcher.get_call_template

    def plain_template_for(arguments: tuple[object, ...], keywords: dict[str, object]) -> object:
        plain_keywords = {name: unliteral(argument) for name, argument in keywords.items()}
        return template_for(tuple(map(unliteral, arguments)), plain_keywords)

    dispatcher.get_call_template = plain_template_for
    return dispatcher
