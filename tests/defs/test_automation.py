"""What Dagster shows and asks for after each kind of change, tick by tick and without a daemon."""

import shutil

import dagster as dg
import pytest

from harm_pipeline import budgeting
from harm_pipeline.defs.assets import KEYS
from harm_pipeline.defs.automation import daily_fetch, dropped_files
from harm_pipeline.defs.definitions import defs
from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.defs.storage import open_instance
from harm_pipeline.home import Home
from harm_pipeline.running import drops
from harm_pipeline.studies.budgeting.study import BudgetingStudy
from harm_pipeline.warehouse.invariants import Invariant
from tests.support.dagster import assert_shown_is_stored, materialize, requested, runs, statuses
from tests.support.homes import commit, rows, run_pb, write_elections

TOWNS = {"town_0", "town_1", "town_2"}
REPORTING = {
    name: {None} for name in ("pb_whole_vote_grades", "pb_summary", "pb_standing_summary", "pb_charts", "report")
}


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("automation")
    run_pb(folder / "home", write_elections(folder / "source", 3))
    return folder


@pytest.fixture
def home(ran):
    """An up-to-date home. It and its source are put back afterwards, since the home knows the source's path."""
    kept = shutil.copytree(ran, ran.with_name("kept"))
    yield ran / "home"
    shutil.rmtree(ran)
    kept.rename(ran)


def change(home, **changes):
    settings = Home(home).settings()
    settings.choices("pb").changes |= changes
    Home(home).save(settings)


def test_nothing_is_asked_for_in_a_new_home_or_after_an_ingest_that_finds_no_change(home, tmp_path, monkeypatch):
    Home(tmp_path).create()
    assert requested(tmp_path, monkeypatch)[0] == {}
    assert materialize(home, "pb_ingest").success and requested(home, monkeypatch)[0] == {}
    Home(home).report.unlink()
    assert requested(home, monkeypatch)[0] == {"report": {None}}


def test_an_outcome_under_a_new_setting_takes_its_harm_off_the_ui_too(home, monkeypatch):
    change(home, epsilon=0.5)
    assert materialize(home, "pb_measure", ["pb_outcomes"], "town_1").success
    assert statuses(home, "pb_harm") == dict.fromkeys(TOWNS, "MATERIALIZED") | {"town_1": "MISSING"}
    assert_shown_is_stored(home)
    assert requested(home, monkeypatch)[0] == {"pb_harm": {"town_1"}}
    materialize(home, "publish_report", ["report"])
    top = " ".join(Home(home).report.read_text().split("</h1>")[1][:500].split())
    assert (
        "Of 3 ingested instances in participatory budgeting, 1 have no results yet, and 2 have results from earlier"
        in top
    )

    change(home, epsilon=0.01)  # Back again, before any ingest saw the change.
    materialize(home, "pb_ingest")
    assert requested(home, monkeypatch)[0] == {"pb_outcomes": {"town_1"}, "pb_harm": {"town_1"}}


def test_a_report_that_is_written_before_the_charts_have_caught_up_says_so(home):
    change(home, epsilon=0.5)
    for town in TOWNS:
        materialize(home, "pb_measure", partition=town)
    for assets, is_behind in (
        (["pb_charts", "report"], True),
        (["pb_summary", "report"], True),
        (["pb_charts", "report"], False),
    ):
        materialize(home, "publish_report", assets)
        assert ("participatory budgeting lack its latest results" in Home(home).report.read_text()) == is_behind


def test_a_setting_from_the_launchpad_makes_every_partition_unsynced_and_keeps_its_rows(home, monkeypatch):
    config = {"ops": {"pb_elections": {"config": {"settings": {"constraints": "budget"}}}}}
    materialize(home, "pb_ingest", ["pb_elections"], config=config)
    assert requested(home, monkeypatch)[0] == {"pb_plan": {None}}
    materialize(home, "pb_ingest", ["pb_plan"])
    assert requested(home, monkeypatch)[0] == {"pb_outcomes": TOWNS, "pb_harm": TOWNS}
    assert set(statuses(home, "pb_harm").values()) == {"MATERIALIZED"}
    assert_shown_is_stored(home)


@pytest.mark.parametrize("config", [{"sources": ["nowhere"]}, {"settings": {"work_limit": 0}}])
def test_a_wrong_choice_in_the_launchpad_fails_and_is_not_remembered(home, config):
    before = Home(home).settings()
    assert not materialize(home, "pb_ingest", config={"ops": {"pb_elections": {"config": config}}}).success
    assert Home(home).settings() == before


def test_only_the_files_that_changed_are_asked_for_and_one_that_comes_back_starts_as_missing(home, monkeypatch):
    source = home.with_name("source")
    (source / "town_0.pb").rename(home / "away.pb")
    materialize(home, "pb_ingest")
    assert requested(home, monkeypatch)[0] == REPORTING
    (home / "away.pb").rename(source / "town_0.pb")
    (source / "town_2.pb").write_text(budgeting.generate_election("corrected"))
    materialize(home, "pb_ingest")
    assert statuses(home, "pb_harm") == {"town_0": "MISSING", "town_1": "MATERIALIZED", "town_2": "MISSING"}
    assert requested(home, monkeypatch)[0] == {asset: {"town_0", "town_2"} for asset in ("pb_outcomes", "pb_harm")}


