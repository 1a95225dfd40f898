"""HiGHS beside the caller's own use of it, and when it fails."""

import highspy
import pytest

from harm_pipeline import goods
from harm_pipeline.public import convex
from harm_pipeline.solver import Program, SolverError

ESTATE = goods.Instance([[40, 30, 20, 10], [10, 60, 25, 5], [35, 35, 25, 5]])


def callers_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addVariable(0, 1))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_our_solves_and_the_callers_may_use_different_numbers_of_threads():
    assert callers_solve(2)
    assert goods.run_rule(ESTATE, "nash") == goods.Outcome((0, 1, 2, 0), True)
    assert callers_solve(2)
    assert convex.individual_harm(convex.lottery([[1, 0], [0, 1]]), [0.25, 0.75]).value == 2
    assert callers_solve(3)


@pytest.mark.parametrize("status", ["kNotset", "kSolveError", "kMemoryLimit"])
def test_a_failure_is_an_error_and_not_a_work_limit(status, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: getattr(highspy.HighsModelStatus, status))
    with pytest.raises(SolverError, match="HiGHS failed"):
        goods.run_rule(ESTATE, "nash")


def test_the_limit_on_nodes_is_no_error():
    program = Program()
    chosen, weights = program.binaries(40), [10**5 + at**3 for at in range(40)]
    total = sum(weight * taken for weight, taken in zip(weights, chosen, strict=True))
    program.require(total, high=sum(weights) // 2)
    assert not program.maximise(total, work_limit=1).proved
