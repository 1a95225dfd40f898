"""Run a command, then print its wall and processor time, and the peak of its processes' summed resident memory.

python benchmarks/watch.py harm run --profile paper --only pb --pabulib FOLDER
"""

import sys
import time
from contextlib import suppress

import psutil

started, peak, busy = time.perf_counter(), 0, {}
command = psutil.Popen(sys.argv[1:])
while command.poll() is None:
    with suppress(psutil.Error):
        processes = (command, *command.children(recursive=True))
        peak = max(peak, sum(process.memory_info().rss for process in processes))
        busy |= {process.pid: sum(process.cpu_times()[:2]) for process in processes}
    time.sleep(0.2)
print(f"{time.perf_counter() - started:.0f} s, {sum(busy.values()):.0f} s of processor time, peak {peak / 1e9:.2f} GB")
sys.exit(command.returncode)
