"""The worker pool: local processes or a Dask cluster, behind one interface."""

import multiprocessing
import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from typing import Any

from harm_pipeline.errors import HarmError, InputError
from harm_pipeline.running.jobs import Task
from harm_pipeline.running.worker import Reply, code_hash, serve_parent, work

_ATTEMPTS = 3
_TASKS_PER_WORKER = 3
_CLUSTER_PATIENCE = 60


def usable_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Starts its workers when there is first work for them."""

    def __init__(self, workers: int | None, dask: str | None) -> None:
        self.workers, self._address = workers or usable_cores(), dask
        self._executor: Executor | None = None
        self._client: Any = None

    def _start(self) -> Executor:
        if self._executor is None and self._address:
            self._executor = self._join_cluster(self._address)
        elif self._executor is None:
            # The workers fill the cores, so their libraries must not start threads of their own.
            for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"):
                os.environ.setdefault(name, "1")
            self._executor = ProcessPoolExecutor(self.workers, multiprocessing.get_context("spawn"), serve_parent)
        return self._executor

    def _join_cluster(self, address: str) -> Executor:
        try:
            from distributed import Client
        except ImportError:
            raise HarmError('A Dask cluster needs the dask extra: pip install ".[dask]" in the checkout.') from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
            self._client.wait_for_workers(1, timeout=_CLUSTER_PATIENCE)
            hashes = self._client.run(code_hash)
        except Exception as error:
            raise HarmError(f"The Dask cluster at {address} cannot be used: {str(error).rstrip('.')}.") from None
        if others := [worker for worker, hashed in hashes.items() if hashed != code_hash()]:
            raise HarmError(
                f"The Dask worker {others[0]} runs another version of Harm Pipeline; install this one there."
            )
        self.workers = sum(self._client.nthreads().values())
        return self._client.get_executor(pure=False)  # type: ignore[no-any-return, unused-ignore]

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Reply]]:
        """Each task with its reply, as they end. Tasks in flight when a worker dies are tried again, one at a time."""
        if not self._address and self._executor is None and (self.workers == 1 or len(tasks) == 1):
            for task in tasks:
                try:
                    yield task, work(task.load, task.payload(), task.jobs)
                except InputError as error:
                    yield task, Reply(errors=[str(error)])
            return
        waiting = deque((task, 1) for task in tasks)
        running: dict[Future[Reply], tuple[Task, int]] = {}
        while waiting or running:
            executor = self._start()
            while waiting and len(running) < self.workers * _TASKS_PER_WORKER:
                if running and max(waiting[0][1], *(attempt for _, attempt in running.values())) > 1:
                    break
                task, attempt = waiting.popleft()
                try:
                    running[executor.submit(work, task.load, task.payload(), task.jobs)] = (task, attempt)
                except InputError as error:
                    yield task, Reply(errors=[str(error)])
                except BrokenExecutor:
                    waiting.appendleft((task, attempt))
                    break
            done = wait(running, _CLUSTER_PATIENCE, FIRST_COMPLETED).done
            if running and not done and self._client and not self._client.nthreads():
                raise HarmError(f"The Dask cluster at {self._address} has no workers left; results so far are kept.")
            broken = not running
            for future in done:
                task, attempt = running.pop(future)
                if not future.cancelled() and future.exception() is None:
                    yield task, future.result()
                    continue
                broken = True
                if attempt < _ATTEMPTS:
                    waiting.appendleft((task, attempt + 1))
                else:
                    yield task, Reply(errors=[f"its worker died {_ATTEMPTS} times, perhaps for lack of memory"])
            if broken and not running:
                self.close()

    def close(self) -> None:
        """Stop the local workers, or leave the cluster."""
        if isinstance(self._executor, ProcessPoolExecutor):
            processes = list((self._executor._processes or {}).values())
            self._executor.shutdown(wait=False, cancel_futures=True)
            for process in processes:
                process.kill()
        if self._client is not None:
            self._client.close()
        self._executor = self._client = None
