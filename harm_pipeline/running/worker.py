"""What runs in a worker, on this machine or on a Dask cluster. It opens neither the store nor the warehouse."""

import hashlib
import importlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from harm_pipeline.computing.collector import collect_rarely
from harm_pipeline.registry.plugins import installed
from harm_pipeline.running.jobs import Job
from harm_pipeline.warehouse.store import encode

_CODE_SUFFIXES = (".py", ".html", ".js", ".css", ".toml")


@cache
def code_hash() -> str:
    """A hash of the installed package. A cluster that runs other code would store results under the wrong version."""
    found = (path for path in Path(__file__).parent.parent.rglob("*") if path.suffix in _CODE_SUFFIXES)
    sources = sorted(found, key=Path.as_posix)
    return hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode()).hexdigest()


code_hash()  # Taken now, so that a worker whose package is updated under it still has the hash of the code that it runs.


@dataclass
class Reply:
    """The encoded results of the jobs that succeeded, and the errors of the others."""

    results: list[tuple[str, bytes]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    seconds: float = 0
    code: str = field(default_factory=code_hash)
    """The hash of the code that made them."""


def work(load: Callable[[bytes], object], payload: bytes, jobs: Sequence[Job]) -> Reply:
    """Run jobs on one instance. A fault in one job is reported, and stops no other."""
    reply = Reply()
    started = time.perf_counter()
    instance = None
    for job in jobs:
        try:
            if instance is None:
                instance = load(payload)
            with installed([job.plugin]) if job.plugin else nullcontext():
                reply.results.append((job.key, encode(job.run(instance))))
        except Exception as error:
            culprit = job.plugin.path if job.plugin else job.name or job.function.__name__
            reply.errors.append(f"{culprit} raised {type(error).__name__}: {error}")
    reply.seconds = time.perf_counter() - started
    return reply


def preload(module: str) -> None:
    """Import a module that jobs will need."""
    importlib.import_module(module)


def serve_parent() -> None:
    """Leave Ctrl-C to the parent process, and end when it ends, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_rarely()

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
