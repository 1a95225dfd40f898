"""The units of work that the pool computes and the store keeps."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from harm_pipeline.registry.plugins import Plugin
from harm_pipeline.warehouse.store import fields_of


def digest(*parts: object) -> str:
    """A hash of dataclasses and of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=fields_of).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Job:
    """The call ``function(instance, **arguments)``, whose result JSON can hold."""

    content: str
    function: Callable[..., object]
    version: int
    arguments: dict[str, object] = field(default_factory=dict)
    plugin: Plugin | None = None
    """The user's file whose rule the call needs."""
    name: str = ""
    """What it is stored under, if that is not the function's name."""
    prepare: Callable[[Any], object] | None = None
    """Makes what the function takes out of the task's instance. ``content`` stands for what it makes."""

    @cached_property
    def key(self) -> str:
        """Where the result is stored. It depends on the content, the settings and the algorithm's version."""
        version = [self.version, self.plugin.version] if self.plugin else self.version
        return digest(self.content, self.name or self.function.__name__, version, self.arguments)

    def run(self, instance: object) -> object:
        """Make the call."""
        return self.function(self.prepare(instance) if self.prepare else instance, **self.arguments)


@dataclass(frozen=True)
class Task:
    """Jobs on one instance. ``payload`` runs here, and a worker calls ``load`` on its bytes: no disk is shared."""

    name: str
    payload: Callable[[], bytes]
    load: Callable[[bytes], object]
    jobs: Sequence[Job]
    weight: float = 0
    """Heavier tasks start first."""

    @property
    def is_heavy(self) -> bool:
        """Whether one job can take seconds. Each then goes to a worker on its own, and is stored on its own."""
        return self.weight >= 1
