"""Dropping the stored results that nothing has referred to for some time."""

import os
import time
from collections.abc import Iterable

from harm_pipeline.messages.errors import HarmError, quoted
from harm_pipeline.messages.wording import counted
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.stages import Stages
from harm_pipeline.running.study import AnyStudy

KEEP_DAYS = 30
"""Long enough to go back to another profile or to a file that was taken out, and to look into a run that failed."""
LOOKS_PER_PERIOD = 30
"""Finding what is old takes seconds, so it is done only so often within the time that things are kept."""
_DAY = 86_400
_LAST_LOOK = "pruned/at"


def keep_seconds() -> float:
    """How long unused results, old runs and their logs are kept."""
    days = os.environ.get("HARM_KEEP_DAYS", str(KEEP_DAYS))
    try:
        if float(days) >= 0:
            return float(days) * _DAY
    except ValueError:
        pass
    raise HarmError(f"HARM_KEEP_DAYS is a number of days, and not {quoted(days)}.")


def prune_store(home: OpenHome, studies: Iterable[AnyStudy]) -> None:
    """Drop what no study's instances, settings and rules lead to. The warehouse is never touched."""
    now = time.time()
    kept_for = keep_seconds()
    if 0 <= now - (home.get(_LAST_LOOK) or 0) < kept_for / LOOKS_PER_PERIOD:
        return
    referred = home.asked_for()
    for study in studies:
        referred |= Stages(home, study).referred_keys()
    if dropped := home.store.prune(referred, now, kept_for):
        home.say(f"Dropped {counted(dropped, 'stored result')} that nothing refers to any more.")
    home.put(_LAST_LOOK, now)
