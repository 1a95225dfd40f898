"""Large made-up conferences, in processor time.

python benchmarks/conferences.py rules     the rules and the IHR beside OR-Tools' min-cost flow
python benchmarks/conferences.py repair    `harm audit` of a given assignment at 5,062 × 2,840, and the part that repairs
python benchmarks/conferences.py sparse    `harm audit --scored-only` at 20,000 papers and 15,000 reviewers
python benchmarks/conferences.py few       `harm audit` at 10,000 papers and 10,000 reviewers, with 3 scores for each paper
"""

import math
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from harm_pipeline import review
from harm_pipeline.cli.main import app
from harm_pipeline.review.record import ConferenceRecorder

HERE = Path(__file__).parent
CVPR, ICLR = (5_062, 2_840), (911, 2_435)
PAPERS, REVIEWERS, SCORES, TOPICS, LOAD = 20_000, 15_000, 200, 30, 5
MIXED_UP = 100
"""So many papers get reviewers that were not chosen for them, since tpms alone leaves no harm to repair."""


def timed(function, *arguments):
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def baseline(conference):
    """The best total of the scores as given. OR-Tools bundles another HiGHS, which cannot share a process with ours."""
    instance = conference.whole()
    with tempfile.TemporaryDirectory() as folder:
        np.save(scores := Path(folder, "scores.npy"), conference.scores)
        command = [
            sys.executable,
            HERE / "min_cost_flow.py",
            scores,
            str(instance.demands[0]),
            str(instance.max_load[0]),
        ]
        return map(float, subprocess.check_output(command).split())


def rules():
    small = review.generate_conference(papers=30, reviewers=40).whole()
    review.individual_harm(small, review.run_rule(small, "pr4a").reviewers)  # numba may have to compile.
    for (papers, reviewers), names in ((CVPR, ["tpms"]), (ICLR, ["tpms", "round_robin", "pr4a"])):
        conference = review.generate_conference(papers=papers, reviewers=reviewers)
        total, theirs = baseline(conference)
        print(f"{papers:,} × {reviewers:,}: OR-Tools takes {theirs:.2f} s for a total of {total:.6f}", flush=True)
        for name in names:
            instance = conference.whole()
            outcome, ours = timed(review.run_rule, instance, name)
            reached = conference.scores[instance.bundles(outcome.reviewers)].sum()
            print(f"  {name}: {ours:.2f} s, {ours / theirs:.2f} of that, for {reached:.6f}", flush=True)
            if name == "tpms":
                assert math.isclose(reached, total, rel_tol=1e-8)
                ratio, ours = timed(review.individual_harm, instance, outcome.reviewers)
                print(f"  its IHR: {ours:.1f} s, {ours / theirs:.2f} of that, {ratio.value:.4f} to {ratio.upper:.4f}")


def write_assignment(folder, instance, panels):
    pairs = [(instance.paper_ids[paper], instance.reviewer_ids[at]) for paper, own in enumerate(panels) for at in own]
    pl.DataFrame(pairs, ["paper", "reviewer"], orient="row").write_csv(given := Path(folder, "assignment.csv"))
    return given


def repair():
    """An audit has no switch for its repair, so that step is timed inside it."""
    repairing = []
    repairs = ConferenceRecorder._repairs

    def timed_repairs(*arguments):
        found, seconds = timed(repairs, *arguments)
        repairing.append(seconds)
        return found

    ConferenceRecorder._repairs = timed_repairs
    instance = review.generate_conference(papers=CVPR[0], reviewers=CVPR[1]).whole()
    with tempfile.TemporaryDirectory() as folder:
        np.save(scores := Path(folder, "scores.npy"), instance.scores.T)
        panels = list(review.run_rule(instance, "tpms").reviewers)
        panels[:MIXED_UP] = reversed(panels[:MIXED_UP])
        given = write_assignment(folder, review.read_conference(scores).whole(max_load=instance.max_load[0]), panels)
        arguments = ["audit", str(scores), f"--outcome={given}", f"--max-load={instance.max_load[0]}"]
        _, whole = timed(partial(app, arguments, standalone_mode=False))
    without = whole - sum(repairing)
    print(f"{whole:.0f} s with the repair, {without:.0f} s without: {whole / without:.2f}×")


def write_sparse(folder, mixed_up=0):
    """Each paper has scores from reviewers of its topic. Topics differ in popularity, and reviewers in skill."""
    random = np.random.default_rng(0)
    topics = random.choice(TOPICS, PAPERS, p=random.dirichlet(np.full(TOPICS, 100.0)))
    own = [topic + TOPICS * random.choice(REVIEWERS // TOPICS, SCORES * 9 // 10, replace=False) for topic in topics]
    others = [
        (topic + 1) % TOPICS + TOPICS * random.choice(REVIEWERS // TOPICS, SCORES // 10, replace=False)
        for topic in topics
    ]
    reviewers = np.hstack([own, others]).ravel()
    scores = random.uniform(0.3, 1, REVIEWERS)[reviewers] * random.beta(2, 5, len(reviewers))
    scores[: mixed_up * SCORES] = random.permutation(scores[: mixed_up * SCORES])
    frame = pl.DataFrame(
        {"paper": np.repeat(np.arange(PAPERS), SCORES), "reviewer": reviewers, "score": scores.round(4)}
    )
    frame.write_csv(folder / "scores.csv")
    return folder / "scores.csv"


def sparse():
    with tempfile.TemporaryDirectory() as folder:
        misread = write_sparse(Path(folder), MIXED_UP)
        instance = review.read_conference(misread, sparse=True).whole(max_load=LOAD, scored_only=True)
        scores = write_sparse(Path(folder))
        given = write_assignment(folder, instance, review.run_rule(instance, "tpms").reviewers)
        audit = [sys.executable, "-m", "harm_pipeline", "audit", scores, "--outcome", given, "--scored-only"]
        subprocess.run([sys.executable, HERE / "watch.py", *audit], check=True)


def few(size=10_000, per_paper=3):
    random = np.random.default_rng(0)
    others = [1 + random.choice(size - 1, per_paper - 1, replace=False) for _ in range(size)]
    reviewers = (np.arange(size)[:, None] + np.insert(others, 0, 0, axis=1)).ravel() % size
    scores = random.uniform(0.05, 1, len(reviewers)).round(3)
    frame = pl.DataFrame({"paper": np.repeat(np.arange(size), per_paper), "reviewer": reviewers, "score": scores})
    with tempfile.TemporaryDirectory() as folder:
        frame.write_csv(path := Path(folder, "scores.csv"))
        audit = [sys.executable, "-m", "harm_pipeline", "audit", path]
        subprocess.run([sys.executable, HERE / "watch.py", *audit], check=True)


if __name__ == "__main__":
    {"rules": rules, "repair": repair, "sparse": sparse, "few": few}[sys.argv[1]]()
