"""What the domains' rule registries have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from harm_pipeline.errors import HarmError, quoted

Result = TypeVar("Result")
Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Rule(Generic[Result]):
    """A way to choose an outcome. Raise ``version`` when its results change, so that stored ones are recomputed."""

    run: Callable[..., Result]
    version: int = 1


REGISTRIES: dict[str, dict[str, Rule[Any]]] = {}
"""The ``RULES`` of each domain that has been imported."""
BUILT_IN: dict[str, Mapping[str, Rule[Any]]] = {}
"""What each of them held to begin with."""


def rule_registry(domain: str, built_in: Mapping[str, Rule[Result]]) -> dict[str, Rule[Result]]:
    """A domain's ``RULES``, which plugins can add to."""
    REGISTRIES[domain], BUILT_IN[domain] = dict(built_in), built_in
    return REGISTRIES[domain]


def look_up(registry: Mapping[str, Entry], name: str, kind: str = "rule") -> Entry:
    """The entry of that name, or an error that lists the choices."""
    if name not in registry:
        raise HarmError(f"There is no {kind} {quoted(name)}; choose from {', '.join(registry)}.")
    return registry[name]
