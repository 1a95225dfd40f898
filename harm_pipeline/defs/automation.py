"""The job that updates everything, its daily schedule, and the sensor for dropped files."""

import json

import dagster as dg

from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.defs.update import update
from harm_pipeline.home import Home
from harm_pipeline.running.drops import survey
from harm_pipeline.running.tally import tally_lines
from harm_pipeline.studies import STUDIES
from harm_pipeline.studies.base import digest


class UpdateConfig(dg.Config):
    """Which studies to update; by default those that the home has run, or all in a new home."""

    studies: list[str] = []  # noqa: RUF012
    fetch: bool = False


@dg.op
def update_home(context: dg.OpExecutionContext, config: UpdateConfig, home: HomeResource) -> None:
    """Launch the asset jobs in order, for what is stale."""
    with home.workshop() as workshop:
        wanted = config.studies or list(workshop.settings.studies) or list(STUDIES)
        studies = [name for name in STUDIES if name in wanted or (config.fetch and name == "pb")]
        workshop.being_written = frozenset(survey(workshop.home)[1])
        update(workshop, context.instance, studies, config.fetch)
        context.log.info("\n".join(tally_lines(workshop, studies)))
        if workshop.tally.failures:
            raise dg.Failure(workshop.tally.failures[0])


@dg.job(executor_def=dg.in_process_executor)
def update_everything() -> None:
    """Ingest, measure what is new and rewrite the report, as `harm run` does."""
    update_home()


daily_fetch = dg.ScheduleDefinition(
    name="daily_fetch",
    description="Fetch Pabulib and update everything. It uses the network, so it is off until you turn it on.",
    job=update_everything,
    cron_schedule="17 3 * * *",
    run_config=dg.RunConfig(ops={"update_home": UpdateConfig(fetch=True)}),
    default_status=dg.DefaultScheduleStatus.STOPPED,
)


@dg.sensor(job=update_everything, minimum_interval_seconds=10, default_status=dg.DefaultSensorStatus.RUNNING)
def dropped_files(context: dg.SensorEvaluationContext, home: HomeResource) -> dg.RunRequest | dg.SkipReason:
    """Update a study when files come, change or go in its input folder. Files still being written are left alone."""
    settled, _ = survey(Home.find(home.path))
    seen = json.loads(context.cursor or "{}")
    now = {study: {name: digest(files) for name, files in entries.items()} for study, entries in settled.items()}
    changed = [study for study in now if now[study] != seen.get(study, {})]
    if not changed:
        return dg.SkipReason("Nothing new in the input folders.")
    context.update_cursor(json.dumps(now))
    return dg.RunRequest(run_config=dg.RunConfig(ops={"update_home": UpdateConfig(studies=changed)}))
