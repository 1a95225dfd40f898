"""Flows that start from an earlier one, held against flows that are found afresh."""

import numpy as np
import pytest

from harm_pipeline import review
from harm_pipeline.review.search import flow
from harm_pipeline.review.seats import EMPTY


def random_instance(random):
    papers, reviewers = random.integers(4, 25), random.integers(6, 40)
    scores = random.random((papers, reviewers)) * random.random(reviewers)
    reviews = int(random.integers(1, 4))
    return review.Instance(
        scores.round(random.choice([1, 9])),
        reviews=reviews,
        max_load=-(-papers * reviews // reviewers) + int(random.integers(3)),
        conflicts=random.random(scores.shape) < 0.05,
    )


def test_each_step_of_a_series_reaches_the_bar_and_the_total_of_a_fresh_flow(monkeypatch):
    monkeypatch.setattr(flow, "_FEWEST_REUSED_SEATS", 1)
    compared = 0
    for seed in range(120):
        random = np.random.default_rng(seed)
        instance = random_instance(random)
        scores, series, most = instance.graph.scores, flow.FairestExtension(instance), random.integers(1, 4)
        seats = instance.forced_seats()
        whole = flow.any_completion(instance, seats)
        for paper in random.permutation(instance.papers) if whole is not None else ():
            extra = np.minimum(most, flow.missing(instance, seats))
            bar = flow.highest_bar(instance, seats, extra)
            fresh, reused = flow.extend(instance, seats, extra, bar), series.extend(seats, extra)
            filled = fresh != EMPTY
            assert ((reused != EMPTY) == filled).all() and len(set(reused[filled])) == filled.sum(), seed
            assert (np.bincount(instance.graph.reviewers[reused[filled]]).max() <= instance.max_load).all(), seed
            assert scores[reused[filled & (seats == EMPTY)]].min() == bar, seed
            assert scores[reused[filled]].sum() == pytest.approx(scores[fresh[filled]].sum(), rel=1e-11), seed
            seats = np.where(instance.seat_papers == paper, whole, seats)
            compared += 1
    assert compared > 1_000


def test_pr4a_gives_the_same_assignment_with_and_without_earlier_flows(monkeypatch):
    instance = review.generate_conference(papers=60, reviewers=90).whole()
    monkeypatch.setattr(flow, "_FEWEST_REUSED_SEATS", 1)
    reused = review.run_rule(instance, "pr4a").reviewers
    monkeypatch.setattr(flow, "_FEWEST_REUSED_SEATS", 10**9)
    assert review.run_rule(instance, "pr4a").reviewers == reused
