"""python benchmarks/fresh_run.py COMMIT: `make run` in a new clone with empty caches, beside that of an earlier commit.

Times are by the clock, so the machine should be otherwise idle.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]


def seconds(commit):
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "clone")
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        environment = os.environ | {"XDG_CACHE_HOME": str(Path(folder, "cache"))}
        started = time.perf_counter()
        subprocess.run(["make", "run"], cwd=clone, env=environment, capture_output=True, check=True)
        return time.perf_counter() - started


ours = seconds("HEAD")
theirs = seconds(sys.argv[1])
print(f"{ours:.0f} s against {theirs:.0f} s: {ours / theirs:.2f} of that")
