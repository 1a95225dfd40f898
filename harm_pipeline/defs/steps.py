"""The bodies of the assets: run a stage in the home, and tell Dagster what came of it."""

import base64
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dagster as dg

from harm_pipeline.defs import checks, staleness
from harm_pipeline.defs.conditions import LEFT_UNDONE
from harm_pipeline.defs.config import StudyConfig
from harm_pipeline.defs.internals import DATA_VERSION_TAG, is_from_daemon
from harm_pipeline.defs.keys import Keys
from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.running import reporting
from harm_pipeline.running.drops import survey, watched_state
from harm_pipeline.running.jobs import digest
from harm_pipeline.running.joint import measure_jointly
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.stages import Stages
from harm_pipeline.running.study import AnyStudy, Derived, Item, Joint, Stage
from harm_pipeline.running.worker import code_hash
from harm_pipeline.warehouse import writer
from harm_pipeline.warehouse.connection import reading
from harm_pipeline.warehouse.writer import ContractError

Result = dg.MaterializeResult[None]
Metadata = dict[str, Any]
"""What Dagster shows of a materialisation."""
Events = Iterator[Result | dg.AssetMaterialization | dg.AssetCheckResult]
WATCHED = "drop folder, choices and plugins"
"""The metadata in which an ingest records what the sensor watches."""
_PROBLEMS_LOGGED = 20
"""The table ingest_problems has them all."""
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
        drops = survey(folder, wait_for_quiet=home.unattended or is_from_daemon(context.run))
        watched = watched_state(drops, home.settings, study.name, home.paths.repairs)
        known = len(home.summary.failures)
        stages = Stages(home, study)
        problems = stages.ingest(drops)
        history = stages.publish_ingest(problems)
        staleness.sync(context.instance, stages)
        counts, results = checks.inspected(home.paths, study.tables["ingest"], study.invariants["ingest"])
        failure = next(iter(home.summary.failures[known:]), None)
        set_aside = [str(problem) for problem in problems if problem.severity == "error"]
        for problem in set_aside[:_PROBLEMS_LOGGED]:
            context.log.warning(f"Set aside: {problem}")
        results.append(checks.check_result(checks.ALL_READ, set_aside, dg.AssetCheckSeverity.WARN))
        errors = len(set_aside)
        metadata: Metadata = {
            **counts,
            "dagster/row_count": len(stages.items()),
            **history,
            "set aside": errors,
            **({"set aside: the first": "\n".join(set_aside[:_PROBLEMS_LOGGED])} if set_aside else {}),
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
        staleness.withdraw_other_settings(context.instance, stages)
        choices = home.settings.choices(study.name)
        metadata: Metadata = {"profile": choices.profile, "sources": choices.sources, **study.plan(stages.options)}
    return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(stages.plan_version))


def _show_own_results(
    context: dg.AssetExecutionContext, home: OpenHome, study: AnyStudy, items: Sequence[Item]
) -> None:
    with reading(home.paths.warehouse) as connection:
        results = study.results_by_partition(connection, items)
    for partition, (verdicts, address) in results.items():
        page = dg.MetadataValue.url(f"{home.paths.report.absolute().as_uri()}#{address}")
        context.add_asset_metadata({"in the report": page, **verdicts}, partition_key=partition)


def compute(context: dg.AssetExecutionContext, resource: HomeResource, study: AnyStudy, stage: Stage) -> Events:
    """Compute and publish a stage for the run's partitions."""

    def work(home: OpenHome) -> Ending:
        stages = Stages(home, study)
        items = stages.items(context.partition_keys)
        computed = stages.compute_and_publish(stage, items)
        staleness.withdraw_deleted_rows(context.instance, stages)
        code_version = context.assets_def.get_asset_spec().code_version
        plan_key = dg.AssetKey(Keys.of(study).plan)
        present = staleness.present_tags(context.instance, code_version, [plan_key])
        version = staleness.partition_version_start(present) + digest(
            stages.plan_version, [item.record for item in items]
        )
        if failed := {item.partition for item in stages.failed(stage, items)}:
            # A result would stand for all the step's partitions, so those that succeeded are reported one by one.
            done = (key for key in context.partition_keys if key not in failed)
            tags = present | {DATA_VERSION_TAG: version}
            events = [dg.AssetMaterialization(context.asset_key, partition=key, tags=tags) for key in done]
            return Ending(events, home.summary.failures[-1])
        counts, results = checks.inspected(home.paths, study.tables[stage], study.invariants[stage])
        if stage == "harm":
            _show_own_results(context, home, study, items)
        context.log.info(", ".join(f"{count:,} {what}" for what, count in counts.items()))
        metadata = {"instances computed in the run": len(computed), "instances reused": len(items) - len(computed)}
        return Ending(
            [dg.MaterializeResult(metadata=metadata, check_results=results, data_version=dg.DataVersion(version))]
        )

    return reported(resource, work)


def measure_groups(resource: HomeResource, study: AnyStudy, joint: Joint[Any]) -> Events:
    """Run a study's joint step. A group that fails is told of, but the step goes on, as the report is in the same run."""

    def work(home: OpenHome) -> Ending:
        subjects = Stages(home, study).joint_subjects()
        found = measure_jointly(joint, subjects, home)
        writer.replace_tables(home.paths.warehouse, study.name, found.frames, kind=joint.kind)
        counts, results = checks.inspected(home.paths, joint.tables, joint.invariants)
        if subjects:
            anew = len(found.computed - found.failed)
            note = f"{joint.title.capitalize()}: {len(subjects):,}, of which {anew:,} judged anew."
            home.summary.notes[study.name].append(note)
        metadata: Metadata = {
            **counts,
            "dagster/row_count": found.frames[joint.tables[0]].height,
            f"{joint.title} computed in the run": sorted(found.computed),
            LEFT_UNDONE: len(found.failed),
        }
        version = dg.DataVersion(digest([frame.rows() for frame in found.frames.values()]))
        return Ending([dg.MaterializeResult(metadata=metadata, check_results=results, data_version=version)])

    return reported(resource, work)


def _row_counts(frames: writer.Frames) -> Metadata:
    counts = {f"rows in {contract.table()}": frame.height for contract, frame in frames.items()}
    return {**counts, "dagster/row_count": next(iter(counts.values()))}


def summarise(context: dg.AssetExecutionContext, resource: HomeResource, study: AnyStudy) -> Result:
    """Publish a study's summary tables and findings. Their version is that of the instances and results behind them."""
    with resource.open() as home:
        frames = reporting.summarise(home, study)
        results = reporting.results_version(home, study)
    inputs = [staleness.data_version(context.instance, dg.AssetKey(name)) for name in Keys.of(study).summarised]
    version = digest(results, inputs, code_hash())
    metadata: Metadata = _row_counts(frames) | study.summary_metadata(frames)
    return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(version))


def derive(resource: HomeResource, study: AnyStudy, derived: Derived) -> Result:
    """Publish a study's further tables."""
    with resource.open() as home:
        return dg.MaterializeResult(metadata=_row_counts(reporting.derive(home, study, derived)))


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
