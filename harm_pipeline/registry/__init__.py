"""What the domains' rule registries have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

from harm_pipeline.messages.errors import HarmError, quoted

__all__ = ["Rule"]

Result = TypeVar("Result", covariant=True)
Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Rule(Generic[Result]):
    """A way to choose an outcome. Raise ``version`` when its results change, so that stored ones are recomputed."""

    run: Callable[..., Result]
    version: int = 1


REGISTRIES: dict[str, dict[str, Rule[object]]] = {}
"""The ``RULES`` of each domain that has been imported."""
BUILT_IN: dict[str, Mapping[str, Rule[object]]] = {}
"""What each of them held to begin with."""


def rule_registry(domain: str, built_in: Mapping[str, Rule[Result]]) -> dict[str, Rule[Result]]:
    """A domain's ``RULES``, which plugins can add to."""
    rules = dict(built_in)
    REGISTRIES[domain] = cast(dict[str, Rule[object]], rules)
    BUILT_IN[domain] = built_in
    return rules


def look_up(registry: Mapping[str, Entry], name: str, kind: str = "rule") -> Entry:
    """The entry of that name, or an error that lists the choices."""
    if name not in registry:
        raise HarmError(f"There is no {kind} {quoted(name)}; choose from {', '.join(registry)}.")
    return registry[name]
