"""The import paths and names of earlier releases, which lead to what has taken their place.

Nothing is imported until somebody asks for an old name that exists, and no code of ours does. Each use warns with a
``DeprecationWarning``. This package is frozen: it only keeps released names working, and gains no feature.
"""

import symtable
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from harm_pipeline.former.moves import MOVED, RENAMED

_PREFIX = "harm_pipeline."
_PACKAGE = Path(__file__).parent.parent
_THE_CALLER = 3
"""The frames up to the line that used an old name: ours, the module's ``__getattr__``, and that one."""


@cache
def _names_in(module: str) -> frozenset[str]:
    """The names at the top of a module, read from its source, so that looking imports nothing."""
    path = _PACKAGE.joinpath(*module.split("."))
    file = path / "__init__.py" if (path / "__init__.py").exists() else path.with_suffix(".py")
    symbols = symtable.symtable(file.read_text("utf-8"), str(file), "exec").get_symbols()
    return frozenset(symbol.get_name() for symbol in symbols if symbol.is_local())


def _successor(module: str, name: str) -> object:
    places = () if name.startswith("__") else MOVED[module]
    for place in places:
        for candidate in (name, RENAMED.get(name, name)):
            if candidate in _names_in(place):
                advice = "is retired" if place.startswith("former.") else f"is now {_PREFIX}{place}.{candidate}"
                warnings.warn(f"{_PREFIX}{module}.{name} {advice}.", DeprecationWarning, stacklevel=_THE_CALLER)
                return getattr(import_module(_PREFIX + place), candidate)
    raise AttributeError(f"module {_PREFIX + module!r} has no attribute {name!r}")


def top_module(name: str) -> ModuleType:
    """A module that lay at the top of the package, where ``import harm_pipeline`` made it an attribute."""
    if name not in MOVED:
        raise AttributeError(f"module 'harm_pipeline' has no attribute {name!r}")
    return import_module(_PREFIX + name)


class _Forwarding(Loader):
    """Loads a module, if it still exists, and has it look elsewhere for the names that it lacks."""

    def __init__(self, loader: Loader | None) -> None:
        self._loader = loader

    def exec_module(self, module: ModuleType) -> None:
        own_name = module.__name__.removeprefix(_PREFIX)
        if self._loader and module.__spec__:
            module.__loader__ = self._loader
            module.__spec__.loader = self._loader
            self._loader.exec_module(module)
        vars(module)["__getattr__"] = lambda name: _successor(own_name, name)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX) or name.removeprefix(_PREFIX) not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:  # A folder that holds only stale bytecode has no loader.
            return ModuleSpec(name, _Forwarding(None), is_package=True)
        spec.loader = _Forwarding(spec.loader)
        return spec


def install() -> None:
    """Let the old paths and names be imported."""
    sys.meta_path.insert(0, _Finder())
