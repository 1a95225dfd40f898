"""The worker pool: local processes or a Dask cluster, behind one interface."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from typing import NamedTuple, TypeVar

from harm_pipeline.messages.errors import HarmError, InputError
from harm_pipeline.running.cluster import Cluster
from harm_pipeline.running.jobs import Task
from harm_pipeline.running.worker import Reply, code_hash, preload, serve_parent, work

Argument = TypeVar("Argument")
Result = TypeVar("Result")
_ATTEMPTS = 3
"""The first may have been killed for another task's sake, and the second by chance."""
_TASKS_PER_WORKER = 3
"""No worker waits for its next task, and few instances are in memory at once."""
_LOOK_SECONDS = 1
"""While no task ends, the pool looks for new workers so often."""


class Attempt(NamedTuple):
    """A task, and how many times it has been given to a worker, this time included."""

    task: Task
    number: int


Waiting = deque[Attempt]
Running = dict[Future[Reply], Attempt]


def usable_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Starts its workers when there is first work for them."""

    def __init__(self, workers: int | None, dask: str | None) -> None:
        self.workers = workers or usable_cores()
        self._address = dask
        self._executor: Executor | None = None
        self._cluster: Cluster | None = None

    def _start(self) -> Executor:
        if self._executor is None and self._address:
            self._cluster = Cluster(self._address)
            self._executor = self._cluster.executor
        elif self._executor is None:
            # The workers fill the cores, so their libraries must not start threads of their own.
            for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"):
                os.environ.setdefault(name, "1")
            self._executor = ProcessPoolExecutor(self.workers, multiprocessing.get_context("spawn"), serve_parent)
        return self._executor

    def warm_up(self, module: str) -> None:
        """Start the local workers and have them import a module, while this process does something else."""
        if not self._address and self.workers > 1:
            for _ in range(self.workers):
                self._start().submit(preload, module)

    def map(self, function: Callable[[Argument], Result], arguments: Sequence[Argument]) -> list[Result]:
        """A function's results. They come from the local workers if those are up, which is not worth starting them."""
        if isinstance(self._executor, ProcessPoolExecutor):
            with suppress(BrokenExecutor):
                return list(self._executor.map(function, arguments))
            self.close()
        return [*map(function, arguments)]

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Reply]]:
        """Each task with its reply, as they end. Tasks in flight when a worker dies are tried again, one at a time."""
        if not self._address and self._executor is None and (self.workers == 1 or len(tasks) == 1):
            yield from ((task, _work_here(task)) for task in tasks)
            return
        waiting: Waiting = deque(Attempt(task, number=1) for task in tasks)
        running: Running = {}
        while waiting or running:
            yield from self._submit(waiting, running)
            done = wait(running, _LOOK_SECONDS, FIRST_COMPLETED).done
            broken = not running
            for future in done:
                task, attempt = running.pop(future)
                if not future.cancelled() and future.exception() is None:
                    yield task, _from_our_code(future.result())
                    continue
                broken = True
                if attempt < _ATTEMPTS:
                    waiting.appendleft(Attempt(task, attempt + 1))
                else:
                    yield task, Reply(errors=[f"its worker died {_ATTEMPTS} times, perhaps for lack of memory"])
            if broken and not running:
                self.close()

    def _submit(self, waiting: Waiting, running: Running) -> Iterator[tuple[Task, Reply]]:
        """Give the workers enough to do. Yields the tasks whose instance can no longer be read."""
        executor = self._start()
        room = (self._cluster.threads() if self._cluster else self.workers) * _TASKS_PER_WORKER
        while waiting and len(running) < room:
            has_retry = any(attempt.number > 1 for attempt in (waiting[0], *running.values()))
            if running and has_retry:
                return
            task, attempt = waiting.popleft()
            try:
                running[executor.submit(work, task.load, task.payload(), task.jobs)] = Attempt(task, attempt)
            except InputError as error:
                yield task, Reply(errors=[str(error)])
            except BrokenExecutor:
                waiting.appendleft(Attempt(task, attempt))
                return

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
    """A worker may have joined a moment ago, or have started after the package was updated."""
    if getattr(reply, "code", None) != code_hash():
        raise HarmError(
            "A worker runs another version of Harm Pipeline, and its results are not kept; run again with one."
        )
    return reply
