"""An election under one utility, in the arrays that rules and searches work on."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.sparse import distinct_rows
from harm_pipeline.errors import HarmError, quoted
from harm_pipeline.fairness.exact import fraction_of
from harm_pipeline.kernels import inlined, kernel

DEFAULT_EPSILON = {"approval": 0.01, "cost": 0.001, "points": 0.01}
"""The utility of a voter who gets nothing. Under ``cost`` it is a share of the stated budget."""
LEAST_EPSILON, MOST_EPSILON = 1e-9, 1000


class Values(NamedTuple):
    """Integer values by project: project ``p`` is worth ``amounts[e]`` to ballot ``ballots[e]`` for each ``e`` from
    ``starts[p]`` to ``starts[p + 1]``.

    This is the choice that the limits leave. ``budget`` is the money for it. A project that is not open to choice,
    such as an extra winner or a barred one, has no entries and costs more than that.
    """

    starts: np.ndarray
    ballots: np.ndarray
    amounts: np.ndarray
    counts: np.ndarray
    costs: np.ndarray
    budget: int
    given: np.ndarray
    """What the extra winners give each ballot."""
    needs: np.ndarray
    """What each project takes of each limit. Column 0 is the budget, and the others are caps."""
    room: np.ndarray
    """How much there is of each limit."""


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
        """n: the voters whose ballot holds a project that some outcome funds."""
        return int(self.values.counts.sum())

    @cached_property
    def welfare(self) -> list[int]:
        """Each open project's sum of values."""
        values = self.values
        ones = np.ones_like(values.amounts) if self.utility == "cost" else values.amounts
        totals = np.diff(np.concatenate(([0], np.cumsum(ones * values.counts[values.ballots])))[values.starts]).tolist()
        if self.utility == "cost":  # In Python's integers, which cannot overflow.
            return [votes * cost for votes, cost in zip(totals, values.costs.tolist(), strict=True)]
        return totals


@kernel
def sums(values: Values, funded: np.ndarray) -> np.ndarray:
    """Each ballot's sum of values for the projects of a mask and the extra winners."""
    totals = values.given.copy()
    for project in range(len(funded)):
        if funded[project]:
            for entry in range(values.starts[project], values.starts[project + 1]):
                totals[values.ballots[entry]] += values.amounts[entry]
    return totals


@kernel
def room_left(values: Values, funded: np.ndarray) -> np.ndarray:
    """What the projects of a mask leave of each limit."""
    room = values.room.copy()
    for project in range(len(funded)):
        if funded[project]:
            take(values.needs, room, project, 1)
    return room


@inlined
def take(needs: np.ndarray, room: np.ndarray, project: int, times: int) -> None:
    """Take a project's needs from the room, or with ``times`` -1 give them back."""
    for limit in range(len(room)):
        room[limit] -= times * needs[project, limit]


@inlined
def fits(needs: np.ndarray, room: np.ndarray, project: int) -> bool:
    """Whether there is room for a project."""
    return needs[project, 0] <= room[0] and caps_allow(needs, room, project)


@inlined
def caps_allow(needs: np.ndarray, room: np.ndarray, project: int) -> bool:
    """Whether there is room for a project, the budget aside."""
    allowed = True
    for limit in range(1, len(room)):
        allowed &= needs[project, limit] <= room[limit]
    return allowed


@kernel
def fitting(needs: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The mask of the projects that there is room for, each on its own."""
    mask = np.empty(len(needs), dtype=np.bool_)
    for project in range(len(needs)):
        mask[project] = fits(needs, room, project)
    return mask


@kernel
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


def least_utility(election: Election, utility: str, epsilon: float | None) -> Fraction:
    """ε in the integer units in which the election holds that utility."""
    if epsilon is None:
        epsilon = DEFAULT_EPSILON[utility]
    if not LEAST_EPSILON <= epsilon <= MOST_EPSILON:
        raise HarmError(f"Epsilon must lie between {LEAST_EPSILON:g} and {MOST_EPSILON:g}, not at {epsilon}.")
    units = {"approval": 1, "cost": election.budget_units, "points": election.ballots.points_scale}
    return fraction_of(float(epsilon)) * units[utility]


def _choice(
    election: Election, starts: np.ndarray, projects: np.ndarray, amounts: np.ndarray, counts: np.ndarray
) -> Values:
    """The values of merged ballots, with the extra winners taken out of the choice."""
    limits, given = election.limits, np.zeros(len(counts), dtype=np.int64)
    if limits.extra.any():
        fixed = limits.extra[projects]
        np.add.at(given, np.repeat(np.arange(len(counts)), np.diff(starts))[fixed], amounts[fixed])
        amounts = amounts * ~fixed
    firsts, holders, held = _by_project(starts, projects, amounts, len(election.project_ids))
    stated, caps = election.cost_units, limits.binding_caps(election.cost_units)
    costs = np.where(election.open_projects, stated, np.maximum(stated, limits.money + 1))
    needs = np.column_stack([costs, *(cap.needs(stated) for cap in caps)])
    room = np.array([limits.money, *(cap.most - cap.used(stated, limits.extra) for cap in caps)], dtype=np.int64)
    return Values(firsts, holders, held, counts, costs, limits.money, given, needs, room)


@lru_cache(maxsize=8)
def profile_of(election: Election, utility: str, epsilon: float | None = None) -> Profile:
    """The election under a utility."""
    check_utility(election, utility)
    ballots = election.ballots_for(utility)
    starts, projects, counts = ballots.starts, ballots.projects, ballots.counts
    if utility == "cost":
        amounts, unit = election.cost_units[projects], election.money_scale
    elif utility == "points" and ballots.points is not None:
        amounts, unit = ballots.points, ballots.points_scale
    else:
        amounts, unit = np.ones_like(projects), 1
    if ballots.points is not None or not election.affordable.all() or not np.diff(starts).all():
        kept = election.affordable[projects]
        lengths = np.bincount(ballots.owners[kept], minlength=len(counts))
        projects, amounts = projects[kept], amounts[kept]
        merged, starts, entries = distinct_rows(np.cumsum(np.append(0, lengths[lengths > 0])), projects, amounts)
        counts = np.bincount(merged, weights=counts[lengths > 0]).astype(np.int64)
        projects, amounts = projects[entries], amounts[entries]
    values = _choice(election, starts, projects, amounts, counts)
    return Profile(election, utility, values, unit, float(least_utility(election, utility, epsilon)))
