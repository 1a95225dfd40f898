"""Workers that join a Dask cluster late, or run other code."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

import harm_pipeline
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.running import pool
from harm_pipeline.running.jobs import Job, Task
from harm_pipeline.running.worker import Reply
from tests.support.browser import kill_tree
from tests.support.homes import accepts, free_port, wait_for

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """The address of a cluster with one thread, and a way to add a worker."""
    port, processes = free_port(), []
    address = f"tcp://127.0.0.1:{port}"

    def start(*command, **variables):
        options = {"cwd": tmp_path, "env": os.environ | variables, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen([sys.executable, "-m", "dask", *command, *LOCAL], **options))

    def add_worker(threads=1, **variables):
        start("worker", address, "--nthreads", str(threads), "--no-nanny", **variables)

    start("scheduler", "--port", str(port))
    add_worker()
    wait_for(lambda: accepts(port))
    yield address, add_worker
    for process in processes:
        kill_tree(process)


def test_a_late_worker_raises_the_tasks_in_flight_and_one_with_other_code_is_refused(cluster, tmp_path):
    (address, add_worker), sent = cluster, []
    other = shutil.copytree(Path(harm_pipeline.__file__).parent, tmp_path / "other" / "harm_pipeline")
    (other / "computing" / "seeds.py").write_text(
        (other / "computing" / "seeds.py").read_text() + "# Another release\n"
    )
    # Each task sleeps for as many seconds as its payload says.
    task = Task("nap", lambda: sent.append(1) or b"0.2", float, [Job("", time.sleep, 1)])
    with closing(pool.Pool(None, address)) as workers:
        replies = enumerate(workers.run([task] * 5000), 1)
        assert next(replies)[1][1].errors == [] and len(sent) == 3
        add_worker(threads=4)
        assert any(len(sent) - done > 10 for done, _ in replies)
        add_worker(PYTHONPATH=str(other.parent))
        with pytest.raises(HarmError, match="another version"):
            list(replies)


def test_a_reply_from_other_code_is_never_passed_on():
    assert pool._from_our_code(Reply())
    with pytest.raises(HarmError, match="another version"):
        pool._from_our_code(Reply(results=[("key", b"")], code="other"))
