"""In any layout, a sheet gives the clean file's result or a refusal that names a way on, and never another result."""

import random
from collections import Counter

import pytest

from harm_pipeline import budgeting, goods, review
from harm_pipeline.errors import InputError
from tests.support.layouts import RandomElection, write_conference, write_estate

SEEDS = 300


def election_is_right(folder, rng):
    known = RandomElection(rng)
    election = budgeting.read_sheet(*known.write(folder), budget=100)
    ballots = election.ballots
    found = Counter()
    for ballot, count in enumerate(ballots.counts):
        found[tuple(ballots.projects[ballots.starts[ballot] : ballots.starts[ballot + 1]])] += count
    is_approval = ballots.points is None or set(ballots.points) == {1}
    costs = (election.cost_units / election.money_scale).tolist()
    return is_approval and costs == known.costs and found == Counter(map(tuple, known.ballots))


def estate_is_right(folder, rng):
    path, truth = write_estate(folder, rng)
    matrix = goods.read_valuations(path)["estate"]
    return truth == {
        (a, g): matrix.values[i, j] for i, a in enumerate(matrix.rows) for j, g in enumerate(matrix.columns)
    }


def conference_is_right(folder, rng):
    path, truth = write_conference(folder, rng)
    found = review.read_conference(path)
    return truth == {
        (p, r): found.scores[i, j] for i, p in enumerate(found.paper_ids) for j, r in enumerate(found.reviewer_ids)
    }


@pytest.mark.parametrize("is_right", [election_is_right, estate_is_right, conference_is_right])
def test_a_random_layout_is_read_rightly_or_refused_and_mostly_read(is_right, tmp_path):
    answered = 0
    for seed in range(SEEDS):
        try:
            assert is_right(tmp_path, random.Random(seed)), seed
            answered += 1
        except InputError as error:
            assert " --" in error.problem.message, (seed, str(error))
    assert answered >= 0.8 * SEEDS
