"""An interval covers the truth about as often as it claims, although the cases come in clusters."""

import numpy as np
import polars as pl
import pytest

from harm_pipeline.warehouse.intervals import CONFIDENCE, intervals

TRIALS = 1000


def equal_rules(clusters, seed=0):
    """Two rules that fail equally often overall. Each city's year favours one of them, and a few hold most elections."""
    rng = np.random.default_rng(seed)
    cases = rng.geometric(1 / 15, (TRIALS, clusters))
    first, second = (rng.binomial(cases, rng.beta(1, 3, cases.shape)) for _ in range(2))
    trial, cluster = np.indices(cases.shape)
    columns = {"trial": trial, "cluster": cluster, "cases": cases, "least": first - second, "most": first - second}
    return pl.DataFrame({name: column.ravel() for name, column in columns.items()})


@pytest.mark.parametrize("clusters", [8, 30, 80])
def test_equal_rules_are_told_apart_no_more_often_than_claimed(clusters):
    found = intervals(equal_rules(clusters), ["trial"])
    covered = ((found["interval_low"] <= 0) & (found["interval_high"] >= 0)).mean()
    assert covered == pytest.approx(CONFIDENCE, abs=0.03)
    assert (found["supported"] == "unclear").mean() == pytest.approx(covered, abs=0.005)


def test_a_real_difference_is_found_unless_the_bounds_or_too_few_clusters_leave_it_open():
    higher = equal_rules(30).filter(pl.col("trial") < 20).with_columns(pl.col("least", "most") + pl.col("cases"))
    found = intervals(higher, ["trial"])
    assert set(found["supported"]) == {"higher"} and found.equals(intervals(higher.reverse(), ["trial"]))
    assert set(intervals(higher.with_columns(least=-pl.col("cases")), ["trial"])["supported"]) == {"unclear"}
    few = intervals(higher.filter(pl.col("cluster") < 4), ["trial"])
    assert set(few["supported"]) == {"unclear"} and few["interval_low"].is_null().all()
