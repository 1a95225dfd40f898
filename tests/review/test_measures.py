import math
import random
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

from harm_pipeline import review
from harm_pipeline.messages.errors import HarmError
from tests.support import definitions


def utilities(instance, panels):
    return [sum(Fraction(str(instance.scores[paper, r])) for r in panel) for paper, panel in enumerate(panels)]


def assignments(instance):
    """All valid assignments, straight from the demands, loads, conflicts and forced pairs."""

    def extend(panels, loads):
        paper = len(panels)
        if paper == instance.papers:
            yield from [panels] if (loads >= instance.min_load).all() else []
            return
        for panel in combinations(
            np.flatnonzero(~instance.conflicts[paper] & (loads < instance.max_load)), instance.demands[paper]
        ):
            if set(np.flatnonzero(instance.forced[paper])) <= set(panel):
                yield from extend([*panels, panel], loads + np.isin(np.arange(instance.reviewers), panel))

    return list(extend([], np.zeros(instance.reviewers, int)))


def random_scores(rng, papers, reviewers):
    pool = rng.choice([[0, 0.5, 1], [0.001, 0.001, 1], [0.1, 0.2, 0.3], [k / 1000 for k in range(1, 1001)]])
    return [[rng.choice(pool) for _ in range(reviewers)] for _ in range(papers)]


def random_instance(seed):
    rng = random.Random(seed)
    if seed % 2:
        papers = rng.randint(2, 5)
        return review.Instance(random_scores(rng, papers, papers), rng.randint(1, min(3, papers - 1)))
    papers, reviewers = rng.randint(1, 4), rng.randint(2, 5)
    pairs = np.array([[rng.choices([0, -1, 1], [20, 3, 1])[0] for _ in range(reviewers)] for _ in range(papers)])
    return review.Instance(
        random_scores(rng, papers, reviewers),
        [rng.randint(1, 2) for _ in range(papers)],
        max_load=[rng.randint(1, 3) for _ in range(reviewers)],
        min_load=[int(rng.random() < 0.3) for _ in range(reviewers)],
        conflicts=pairs < 0,
        forced=pairs > 0,
    )


def test_measures_and_optimising_rules_equal_enumeration():
    for seed in range(240):
        instance = random_instance(seed)
        if not (every := assignments(instance)):
            with pytest.raises(HarmError):
                review.run_rule(instance, "tpms")
            continue
        vectors, panels = [utilities(instance, other) for other in every], random.Random(seed).choice(every)
        now, ratio = utilities(instance, panels), review.individual_harm(instance, panels)
        assert ratio.exact and ratio.value == pytest.approx(float(definitions.ihr(now, vectors)), rel=1e-13), seed
        shuffles = [
            vector
            for other, vector in zip(every, vectors, strict=True)
            if sum(a != b for a, b in zip(panels, other, strict=True)) <= 2
            and sorted(sum(other, ())) == sorted(sum(panels, ()))
        ]
        assert review.shuffle_envy_ratio(instance, panels) == pytest.approx(float(definitions.ihr(now, shuffles))), seed
        for rule, welfare in (("tpms", sum), ("nash", math.prod)):
            outcome = review.run_rule(instance, rule)
            reached = float(welfare(utilities(instance, outcome.reviewers)))
            assert outcome.optimal and reached == pytest.approx(float(max(map(welfare, vectors))), rel=5e-6, abs=0), (
                rule,
                seed,
            )
        assert list(review.run_rule(instance, "pr4a").reviewers) in every
        assert list(review.run_rule(instance, "round_robin").reviewers) == picked_in_turn(instance, every), seed


def picked_in_turn(instance, every):
    held = [set(np.flatnonzero(row)) for row in instance.forced]
    for _, paper in product(range(instance.demands.max()), range(instance.papers)):
        if options := {r for panels in every for r in panels[paper]} - held[paper]:
            pick = max(sorted(options), key=lambda r: instance.scores[paper, r])
            held[paper].add(pick)
            every = [panels for panels in every if pick in panels[paper]]
    return every[0]


