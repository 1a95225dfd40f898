"""An election under one utility, in the arrays that rules and searches work on."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.sparse import distinct_rows
from harm_pipeline.errors import HarmError, quoted


class Values(NamedTuple):
    """Integer values by project: project ``p`` is worth ``amounts[e]`` to ballot ``ballots[e]`` for each ``e`` from
    ``starts[p]`` to ``starts[p + 1]``. Projects dearer than the budget have no entries."""

    starts: np.ndarray
    ballots: np.ndarray
    amounts: np.ndarray
    counts: np.ndarray
    costs: np.ndarray
    budget: int


@dataclass(frozen=True, eq=False)
class Profile:
    """The voters who count in n, merged where this utility cannot tell their ballots apart."""

    election: Election
    utility: str
    values: Values
    unit: int
    """The integer amount that stands for a utility of 1."""
    epsilon: float
    """The least utility, as an amount."""

    @property
    def voters(self) -> int:
        """n: the voters with an affordable project on their ballot."""
        return int(self.values.counts.sum())

    @cached_property
    def welfare(self) -> list[int]:
        """Each project's sum of values."""
        values = self.values
        ones = np.ones_like(values.amounts) if self.utility == "cost" else values.amounts
        totals = np.diff(np.concatenate(([0], np.cumsum(ones * values.counts[values.ballots])))[values.starts]).tolist()
        if self.utility == "cost":  # In Python's integers, which cannot overflow.
            return [votes * cost for votes, cost in zip(totals, values.costs.tolist(), strict=True)]
        return totals


@njit(cache=True)
def sums(values: Values, funded: np.ndarray) -> np.ndarray:
    """Each ballot's sum of values for the projects of a mask."""
    totals = np.zeros(len(values.counts), dtype=np.int64)
    for project in range(len(funded)):
        if funded[project]:
            for entry in range(values.starts[project], values.starts[project + 1]):
                totals[values.ballots[entry]] += values.amounts[entry]
    return totals


@njit(cache=True)
def _by_project(starts: np.ndarray, projects: np.ndarray, amounts: np.ndarray, width: int) -> tuple[np.ndarray, ...]:
    firsts = np.zeros(width + 1, dtype=np.int64)
    for entry in range(len(projects)):
        firsts[projects[entry] + 1] += amounts[entry] > 0
    firsts = np.cumsum(firsts)
    filled, ballots, kept = firsts.copy(), np.empty(firsts[-1], np.int64), np.empty(firsts[-1], np.int64)
    for ballot in range(len(starts) - 1):
        for entry in range(starts[ballot], starts[ballot + 1]):
            if amounts[entry] > 0:
                ballots[filled[projects[entry]]], kept[filled[projects[entry]]] = ballot, amounts[entry]
                filled[projects[entry]] += 1
    return firsts, ballots, kept


def check_utility(election: Election, utility: str) -> None:
    """Refuse a utility that the ballots do not allow."""
    if utility not in election.utilities:
        choices = ", ".join(election.utilities)
        raise HarmError(f"These {election.vote_type} ballots have no utility {quoted(utility)}; choose from {choices}.")


@lru_cache(maxsize=4)
def profile_of(election: Election, utility: str) -> Profile:
    """The election under a utility."""
    check_utility(election, utility)
    ballots = election.ballots
    starts, projects, counts = ballots.starts, ballots.projects, ballots.counts
    if utility == "cost":
        amounts, unit, epsilon = election.cost_units[projects], election.money_scale, election.budget_units / 1000
    elif utility == "points" and ballots.points is not None:
        amounts, unit, epsilon = ballots.points, ballots.points_scale, ballots.points_scale / 100
    else:
        amounts, unit, epsilon = np.ones_like(projects), 1, 0.01
    if ballots.points is not None or not election.affordable.all() or not np.diff(starts).all():
        kept = election.affordable[projects]
        lengths = np.bincount(ballots.owners[kept], minlength=len(counts))
        projects, amounts = projects[kept], amounts[kept]
        merged, starts, entries = distinct_rows(np.cumsum(np.append(0, lengths[lengths > 0])), projects, amounts)
        counts = np.bincount(merged, weights=counts[lengths > 0]).astype(np.int64)
        projects, amounts = projects[entries], amounts[entries]
    firsts, holders, held = _by_project(starts, projects, amounts, len(election.project_ids))
    values = Values(firsts, holders, held, counts, election.cost_units, election.budget_units)
    return Profile(election, utility, values, unit, epsilon)
