"""Looking for an outcome that is free of clear harm, and that serves at least as many voters as it hurts."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import chain

import numpy as np

from harm_pipeline.budgeting.avoidance import LEAST_HARM, TRIED_RULES, rival_outcome
from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.profile import Profile, profile_of, sums
from harm_pipeline.budgeting.proof import WitnessChecker
from harm_pipeline.budgeting.rules import Scope, rules_for
from harm_pipeline.budgeting.search.clear import ClearSearch
from harm_pipeline.budgeting.search.curve import PLAIN_PROJECTS
from harm_pipeline.budgeting.search.exhaustive import MAX_PROJECTS, Sieve, by_nash_welfare
from harm_pipeline.budgeting.search.judged import EQUAL_SIZED
from harm_pipeline.fairness.grade import ClearFree, Remedy, first_remedy
from harm_pipeline.fairness.ratio import SAME_BOUND
from harm_pipeline.messages.progress import doing
from harm_pipeline.registry import BUILT_IN

Projects = tuple[str, ...]
_RIVAL_PART = 5
"""In an audit, each rule's outcome gets a fifth of the work limit, so that all take about as long as the audited one."""
_MOST_SWAPS = 6
"""A chain of swaps that has not ended after so many nearly always goes in a circle."""


def in_order_of_preference(rules: Iterable[str]) -> list[str]:
    """The built-in rules that a city could adopt, those that harm least first."""
    present = set(rules) - {LEAST_HARM}
    return [rule for rule in dict.fromkeys((*TRIED_RULES, *BUILT_IN["budgeting"])) if rule in present]


def _examined(profile: Profile, funded: np.ndarray, work_limit: int) -> ClearSearch:
    """A search that has found clear harm, has ruled it out, or has spent its work."""
    search = ClearSearch(profile, funded, work_limit)
    search.look_for_harm()
    if not search.is_clear:
        search.bound_ratio()
    return search


@lru_cache(maxsize=32)
def _is_free(election: Election, projects: Projects, utility: str, work_limit: int, epsilon: float | None) -> bool:
    profile = profile_of(election, utility, epsilon)
    return _examined(profile, election.open_mask(projects), work_limit).upper <= SAME_BOUND


def rules_free_of_clear_harm(
    election: Election,
    utility: str,
    work_limit: int,
    epsilon: float | None,
    graded: Mapping[str, Projects | None] | None = None,
) -> Iterator[tuple[str, Projects]]:
    """The rules whose outcomes are proved free of clear harm, each run only when it is asked for.

    ``graded`` has the rules that need not be run: each with its outcome if that is free of clear harm.
    """
    graded = graded or {}
    scope = Scope.of(election)
    for rule in in_order_of_preference(rules_for(scope, utility)):
        if rule in graded:
            if (known := graded[rule]) is not None:
                yield rule, known
        elif rule != "official" and (rule in TRIED_RULES or scope.affordable_projects <= PLAIN_PROJECTS):
            with doing(f"looking for an outcome without clear harm with {rule}"):
                projects = rival_outcome(election, rule, utility, work_limit, epsilon)
                is_free = _is_free(election, projects, utility, -(-work_limit // _RIVAL_PART), epsilon)
            if is_free:
                yield rule, projects


class _OtherOutcomes:
    """The outcomes without clear harm that no rule has chosen."""

    def __init__(self, profile: Profile, funded: np.ndarray, work_limit: int) -> None:
        self.profile = profile
        self.funded = funded
        self.work_limit = work_limit
        self.has_refuted_all = False
        """Whether every allowed outcome has been shown to have clear harm."""

    def __iter__(self) -> Iterator[np.ndarray]:
        is_small = self.profile.election.open_projects.sum() <= MAX_PROJECTS
        return self._among_all() if is_small else self._along_swaps()

    def _serves_as_many(self, masks: np.ndarray) -> np.ndarray:
        values = self.profile.values
        now = sums(values, self.funded)
        return np.array([np.sign(sums(values, mask) - now) @ values.counts >= 0 for mask in masks])

    def _among_all(self) -> Iterator[np.ndarray]:
        """The first that may be recommended, or else the first of the others."""
        masks = by_nash_welfare(self.profile)
        masks = masks[np.argsort(~self._serves_as_many(masks), kind="stable")]
        sieve = Sieve(self.profile, EQUAL_SIZED, least=1)
        sieve.bar = SAME_BOUND
        for mask in sieve.survivors(masks):
            search = _examined(self.profile, mask, self.work_limit)
            if search.upper <= SAME_BOUND:
                yield mask
            if not search.is_clear:
                return
            sieve.add(search.largest.funded[0])
        self.has_refuted_all = True

    def _along_swaps(self) -> Iterator[np.ndarray]:
        """Make the swap for the largest group with clear harm, again and again, until none is left."""
        mask = self.funded
        seen: set[bytes] = set()
        while len(seen) <= _MOST_SWAPS and mask.tobytes() not in seen:
            seen.add(mask.tobytes())
            search = _examined(self.profile, mask, -(-self.work_limit // _RIVAL_PART))
            if search.upper <= SAME_BOUND:
                yield mask
            mask = search.largest.funded[0]


def remedy_for(
    election: Election,
    projects: Projects,
    utility: str,
    by_rule: Iterable[tuple[str, Projects]],
    work_limit: int,
    epsilon: float | None,
) -> Remedy[Projects]:
    """Whether an outcome's clear harm could have been avoided. ``by_rule`` has rules' outcomes that are free of it."""
    checker = WitnessChecker(election, projects, utility, epsilon)
    others = _OtherOutcomes(profile_of(election, utility, epsilon), election.open_mask(projects), work_limit)
    without_rule = ((None, election.outcome_ids(mask)) for mask in others)
    with doing("looking for an outcome without clear harm"):
        found = first_remedy(
            ClearFree(outcome, rule, *checker.change(outcome)) for rule, outcome in chain(by_rule, without_rule)
        )
    if found:
        return Remedy(avoidable=True, clear_free=found)
    return Remedy(avoidable=False if others.has_refuted_all else None)
