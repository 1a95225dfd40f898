"""How often, and how soon, the daemon asks again for something that did not come about."""

import os
import time

from pydantic import BaseModel

from harm_pipeline.home import Home
from harm_pipeline.warehouse.connection import is_held

DEFAULT_PAUSES = "15,60,600,3600,21600"
"""The seconds from each attempt to the next. The first ones outlast a hiccup, and the last a full disk overnight."""


def _pauses() -> list[float]:
    return [float(pause) for pause in os.environ.get("HARM_RETRY_PAUSES", DEFAULT_PAUSES).split(",") if pause.strip()]


class Attempts(BaseModel):
    """The attempts at one piece of work. When the work changes, they start afresh."""

    work: str = ""
    count: int = 0
    last: float = 0
    run_before: str | None = None
    """The latest run at the time of the last attempt. A later one tells how that attempt ended."""

    def obstacle(self, home: Home) -> str | None:
        """Why no attempt is due now, if that is so. None is spent on a warehouse that is still held."""
        if not self.count:
            return None
        if self.count > len(_pauses()):
            return f"{self.count} attempts have failed; change the input, or launch it yourself"
        if time.time() < self.last + _pauses()[self.count - 1]:
            return "the last attempt failed, and the next is not due yet"
        return "another program holds the warehouse open" if is_held(home.warehouse) else None

    def one_more(self, run_before: str | None = None) -> "Attempts":
        """The attempts after one that starts now."""
        return Attempts(work=self.work, count=self.count + 1, last=time.time(), run_before=run_before)
