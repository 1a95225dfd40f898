"""python benchmarks/sheets.py COMMIT: reading 10,000 and 100,000 ballots in each layout, beside a commit and `csv`."""

import csv
import json
import random
import sys
import tempfile
import time
from pathlib import Path

from earlier import side_by_side

from harm_pipeline import budgeting

MEASURE = "--measure"
PROJECTS = [f"Project {number} of the town" for number in range(40)]
SIZES = (10_000, 100_000)


def layouts(voters):
    rng = random.Random(voters)
    ballots = [sorted(rng.sample(range(len(PROJECTS)), rng.randint(1, 6))) for _ in range(voters)]
    numbered = list(enumerate(ballots))
    return {
        "a grid": [["voter", *PROJECTS], *([v, *(int(p in b) for p in range(len(PROJECTS)))] for v, b in numbered)],
        "a row for each vote": [["voter", "project"], *([f"v{v}", p] for v, ballot in numbered for p in ballot)],
        "a list on each line": ballots,
        "a list in a cell": [
            ["time", "voter", "projects"],
            *([f"{v // 60}:{v % 60:02}", f"v{v}@example.org", ", ".join(PROJECTS[p] for p in b)] for v, b in numbered),
        ],
    }


def timed(function, *arguments, **options):
    """The least of three times."""
    times = []
    for _ in range(3):
        started = time.process_time()
        function(*arguments, **options)
        times.append(time.process_time() - started)
    return min(times)


def split(path):
    with path.open() as file:
        return list(csv.reader(file))


def measure():
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        ballots, projects = Path(folder, "ballots.csv"), Path(folder, "projects.csv")
        projects.write_text("id,name,cost\n" + "".join(f"{at},{name},{10 + at}\n" for at, name in enumerate(PROJECTS)))
        for size in SIZES:
            for name, rows in layouts(size).items():
                with ballots.open("w") as file:
                    csv.writer(file).writerows(rows)
                found.setdefault(name, []).append(
                    [timed(budgeting.read_sheet, ballots, projects, budget=100), timed(split, ballots)]
                )
    print(json.dumps(found))


def compare(commit):
    ours, theirs = side_by_side(commit, __file__, MEASURE)
    for name, ((few, _), (many, splitting)) in ours.items():
        old = theirs[name][-1][0]
        print(
            f"{name}: {many:.2f} s, {many / old:.2f}× {commit}, {many / splitting:.1f}× csv, {many / few:.1f}× a tenth"
        )


if __name__ == "__main__":
    measure() if sys.argv[1] == MEASURE else compare(sys.argv[1])
