"""What the program is busy with, for a user who has been waiting."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS, _REPEAT_SECONDS, _LOOK_SECONDS = 4, 20, 0.5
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
    started, ended = time.monotonic(), threading.Event()

    def report() -> None:
        said, last = [""], started
        while not ended.wait(_LOOK_SECONDS):
            now, activities = time.monotonic(), list(_activities.copy().values())
            if activities and now - last > (_REPEAT_SECONDS if activities[0] == said[0] else _QUIET_SECONDS):
                say(f"{now - started:.0f} s: {', '.join(activities)}.")
                said, last = activities, now

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        ended.set()
        reporter.join()
