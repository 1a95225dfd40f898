"""When Dagster materialises an asset by itself.

These conditions ask what is so now, not what changed since the last tick. So they lose nothing while the daemon is
down, and ``harm run`` can evaluate the same ones without a daemon.
"""

from collections.abc import Sequence
from typing import cast

import dagster as dg

from harm_pipeline.defs import staleness
from harm_pipeline.defs.internals import Evaluation, Fact, last_run
from harm_pipeline.defs.retries import Attempts
from harm_pipeline.home import Home
from harm_pipeline.report.figures import are_sound, is_whole
from harm_pipeline.running.jobs import digest
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.studies.registry import STUDIES

Condition = dg.AutomationCondition
LEFT_UNDONE = "failed, and tried again after the next ingest"
"""The metadata in which an asset counts the parts that it went on without."""


def _home() -> Home:
    return opened.paths if (opened := OpenHome.current()) else Home.find()


def _attempt_is_due(asset: Evaluation) -> bool:
    """New work, or work that failed and is due for one of a few more attempts. Cancelled work is left alone.

    Dagster's own retries repeat a run at once, and would spend every attempt on a warehouse that is still held.
    """
    inputs = [
        staleness.latest_id(asset.instance, parent)
        if is_partitioned
        else staleness.data_version(asset.instance, parent)
        for parent, is_partitioned in asset.parents.items()
    ]
    work = digest(sorted(asset.candidates), inputs, asset.code_version)
    run = last_run(asset.instance, asset.key)
    attempts = Attempts.model_validate_json(asset.cursor or "{}")
    ending = run.status if run and run.run_id != attempts.run_before else None
    if attempts.work != work or ending == dg.DagsterRunStatus.SUCCESS:
        attempts = Attempts(work=work)
    elif ending == dg.DagsterRunStatus.CANCELED or attempts.obstacle(_home()):
        return False
    asset.cursor = attempts.one_more(run.run_id if run else None).model_dump_json()
    return True


def _home_is_open_here(_: Evaluation) -> bool:
    """Under ``harm run``. Any other run that is going only waits for the home."""
    return OpenHome.current() is not None


def _home_is_busy(_: Evaluation) -> bool:
    return _home().is_busy()


def _report_is_gone(_: Evaluation) -> bool:
    report = _home().report
    return not is_whole(report) or not all(are_sound(report.parent / "charts", study) for study in STUDIES)


def _left_something_undone(asset: Evaluation) -> bool:
    """Once for each later run of an input, so that what always fails is not asked for without end."""
    record = staleness.latest(asset.instance, asset.key)
    if record is None or record.asset_materialization is None:
        return False
    undone = record.asset_materialization.metadata.get(LEFT_UNDONE)
    if undone is None or not undone.value:
        return False
    return any(staleness.latest_id(asset.instance, parent) > record.storage_id for parent in asset.parents)


_A_CHECK_FAILED = Condition.any_checks_match(Condition.check_failed(), blocking_only=True)
_COMING = Condition.will_be_requested()
_OUT_OF_DATE = (
    Condition.missing()
    | Condition.execution_failed()
    | Fact(staleness.unsynced)
    | _A_CHECK_FAILED
    | Condition.any_deps_match(_COMING)
).with_label("out_of_date")
_NOTHING_GOING = (
    Fact(_home_is_open_here) | (~Condition.in_progress() & ~Condition.any_deps_in_progress() & ~Fact(_home_is_busy))
).with_label("nothing_going")
_NO_FAILED_CHECK_UPSTREAM = (~Condition.any_deps_match(_A_CHECK_FAILED & ~_COMING)).with_label(
    "no_failed_check_upstream"
)


def _when(wanted: Condition[dg.AssetKey]) -> Condition[dg.AssetKey]:
    ready = ~Fact(Evaluation.upstream_needs_an_earlier_run) & _NO_FAILED_CHECK_UPSTREAM & _NOTHING_GOING
    return wanted & ready & Fact(_attempt_is_due)


def once_started() -> Condition[dg.AssetKey]:
    """For an ingest. A study starts only when somebody asks, and then follows new code and new upstream data."""
    return _when(Fact(staleness.unsynced))


def _lacks_input(may_be_missing: Sequence[str]) -> Condition[dg.AssetKey]:
    lacking = Condition.any_deps_match(Condition.missing() & ~_COMING)
    if may_be_missing:
        lacking = lacking.ignore(dg.AssetSelection.assets(*may_be_missing))
    return cast("Condition[dg.AssetKey]", lacking)


def after_inputs(*may_be_missing: str) -> Condition[dg.AssetKey]:
    """Keep an asset up to date once its inputs are there, but for the named ones."""
    return _when(_OUT_OF_DATE & ~_lacks_input(may_be_missing))


def after_inputs_or_undone(*may_be_missing: str) -> Condition[dg.AssetKey]:
    """For an asset that reports ``LEFT_UNDONE`` and does not fail."""
    return _when((_OUT_OF_DATE | Fact(_left_something_undone)) & ~_lacks_input(may_be_missing))


def after_ingest() -> Condition[dg.AssetKey]:
    """For a plan. One that was left undone by a failed ingest waits for the next ingest."""
    return _when(
        _OUT_OF_DATE & ~Condition.any_deps_match((Condition.missing() | Condition.execution_failed()) & ~_COMING)
    )


def after_any_input() -> Condition[dg.AssetKey]:
    """For the report, which shows the studies that have run. It waits for a study that is being measured."""
    has_input = Condition.any_deps_match(~Condition.missing() | _COMING)
    measuring = Condition.any_deps_match(Condition.any_deps_match(Condition.any_deps_in_progress()))
    return _when((_OUT_OF_DATE | Fact(_report_is_gone)) & has_input & (Fact(_home_is_open_here) | ~measuring))
