"""How far a stage has come: a bar on a screen, and else a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_SECONDS_BETWEEN_LINES = 30
"""A log shows that the run is alive, and stays short."""


@contextmanager
def counting(title: str, total: int, say: Callable[[str], object]) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each task."""
    on_screen = sys.stderr.isatty()
    columns = (TextColumn(title), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(elapsed_when_finished=True))
    started = time.monotonic()
    told = 0.0
    done = 0
    with Progress(*columns, console=Console(stderr=True), disable=not on_screen) as progress:
        bar = progress.add_task(title, total=total)

        def advance() -> None:
            nonlocal told, done
            progress.advance(bar)
            done += 1
            elapsed = time.monotonic() - started
            if not on_screen and elapsed > told + _SECONDS_BETWEEN_LINES:
                told = elapsed
                say(f"{title}: {done:,} of {total:,} after {elapsed / 60:.1f} min. The largest come first.")

        yield advance
