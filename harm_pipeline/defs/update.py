"""Bringing a home up to date: the asset jobs in order, for what is stale.

``harm run``, the schedule and the sensor all come here. One Dagster run cannot do it, because ingest decides
which partitions the later assets have.
"""

import gc
from collections.abc import Collection, Sequence
from typing import Any

import dagster as dg

from harm_pipeline.defs import steps
from harm_pipeline.defs.assets import asset_definitions
from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.errors import HarmError
from harm_pipeline.running.stages import Stages
from harm_pipeline.running.summaries import report_is_current
from harm_pipeline.running.workshop import Workshop
from harm_pipeline.studies import STUDIES
from harm_pipeline.warehouse.connection import WarehouseBusyError

_OURS = {"harm/update": "true"}
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_GAP_WORTH_A_RUN = 100


def partition_ranges(keys: Sequence[str], wanted: Collection[str]) -> list[tuple[str, str]]:
    """Ranges of keys that cover the wanted ones. A short gap costs less than another run, and is run over.

    >>> partition_ranges([str(number) for number in range(500)], {"1", "4", "400"})
    [('1', '4'), ('400', '400')]
    """
    ranges: list[list[int]] = []
    for at in (at for at, key in enumerate(keys) if key in wanted):
        if ranges and at - ranges[-1][1] <= _GAP_WORTH_A_RUN:
            ranges[-1][1] = at
        else:
            ranges.append([at, at])
    return [(keys[first], keys[last]) for first, last in ranges]


class _Update:
    def __init__(self, workshop: Workshop, instance: dg.DagsterInstance) -> None:
        self.workshop, self.instance = workshop, instance
        self.definitions = asset_definitions(HomeResource(path=str(workshop.home.root)))

    def launch(
        self, job: str, config: dict[str, Any] | None = None, tags: dict[str, str] | None = None, **options: Any
    ) -> None:
        """Run a job. A failure that the tally already holds concerns one source or instance, and the rest goes on."""
        try:
            self.definitions.resolve_job_def(job).execute_in_process(
                _QUIET | (config or {}), self.instance, tags=_OURS | (tags or {}), **options
            )
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        except dg.DagsterError as error:
            raise HarmError(f"The job {job} failed: {str(error).strip().splitlines()[0]}") from error
        except HarmError as error:
            if str(error) not in self.workshop.tally.failures:
                raise

    def close_crashed_runs(self) -> None:
        """We hold the work lock, so a run of ours that Dagster shows as going was killed, and would block its queue."""
        going = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
        for run in self.instance.get_runs(dg.RunsFilter(statuses=going, tags=_OURS)):
            self.instance.report_run_failed(run, "The process that ran this was stopped.")

    def fetch(self) -> None:
        try:
            self.launch("fetch_pabulib", {"ops": {"pabulib_mirror": {"config": {"fetch": True}}}})
        except HarmError as error:
            self.workshop.tally.failures.append(str(error))

    def study(self, name: str) -> None:
        self.launch(f"{name}_ingest")
        stages = Stages(self.workshop, STUDIES[name])
        keys = self.instance.get_dynamic_partitions(str(steps.partitions(name).name))
        wanted = {item.partition for item in stages.stale("harm", stages.items())}
        wanted |= set(keys) - self.instance.get_materialized_partitions(dg.AssetKey(f"{name}_harm"))
        for first, last in partition_ranges(keys, wanted):
            tags = {"dagster/asset_partition_range_start": first, "dagster/asset_partition_range_end": last}
            known = len(self.workshop.tally.failures)
            self.launch(f"{name}_measure", tags=tags)
            if len(self.workshop.tally.failures) > known:
                # Dagster skips the harm step when an outcome fails, but the other instances must not wait for it.
                items = stages.items(keys[keys.index(first) : keys.index(last) + 1])
                stages.compute("harm", items)
                stages.publish("harm", items)

    def report(self) -> None:
        studies = [name for name in STUDIES if name in self.workshop.settings.studies]
        if not report_is_current(self.workshop.home, studies):
            keys = [f"{name}_{stage}" for name in studies for stage in ("summary", "charts")]
            self.launch("publish_report", asset_selection=[dg.AssetKey(key) for key in (*keys, "report")])


def update(workshop: Workshop, instance: dg.DagsterInstance, studies: Sequence[str], fetch: bool = False) -> None:
    """Ingest, measure and report. Failures of single sources and instances are left in the workshop's tally."""
    run = _Update(workshop, instance)
    gc.freeze()  # The libraries stay loaded, so the collector need not walk them again for each batch of rows.
    run.close_crashed_runs()
    try:
        if fetch:
            run.fetch()
        for name in studies:
            run.study(name)
        run.report()
    except WarehouseBusyError as error:
        # Nothing can be published, but the store can be filled, so that the next run only has to publish.
        workshop.say(f"{error} Computing goes on meanwhile.")
        for name in studies:
            stages = Stages(workshop, STUDIES[name])
            stages.ingest()
            stages.compute("outcomes", stages.items())
            stages.compute("harm", stages.items())
        raise WarehouseBusyError(f"The results are kept but not published: {error}") from None
