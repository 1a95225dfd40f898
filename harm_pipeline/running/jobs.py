"""The units of work that the pool computes and the store keeps."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from harm_pipeline.plugins import Plugin


def digest(*parts: object) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Job:
    """The call ``function(instance, **arguments)``, whose result JSON can hold."""

    content: str
    function: Callable[..., object]
    version: int
    arguments: dict[str, object] = field(default_factory=dict)
    plugin: Plugin | None = None
    """The user's file whose rule the call needs."""

    @cached_property
    def key(self) -> str:
        """Where the result is stored. It depends on the content, the settings and the algorithm's version."""
        version = [self.version, self.plugin.version] if self.plugin else self.version
        return digest(self.content, self.function.__name__, version, self.arguments)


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
