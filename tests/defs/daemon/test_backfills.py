"""Backfills and changed settings, in Chromium and with the real daemon."""

from harm_pipeline.home import Home
from tests.support import clicks
from tests.support.browser import running_ui
from tests.support.dagster import assert_shown_is_stored, run_tags, statuses, wait_for_report
from tests.support.homes import rows, run_pb, wait_for, write_elections


def test_a_scattered_backfill_takes_a_run_for_each_stretch_and_a_changed_setting_reaches_every_partition(tmp_path):
    home = tmp_path / "home"
    run_pb(home, write_elections(tmp_path / "elections", 4))
    with running_ui(home) as address:
        clicks.backfill(address, "pb_harm", ["town_0", "town_1", "town_3"])

        def backfilled():
            return [tags for tags in run_tags(address, "SUCCESS") if "dagster/backfill" in tags]

        wait_for(lambda: len(backfilled()) == 2, seconds=400, pause=2)
        ends = [[tags[f"dagster/asset_partition_range_{end}"] for end in ("start", "end")] for tags in backfilled()]
        assert sorted(ends) == [["town_0", "town_1"], ["town_3", "town_3"]]

        settings = Home(home).settings()
        settings.choices("pb").changes["epsilon"] = 0.25
        Home(home).save(settings)
        epsilons = "SELECT epsilon, count(DISTINCT instance) FROM pb_harm WHERE utility = 'approval' GROUP BY ALL"
        wait_for(lambda: rows(home, epsilons) == [(0.25, 4)], seconds=400, pause=2)
        wait_for_report(address, home, "town_3")
    assert set(statuses(home, "pb_harm").values()) == {"MATERIALIZED"}
    assert_shown_is_stored(home)
