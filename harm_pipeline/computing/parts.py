"""The parts of a record: searches that are versioned, and in the pipeline stored, each on its own.

The function that makes a record asks a ``Searches`` for its parts. An audit answers at once. The pipeline answers from
its store, has workers compute what is missing, and calls the function again. So both get the same record.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar
from weakref import WeakKeyDictionary

Instance = TypeVar("Instance")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Part(Generic[Result]):
    """One search, under the name and the version that its results are stored by."""

    name: str
    version: int
    """Raise it when the results change. Only this part, and what is computed from its results, is then repeated."""
    search: Callable[..., Result]
    """Takes an instance and hashable keyword arguments. Its annotated result is plain data, and never ``None``."""


class Pending(Exception):
    """A result is needed that no worker has delivered yet. This is no error."""


class Searches(Protocol):
    """What answers for the parts of one instance."""

    def start(self, part: Part[Result], **arguments: Hashable) -> Callable[[], Result]:
        """Ask for a part. The returned function gives its result or raises ``Pending``, so ask for all before calling any."""


class DirectSearches:
    """Computes each part in this process, once."""

    def __init__(self, instance: object) -> None:
        self._instance = instance
        self._found: dict[Hashable, Any] = {}

    def start(self, part: Part[Result], **arguments: Hashable) -> Callable[[], Result]:
        """Compute a part unless that has been done, and return the function that gives its result."""
        key = (part, *arguments.items())
        if key not in self._found:
            self._found[key] = part.search(self._instance, **arguments)
        return lambda: self._found[key]


def gather(steps: Iterable[Callable[[], Result]]) -> list[Result]:
    """The results of independent steps. If some are pending, the others still get to ask for their parts."""
    results = []
    is_pending = False
    for step in steps:
        try:
            results.append(step())
        except Pending:
            is_pending = True
    if is_pending:
        raise Pending
    return results


def cached_with_instance(
    search: Callable[Concatenate[Instance, Arguments], Result],
) -> Callable[Concatenate[Instance, Arguments], Result]:
    """Keep a search's results for as long as their instance lives. ``lru_cache`` would keep large instances alive."""
    by_instance: WeakKeyDictionary[Instance, dict[Hashable, Result]] = WeakKeyDictionary()

    @wraps(search)
    def cached(instance: Instance, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        found = by_instance.setdefault(instance, {})
        key = (*arguments, *keywords.items())
        if key not in found:
            found[key] = search(instance, *arguments, **keywords)
        return found[key]

    return cached
