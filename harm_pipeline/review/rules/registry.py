"""The registry of rules for peer review. A rule takes an instance and a work limit, and returns an outcome."""

import numpy as np

from harm_pipeline.computing.masks import first_true
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT
from harm_pipeline.messages.errors import HarmError, quoted
from harm_pipeline.messages.wording import counted
from harm_pipeline.registry import Rule, look_up, rule_registry
from harm_pipeline.review.conferences.open_instance import in_full, relaxed, until_completed
from harm_pipeline.review.conferences.scaled_instance import with_given_scores
from harm_pipeline.review.conferences.sparse_instance import SparseInstance
from harm_pipeline.review.instance import Instance, Outcome
from harm_pipeline.review.rules.cobra import cobra
from harm_pipeline.review.rules.nash import nash
from harm_pipeline.review.rules.pr4a import peer_review_for_all
from harm_pipeline.review.search.flow import any_assignment, any_completion, best_assignment, missing
from harm_pipeline.review.seats import EMPTY


def tpms(instance: Instance, _work_limit: int) -> Outcome:
    """Maximise the sum of scores, as the Toronto Paper Matching System does (Charlin and Zemel, 2013)."""
    instance = with_given_scores(instance)
    return Outcome(instance.panels(best_assignment(instance)), optimal=True)


def round_robin(instance: Instance, _work_limit: int) -> Outcome:
    """Papers pick in order, each its best reviewer among those that leave the assignment completable.

    This is the round robin for goods (as in Caragiannis et al., 2019), with reviewers in their place.
    """
    graph = instance.graph
    completion = any_assignment(instance)
    seats = instance.forced_seats()
    next_pair = graph.starts.copy()  # A pick that cannot be completed now never can.
    room = instance.max_load - np.bincount(graph.reviewers[seats[seats != EMPTY]], minlength=instance.reviewers)
    for _ in range(instance.demands.max()):
        lacking = missing(instance, seats)
        for paper in np.flatnonzero(lacking):
            own = slice(instance.seat_starts[paper], instance.seat_starts[paper + 1])
            seat = own.stop - lacking[paper]
            found = None
            while found is None:
                pair = next_pair[paper]
                next_pair[paper] += 1
                if room[graph.reviewers[pair]] and pair not in seats[own]:
                    seats[seat] = pair
                    found = completion if pair in completion[own] else any_completion(instance, seats)
            completion = found
            room[graph.reviewers[pair]] -= 1
    return Outcome(instance.panels(seats))


RULES: dict[str, Rule[Outcome]] = rule_registry(
    "review",
    {
        "tpms": Rule(tpms),
        "nash": Rule(nash, version=2),
        "pr4a": Rule(peer_review_for_all),
        "cobra": Rule(cobra),
        "round_robin": Rule(round_robin),
    },
)


_BY_FLOWS = (tpms, round_robin, peer_review_for_all)
"""The rules that read only an instance's graph."""


def _check_enough_reviewers(instance: Instance) -> None:
    """Refuse a paper that has fewer allowed reviewers than it needs, by name, and loads that do not add up."""
    allowed = np.diff(instance.graph.starts)
    if (paper := first_true(allowed < instance.demands)) is not None:
        whom = f"all but {allowed[paper]} of the reviewers" if allowed[paper] else "every reviewer"
        barred = "a conflict with, or no score for," if isinstance(instance, SparseInstance) else "a conflict with"
        needs = counted(instance.demands[paper], "review")
        cause = f"has {barred} {whom}"
        if instance.demands[paper] > instance.reviewers:
            cause = f"the conference has only {counted(instance.reviewers, 'reviewer')}"
        raise HarmError(f"Paper {quoted(instance.paper_ids[paper])} needs {needs}, but {cause}.")
    need = instance.demands.sum()
    least = instance.min_load.sum()
    most = instance.max_load.sum()
    if not least <= need <= most:
        raise HarmError(f"The papers need {need:,} reviews, but the loads allow {least:,} to {most:,}.")


@until_completed
def run_rule(instance: Instance, rule: str, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Outcome:
    """The outcome of a rule from ``RULES``.

    Args:
        instance: The scores, with the loads and the conflicts.
        rule: A name in ``RULES``.
        work_limit: The most steps that a search may take. If the steps run out, ``optimal`` is false.

    Returns:
        Each paper's reviewers, and whether an optimum is proved.

    >>> run_rule(Instance([[0, 1, 0.2], [0.1, 0, 1], [1, 0.3, 0]], reviews=1), "tpms").reviewers
    ((1,), (2,), (0,))
    """
    _check_enough_reviewers(instance)
    run = look_up(RULES, rule).run
    outcome = run(relaxed(instance) if run in _BY_FLOWS else in_full(instance), work_limit)
    return Outcome(instance.checked(outcome.reviewers), outcome.optimal)
