"""`harm ui`: the web server and the daemon, as users leave them running."""

import shutil

import dagster as dg
import pytest

from harm_pipeline import budgeting
from harm_pipeline.defs.automation import daily_fetch
from harm_pipeline.defs.definitions import defs
from harm_pipeline.defs.storage import open_instance
from harm_pipeline.home import Home
from tests.support.browser import browser_page, running_ui
from tests.support.homes import commit, rows, run_pb, tables, wait_for, write_elections


@pytest.fixture(scope="module")
def served(elections, tmp_path_factory):
    home = tmp_path_factory.mktemp("ui") / "home"
    run_pb(home, elections / "town_0.pb")
    settings = Home(home).settings()
    settings.choices("pb").sources = [str(elections)]
    Home(home).save(settings)
    with running_ui(home) as address, open_instance(Home(home)) as instance:
        yield home, address, instance


def after_a_run(instance, launch):
    """Launch something, wait until nothing is going any more, and return the new runs."""
    known = {run.run_id for run in instance.get_runs()}
    launch()

    def finished():
        new = [run for run in instance.get_runs() if run.run_id not in known]
        return all(run.is_finished for run in new) and new

    new = wait_for(finished, pause=1)
    assert [run.status for run in new] == [dg.DagsterRunStatus.SUCCESS] * len(new)
    return new


def test_materialize_a_partition_a_backfill_and_a_dropped_file(served, reference):
    home, address, instance = served
    with browser_page(address) as (page, _):
        materialize = page.get_by_role("button", name="Materialize").first
        launch = page.get_by_role("dialog").get_by_role("button", name="Launch")
        page.goto(f"{address}/assets/pb_elections")
        after_a_run(instance, materialize.click)
        assert len(instance.get_dynamic_partitions("pb_instances")) == 24

        page.goto(f"{address}/assets/pb_harm")
        materialize.click()
        page.get_by_text("Select a partition or create one").click()
        page.get_by_placeholder("Filter partitions").fill("town_9")
        page.get_by_text("Select all (1)").click()
        page.get_by_text("Launch runs to materialize").click()
        after_a_run(instance, launch.click)
        assert rows(home, "SELECT DISTINCT instance FROM pb_harm ORDER BY 1") == [("town_0",), ("town_9",)]

        page.goto(f"{address}/assets/pb_harm")
        materialize.click()
        page.get_by_role("dialog").get_by_role("button", name="All", exact=True).click()
        assert len(after_a_run(instance, launch.click)) == 1
    found = tables(home)
    assert all(found[table] == reference[table] for table in ("pb_outcomes", "pb_harm", "pb_harmed_groups"))

    dropped = Home(home).drop_folder("pb") / "dropped_here.pb"
    after_a_run(instance, lambda: dropped.write_text(budgeting.generate_election("dropped")))
    assert "dropped_here" in Home(home).report.read_text()


def test_the_schedule_is_off_and_a_tick_fetches_and_updates(tmp_path, monkeypatch):
    assert daily_fetch.default_status == dg.DefaultScheduleStatus.STOPPED
    home = Home(tmp_path / "home")
    home.create()
    commit(write_elections(tmp_path / "pabulib" / "pb_files", 2).parent)
    settings = home.settings()
    settings.mirror, settings.workers = str(tmp_path / "pabulib"), 1
    settings.choices("pb")
    home.save(settings)
    monkeypatch.setenv("HARM_HOME", str(home.root))
    with open_instance(home) as instance:
        (request,) = daily_fetch.evaluate_tick(dg.build_schedule_context()).run_requests

        def tick():
            return defs.resolve_job_def("update_everything").execute_in_process(
                request.run_config, instance, raise_on_error=False
            )

        assert tick().success and tick().success
        assert [run.job_name for run in instance.get_runs()].count("pb_measure") == 1
        shutil.rmtree(tmp_path / "pabulib")
        assert not tick().success
    assert rows(home.root, "SELECT count(DISTINCT instance), bool_or(generated) FROM pb_harm") == [(2, False)]
