"""A home's Dagster instance."""

import dagster as dg

from harm_pipeline.defs.internals import NO_COMPUTE_LOGS, OpenEventLog, instance_in, mark_failed
from harm_pipeline.home import Home
from harm_pipeline.messages.wording import counted


def open_instance(home: Home) -> dg.DagsterInstance:
    """The instance that the UI of this home shows. Storage that ``dagster.yaml`` configures is left as it is."""
    # Capturing a step's output would take the terminal away from the progress bar.
    overrides: dict[str, object] = {"compute_logs": NO_COMPUTE_LOGS}
    if "storage:" not in (home.dagster / "dagster.yaml").read_text("utf-8"):
        config = {"base_dir": str(home.dagster / "history" / "runs")}
        overrides["event_log_storage"] = {
            "module": OpenEventLog.__module__,
            "class": OpenEventLog.__name__,
            "config": config,
        }
    return instance_in(home.dagster, overrides)


def close_crashed_runs(instance: dg.DagsterInstance, tags: dict[str, str]) -> int:
    """End and count the runs with these tags that Dagster shows as going. The caller knows that their processes are gone.

    They would block Dagster's queue, and its automation would wait for them for ever.
    """
    going = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
    if tags:
        going.append(dg.DagsterRunStatus.NOT_STARTED)
    crashed = instance.get_run_records(dg.RunsFilter(statuses=going, tags=tags))
    for record in crashed:
        mark_failed(instance, record.dagster_run, "The process that ran this was stopped.")
    return len(crashed)


def runs_closed(count: int) -> str:
    """What a user is told of that."""
    return f"Closed {counted(count, 'run')} that a stopped process had left open; what is missing is made again."
