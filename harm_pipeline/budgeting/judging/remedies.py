"""The search for a remedy: a candidate outcome that passes a test for clear harm.

There are two tests. A clear-free outcome has no clear harm under one utility. A firm remedy has a given standing, and so
no wide margin under any way of counting benefit. Both searches start with the listed candidates. They go on through all
exhaustive outcomes if the election is small, and otherwise along a chain of swaps.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.judging.candidates import Candidates, candidate_work_limit
from harm_pipeline.budgeting.judging.margins import EXACT_PROJECTS, margins_of, standing_of
from harm_pipeline.budgeting.measures.price import support_of, votes_of
from harm_pipeline.budgeting.measures.proof import WitnessChecker, counted_voters
from harm_pipeline.budgeting.measures.settings import Projects, SearchSettings, UtilitySettings
from harm_pipeline.budgeting.model.election import ANY_COUNT, Election
from harm_pipeline.budgeting.search.clear import ClearSearch
from harm_pipeline.budgeting.search.exhaustive import MAX_PROJECTS, Sieve, by_nash_welfare
from harm_pipeline.budgeting.search.judged import EQUAL_SIZED
from harm_pipeline.budgeting.search.profile import profile_of
from harm_pipeline.computing.parts import cached_with_instance
from harm_pipeline.fairness.candidates import Candidate, best_of
from harm_pipeline.fairness.ratio import SAME_BOUND
from harm_pipeline.fairness.remedy import Remedy, RemedySearch
from harm_pipeline.fairness.standing import StandingName, least_wide
from harm_pipeline.messages.progress import doing

_LONGEST_CHAIN = 6
"""A chain of swaps that has not ended after this many swaps nearly always goes in a circle."""


class _TestResult(NamedTuple):
    passes: bool
    is_settled: bool
    """Whether the result is proved. If not, the work limit was reached."""
    swaps: Sequence[Projects]
    """The swaps that show clear harm, the strongest first."""


@cached_with_instance
def _test_clear_free(election: Election, settings: UtilitySettings, projects: Projects) -> _TestResult:
    profile = profile_of(election, settings.utility, settings.epsilon)
    search = ClearSearch(profile, election.open_mask(projects), candidate_work_limit(election, settings.work_limit))
    search.look_for_harm()
    if not search.is_clear:
        search.bound_ratio()
    is_free = bool(search.upper <= SAME_BOUND)
    swaps = [election.outcome_ids(search.largest.funded[0])] if search.is_clear else []
    return _TestResult(is_free, is_free or bool(swaps), swaps)


def _test_standing(
    election: Election, settings: SearchSettings, wanted: StandingName, projects: Projects
) -> _TestResult:
    work_limit = candidate_work_limit(election, settings.work_limit)
    margins = margins_of(election, projects, replace(settings, work_limit=work_limit))
    standing, is_exact = standing_of(margins, counted_voters(election, ANY_COUNT))
    widest_first = sorted(margins, key=lambda margin: -margin.margin)
    swaps = dict.fromkeys(margin.projects for margin in widest_first if margin.margin)
    return _TestResult(is_exact and standing == wanted, is_exact, list(swaps))


def _sieve(election: Election, settings: UtilitySettings, allowed_margin: int = 0) -> Sieve:
    """A filter for the outcomes against which a known swap shows clear harm with more than the allowed margin."""
    sieve = Sieve(profile_of(election, settings.utility, settings.epsilon), EQUAL_SIZED, least=1, struck=allowed_margin)
    sieve.bar = SAME_BOUND
    return sieve


@lru_cache(maxsize=2)
def _exhaustive_outcomes(election: Election) -> np.ndarray:
    return by_nash_welfare(profile_of(election, election.utilities[0], None))


@dataclass
class _Search:
    """One search for a remedy. A swap that has refuted one candidate is tried on the later ones before the test is run."""

    judged: WitnessChecker
    """The outcome that needs a remedy, under the utility by which gainers and losers are counted."""
    test: Callable[[Projects], _TestResult]
    sieves: Sequence[Sieve]
    only_recommended: bool
    """Whether to skip the candidates that hurt more voters than they serve."""
    all_tried: bool = False

    def money_kept(self, masks: np.ndarray) -> np.ndarray:
        """The money that each outcome leaves with the projects that are funded now."""
        election = self.judged.election
        return np.asarray(masks @ (election.open_mask(self.judged.projects) * election.cost_units))

    def exhaustive(self) -> Iterator[Candidate[Projects]]:
        """The outcomes to which nothing can be added, by falling money kept. Projects without a vote are not added."""
        election = self.judged.election
        self.all_tried = True
        is_needed = election.open_mask(self.judged.projects) | (support_of(election) != 0) | (votes_of(election) > 0)
        masks = _exhaustive_outcomes(election)
        by_money_kept = masks[np.argsort(-self.money_kept(masks), kind="stable")]
        for mask in self.sieves[0].survivors(by_money_kept):
            yield Candidate(election.outcome_ids(mask & is_needed))

    def along_swaps(self) -> Iterator[Candidate[Projects]]:
        """The outcomes that result from making the strongest swap, and then the strongest swap against each result."""
        seen = [self.judged.projects]
        while len(seen) <= _LONGEST_CHAIN:
            swaps = self.test(seen[-1]).swaps
            if not swaps or swaps[0] in seen:
                return
            seen.append(swaps[0])
            yield Candidate(swaps[0])

    def _remedy(self, candidate: Candidate[Projects]) -> Remedy[Projects] | None:
        election = self.judged.election
        mask = election.open_mask(candidate.outcome)
        if any(sieve.refutes(mask) for sieve in self.sieves):
            return None
        remedy = Remedy(candidate.outcome, candidate.rule, *self.judged.change(candidate.outcome))
        if self.only_recommended and not remedy.is_recommended:
            return None
        result = self.test(candidate.outcome)
        self.all_tried &= result.is_settled
        if result.passes:
            self.only_recommended = True
            return remedy
        for swap in reversed(result.swaps):
            for sieve in self.sieves:
                sieve.add(election.open_mask(swap))
        return None

    def run(self, candidates: Iterable[Candidate[Projects]]) -> RemedySearch[Projects]:
        with doing("looking for an outcome without clear harm"):
            found = best_of(candidates, self._remedy)
        return RemedySearch(found, self.all_tried)


def find_clear_free(
    election: Election, projects: Projects, settings: UtilitySettings, candidates: Candidates
) -> RemedySearch[Projects]:
    """Look for an outcome without clear harm under one utility. The outcome of a rule is preferred."""
    search = _Search(
        WitnessChecker(election, projects, settings.utility, settings.epsilon),
        partial(_test_clear_free, election, settings),
        [_sieve(election, settings)],
        only_recommended=False,
    )
    is_small = election.open_projects.sum() <= MAX_PROJECTS
    return search.run(chain(candidates, search.exhaustive() if is_small else search.along_swaps()))


def find_with_standing(
    election: Election, projects: Projects, settings: SearchSettings, candidates: Candidates, wanted: StandingName
) -> RemedySearch[Projects]:
    """Look for a ``cleared`` or a ``narrow`` outcome that may be recommended. Keeping money in place is preferred."""
    allowed_margin = least_wide(counted_voters(election, ANY_COUNT)) - 1 if wanted == "narrow" else 0
    search = _Search(
        WitnessChecker(election, projects, election.utilities[0], None),
        partial(_test_standing, election, settings, wanted),
        [_sieve(election, settings.under(utility), allowed_margin) for utility in election.utilities],
        only_recommended=True,
    )
    size = election.open_projects.sum()
    if size <= MAX_PROJECTS:  # Every listed candidate is contained in an exhaustive outcome.
        return search.run(search.exhaustive())
    if size <= EXACT_PROJECTS:
        candidates = (*candidates, *search.along_swaps())
    return search.run(sorted(candidates, key=lambda other: -search.money_kept(election.open_mask(other.outcome))))
