"""What a change of outcome costs, and whom."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.proof import has_nothing, votes_among
from harm_pipeline.budgeting.remedy import Projects


@dataclass(frozen=True, kw_only=True)
class Price:
    """Another outcome, and the price of changing to it."""

    projects: Projects
    dropped_places: tuple[int, ...]
    """For each project that it drops, in the file's order, its place when all are ranked by their support."""
    lose_a_project: int
    """The voters who voted for a project that it drops."""
    left_with_nothing: int
    """How many of those would have none of their projects."""
    unspent: float
    """The money that it leaves."""


def votes_of(election: Election) -> np.ndarray:
    """For each project, the number of voters who vote for it."""
    ballots = election.ballots.only_votes
    return np.bincount(ballots.projects, ballots.counts[ballots.owners], len(election.project_ids)).astype(np.int64)


def support_of(election: Election) -> np.ndarray:
    """What a city counts for each project: its points where ballots have points or ranks, and else its votes."""
    ballots = election.ballots_for("points")
    each = 1 if ballots.points is None else ballots.points
    totals = np.zeros(len(election.project_ids), dtype=np.int64)
    np.add.at(totals, ballots.projects, each * ballots.counts[ballots.owners])
    return totals


def price_of(election: Election, projects: Iterable[object], other: Iterable[object]) -> Price:
    """The price of changing from one outcome to another."""
    funded = election.mask(other)
    dropped = election.mask(projects) & ~funded
    unspent = (election.limits.money - election.limits.spent(election.cost_units, funded)) / election.money_scale
    if not dropped.any():
        return Price(
            projects=election.ids(funded), dropped_places=(), lose_a_project=0, left_with_nothing=0, unspent=unspent
        )
    support = support_of(election)
    counts = election.ballots.counts
    loses = votes_among(election, dropped) > 0
    return Price(
        projects=election.ids(funded),
        dropped_places=tuple(1 + int((support > own).sum()) for own in support[dropped]),
        lose_a_project=int(counts[loses].sum()),
        left_with_nothing=int(counts[loses & has_nothing(election, funded)].sum()),
        unspent=unspent,
    )
