"""The real daemon, left alone: an update arrives, it is killed, and a run fails."""

import json
import os
import shutil
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil

from harm_pipeline.home import Home
from tests.support import clicks
from tests.support.browser import graphql, running_ui
from tests.support.dagster import run_tags, runs, wait_for_report
from tests.support.homes import commit, harm, rows, run_pb, tables, wait_for, write_elections

WAITS = """
import os, pathlib, time
import numpy as np
from harm_pipeline import budgeting

def nothing(profile, options):
    while (folder := pathlib.Path({folder!r})).joinpath("wait").exists():
        folder.joinpath("waiting").write_text(str(os.getpid()))
        time.sleep(0.2)
    return np.zeros(len(profile.values.costs), dtype=bool), None

budgeting.RULES["nothing"] = budgeting.BudgetingRule(nothing)
"""
SENSORS = "{repositoriesOrError {... on RepositoryConnection {nodes {sensors {name sensorState {status}}}}}}"


def running_sensors(address):
    (repository,) = graphql(address, SENSORS)["repositoriesOrError"]["nodes"]
    return {sensor["name"] for sensor in repository["sensors"] if sensor["sensorState"]["status"] == "RUNNING"}


@contextmanager
def webhook():
    """A server on the loopback that refuses the first message, and the messages that it took."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200 if received[1:] else 503)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hook", received
        server.shutdown()


def test_the_real_update_arrives_unasked_and_its_changes_are_listed(unpacked, tmp_path):
    update, repository, home = unpacked("pabulib-update"), tmp_path / "pabulib", tmp_path / "home"
    commit(shutil.copytree(update / "before", repository / "pb_files").parent)
    harm("fetch", "--home", home, "--url", repository)
    harm("run", "--home", home, "--only", "pb", "--workers=1")
    shutil.rmtree(repository / "pb_files")
    commit(shutil.copytree(update / "after", repository / "pb_files").parent)
    with running_ui(home, env=os.environ | {"HARM_FETCH_CRON": "* * * * *"}) as address:
        assert running_sensors(address) == {"keep_up_to_date", "dropped_files", "housekeeping"}
        assert not clicks.flip_schedule(address, "daily_fetch")  # The schedule was off.
        wait_for(lambda: any("dagster/schedule_name" in tags for tags in run_tags(address)), pause=2)
        assert clicks.flip_schedule(address, "daily_fetch")
        wait_for_report(address, home, "4 added, 4 changed, 4 removed and 4 renamed")
    before, after = (
        {path.stem: path.read_bytes() for path in (update / state).iterdir()} for state in ("before", "after")
    )
    listed = rows(home, "SELECT instance, change, former_instance FROM pb_changes WHERE revision = 2")
    assert {name for name, change, _ in listed if change == "changed"} == {
        n for n in before if after.get(n, before[n]) != before[n]
    }
    assert {name for name, change, _ in listed if change in ("added", "renamed")} == after.keys() - before.keys()
    assert {
        former or name for name, change, former in listed if change in ("removed", "renamed")
    } == before.keys() - after.keys()
    assert all(before[former] == after[name] for name, _, former in listed if former)
    assert rows(home, "SELECT count(*), count(DISTINCT git_commit) FROM pb_revisions") == [(2, 2)]
    run_pb(tmp_path / "fresh", update / "after")
    assert tables(home) == tables(tmp_path / "fresh")


def test_runs_that_lose_their_process_are_closed_reported_and_made_again(tmp_path):
    home, plugin, waiting = tmp_path / "home", tmp_path / "waits.py", tmp_path / "waiting"
    plugin.write_text(WAITS.format(folder=str(tmp_path)))
    source = write_elections(tmp_path / "elections", 2)
    options = ("--plugin", plugin, "--workers=1")
    run_pb(tmp_path / "fresh", source, *options)
    late = (source / "town_1.pb").rename(tmp_path / "town_1.pb")
    run_pb(home, source, *options)
    (tmp_path / "wait").touch()
    with webhook() as (hook, received):
        environment = os.environ | {"HARM_FAILURE_WEBHOOK": hook, "no_proxy": "127.0.0.1"}
        with running_ui(home, env=environment) as address:
            assert "failure_webhook" in running_sensors(address)
            shutil.copy(late, Home(home).drop_folder("pabulib"))
            first = int(wait_for(lambda: waiting.exists() and waiting.read_text(), seconds=400))
            psutil.Process(first).kill()
            wait_for(lambda: waiting.read_text() not in ("", str(first)) and received[1:], seconds=400)
    assert received[0] == received[1] and "was stopped" in received[0]["text"]
    (tmp_path / "wait").unlink()  # The daemon has been killed in the middle of the second attempt.
    assert "left open" in harm("run", "--home", home, "--only", "pb", "--workers=1").stderr
    assert tables(home) == tables(tmp_path / "fresh") and all(run.is_finished for run in runs(home))
