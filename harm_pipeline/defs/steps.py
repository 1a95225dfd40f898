"""The bodies of the assets: run a stage in the home, and tell Dagster what came of it."""

import base64
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dagster as dg

from harm_pipeline.defs import checks, partitions, versions
from harm_pipeline.defs.config import StudyConfig
from harm_pipeline.defs.internals import DATA_VERSION_TAG
from harm_pipeline.defs.keys import Keys
from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.errors import HarmError
from harm_pipeline.running import reporting
from harm_pipeline.running.drops import survey, watched_state
from harm_pipeline.running.jobs import digest
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.stages import Stages
from harm_pipeline.running.study import AnyStudy, Stage
from harm_pipeline.running.worker import code_hash
from harm_pipeline.warehouse.writer import ContractError

Result = dg.MaterializeResult[None]
Metadata = dict[str, Any]
"""What Dagster shows of a materialisation."""
Events = Iterator[Result | dg.AssetMaterialization | dg.AssetCheckResult]
WATCHED = "drop folder, choices and plugins"
"""The metadata in which an ingest records what the sensor watches."""
_DAEMON_TAGS = ("dagster/sensor_name", "dagster/schedule_name")
_PREVIEWS = 2
"""Each is kept in Dagster's event log at every materialisation."""


@dataclass
class Ending:
    """What a step has achieved, and what it has failed at."""

    events: Sequence[Result | dg.AssetMaterialization]
    failure: str | None = None


def reported(resource: HomeResource, work: Callable[[OpenHome], Ending]) -> Events:
    """Work in the home. What succeeded is reported before the step fails for the rest."""
    try:
        with resource.open() as home:
            ending = home.mending(lambda: work(home))
    except ContractError as error:
        yield checks.check_result(checks.CONTRACTS, [str(error)])
        raise
    yield from ending.events
    if ending.failure:
        raise HarmError(ending.failure)


def ingest(context: dg.AssetExecutionContext, resource: HomeResource, study: AnyStudy, config: StudyConfig) -> Events:
    """Read and validate a study's sources, publish them, and bring its partitions in step."""

    def work(home: OpenHome) -> Ending:
        config.remember(home, study)
        folder = home.paths.drop_folder(study.drop_folder)
        folder.mkdir(parents=True, exist_ok=True)
        drops = survey(folder, wait_for_quiet=home.unattended or any(tag in context.run.tags for tag in _DAEMON_TAGS))
        watched = watched_state(drops, home.settings, study.name, home.paths.repairs)
        known = len(home.summary.failures)
        stages = Stages(home, study)
        problems = stages.ingest(drops)
        history = stages.publish_ingest(problems)
        partitions.sync(context.instance, stages)
        counts, results = checks.inspected(home.paths, study.tables["ingest"], study.invariants["ingest"])
        failure = next(iter(home.summary.failures[known:]), None)
        errors = sum(p.severity == "error" for p in problems)
        metadata: Metadata = {
            **counts,
            "dagster/row_count": len(stages.items()),
            **history,
            "set aside": errors,
            "warnings": len(problems) - errors,
            "notes": home.summary.notes[study.name],
            WATCHED: "" if failure else watched,
        }
        version = digest(sorted(stages.published("ingest").items()), [*map(str, problems)], stages.plan_version)
        return Ending(
            [dg.MaterializeResult(metadata=metadata, check_results=results, data_version=dg.DataVersion(version))],
            failure,
        )

    return reported(resource, work)


def plan(context: dg.AssetExecutionContext, resource: HomeResource, study: AnyStudy) -> Result:
    """Give Dagster the settings and the rules as a data version. A new one makes every partition unsynced."""
    with resource.open() as home:
        stages = Stages(home, study)
        keys = Keys.of(study)
        if versions.data_version(context.instance, dg.AssetKey(keys.plan)) == stages.plan_version:
            # Rows from settings that were in force only between two plans look synced to Dagster, and are not.
            partitions.withdraw(context.instance, keys, keys.outcomes, stages.unpublished("outcomes", stages.items()))
            partitions.withdraw(context.instance, keys, keys.harm, stages.unpublished("harm", stages.items()))
        choices = home.settings.choices(study.name)
        metadata: Metadata = {"profile": choices.profile, "sources": choices.sources, **study.plan(stages.options)}
    return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(stages.plan_version))


def compute(context: dg.AssetExecutionContext, resource: HomeResource, study: AnyStudy, stage: Stage) -> Events:
    """Compute and publish a stage for the run's partitions."""

    def work(home: OpenHome) -> Ending:
        stages = Stages(home, study)
        items = stages.items(context.partition_keys)
        computed = stages.compute_and_publish(stage, items)
        partitions.withdraw_deleted_rows(context.instance, stages)
        code_version = context.assets_def.get_asset_spec().code_version
        plan_key = dg.AssetKey(Keys.of(study).plan)
        present = versions.present_tags(context.instance, code_version, [plan_key])
        version = versions.partition_version_start(present) + digest(
            stages.plan_version, [item.record for item in items]
        )
        if failed := {item.partition for item in stages.failed(stage, items)}:
            # A result would stand for all the step's partitions, so those that succeeded are reported one by one.
            done = (key for key in context.partition_keys if key not in failed)
            tags = present | {DATA_VERSION_TAG: version}
            events = [dg.AssetMaterialization(context.asset_key, partition=key, tags=tags) for key in done]
            return Ending(events, home.summary.failures[-1])
        counts, results = checks.inspected(home.paths, study.tables[stage], study.invariants[stage])
        metadata = {
            "instances computed in the run": len(computed),
            "instances reused": len(items) - len(computed),
        } | counts
        return Ending(
            [dg.MaterializeResult(metadata=metadata, check_results=results, data_version=dg.DataVersion(version))]
        )

    return reported(resource, work)


def summarise(context: dg.AssetExecutionContext, resource: HomeResource, study: AnyStudy) -> Result:
    """Publish a study's summary tables and findings. Their version is that of the instances and results behind them."""
    with resource.open() as home:
        frames = reporting.summarise(home, study)
        results = reporting.results_version(home, study)
    inputs = [versions.data_version(context.instance, dg.AssetKey(name)) for name in Keys.of(study).summarised]
    version = digest(results, inputs, code_hash())
    counts = {f"rows in {contract.table()}": frame.height for contract, frame in frames.items()}
    metadata: Metadata = {**counts, "dagster/row_count": next(iter(counts.values())), **study.summary_metadata(frames)}
    return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(version))


def draw(resource: HomeResource, study: AnyStudy) -> Result:
    """Draw a study's charts, and show the first ones in the UI."""
    with resource.open() as home:
        pictures = reporting.draw(home, study)
        images = [base64.b64encode(picture.read_bytes()).decode() for picture in pictures[:_PREVIEWS]]
    preview = "\n\n".join(f"![chart](data:image/png;base64,{image})" for image in images)
    folder = dg.MetadataValue.path(home.paths.report.parent / "charts")
    return dg.MaterializeResult(
        metadata={"charts": len(pictures), "folder": folder, "preview": dg.MetadataValue.md(preview)}
    )
