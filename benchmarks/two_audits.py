"""python benchmarks/two_audits.py "FILE OPTIONS" "FILE OPTIONS": the processor time of one audit against another's.

The two take turns, after a first turn in which numba may compile.
"""

import shlex
import statistics
import subprocess
import sys

from timing import children_seconds

TURNS = 3


def seconds(arguments):
    before = children_seconds()
    command = [sys.executable, "-m", "harm_pipeline", "audit", *shlex.split(arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return children_seconds() - before


turns = [[seconds(arguments) for arguments in sys.argv[1:3]] for _ in range(1 + TURNS)]
first, second = map(statistics.median, zip(*turns[1:], strict=True))
print(f"{first:.2f} s against {second:.2f} s, {first / second:.2f}×")
