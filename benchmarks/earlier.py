"""Running the code of an earlier commit beside this checkout's."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]


@contextmanager
def checked_out(commit):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield folder


def importing(code):
    """The environment in which Python takes the package from a folder."""
    return os.environ | {"PYTHONPATH": f"{code}{os.pathsep}{ROOT / 'benchmarks'}", "PYTHONSAFEPATH": "1"}


def side_by_side(commit, script, *arguments):
    """The JSON that a script prints under this checkout and under a commit. The two run at once, a core each."""
    with checked_out(commit) as earlier:
        command = [sys.executable, script, *arguments]
        sides = [subprocess.Popen(command, env=importing(code), stdout=subprocess.PIPE) for code in (ROOT, earlier)]
        return [json.loads(side.communicate()[0]) for side in sides]
