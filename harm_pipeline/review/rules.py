"""The registry of rules for peer review. A rule takes an instance and a work limit, and returns an outcome."""

import numpy as np

from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.registry import Rule, look_up, rule_registry
from harm_pipeline.review.cobra import cobra
from harm_pipeline.review.flow import best_assignment, complete
from harm_pipeline.review.instance import Instance, Outcome, reviewers_of
from harm_pipeline.review.nash import nash
from harm_pipeline.review.pr4a import peer_review_for_all


def tpms(instance: Instance, _work_limit: int) -> Outcome:
    """Maximise the sum of scores, as the Toronto Paper Matching System does (Charlin and Zemel, 2013)."""
    return Outcome(reviewers_of(best_assignment(instance)), optimal=True)


def round_robin(instance: Instance, _work_limit: int) -> Outcome:
    """Papers pick in order, each its best reviewer among those that leave the assignment completable."""
    held, completion = instance.forced.copy(), best_assignment(instance)
    hopeless = instance.conflicts.copy()  # A pick that cannot be completed now never can.
    for _ in range(instance.demands.max()):
        for paper in np.flatnonzero(held.sum(axis=1) < instance.demands):
            available = ~held[paper] & ~hopeless[paper] & (held.sum(axis=0) < instance.max_load)
            ranked = np.argsort(-instance.scores[paper], kind="stable")
            for reviewer in ranked[available[ranked]]:
                held[paper, reviewer] = True
                found = completion if completion[paper, reviewer] else complete(instance, held, scored=False)
                if found is not None:
                    completion = found
                    break
                held[paper, reviewer], hopeless[paper, reviewer] = False, True
    return Outcome(reviewers_of(held))


RULES: dict[str, Rule[Outcome]] = rule_registry(
    "review",
    {
        "tpms": Rule(tpms),
        "nash": Rule(nash),
        "pr4a": Rule(peer_review_for_all),
        "cobra": Rule(cobra),
        "round_robin": Rule(round_robin),
    },
)


def run_rule(instance: Instance, rule: str, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Outcome:
    """The outcome of a rule from ``RULES``.

    >>> run_rule(Instance([[0, 1, 0.2], [0.1, 0, 1], [1, 0.3, 0]], reviews=1), "tpms").reviewers
    ((1,), (2,), (0,))
    """
    outcome = look_up(RULES, rule).run(instance, work_limit)
    instance.bundles(outcome.reviewers)
    return outcome
