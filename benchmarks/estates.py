"""python benchmarks/estates.py ELECTION [SEEDS]: `harm audit` of 10 heirs and 80 goods, beside that of an election.

The values are random, from 1 to 100, 1,000 and 1,000,000 in turn.
Times are processor times, after a first audit in which numba may compile.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import children_seconds

SHAPE = (10, 80)
TOPS = (100, 1_000, 1_000_000)


def audit(path, *options):
    before = children_seconds()
    command = [sys.executable, "-m", "harm_pipeline", "audit", path, "--json", *options]
    rows = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))
    return children_seconds() - before, rows


def write_estate(folder, seed):
    path = Path(folder, f"estate_{seed}.csv")
    np.savetxt(
        path, np.random.default_rng(seed).integers(1, TOPS[seed % len(TOPS)] + 1, SHAPE), fmt="%d", delimiter=","
    )
    return path


def compare(election, seeds="20"):
    audit(election)
    yardstick, _ = audit(election)
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_estate(folder, seed) for seed in range(int(seeds))]
        audit(paths[0], "--kind=goods")
        times, found = zip(*(audit(path, "--kind=goods") for path in paths), strict=True)
    rows = [row for own in found for row in own]
    print("seconds by seed:", *(f"{seconds:.1f}" for seconds in times))
    print(f"the election takes {yardstick:.1f} s, and the median estate {statistics.median(times):.1f} s")
    print(f"the slowest takes {max(times):.1f} s, or {max(times) / yardstick:.2f}× the election's")
    print(f"{sum(row['exact'] for row in rows)} of {len(rows)} ratios are exact")
    print(f"{sum(row['standing'] != 'unsettled' for row in rows)} have a proved standing")


if __name__ == "__main__":
    compare(*sys.argv[1:])
