import os
import pickle
import shutil
import sys
import tarfile
from pathlib import Path
from unittest.mock import MagicMock

import pytest
from filelock import FileLock

from harm_pipeline.computing.collector import collect_rarely
from tests.support.forking import DRAWN_CHARTS
from tests.support.homes import run_pb, tables, write_elections
from tests.support.whole_run import run_everything

collect_rarely()
# We call nothing of pabutools that uses Gurobi, which is not free, but its analysis package imports it.
sys.modules.setdefault("gurobipy", MagicMock())
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ.pop("HARM_HOME", None)

SLOW = (
    "tests/test_install.py",
    "tests/defs/daemon/",
    "tests/running/",
    "tests/warehouse/test_released_home.py",
    "tests/defs/test_automation.py",
    "tests/studies/test_history.py",
    "tests/studies/test_whole_votes.py",
    "tests/registry/",
    "tests/report/test_agreement.py",
    "tests/studies/test_experiments.py",
    "tests/studies/test_own_rules.py",
    "tests/studies/test_new_study.py",
    "tests/studies/test_choice.py",
    "tests/computing/test_waiting.py",
    "tests/warehouse/test_older_clients.py",
    "tests/goods/test_pg_dump.py",
)
"""The tests of installs, the daemon, crashes, Dask, migrations, other programs and homes of their own, the longest first."""
SLOW_FIXTURES = {"real_data", "chromium"}
WHOLE_RUNS = (
    "tests/studies/",
    "tests/defs/",
    "tests/computing/",
    "tests/cli/test_tables.py",
    "tests/report/",
)
"""The other tests that start the pipeline. `make test` has them, and `make check` does not."""
FIRST = ("tests/studies/test_whole_run.py", "tests/reading/", "tests/budgeting/", "tests/audit/", "tests/review/")
"""While one process makes the run that other tests wait for, the others have these to do."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tiers, and start the longest tests first, so that no core idles at the end."""
    in_order = (*SLOW, *FIRST, *WHOLE_RUNS, "tests/view/", "tests/goods/", "")
    items.sort(key=lambda item: next(at for at, start in enumerate(in_order) if item.nodeid.startswith(start)))
    for item in items:
        if item.nodeid.startswith(SLOW) or SLOW_FIXTURES & set(getattr(item, "fixturenames", ())):
            item.add_marker("slow")
        elif item.nodeid.startswith(WHOLE_RUNS):
            item.add_marker("whole_run")


@pytest.fixture(scope="session")
def chromium():
    """Puts a test into the slow tier, and skips it before its other fixtures have run."""
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on the PATH")


@pytest.fixture(scope="session")
def elections(tmp_path_factory):
    return write_elections(tmp_path_factory.mktemp("source") / "elections", 24)


@pytest.fixture(scope="session")
def reference(elections, tmp_path_factory):
    """The tables of an undisturbed run over `elections` in one process."""
    home = tmp_path_factory.mktemp("reference")
    run_pb(home, elections)
    return tables(home)


@pytest.fixture(scope="session")
def common(tmp_path_factory):
    """A folder that all of a session's test processes share."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session")
def whole_run(common):
    """The home and the output of `run_everything`, which one test process runs for all. No test may change the home."""
    folder = common / "whole"
    with FileLock(common / "whole.lock"):
        if not (folder / "done").exists():
            shutil.rmtree(folder, ignore_errors=True)
            done = run_everything(folder)
            (folder / "done").write_bytes(pickle.dumps(done))
    return folder / "home", pickle.loads((folder / "done").read_bytes())


@pytest.fixture(scope="session", autouse=True)
def _drawn_charts(common):
    folder = common / "charts"
    folder.mkdir(exist_ok=True)
    os.environ[DRAWN_CHARTS] = str(folder)


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("HARM_REAL_DATA"):
        pytest.skip("HARM_REAL_DATA does not name the folder with the real data and the expected values")
    return Path(os.environ["HARM_REAL_DATA"])


@pytest.fixture(scope="session")
def unpacked(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pabulib")

    def unpack(name):
        if not (folder / name).exists():
            with tarfile.open(real_data / "data" / f"{name}.tar.xz") as archive:
                archive.extractall(folder, filter="data")
        return folder / name

    return unpack
