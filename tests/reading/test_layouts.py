"""In any layout, a sheet gives the clean file's result or a refusal that names a way on, and never another result."""

import random
import re
import shlex
from collections import Counter

import pytest

from harm_pipeline import budgeting, goods, review
from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading.hints import Hints
from tests.support.layouts import ClutteredElection, RandomElection, write_conference, write_estate

SEEDS = 300


def election_is_right(folder, rng):
    known = RandomElection(rng)
    return is_known(budgeting.read_sheet(*known.write(folder), budget=100), known)


def is_known(election, known):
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
            assert " --" in error.problem.message or "a header" in error.problem.message, (seed, str(error))
    print(f"{answered} of {SEEDS} are answered.")
    assert answered >= 0.9 * SEEDS


def offered(error):
    offers = error.problem.message.partition("Say which: ")[2]
    return [Hints().with_options(shlex.split(options)) for options in re.findall(r"(?:^|; )(--.*?) gives ", offers)]


def test_clutter_that_matters_gives_the_true_election_or_a_refusal_that_offers_it(tmp_path):
    refused = 0
    for seed in range(SEEDS // 2):
        known = ClutteredElection(random.Random(seed))
        files = known.write(tmp_path)
        try:
            assert is_known(budgeting.read_sheet(*files, budget=100), known), (seed, known.clutter)
        except InputError as error:
            readings = (budgeting.read_sheet(*files, budget=100, hints=hints) for hints in offered(error))
            assert any(is_known(election, known) for election in readings), (seed, known.clutter, str(error))
            refused += 1
    assert 0 < refused < SEEDS // 2


def test_heirs_and_goods_are_never_dropped_for_their_names(tmp_path):
    for seed in range(SEEDS // 2):
        rng = random.Random(seed)
        heirs = rng.sample(["Ann Price", "Max Wert", "Bo Lind", "Dean Mean", "Cy Worth", "Ida Berg"], 4)
        things = rng.sample(["media", "sofa", "index", "car", "price list", "line", "piano"], 4)
        values = [[rng.randint(1, 900) for _ in heirs] for _ in things]
        rows = [["Item", *heirs], *([thing, *row] for thing, row in zip(things, values, strict=True))]
        (path := tmp_path / "estate.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        try:
            readings = [goods.read_valuations(path)]
        except InputError as error:
            readings = [goods.read_valuations(path, hints=hints) for hints in offered(error)]
        assert any(found["estate"].values.T.tolist() == values for found in readings), seed
