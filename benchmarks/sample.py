"""python benchmarks/sample.py COMMIT FOLDER [STEP]: `harm run --profile full` on every 25th election, here and at a commit.

Each side has one worker and a new home, and the two run at once. A first run, in which numba compiles, is not timed.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
from earlier import side_by_side
from timing import children_seconds

from harm_pipeline import budgeting

MEASURE = "--measure"
ROUNDING = 1 + 1e-9
VALUES = "SELECT concat_ws(' ', instance, utility, rule, min_group_pct, projects), ghr, ghr_upper FROM pb_harm"
VALUES += " JOIN (SELECT instance, utility, rule, projects FROM pb_outcomes) USING (instance, utility, rule)"


def seconds_of_run(home, source, *options):
    before = children_seconds()
    command = [sys.executable, "-m", "harm_pipeline", "run", "--only=pb", "--profile=full", "--workers=1"]
    subprocess.run([*command, "--home", home, "--pabulib", source, *options], check=True, stdout=sys.stderr)
    return children_seconds() - before


def measure(folder, step):
    with tempfile.TemporaryDirectory() as scratch:
        warm_up, sample, home = (Path(scratch, name) for name in ("warm_up", "sample", "home"))
        warm_up.mkdir()
        for projects in (8, 60):
            (warm_up / f"{projects}.pb").write_text(budgeting.generate_election("warm", projects=projects))
        seconds_of_run(Path(scratch, "first"), warm_up, "--set=pb.work_limit=20000")
        sample.mkdir()
        for path in sorted(Path(folder).rglob("*.pb"))[:: int(step)]:
            shutil.copy(path, sample)
        seconds = seconds_of_run(home, sample)
        with duckdb.connect(home / "harm.duckdb", read_only=True) as connection:
            values = {key: bounds for key, *bounds in connection.execute(VALUES).fetchall()}
    print(json.dumps({"seconds": seconds, "values": values}))


def compare(commit, folder, step="25"):
    ours, theirs = side_by_side(commit, __file__, MEASURE, folder, step)
    for title, side in (("here", ours), (commit, theirs)):
        widths = [upper / lower for lower, upper in side["values"].values() if upper > lower]
        print(f"{title}: {side['seconds']:.0f} s, {len(widths):,} of {len(side['values']):,} values inexact")
    pairs = [(bounds, theirs["values"][key]) for key, bounds in ours["values"].items() if key in theirs["values"]]
    apart = sum(max(new[0], old[0]) > min(new[1], old[1]) * ROUNDING for new, old in pairs)
    narrower = sum(new[1] / new[0] * ROUNDING < old[1] / old[0] for new, old in pairs)
    wider = sum(new[1] / new[0] > old[1] / old[0] * ROUNDING for new, old in pairs)
    print(
        "inexact among those that both have:",
        *(sum(side[1] > side[0] for side in sides) for sides in zip(*pairs, strict=True)),
    )
    print(f"{ours['seconds'] / theirs['seconds']:.2f} of the time")
    print(
        f"of {len(pairs):,} values for the same outcome, {narrower:,} are narrower, {wider:,} wider and {apart:,} apart"
    )


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1] == MEASURE else compare(*sys.argv[1:])
