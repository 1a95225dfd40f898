"""The worker pool: local processes or a Dask cluster, both as a ``concurrent.futures`` executor.

This module adds what neither executor does: it loads only a few instances at a time, and it finds the task that killed
a worker by retrying the tasks in flight one at a time.
"""

import multiprocessing
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from typing import TypeVar

from harm_pipeline.messages.errors import HarmError, InputError
from harm_pipeline.running.cluster import Cluster
from harm_pipeline.running.jobs import Task
from harm_pipeline.running.worker import Reply, code_hash, preload, serve_parent, work

Argument = TypeVar("Argument")
Result = TypeVar("Result")
_ATTEMPTS = 3
"""The first attempt may have been lost because of another task, and the second by chance."""
_TASKS_PER_WORKER = 3
"""Enough that no worker waits for its next task, and few enough to keep few instances in memory."""
_POLL_SECONDS = 1
"""How often the pool checks for new workers while no task ends."""
_LONG_RUN_SECONDS = 60
"""After so much time, local workers hold memory that they no longer need, and starting new ones costs little in comparison."""


class Pool:
    """A pool that starts its workers when it first has work for them."""

    def __init__(self, workers: int | None, dask: str | None) -> None:
        usable_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.workers = workers or usable_cores or 1
        self._address = dask
        self._executor: Executor | None = None
        self._cluster: Cluster | None = None
        self._started = 0.0

    def _start(self) -> Executor:
        if self._executor is None and self._address:
            self._cluster = Cluster(self._address)
            self._executor = self._cluster.executor
        elif self._executor is None:
            # The workers fill the cores, so their libraries must not start threads of their own.
            for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"):
                os.environ.setdefault(name, "1")
            self._started = time.monotonic()
            self._executor = ProcessPoolExecutor(self.workers, multiprocessing.get_context("spawn"), serve_parent)
        return self._executor

    def warm_up(self, module: str) -> None:
        """Start the local workers and have them import a module, while this process does something else."""
        if not self._address and self.workers > 1:
            for _ in range(self.workers):
                self._start().submit(preload, module)

    def map(self, function: Callable[[Argument], Result], arguments: Sequence[Argument]) -> list[Result]:
        """Apply a function to each argument. The local workers are used only if they are already running."""
        if isinstance(self._executor, ProcessPoolExecutor):
            with suppress(BrokenExecutor):
                return list(self._executor.map(function, arguments))
            self.close()
        return [*map(function, arguments)]

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Reply]]:
        """Yield each task with its reply, in order of completion. Tasks in flight when a worker dies are retried."""
        if not self._address and self._executor is None and (self.workers == 1 or len(tasks) == 1):
            yield from ((task, _work_here(task)) for task in tasks)
            return
        waiting = deque(tasks)
        while waiting:
            lost = yield from self._run_until_broken(waiting)
            for task in lost:
                yield from self._retry_alone(task)
        if not self._address and time.monotonic() - self._started > _LONG_RUN_SECONDS:
            self.close()

    def _retry_alone(self, task: Task) -> Iterator[tuple[Task, Reply]]:
        for _ in range(_ATTEMPTS - 1):
            lost = yield from self._run_until_broken(deque([task]))
            if not lost:
                return
        yield task, Reply(errors=[f"its worker died {_ATTEMPTS} times, perhaps for lack of memory"])

    def _run_until_broken(self, waiting: deque[Task]) -> Generator[tuple[Task, Reply], None, list[Task]]:
        """Run tasks from the queue until it is empty or a worker dies. Returns the tasks that got no reply."""
        executor = self._start()
        running: dict[Future[Reply], Task] = {}
        lost: list[Task] = []
        while running or (waiting and not lost):
            room = (self._cluster.threads() if self._cluster else self.workers) * _TASKS_PER_WORKER
            while waiting and not lost and len(running) < room:
                task = waiting.popleft()
                try:
                    running[executor.submit(work, task.load, task.payload(), task.jobs)] = task
                except InputError as error:
                    yield task, Reply(errors=[str(error)])
                except BrokenExecutor:
                    lost.append(task)
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                task = running.pop(future)
                if future.cancelled() or future.exception():
                    lost.append(task)
                else:
                    yield task, _from_our_code(future.result())
        if lost:
            self.close()
        return lost

    def close(self) -> None:
        """Stop the local workers, or leave the cluster."""
        if isinstance(self._executor, ProcessPoolExecutor):
            processes = list((self._executor._processes or {}).values())
            self._executor.shutdown(wait=False, cancel_futures=True)
            for process in processes:
                process.kill()
        if self._cluster:
            self._cluster.close()
        self._executor = None
        self._cluster = None


def _work_here(task: Task) -> Reply:
    try:
        return work(task.load, task.payload(), task.jobs)
    except InputError as error:
        return Reply(errors=[str(error)])


def _from_our_code(reply: Reply) -> Reply:
    """Refuse a reply from other code. A worker may have just joined, or started after the package was updated."""
    if getattr(reply, "code", None) != code_hash():
        raise HarmError(
            "A worker runs another version of Harm Pipeline, and its results are not kept; run again with one."
        )
    return reply
