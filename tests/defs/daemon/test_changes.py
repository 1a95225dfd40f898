"""What the UI shows stays true while files change, in Chromium and with the real daemon."""

from harm_pipeline import budgeting
from tests.support import clicks
from tests.support.browser import running_ui
from tests.support.dagster import statuses, wait_for_report
from tests.support.homes import SMALL, harm, run_pb, tables, write_elections


def test_one_click_follows_a_new_a_corrected_and_a_removed_file(tmp_path):
    home, source = tmp_path / "home", write_elections(tmp_path / "elections", 4)
    harm("run", "--home", home, "--pabulib", source, *SMALL)
    (source / "town_1.pb").unlink()
    (source / "town_2.pb").write_text(budgeting.generate_election("corrected"))
    (source / "arrived.pb").write_text(budgeting.generate_election("arrived"))
    with running_ui(home) as address:
        clicks.materialize_all(address)
        wait_for_report(address, home, "arrived", ("pb", "report"))
    assert statuses(home, "pb_harm") == dict.fromkeys(["town_0", "town_2", "town_3", "arrived"], "MATERIALIZED")
    run_pb(tmp_path / "fresh", source)
    found, fresh = tables(home), tables(tmp_path / "fresh")
    assert all(found[table] == fresh[table] for table in fresh if table.startswith("pb_"))
