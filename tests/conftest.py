import os
import tarfile
from pathlib import Path

import pytest

from harm_pipeline.collector import collect_rarely
from tests.support.forking import DRAWN_CHARTS

collect_rarely()
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ.pop("HARM_HOME", None)

SLOW = (
    "tests/pipeline/test_install.py",
    "tests/daemon/",
    "tests/pipeline/test_resilience.py",
    "tests/pipeline/test_updates.py",
    "tests/warehouse/test_released_home.py",
    "tests/pipeline/",
)
"""The tests that start whole runs, the longest first."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Start the longest tests first, so that no core idles at the end, and mark those that `make check` leaves out."""

    def rank(item):
        return next((at for at, start in enumerate(SLOW) if item.nodeid.startswith(start)), len(SLOW))

    items.sort(key=rank)
    for item in items:
        if rank(item) < len(SLOW) or "real_data" in getattr(item, "fixturenames", ()):
            item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def _drawn_charts(tmp_path_factory):
    """A folder that all of a session's test processes share."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "charts"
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
