"""What the program is busy with, for a user who has been waiting."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 4
"""A shorter wait needs no explanation."""
_REPEAT_SECONDS = 20
"""The same news is repeated only so often."""
_LOOK_SECONDS = 0.5
"""Between two looks at what is going on."""
_activities: dict[object, str] = {}


@contextmanager
def doing(activity: str) -> Iterator[Callable[[str], None]]:
    """Name an activity while it lasts. Gives a function that renames it."""
    key = object()
    _activities[key] = activity
    try:
        yield lambda renamed: _activities.update({key: renamed})
    finally:
        del _activities[key]


@contextmanager
def reported(say: Callable[[str], object]) -> Iterator[None]:
    """Say what is going on once the wait is noticeable: again when it changes, and less often while it does not."""
    started = time.monotonic()
    ended = threading.Event()

    def report() -> None:
        said = ""
        said_at = started
        while not ended.wait(_LOOK_SECONDS):
            now = time.monotonic()
            activities = list(_activities.copy().values())
            if not activities:
                continue
            pause = _REPEAT_SECONDS if activities[0] == said else _QUIET_SECONDS
            if now - said_at > pause:
                say(f"{now - started:.0f} s: {', '.join(activities)}.")
                said = activities[0]
                said_at = now

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        ended.set()
        reporter.join()
