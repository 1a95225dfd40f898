"""What the domains' rule registries have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from harm_pipeline.errors import HarmError, quoted

Result = TypeVar("Result")
Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Rule(Generic[Result]):
    """A way to choose an outcome. Raise ``version`` when its results change, so that stored ones are recomputed."""

    run: Callable[..., Result]
    version: int = 1


def look_up(registry: Mapping[str, Entry], name: str, kind: str = "rule") -> Entry:
    """The entry of that name, or an error that lists the choices."""
    if name not in registry:
        raise HarmError(f"There is no {kind} {quoted(name)}; choose from {', '.join(registry)}.")
    return registry[name]
