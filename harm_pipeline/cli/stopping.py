"""Stopping soon after Ctrl-C, also while compiled code keeps Python from noticing."""

import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

GRACE_SECONDS = 1.5
"""So long may a command take to stop by itself. Whatever it has stored survives a kill."""
INTERRUPTED = 130
"""The exit status that shells give for Ctrl-C."""


def kill_descendants() -> None:
    """End every process that this one has started."""
    import psutil

    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.kill()


def _watch(signals: socket.socket) -> None:
    while number := signals.recv(1):
        if number[0] == signal.SIGINT:
            time.sleep(GRACE_SECONDS)
            kill_descendants()
            os._exit(INTERRUPTED)


@contextmanager
def stopping_promptly() -> Iterator[None]:
    """Python writes each signal's number to a socket at once, even if its main thread is busy, and another reads it."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    threading.Thread(target=_watch, args=(reader,), daemon=True).start()
    before = signal.set_wakeup_fd(writer.fileno())
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        writer.close()
