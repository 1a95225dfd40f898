"""When the daemon need not evaluate the assets' conditions, which takes over a second each time."""

import time
from collections.abc import Callable

import dagster as dg

from harm_pipeline.defs.internals import last_event_id
from harm_pipeline.home import Home

LONGEST_REST_SECONDS = 300
"""What makes no event is noticed after at most so long: a deleted report, a freed warehouse, a late attempt that is due."""
_REST_PER_SECOND_OF_QUIET = 0.25
"""So an attempt comes at most a quarter of its pause late."""


class Resting:
    """A new event is answered on the next tick. The longer none comes, the more rarely the conditions are evaluated."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._event: int | None = None
        self._quiet_since = 0.0
        self._evaluated = 0.0

    def reason(self, instance: dg.DagsterInstance) -> str | None:
        """Why this tick can be left out. Without a reason, it counts as evaluated."""
        now = self._clock()
        if Home.find().is_busy():
            self._event = None
            return "A run is working in the home."
        if (event := last_event_id(instance)) != self._event:
            self._event = event
            self._quiet_since = now
        elif now - self._evaluated < min(LONGEST_REST_SECONDS, (now - self._quiet_since) * _REST_PER_SECOND_OF_QUIET):
            return "Nothing has happened since the conditions were last evaluated."
        self._evaluated = now
        return None
