"""python benchmarks/first_answer.py FILE [OPTIONS]: `harm audit` with no kernel compiled yet, and with all of them.

Times are by the clock, since a second process compiles too. So the machine should be otherwise idle.
"""

import os
import subprocess
import sys
import tempfile
import time

COMPILING = "import harm_pipeline.cli.main as m, harm_pipeline.computing.kernels as k; k.PLAIN_SECONDS = -1; m.main()"


def seconds(start, cache):
    command = [sys.executable, *start, "audit", *sys.argv[1:]]
    started = time.perf_counter()
    subprocess.run(command, env=os.environ | {"HARM_CACHE_DIR": cache}, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started


with tempfile.TemporaryDirectory() as cache:
    first = seconds(["-m", "harm_pipeline"], cache)
    seconds(["-c", COMPILING], cache)
    later = seconds(["-m", "harm_pipeline"], cache)
print(f"first {first:.1f} s, with compiled kernels {later:.1f} s, {first / later:.1f}×")
