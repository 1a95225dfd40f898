"""Looking for a firm remedy: an outcome that no count objects to, and that serves at least as many as it hurts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from harm_pipeline.budgeting.avoidance import TRIED_RULES, rival_outcome
from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.margins import EXACT_PROJECTS, Counts, margins_of, standing_of
from harm_pipeline.budgeting.price import Price, price_of, support_of, votes_of
from harm_pipeline.budgeting.profile import profile_of
from harm_pipeline.budgeting.proof import WitnessChecker, counted_voters
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.budgeting.search.exhaustive import MAX_PROJECTS, Sieve, by_nash_welfare
from harm_pipeline.budgeting.search.judged import EQUAL_SIZED
from harm_pipeline.fairness.ratio import SAME_BOUND
from harm_pipeline.fairness.standing import StandingName, least_wide
from harm_pipeline.messages.progress import doing

REMEDIES: tuple[StandingName, ...] = ("cleared", "narrow")
"""The standings that a remedy may have. The second only stands in for the first."""
_RIVAL_PART = 5
"""Each rule's outcome gets a fifth of the work limit, so that all take about as long as the judged one."""
_MOST_SWAPS = 6
"""A chain of swaps that has not ended after so many nearly always goes in a circle."""
Candidate = tuple[Projects, StandingName]
"""An outcome, and its exact standing."""


@dataclass(frozen=True, kw_only=True)
class FirmRemedy(Price):
    """An outcome to change to, with the price of that."""

    standing: StandingName
    """Its own standing, which is exact: ``cleared``, or else ``narrow``."""
    gainers: int
    """The voters who would have more of their projects funded."""
    losers: int
    """The voters who would have fewer. They are never more than the gainers."""


@dataclass(frozen=True)
class Advice:
    """What the search for a remedy has found."""

    remedy: FirmRemedy | None
    all_tried: bool
    """Whether all outcomes were tried. Then no better remedy exists, and none at all if there is none here."""


def _exact_standing(election: Election, projects: Projects, counts: Counts) -> StandingName:
    name, is_exact = standing_of(margins_of(election, projects, counts), counted_voters(election, "approval"))
    return name if is_exact else "unsettled"


class _AllOutcomes:
    """The exhaustive outcomes of a small election. A swap that has refuted one is tried on the others first."""

    def __init__(self, election: Election, counts: Counts) -> None:
        self.election = election
        self.counts = counts
        self.masks = by_nash_welfare(profile_of(election, "approval", counts.epsilon))
        self.has_doubt = False
        """Whether the standing of some outcome could not be settled."""
        narrowest = {"cleared": 0, "narrow": least_wide(counted_voters(election, "approval")) - 1}
        self._sieves = {
            name: [self._sieve(utility, most) for utility in election.utilities] for name, most in narrowest.items()
        }

    def _sieve(self, utility: str, most: int) -> Sieve:
        sieve = Sieve(profile_of(self.election, utility, self.counts.epsilon_of(utility)), EQUAL_SIZED, 1, struck=most)
        sieve.bar = SAME_BOUND
        return sieve

    def first(self, wanted: StandingName, judged: "_Judged") -> Projects | None:
        """Of the outcomes with a standing that serve as many as they hurt, the one that keeps most money in place."""
        election = self.election
        funded = election.open_mask(judged.projects)
        needless = ~funded & (support_of(election) == 0) & (votes_of(election) == 0)
        by_kept = self.masks[np.argsort(-(self.masks @ (funded * election.cost_units)), kind="stable")]
        first, *others = sieves = self._sieves[wanted]
        for mask in first.survivors(by_kept):
            projects = election.outcome_ids(mask & ~needless)
            if any(sieve.refutes(mask) for sieve in others) or not judged.is_served_by(projects):
                continue
            name = _exact_standing(election, projects, self.counts)
            if name == wanted:
                return projects
            self.has_doubt |= name == "unsettled"
            by_utility = (margin for margin in margins_of(election, projects, self.counts) if margin.grade)
            for sieve, margin in zip(sieves, by_utility, strict=True):
                if margin.margin > sieve.struck:
                    sieve.add(election.open_mask(margin.projects))
        return None


_all_outcomes = lru_cache(maxsize=2)(_AllOutcomes)


class _Judged:
    """The outcome that a remedy is for."""

    def __init__(self, election: Election, projects: Projects) -> None:
        self.election = election
        self.projects = projects
        self._checker = WitnessChecker(election, projects, "approval", None)

    def is_served_by(self, other: Projects) -> bool:
        change = self._checker.change(other)
        return change.gainers >= change.losers

    def remedy(self, other: Projects, standing: StandingName) -> FirmRemedy:
        gainers, losers = self._checker.change(other)
        price = price_of(self.election, self.projects, other)
        return FirmRemedy(**vars(price), standing=standing, gainers=gainers, losers=losers)

    def best_of(self, candidates: Iterable[Candidate]) -> FirmRemedy | None:
        funded = self.election.mask(self.projects)

        def preference(candidate: Candidate) -> tuple[int, float]:
            other, standing = candidate
            return REMEDIES.index(standing), -float(self.election.cost(funded & self.election.mask(other)))

        fit = [(other, name) for other, name in candidates if name in REMEDIES and self.is_served_by(other)]
        return self.remedy(*min(fit, key=preference)) if fit else None


def _along_swaps(election: Election, projects: Projects, counts: Counts) -> Iterator[Candidate]:
    """Make the swap with the widest margin, again and again, until none is left."""
    seen: set[Projects] = set()
    while len(seen) <= _MOST_SWAPS and projects not in seen:
        seen.add(projects)
        yield projects, _exact_standing(election, projects, counts)
        widest = max(margins_of(election, projects, counts), key=lambda margin: margin.margin)
        if widest.margin:
            projects = widest.projects


def _of_rules(election: Election, counts: Counts) -> Iterator[Candidate]:
    lesser = replace(counts, work_limit=-(-counts.work_limit // _RIVAL_PART))
    for rule in TRIED_RULES:
        with doing(f"looking for an outcome that no count objects to with {rule}"):
            projects = rival_outcome(election, rule, "approval", counts.work_limit, counts.epsilon)
            yield projects, _exact_standing(election, projects, lesser)


def find_advice(
    election: Election, projects: Projects, counts: Counts, peers: Sequence[Candidate], runs_rules: bool
) -> Advice:
    """Look for a firm remedy for an outcome.

    In a small election all outcomes are tried. In a larger one there are the ``peers``, whose standing is known, a
    chain of swaps, and with ``runs_rules`` the outcomes of a few rules.
    """
    judged = _Judged(election, projects)
    size = election.open_projects.sum()
    if size <= MAX_PROJECTS:
        outcomes = _all_outcomes(election, counts)
        for wanted in REMEDIES:
            if (found := outcomes.first(wanted, judged)) is not None:
                return Advice(judged.remedy(found, wanted), all_tried=not outcomes.has_doubt)
        return Advice(None, all_tried=not outcomes.has_doubt)
    candidates = list(peers)
    if size <= EXACT_PROJECTS:
        candidates += _along_swaps(election, projects, counts)
    if runs_rules and judged.best_of(candidates) is None:
        candidates += _of_rules(election, counts)
    return Advice(judged.best_of(candidates), all_tried=False)
