"""Checking witnesses against the ballots as they were read. Shares no code with the searches."""

from collections.abc import Iterable, Sequence

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.fairness import Ratio, least_group
from harm_pipeline.fairness.proof import group_claims, individual_claim


def utilities(election: Election, projects: Iterable[object], utility: str) -> np.ndarray:
    """Each distinct ballot's utility, on a scale where ε is an integer too. Infeasible outcomes are refused."""
    ballots = election.ballots
    if utility == "cost":
        worth, epsilon = election.cost_units[ballots.projects] * 1000, election.budget_units
    elif utility == "points" and ballots.points is not None:
        worth, epsilon = ballots.points * 100, ballots.points_scale
    else:
        worth, epsilon = np.full(len(ballots.projects), 100), 1
    # Differences of running sums are right even where the running sum wraps around.
    running = np.append(0, np.cumsum(worth * election.mask(projects)[ballots.projects]))
    return np.maximum(np.diff(running[ballots.starts]), epsilon)


class Judge:
    """Says what alternatives prove against one outcome."""

    def __init__(self, election: Election, projects: Iterable[object], utility: str) -> None:
        self.election, self.utility = election, utility
        self.projects = election.ids(election.mask(projects))
        self.before = utilities(election, self.projects, utility)
        ballots = election.ballots
        counted = np.zeros(len(ballots.counts), dtype=bool)
        counted[ballots.owners[election.affordable[ballots.projects]]] = True
        self.voters = int(ballots.counts[counted].sum())

    def group(self, alternative: Sequence[str], percents: Sequence[int]) -> list[Ratio]:
        """The group harm ratios that the alternative proves, by minimum group size."""
        after = utilities(self.election, alternative, self.utility)
        sizes = [least_group(self.voters, percent) for percent in percents]
        return group_claims(self.before, after, self.election.ballots.counts, sizes, tuple(alternative))

    def individual(self, alternative: Sequence[str]) -> Ratio:
        """The individual harm ratio that the alternative proves."""
        after = utilities(self.election, alternative, self.utility)
        return individual_claim(self.before, after, tuple(alternative), self.election.ballots.counts)
