"""How a home grows, and how soon a run stops.

python benchmarks/left_running.py idle [MINUTES]: the real daemon with nothing to do.
python benchmarks/left_running.py year [DAYS]: an update for each day, in which one of three elections changes.
python benchmarks/left_running.py stop: Ctrl-C in the middle of a long search.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harm_pipeline import budgeting
from harm_pipeline.cli.services import open_port
from harm_pipeline.defs.storage import open_instance
from harm_pipeline.defs.update import update
from harm_pipeline.home import Home
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.pruning import KEEP_DAYS

HARM = [sys.executable, "-m", "harm_pipeline"]
DAY = 86_400
SETTLING_SECONDS = 300
SEARCHING_SECONDS = 25


def megabytes(folder):
    """Without SQLite's files of a moment."""
    files = (
        path
        for path in Path(folder).rglob("*")
        if path.is_file() and not path.name.endswith(("-wal", "-shm", "-journal"))
    )
    return sum(path.stat().st_size for path in files) / 1e6


def idle(home, minutes="60"):
    subprocess.run([*HARM, "run", "--home", home, "--only=pb", "--set=pb.generated_elections=2"], check=True)
    with subprocess.Popen([*HARM, "ui", "--home", home, "--port", str(open_port(0))]) as service:
        time.sleep(SETTLING_SECONDS)
        before = megabytes(home)
        for minute in range(1, int(minutes) + 1):
            time.sleep(60)
            added = megabytes(home) - before
            print(f"{minute} min: {added:.3f} MB more, or {added * DAY / (60 * minute):.1f} MB a day", flush=True)
        service.terminate()


def year(folder, days="365"):
    """A day lasts as long as its update, and things are kept for as long as the last 30 have taken."""
    home, starts = Home(Path(folder)), []
    home.create(["pabulib"])
    for day in range(int(days)):
        starts.append(time.time())
        os.environ["HARM_KEEP_DAYS"] = str((starts[-1] - starts[-KEEP_DAYS]) / DAY if day >= KEEP_DAYS else KEEP_DAYS)
        (home.drop_folder("pabulib") / f"town_{day % 3}.pb").write_text(
            budgeting.generate_election(f"day {day}", 6, 50)
        )
        with OpenHome.open(home, lambda _: None) as opened, open_instance(home) as instance:
            opened.use_pool(1, None)
            update(opened, instance, ["pb"])
        if (day + 1) % 15 == 0 or day + 1 == int(days):
            parts = ", ".join(f"{part} {megabytes(home.root / part):.1f}" for part in ("store", "dagster_home"))
            print(f"day {day + 1}: {megabytes(folder):.1f} MB ({parts})", flush=True)


def stop(folder):
    (source := Path(folder, "source")).mkdir()
    for name in "ab":
        (source / f"{name}.pb").write_text(budgeting.generate_election(name, projects=150, voters=3000))
    for workers in (1, 2):
        options = [f"--workers={workers}", "--only=pb", f"--set=pb.work_limit={10**11}", "--pabulib", source]
        run = subprocess.Popen([*HARM, "run", "--home", Path(folder, str(workers)), *options], start_new_session=True)
        time.sleep(SEARCHING_SECONDS)
        started = time.perf_counter()
        os.killpg(run.pid, signal.SIGINT)
        run.wait()
        print(f"{workers} workers: status {run.returncode} after {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"idle": idle, "year": year, "stop": stop}[sys.argv[1]](scratch, *sys.argv[2:])
