"""The daily fetch, in Chromium and with the real daemon."""

import os

from harm_pipeline import budgeting
from tests.support import clicks
from tests.support.browser import running_ui
from tests.support.dagster import run_tags, wait_for_report
from tests.support.homes import commit, harm, rows, wait_for, write_elections


def test_the_schedule_is_off_and_once_turned_on_fetches_by_the_daemons_clock(tmp_path):
    home, repository = tmp_path / "home", tmp_path / "pabulib"
    commit(write_elections(repository / "pb_files", 1).parent)
    harm("fetch", "--home", home, "--url", repository)
    harm("run", "--home", home, "--only", "pb", "--workers=1")
    (repository / "pb_files" / "overnight.pb").write_text(budgeting.generate_election("overnight"))
    commit(repository)
    with running_ui(home, env=os.environ | {"HARM_FETCH_CRON": "* * * * *"}) as address:
        assert not clicks.flip_schedule(address, "daily_fetch")
        wait_for(lambda: any("dagster/schedule_name" in tags for tags in run_tags(address)), pause=2)
        assert clicks.flip_schedule(address, "daily_fetch")
        wait_for_report(address, home, "overnight")
    assert rows(home, "SELECT count(DISTINCT instance) FROM pb_harm") == [(2,)]
