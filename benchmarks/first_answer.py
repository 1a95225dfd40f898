"""python benchmarks/first_answer.py FILE [OPTIONS]: `harm audit` with no kernel compiled yet, and with all of them."""

import os
import subprocess
import sys
import tempfile
import time

COMPILING = "from harm_pipeline import kernels, __main__; kernels.PLAIN_SECONDS = -1; __main__.main()"


def seconds(start, cache):
    started, command = time.perf_counter(), [sys.executable, *start, "audit", *sys.argv[1:]]
    subprocess.run(command, env=os.environ | {"HARM_CACHE_DIR": cache}, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started


with tempfile.TemporaryDirectory() as cache:
    first, compiling, later = (
        seconds(start, cache) for start in (["-m", "harm_pipeline"], ["-c", COMPILING], ["-m", "harm_pipeline"])
    )
print(
    f"first {first:.1f} s, with compiled kernels {later:.1f} s, {first / later:.1f}×; compiling them takes {compiling:.0f} s"
)
