"""Keeping Dagster's own storage sound and small: runs whose process is gone, old runs, their logs, and idle ticks."""

import socket
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
import psutil

from harm_pipeline.defs import internals
from harm_pipeline.home import Home
from harm_pipeline.running.pruning import keep_seconds

PROCESS_TAG = "harm/process"
STOPPED = "The process that ran this was stopped."
IDLE_TICK_SECONDS = 180
"""Ticks that asked for nothing would add over 10 MB a day, and Dagster's own settings count in whole days."""
_SECONDS_TO_START = 900
"""A run that has not reached its first step by then has lost whatever was starting it."""
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_TICKS_PER_SECOND = 100
_SAME_START = 2
"""Seconds, for a start that is given as a time of day."""
ENDED = (dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED)
_GOING = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]


def _start_of(process: psutil.Process) -> str:
    """Linux gives a start by the present clock, so a step of that would move it. Its distance from the boot stays."""
    if not _BOOT_ID.exists():
        return f"{process.create_time():.0f}"
    return f"{_BOOT_ID.read_text().strip()}+{(process.create_time() - psutil.boot_time()) * _TICKS_PER_SECOND:.0f}"


def this_process() -> str:
    """What tells this process from any other, also after its number has been used again."""
    process = psutil.Process()
    return f"{socket.gethostname()} {process.pid} {_start_of(process)}"


def has_lost_its_process(run: dg.DagsterRun) -> bool | None:
    """Whether the process that started a run is gone, or ``None`` if it has not run on this machine."""
    host, _, rest = run.tags.get(PROCESS_TAG, "").partition(" ")
    if host != socket.gethostname():
        return None
    number, started = rest.split()
    try:
        process = psutil.Process(int(number))
        is_same = (
            abs(process.create_time() - int(started)) <= _SAME_START
            if started.isdigit()
            else _start_of(process) == started
        )
        return process.status() == psutil.STATUS_ZOMBIE or not is_same
    except psutil.NoSuchProcess:
        return True


def _is_gone(record: dg.RunRecord, home: Home) -> bool:
    if (is_lost := has_lost_its_process(record.dagster_run)) is not None:
        return is_lost
    return time.time() > record.update_timestamp.timestamp() + _SECONDS_TO_START and not home.is_busy()


def close_dead_runs(instance: dg.DagsterInstance, home: Home) -> int:
    """End the runs whose process is gone. Automation would wait for them for ever. Returns their number."""
    dead = [record for record in instance.get_run_records(dg.RunsFilter(statuses=_GOING)) if _is_gone(record, home)]
    for record in dead:
        internals.mark_failed(instance, record.dagster_run, STOPPED)
    return len(dead)


def _runs_in_use(instance: dg.DagsterInstance) -> set[str | None]:
    """The runs that the UI's present state rests on: each asset's last, and the last to materialise each partition."""
    runs: set[str | None] = set()
    for asset, last in internals.last_runs(instance).items():
        runs |= last | internals.runs_of_partitions(instance, asset)
    return runs


def drop_old_runs(instance: dg.DagsterInstance, home: Home) -> int:
    """Delete the runs, logs and evaluations that are older than things are kept. Returns the number of runs."""
    before = time.time() - keep_seconds()
    ended = instance.get_run_records(dg.RunsFilter(statuses=ENDED, updated_before=datetime.fromtimestamp(before, UTC)))
    old = {record.dagster_run.run_id for record in ended}
    if old:
        old -= _runs_in_use(instance)
    for run in old:
        internals.delete_run(instance, run)
    internals.purge_ticks(instance, before, only_idle=False)
    # An earlier release logged each idle tick, and those logs belong to no run.
    for log in home.dagster.glob("storage/__repository__/*/*"):
        with suppress(OSError):
            if log.stat().st_mtime < before:
                log.unlink()
    return len(old)
