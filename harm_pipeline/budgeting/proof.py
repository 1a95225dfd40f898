"""Checking witnesses against the ballots and the limits as they were read. Shares no code with the searches."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.profile import least_utility
from harm_pipeline.fairness import Ratio, least_group
from harm_pipeline.fairness.proof import group_claims, individual_claim


def value_sums(election: Election, projects: Iterable[object], utility: str) -> np.ndarray:
    """Each distinct ballot's sum of values, in the election's units. Outcomes that break a limit are refused."""
    ballots = election.ballots_for(utility)
    worth = election.mask(projects)[ballots.projects].astype(np.int64)
    if utility == "cost":
        worth *= election.cost_units[ballots.projects]
    elif utility == "points" and ballots.points is not None:
        worth *= ballots.points
    # Differences of running sums are right even where the running sum wraps around.
    return np.diff(np.append(0, np.cumsum(worth))[ballots.starts])


def utilities(election: Election, projects: Iterable[object], utility: str, epsilon: float | None = None) -> np.ndarray:
    """Each distinct ballot's utility, in units so small that ε is an integer too."""
    sums, least = value_sums(election, projects, utility), least_utility(election, utility, epsilon)
    if max(least.numerator, (int(sums.max()) + 1) * least.denominator) >= 2**63:
        return np.array([max(total * least.denominator, least.numerator) for total in sums.tolist()], dtype=object)
    return np.maximum(sums * least.denominator, least.numerator)


def counts_in_n(election: Election, utility: str) -> np.ndarray:
    """Each distinct ballot's voters, or 0 if it holds no project that some outcome funds."""
    ballots = election.ballots_for(utility)
    counted = np.zeros(len(ballots.counts), dtype=bool)
    counted[ballots.owners[election.affordable[ballots.projects]]] = True
    return ballots.counts * counted


def counted_voters(election: Election, utility: str) -> int:
    """n: the voters whose ballot holds a project that some outcome funds."""
    return int(counts_in_n(election, utility).sum())


class WitnessChecker:
    """Says what alternatives prove against one outcome."""

    def __init__(self, election: Election, projects: Iterable[object], utility: str, epsilon: float | None) -> None:
        self.election, self.utility, self.epsilon = election, utility, epsilon
        self.projects = election.ids(election.mask(projects))
        self.before = utilities(election, self.projects, utility, epsilon)
        self.has_nothing = value_sums(election, self.projects, utility) == 0
        self.voters = counted_voters(election, utility)

    def group(self, alternative: Sequence[str], percents: Sequence[int], for_core: bool = False) -> list[Ratio]:
        """The group harm ratios that the alternative proves, or its core ratios, by minimum group size."""
        after, counts = utilities(self.election, alternative, self.utility, self.epsilon), self.election.ballots.counts
        sizes = [least_group(self.voters, percent) for percent in percents]
        claims = group_claims(self.before, after, counts, sizes, tuple(alternative), self.voters * for_core)
        distinct = {id(claim): claim for claim in claims}
        counted = {key: self._with_count(claim, counts) for key, claim in distinct.items()}
        return [counted[id(claim)] for claim in claims]

    def individual(self, alternative: Sequence[str]) -> Ratio:
        """The individual harm ratio that the alternative proves."""
        after, counts = utilities(self.election, alternative, self.utility, self.epsilon), self.election.ballots.counts
        return self._with_count(individual_claim(self.before, after, tuple(alternative), counts), np.ones_like(counts))

    def _with_count(self, claim: Ratio, counts: np.ndarray) -> Ratio:
        """The claim with the number of its harmed voters who get nothing now."""
        if not claim.witness.gainers:
            return claim
        from_nothing = int((counts * self.has_nothing)[list(claim.witness.gainers)].sum())
        return replace(claim, witness=replace(claim.witness, from_nothing=from_nothing))
