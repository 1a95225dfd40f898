"""python benchmarks/first_answer.py FILE [OPTIONS]: `harm audit` with no kernel compiled yet, and with all of them.

Times are processor times. An audit uses one core.
"""

import os
import subprocess
import sys
import tempfile

from timing import children_seconds

COMPILING = "import harm_pipeline.cli.main as m, harm_pipeline.computing.kernels as k; k.PLAIN_SECONDS = -1; m.main()"


def seconds(start, cache):
    before, command = children_seconds(), [sys.executable, *start, "audit", *sys.argv[1:]]
    subprocess.run(command, env=os.environ | {"HARM_CACHE_DIR": cache}, stdout=subprocess.DEVNULL, check=True)
    return children_seconds() - before


with tempfile.TemporaryDirectory() as cache:
    first = seconds(["-m", "harm_pipeline"], cache)
    seconds(["-c", COMPILING], cache)
    later = seconds(["-m", "harm_pipeline"], cache)
print(f"first {first:.1f} s, with compiled kernels {later:.1f} s, {first / later:.1f}×")
