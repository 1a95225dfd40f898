"""The import paths and names of earlier releases, which lead to what has taken their place.

Nothing is imported until somebody asks for an old name, and no code of ours does.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

from harm_pipeline.former.moves import MOVED, RENAMED

_PREFIX = "harm_pipeline."


def _successor(module: str, name: str) -> object:
    if not name.startswith("__"):
        for place in MOVED[module]:
            found = vars(import_module(_PREFIX + place))
            for candidate in (name, RENAMED.get(name)):
                if candidate in found:
                    return found[candidate]
    raise AttributeError(f"module {_PREFIX + module!r} has no attribute {name!r}")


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