@pytest.mark.parametrize("rule", review.RULES)
def test_every_rule_gives_a_valid_assignment(rule):
    for seed in range(400 if rule == "cobra" else 40):
        rng = random.Random(seed)
        reviews = rng.randint(1, 4)
        papers = reviews + rng.choice([1, 1, 2, 3, 7])
        panels = review.run_rule(review.Instance(random_scores(rng, papers, papers), reviews), rule).reviewers
        assert all(len(set(panel)) == reviews and paper not in panel for paper, panel in enumerate(panels))
        assert sorted(sum(panels, ())) == sorted([*range(papers)] * reviews)


def test_pr4a_protects_the_worst_off_paper_under_least_loads():
    for seed in range(10):
        scores = review.generate_conference(str(seed), papers=8, reviewers=12).scores.clip(0) ** 4
        stated = review.Instance(scores, 3, max_load=4, min_load=2)  # The least loads take all 24 reviews.
        implied = review.Instance(scores, 3, max_load=2)
        worst = [
            min(utilities(instance, review.run_rule(instance, "pr4a").reviewers)) for instance in (stated, implied)
        ]
        assert float(worst[0]) == pytest.approx(float(worst[1]))


def test_cobra_is_in_the_core():
    for seed in range(120):
        rng = random.Random(seed)
        reviews = rng.randint(1, 3)
        papers = rng.randint(reviews + 1, 6)
        instance = review.Instance(random_scores(rng, papers, papers), reviews)
        now = utilities(instance, review.run_rule(instance, "cobra").reviewers)
        for group in (sorted(group) for group in definitions.groups(papers) if len(group) > reviews):
            better = [
                [
                    p
                    for p in combinations(set(group) - {i}, reviews)
                    if sum(Fraction(str(instance.scores[i, r])) for r in p) > now[i]
                ]
                for i in group
            ]
            assert not any(sorted(sum(panels, ())) == sorted(group * reviews) for panels in product(*better)), seed


def test_bounds_hold_when_work_is_short():
    conference, inexact = review.generate_conference(), 0
    for number, rule in product(range(3), ("cobra", "round_robin")):
        instance = conference.sample(number, 20).instance
        panels = review.run_rule(instance, rule).reviewers
        truth = review.individual_harm(instance, panels)
        for limit in (1, 100):
            ratio = review.individual_harm(instance, panels, work_limit=limit)
            assert truth.exact and ratio.value <= truth.value <= ratio.upper
            inexact += not ratio.exact
    assert inexact


@pytest.mark.parametrize(
    ("panels", "cause"),
    [
        ([[0], [2], [1]], "wrote it"),
        ([[1], [0], [0]], "'0' has 2 papers"),
        ([[1, 2], [0], []], "has 2 reviewers"),
        ([[5], [0], [1]], "'5'"),
    ],
)
def test_an_invalid_assignment_is_refused_with_the_reason(panels, cause):
    with pytest.raises(HarmError, match=cause):
        review.individual_harm(review.Instance(np.ones((3, 3)), reviews=1), panels)


def test_every_expected_row_holds(real_data):
    for row in definitions.expected_rows(real_data, "review"):
        instance = review.Instance(row["scores"])
        tpms, nash = (utilities(instance, review.run_rule(instance, rule).reviewers) for rule in ("tpms", "nash"))
        assert (float(sum(tpms)), sum(map(math.log, nash))) == pytest.approx((row["max_sum"], row["max_log_nash"]))
        for listed in row["outcomes"].values():
            ratio = review.individual_harm(instance, listed["reviewers"])
            assert ratio.exact and ratio.value == pytest.approx(listed["ihr"])
            assert review.shuffle_envy_ratio(instance, listed["reviewers"]) == pytest.approx(
                listed["shuffle_envy_ratio"]
            )
    for row in definitions.expected_rows(real_data, "pr4a"):
        instance = review.Instance(row["scores"])
        assert min(utilities(instance, review.run_rule(instance, "pr4a").reviewers)) >= row["min_utility"] * (1 - 1e-6)