def test_a_deleted_warehouse_is_missing_in_the_ui_after_the_next_ingest(home):
    Home(home).warehouse.unlink()
    materialize(home, "pb_ingest")
    assert set(statuses(home, "pb_outcomes").values()) == {"MISSING"}


def test_the_same_request_is_repeated_only_a_few_times_and_not_after_a_cancel(home, monkeypatch):
    Home(home).report.unlink()
    monkeypatch.setenv("HARM_RETRY_PAUSES", "0,0")
    asked, cursors = [], [None]
    for _ in range(5):
        wanted, cursor = requested(home, monkeypatch, cursors[-1])
        asked.append(bool(wanted))
        cursors.append(cursor)
    assert asked == [True, True, True, False, False]
    with open_instance(Home(home)) as instance:
        job = defs.resolve_job_def("publish_report").get_subset(asset_selection={dg.AssetKey("report")})
        instance.report_run_canceled(instance.create_run_for_job(job, asset_selection={dg.AssetKey("report")}))
    assert requested(home, monkeypatch, cursors[1])[0] == {}


def test_a_failed_check_holds_back_the_summary_and_is_run_again(home, monkeypatch):
    name = BudgetingStudy.invariants["harm"][0].name
    broken = (Invariant(name, "", "SELECT instance FROM pb_elections"), *BudgetingStudy.invariants["harm"][1:])
    monkeypatch.setitem(BudgetingStudy.invariants, "harm", broken)
    assert not materialize(home, "pb_measure", ["pb_harm"], "town_0").success
    wanted, cursor = requested(home, monkeypatch)
    assert wanted == {"pb_harm": TOWNS} and requested(home, monkeypatch, cursor)[0] == {}


def test_rows_that_break_their_contract_fail_the_check(home, monkeypatch):
    change(home, work_limit=999)
    rows_of = BudgetingStudy.outcome_rows
    monkeypatch.setattr(
        BudgetingStudy, "outcome_rows", lambda self, case, result: rows_of(self, case, result | {"cost": -1})
    )
    (check,) = materialize(home, "pb_measure", ["pb_outcomes"], "town_0").get_asset_check_evaluations()
    assert (check.check_name, check.passed) == ("contracts", False)
    assert rows(home, "SELECT min(cost) > 0 FROM pb_outcomes") == [(True,)]


def test_the_sensor_asks_until_an_ingest_has_read_the_drop_and_then_gives_up_saying_so(home, monkeypatch):
    monkeypatch.setattr(drops, "QUIET_SECONDS", 0)
    monkeypatch.setenv("HARM_RETRY_PAUSES", "0")

    def tick(cursor=None):
        with open_instance(Home(home)) as instance:
            return dropped_files(dg.build_sensor_context(instance, cursor), home=HomeResource(path=str(home)))

    assert not tick().run_requests
    (Home(home).drop_folder("pabulib") / "new.pb").write_text(budgeting.generate_election("new"))
    second = tick(tick().cursor)
    assert second.run_requests[0].asset_selection == [dg.AssetKey("pb_elections"), dg.AssetKey("pb_plan")]
    assert "2 attempts have failed" in tick(second.cursor).skip_reason.skip_message
    materialize(home, "pb_ingest")
    assert "Nothing new" in tick(second.cursor).skip_reason.skip_message


def test_released_names_and_the_job_that_needs_no_daemon_keep_working(tmp_path, monkeypatch):
    jobs = {f"{study}_{step}" for study in KEYS for step in ("ingest", "measure")} | {"publish_report", "fetch_pabulib"}
    assert jobs <= {job.name for job in defs.resolve_all_job_defs()}
    assert daily_fetch.default_status == dg.DefaultScheduleStatus.STOPPED
    home = Home(tmp_path / "home")
    home.create()
    commit(write_elections(tmp_path / "pabulib" / "pb_files", 2).parent)
    settings = home.settings()
    settings.mirror, settings.workers = str(tmp_path / "pabulib"), 1
    home.save(settings)
    monkeypatch.setenv("HARM_HOME", str(home.root))
    config = {"ops": {"update_home": {"config": {"fetch": True, "studies": ["pb"]}}}}
    with open_instance(home) as instance:

        def update():
            return defs.resolve_job_def("update_everything").execute_in_process(config, instance, raise_on_error=False)

        assert update().success and update().success
        assert [run.job_name for run in runs(home.root)].count("pb_measure") == 1
        shutil.rmtree(tmp_path / "pabulib")
        assert not update().success
    assert rows(home.root, "SELECT count(DISTINCT instance), bool_or(generated) FROM pb_harm") == [(2, False)]
