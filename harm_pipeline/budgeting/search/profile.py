"""An election under one utility, in the arrays that rules and searches work on."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from harm_pipeline.budgeting.model.sparse import distinct_rows, distinct_tuples, gathered_rows
from harm_pipeline.computing.kernels import inlined, kernel, nonallocating_kernel
from harm_pipeline.fairness.exact import fraction_of
from harm_pipeline.messages.errors import HarmError, quoted

if TYPE_CHECKING:  # Kernels are recompiled when a file that they import changes, and no kernel takes an election.
    from harm_pipeline.budgeting.model.election import Election

DEFAULT_EPSILON = {"approval": 0.01, "cost": 0.001, "points": 0.01}
"""The utility of a voter who gets nothing. Under ``cost`` it is a share of the stated budget."""
LEAST_EPSILON = 1e-9
MOST_EPSILON = 1000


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
    """What the extra winners, and the winners of a whole vote's other elections, give each ballot."""
    needs: np.ndarray
    """What each project takes of each limit. It is projects × limits, of which the first is the budget."""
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
        amounts = np.ones_like(values.amounts) if self.utility == "cost" else values.amounts
        running = np.append(0, np.cumsum(amounts * values.counts[values.ballots]))
        totals: list[int] = np.diff(running[values.starts]).tolist()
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
            take(values.needs, room, project, times=1)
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


@nonallocating_kernel
def is_overdrawn(room: np.ndarray) -> bool:
    """Whether more of some limit is taken than there is."""
    least = 0
    for left in room:
        least = min(least, left)
    return least < 0


@kernel
def filled(values: Values, funded: np.ndarray, order: np.ndarray) -> np.ndarray:
    """A mask with projects added in an order, as far as they fit."""
    funded = funded.copy()
    room = room_left(values, funded)
    for project in order:
        if not funded[project] and fits(values.needs, room, project):
            funded[project] = True
            take(values.needs, room, project, 1)
    return funded


def check_utility(election: Election, utility: str) -> None:
    """Refuse a utility that the ballots do not allow."""
    if utility == "points" and election.winnings:
        raise HarmError("Points are not comparable between ballots; judge a whole vote by approval or by cost.")
    if utility not in election.utilities:
        choices = ", ".join(election.utilities)
        raise HarmError(f"These {election.vote_type} ballots have no utility {quoted(utility)}; choose from {choices}.")


def won_elsewhere(election: Election, utility: str) -> np.ndarray:
    """What each distinct ballot has from the other elections of its whole vote, in the utility's units."""
    if election.winnings is None:
        return np.zeros(len(election.ballots.counts), dtype=np.int64)
    return election.winnings.cost_units if utility == "cost" else election.winnings.projects


def least_utility(election: Election, utility: str, epsilon: float | None) -> Fraction:
    """ε in the integer units in which the election holds that utility."""
    if epsilon is None:
        epsilon = DEFAULT_EPSILON[utility]
    if not LEAST_EPSILON <= epsilon <= MOST_EPSILON:
        raise HarmError(f"Epsilon must lie between {LEAST_EPSILON:g} and {MOST_EPSILON:g}, not at {epsilon}.")
    units = {"approval": 1, "cost": election.budget_units, "points": election.ballots.points_scale}
    return fraction_of(float(epsilon)) * units[utility]


class _Rows(NamedTuple):
    """Values by ballot, in compressed sparse rows, with each ballot's voters and what it has won elsewhere."""

    starts: np.ndarray
    projects: np.ndarray
    amounts: np.ndarray
    counts: np.ndarray
    won: np.ndarray


def _merged(rows: _Rows, affordable: np.ndarray) -> _Rows:
    """Without the projects that no outcome funds. Ballots that are then alike merge, and empty ones go."""
    kept = affordable[rows.projects]
    owners = np.repeat(np.arange(len(rows.counts)), np.diff(rows.starts))
    lengths = np.bincount(owners[kept], minlength=len(rows.counts))
    projects = rows.projects[kept]
    amounts = rows.amounts[kept]
    merged, starts, entries = distinct_rows(np.cumsum(np.append(0, lengths[lengths > 0])), projects, amounts)
    won = rows.won[lengths > 0]
    examples, merged_with_won = distinct_tuples(merged, won)
    starts, gathered = gathered_rows(starts, merged[examples])
    entries = entries[gathered]
    counts = np.bincount(merged_with_won, weights=rows.counts[lengths > 0]).astype(np.int64)
    return _Rows(starts, projects[entries], amounts[entries], counts, won[examples])


def _choice(election: Election, rows: _Rows) -> Values:
    """The values of merged ballots, with the extra winners taken out of the choice."""
    limits = election.limits
    owners = np.repeat(np.arange(len(rows.counts)), np.diff(rows.starts))
    is_extra = limits.extra[rows.projects]
    given = rows.won.copy()
    np.add.at(given, owners[is_extra], rows.amounts[is_extra])
    entries = np.flatnonzero((rows.amounts > 0) & ~is_extra)
    projects = rows.projects[entries].astype(np.min_scalar_type(len(limits.extra)))  # Small integers sort quicker.
    entries = entries[np.argsort(projects, kind="stable")]
    stated = election.cost_units
    caps = limits.binding_caps(stated)
    costs = np.where(election.open_projects, stated, np.maximum(stated, limits.money + 1))
    room = [limits.money, *(cap.most - cap.used(stated, limits.extra) for cap in caps)]
    return Values(
        starts=np.append(0, np.cumsum(np.bincount(projects, minlength=len(stated)))),
        ballots=owners[entries].astype(np.uint32),  # Unsigned indices spare the kernels a test for negative ones.
        amounts=rows.amounts[entries].astype(np.int64),
        counts=rows.counts,
        costs=costs,
        budget=limits.money,
        given=given,
        needs=np.column_stack([costs, *(cap.needs(stated) for cap in caps)]),
        room=np.array(room, dtype=np.int64),
    )


def profile_of_entries(election: Election, is_valued: np.ndarray, epsilon: float) -> Profile:
    """A profile in which some of the ballots' entries are worth 1, and nothing else is worth anything."""
    ballots = election.ballots
    starts = np.append(0, np.cumsum(is_valued))[ballots.starts]
    projects = ballots.projects[is_valued]
    rows = _Rows(starts, projects, np.ones_like(projects), ballots.counts, np.zeros_like(ballots.counts))
    return Profile(election, "approval", _choice(election, _merged(rows, election.open_projects)), 1, epsilon)


@lru_cache(maxsize=8)
def profile_of(election: Election, utility: str, epsilon: float | None = None) -> Profile:
    """The election under a utility."""
    check_utility(election, utility)
    ballots = election.ballots_for(utility)
    if utility == "cost":
        amounts = election.cost_units[ballots.projects]
        unit = election.money_scale
    elif utility == "points" and ballots.points is not None:
        amounts = ballots.points
        unit = ballots.points_scale
    else:
        amounts = np.ones_like(ballots.projects)
        unit = 1
    rows = _Rows(ballots.starts, ballots.projects, amounts, ballots.counts, won_elsewhere(election, utility))
    may_look_alike = ballots.points is not None or election.winnings or not election.affordable.all()
    if may_look_alike or not np.diff(rows.starts).all():
        rows = _merged(rows, election.affordable)
    return Profile(election, utility, _choice(election, rows), unit, float(least_utility(election, utility, epsilon)))
