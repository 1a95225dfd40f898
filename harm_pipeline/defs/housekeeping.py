"""Keeping Dagster's own storage sound and small: runs whose process is gone, old runs, their logs, and idle ticks."""

import socket
import time
from contextlib import suppress
from datetime import UTC, datetime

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
_SAME_START = 2
"""Seconds. A process's start time is derived from the boot time, which the clock's adjustments move a little."""
ENDED = (dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED)
_GOING = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]


def this_process() -> str:
    """What tells this process from any other, also after its number has been used again."""
    process = psutil.Process()
    return f"{socket.gethostname()} {process.pid} {process.create_time():.0f}"


def has_lost_its_process(run: dg.DagsterRun) -> bool | None:
    """Whether the process that started a run is gone, or ``None`` if it has not run on this machine."""
    host, _, rest = run.tags.get(PROCESS_TAG, "").partition(" ")
    if host != socket.gethostname():
        return None
    number, started = map(int, rest.split())
    try:
        process = psutil.Process(number)
        return process.status() == psutil.STATUS_ZOMBIE or abs(process.create_time() - started) > _SAME_START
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
    for record in instance.get_asset_records():
        entry = record.asset_entry
        runs |= {entry.last_run_id, entry.last_materialization and entry.last_materialization.run_id}
        runs |= internals.runs_of_partitions(instance, entry.asset_key)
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
