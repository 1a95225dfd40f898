"""The sensors, left alone with the real daemon."""

import os
import time

import duckdb

from harm_pipeline import budgeting
from harm_pipeline.home import Home
from tests.support.browser import graphql, running_ui
from tests.support.dagster import assert_shown_is_stored, is_quiet, run_tags, statuses, wait_for_report
from tests.support.homes import run_pb, wait_for, write_elections

CHOKES = """
import numpy as np
from harm_pipeline import budgeting

def nothing(profile, options):
    assert len(profile.values.costs) != 3, "cannot do three projects"
    return np.zeros(len(profile.values.costs), dtype=bool), None

budgeting.RULES["nothing"] = budgeting.BudgetingRule(nothing)
"""
_TICKS = """query($name: String!) {sensorOrError(sensorSelector: {repositoryName: "__repository__",
    repositoryLocationName: "harm_pipeline", sensorName: $name}) {... on Sensor {sensorState {ticks {status}}}}}"""


def failures(address):
    return len(run_tags(address, "FAILURE"))


def test_a_dropped_file_is_published_once_the_warehouse_is_free_and_one_that_always_fails_is_given_up(tmp_path):
    home, plugin = tmp_path / "home", tmp_path / "chokes.py"
    plugin.write_text(CHOKES)
    run_pb(home, write_elections(tmp_path / "elections", 1), "--plugin", plugin, "--workers=1")
    folder = Home(home).drop_folder("pabulib")
    with running_ui(home, env=os.environ | {"HARM_LOCK_WAIT": "2", "HARM_RETRY_PAUSES": "1"}) as address:
        with duckdb.connect(home / "harm.duckdb"):
            (folder / "dropped_here.pb").write_text(budgeting.generate_election("dropped"))
            wait_for(lambda: failures(address), pause=1)
            time.sleep(25)  # Two ticks, on which the one further attempt must not be spent.
            assert failures(address) == 1
        wait_for_report(address, home, "dropped_here")

        (folder / "chokes.pb").write_text(budgeting.generate_election("chokes", projects=3))
        wait_for(lambda: failures(address) == 3 and is_quiet(address), seconds=400, pause=2)
        wait_for(lambda: "1 have no results yet" in Home(home).report.read_text() and is_quiet(address), pause=2)
        settled = len(run_tags(address))
        time.sleep(25)
        assert len(run_tags(address)) == settled and failures(address) == 3
        for sensor in ("dropped_files", "keep_up_to_date"):
            ticks = graphql(address, _TICKS, name=sensor)["sensorOrError"]["sensorState"]["ticks"]
            assert ticks and "FAILURE" not in {tick["status"] for tick in ticks}
    assert statuses(home, "pb_outcomes") == {
        "town_0": "MATERIALIZED",
        "dropped_here": "MATERIALIZED",
        "chokes": "FAILED",
    }
    assert_shown_is_stored(home)
