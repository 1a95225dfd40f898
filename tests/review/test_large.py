"""The fast paths for large conferences, held against plain methods."""

import tracemalloc
from bisect import bisect_left

import numpy as np
import polars as pl
import pytest
from scipy import sparse
from scipy.optimize import linprog

from harm_pipeline import review
from harm_pipeline.allocation import harm
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.review.conferences import conference, open_instance
from harm_pipeline.review.conferences.scaled_instance import with_given_scores
from harm_pipeline.review.measures.harm import gains_at_no_loss
from harm_pipeline.review.measures.shares import unwanted_papers
from harm_pipeline.review.search import flow
from tests.support.auditing import audit, audited

SEEDS = 30


def crowded(seed):
    """More reviewers than a shortlist holds, the best of whom everyone wants."""
    rng = np.random.default_rng(seed)
    papers, reviewers = rng.integers(20, 45), rng.integers(30, 60)
    scores = (rng.random(reviewers) * (1 + rng.random((papers, reviewers)) / 4)).round(rng.choice([1, 6]))
    pairs, demands = rng.choice([0, -1, 1], scores.shape, p=[0.9, 0.098, 0.002]), rng.integers(2, 5, papers)
    load = -(-demands.sum() // reviewers) + seed % 2
    least = rng.integers(0, 2, reviewers) * (seed % 3 == 0)
    return review.Instance(scores, demands, max_load=load, min_load=least, conflicts=pairs < 0, forced=pairs > 0)


def best_total(instance, bar=0):
    """By a linear program, whose corners are assignments. -inf if there is none whose free pairs reach the bar."""
    by_paper = sparse.kron(sparse.eye(instance.papers), np.ones(instance.reviewers))
    by_reviewer = sparse.kron(np.ones(instance.papers), sparse.eye(instance.reviewers))
    allowed = instance.forced | (~instance.conflicts & (instance.scores >= bar))
    loads = sparse.vstack([by_reviewer, -by_reviewer]), np.append(instance.max_load, -instance.min_load)
    bounds = np.column_stack([instance.forced.ravel(), allowed.ravel()])
    found = linprog(-instance.scores.ravel(), *loads, by_paper, instance.demands, bounds)
    return -found.fun if found.success else -np.inf


def test_flows_reach_the_total_and_the_bar_of_linear_programs():
    for seed in range(24):
        instance = crowded(seed)
        panels = review.run_rule(instance, "tpms").reviewers
        assert instance.scores[instance.bundles(panels)].sum() == pytest.approx(best_total(instance), rel=1e-9), seed
        forced, bars = instance.forced_seats(), np.unique(instance.scores)
        bar = flow.highest_bar(instance, forced, flow.missing(instance, forced))
        seats = flow.extend(instance, forced, flow.missing(instance, forced), bar)
        assert instance.graph.scores[seats].sum() == pytest.approx(best_total(instance, bar), rel=1e-9), seed
        assert best_total(instance, bars[bisect_left(bars, bar) + 1]) == -np.inf, seed


def test_gainers_taken_a_few_at_a_time_without_the_solver_give_the_same_ratio(monkeypatch):
    cases = [(instance := crowded(seed), review.run_rule(instance, "round_robin").reviewers) for seed in (1, 2, 5, 7)]
    whole = [review.individual_harm(*case) for case in cases]
    monkeypatch.setattr(harm, "_MOST_GAINERS", 2)
    monkeypatch.setattr(review.measures.harm, "_MOST_PAIRS_FOR_SOLVER", 0)
    for case, true in zip(cases, whole, strict=True):
        assert true.exact and review.individual_harm(*case).value == true.value
        for work_limit in (0, 30, 1_000):
            bounded = review.individual_harm(*case, work_limit=work_limit)
            assert bounded.value <= true.value <= bounded.upper


def write_pairs(path, **columns):
    pl.DataFrame(columns).write_csv(path)
    return path


def test_scored_pairs_alone_give_what_a_table_with_the_others_barred_gives(tmp_path):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        scored = (rng.random((7, 9)) < 0.7) | np.eye(7, 9, dtype=bool) | np.eye(7, 9, 2, dtype=bool)
        papers, reviewers = np.nonzero(scored)
        scores = rng.choice([-0.5, 0, 0.2, 0.5, 0.7, 1], len(papers))
        path = write_pairs(tmp_path / "scores.csv", paper=papers, reviewer=reviewers, score=scores)
        barred = write_pairs(tmp_path / "barred.csv", paper=papers[1::9], reviewer=reviewers[1::9])
        listed, table = (review.read_conference(path, conflicts=barred, sparse=kind) for kind in (True, False))
        table.conflicts |= ~table.scored
        options = {"reviews": 2, "max_load": 3, "subtract_least": seed % 2}
        instances = listed.whole(scored_only=True, **options), table.whole(**options)
        assert (instances[0].scores == instances[1].scores).all()
        for rule in ("tpms", "nash", "pr4a", "round_robin"):
            (panels,) = {review.run_rule(instance, rule).reviewers for instance in instances}
            assert len({review.individual_harm(instance, panels) for instance in instances}) == 1
    with pytest.raises(HarmError, match="without sparse=True"):
        listed.sample(0)


def few_scores(folder, seed):
    """Read as a list and as a table. The loads are mostly tight, and some pairs are barred or forced."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(9, 14))
    scored = (rng.random((size, size)) < 0.3 * rng.random(size)) | np.eye(size, dtype=bool)
    scored &= scored.cumsum(axis=1) <= 4
    papers, reviewers = np.nonzero(scored | np.eye(size, dtype=bool))
    scores = rng.choice([0, 0.1, 0.2, 0.5, 0.7, 1], len(papers))
    path = write_pairs(folder / "scores.csv", paper=papers, reviewer=reviewers, score=scores)
    limited = rng.permutation(size)[:6]
    limits = write_pairs(folder / "limits.csv", paper=limited, reviewer=np.roll(limited, 1), value=[-1] * 5 + [1])
    options = {"reviews": 2, "max_load": 2 + (seed % 3 == 0), "subtract_least": seed % 2, "floor": seed % 4 / 100}
    return [review.read_conference(path, conflicts=limits, sparse=kind).whole(**options) for kind in (True, False)]


def test_placeholders_give_what_the_table_of_all_pairs_gives(tmp_path, monkeypatch):
    monkeypatch.setattr(conference, "_MOST_PAIRS_IN_FULL", 0)
    monkeypatch.setattr(review.measures.harm, "_MOST_PAIRS_FOR_SOLVER", 0)
    harmful = 0
    for seed in range(SEEDS):
        listed, table = few_scores(tmp_path, seed)
        assert isinstance(listed, open_instance.OpenInstance)
        listed.in_full = None
        given = with_given_scores(table).scores
        best = [given[table.bundles(review.run_rule(each, "tpms").reviewers)].sum() for each in (listed, table)]
        assert best[0] == pytest.approx(best[1]), seed
        for rule in ("tpms", "pr4a", "round_robin"):
            panels = table.checked(review.run_rule(listed, rule).reviewers)
            found, true = (review.individual_harm(each, panels) for each in (listed, table))
            assert (found.value, found.exact) == (true.value, True), seed
            assert (table.utilities(found.witness.outcome) < table.utilities(panels)).sum() <= 1, seed
            assert review.shuffle_envy_ratio(listed, panels) == review.shuffle_envy_ratio(table, panels), seed
            gained, _ = gains_at_no_loss(listed, panels, 10**6)
            assert (table.utilities(gained) >= table.utilities(panels)).all(), seed
            repaired = review.repair(listed, panels, 3)
            assert (table.bundles(repaired.reviewers) > table.bundles(panels)).sum() == repaired.changes <= 3, seed
            assert review.individual_harm(table, repaired.reviewers).value <= repaired.ratio_at_most, seed
            harmful += found.value > 1
    assert harmful > SEEDS


def test_a_search_is_repeated_if_no_reviewer_can_replace_a_placeholder(tmp_path, monkeypatch):
    """Paper 0 would gain reviewer 1 if paper 1 could take reviewer 0, who is the only one with room then."""
    monkeypatch.setattr(conference, "_MOST_PAIRS_IN_FULL", 0)
    monkeypatch.setattr(review.measures.harm, "_MOST_PAIRS_FOR_SOLVER", 0)
    path = write_pairs(tmp_path / "scores.csv", paper=[0, 0, 1, 2], reviewer=[0, 1, 1, 2], score=[1, 9, 1, 1])
    barred = write_pairs(tmp_path / "barred.csv", paper=[1], reviewer=[0])
    instance = review.read_conference(path, conflicts=barred, sparse=True).whole(reviews=1)
    assert isinstance(instance, open_instance.OpenInstance)
    in_full, instance.in_full = instance.in_full, None
    ratio = review.individual_harm(instance, [[0], [1], [2]])
    assert (ratio.value, ratio.exact) == (0.5, True)
    assert review.run_rule(instance, "tpms").reviewers == ((1,), (2,), (0,))
    instance.in_full = in_full
    monkeypatch.setattr(open_instance, "_MOST_REPEATS", 1)
    assert review.individual_harm(instance, [[0], [1], [2]]) == ratio


def test_a_reviewer_who_takes_no_paper_does_not_make_a_paper_wanted():
    assert unwanted_papers(review.Instance([[1, 0, 0], [0, 1, 0]], reviews=1, max_load=[0, 1, 1]), floor=0) == [0]


def test_a_conference_past_the_limit_for_tables_is_audited_in_the_room_of_its_scores(tmp_path):
    """In a ring, each paper has its own reviewer and likes the next one as much. Paper 0 prefers the next by far."""
    size = 10_500
    papers = np.tile(np.arange(size), 2)
    reviewers, scores = (papers + np.repeat([0, 1], size)) % size, np.append(0.25, np.ones(2 * size - 1))
    path = write_pairs(tmp_path / "scores.csv", paper=papers, reviewer=reviewers, score=scores)
    given = write_pairs(tmp_path / "given.csv", paper=papers[:size], reviewer=reviewers[:size])
    with pytest.raises(HarmError, match="over the limit of 100,000,000 pairs; harm audit --scored-only"):
        audit(path, "--outcome", given, "--min-load", 1)
    with pytest.raises(HarmError, match="tpms, round_robin and pr4a need none"):
        audit(path, "--scored-only", "--rule", "nash", "--reviews", 1)
    row, _ = audited(path, "--outcome", given)
    assert (row["ihr"], row["exact"], row["witness_gainer_id"]) == (2, True, "0")
    tracemalloc.start()
    review.read_conference(path, assignment=given, sparse=True).whole()
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert peak < size * size / 4
