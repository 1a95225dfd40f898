import os
import tarfile
from pathlib import Path

import pytest

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ.pop("HARM_HOME", None)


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
