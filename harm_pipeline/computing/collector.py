"""Python's collector of cycles, in the processes that are our own."""

import atexit
import gc

_NEW_OBJECTS = 100_000
"""Between two collections. Python's own threshold is in the hundreds or thousands."""


def collect_rarely() -> None:
    """Importing the libraries and compiling make millions of objects that stay, and by default each is walked many times."""
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)  # Else they are walked again while the process ends.
