"""Finding out whether a tie decided a rule's outcome."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.limits import Cap
from harm_pipeline.budgeting.profile import Profile, profile_of
from harm_pipeline.budgeting.rules import optimising
from harm_pipeline.budgeting.rules.sequential import complete_greedily
from harm_pipeline.messages.wording import listed

_SMALL_ENTRIES = 20_000
"""Up to this many ballot entries, every project is tried in first place. In larger elections, only projects with the
same welfare or welfare per cost as another are: any other tie would be a coincidence among thousands of fractions."""


def _reordered(election: Election, order: list[int]) -> Election:
    """The election as if its file listed the projects in another order."""
    limits = election.limits
    place = np.argsort(order, kind="stable")
    caps = tuple(replace(cap, members=cap.members[order]) for cap in limits.caps)
    return replace(
        election,
        project_ids=tuple(election.project_ids[at] for at in order),
        project_names=tuple(election.project_names[at] for at in order),
        cost_units=election.cost_units[order],
        ballots=replace(election.ballots, projects=place[election.ballots.projects]),
        own_rules=None,
        own_limits=replace(limits, extra=limits.extra[order], barred=limits.barred[order], caps=caps, bars=()),
    )


def _other_orders(profile: Profile, funded: np.ndarray) -> Iterator[list[int]]:
    """The reverse of the file's order, and the file's order with one unfunded project first."""
    projects = list(range(len(funded)))
    costs = np.maximum(profile.values.costs, 1)
    yield projects[::-1]
    votes = profile_of(profile.election, "approval", None).welfare
    scores = np.array([profile.welfare, profile.welfare / costs, votes / costs], dtype=float)
    for project in np.flatnonzero(profile.election.open_projects & ~funded).tolist():
        has_twin = votes[project] and ((scores == scores[:, [project]]).sum(axis=1) > 1).any()
        if has_twin or len(profile.values.amounts) <= _SMALL_ENTRIES:
            yield [project, *projects[:project], *projects[project + 1 :]]


def _part_way(target: list[int], swaps: int) -> list[int]:
    """The order after so many swaps of neighbours, on the way from the file's order to the target."""
    order = sorted(target)
    for place, project in enumerate(target):
        at = order.index(project, place)
        steps = min(swaps, at - place)
        order.insert(at - steps, order.pop(at))
        swaps -= steps
        if not swaps:
            break
    return order


def _instead(election: Election, funded: np.ndarray, other: np.ndarray) -> str:
    return f"{listed(election.ids(other & ~funded))} instead of {listed(election.ids(funded & ~other))}"


def tie_by_order(profile: Profile, funded: np.ndarray, choose: Callable[[Election], np.ndarray]) -> str | None:
    """A sentence on two projects whose order in the file decided a sequential rule's outcome, if there are any.

    If another order gives another outcome, then some swap of neighbours on the way there changes it. Those two tie.
    """
    election = profile.election

    def outcome(order: list[int]) -> np.ndarray:
        return choose(_reordered(election, order))[np.argsort(order, kind="stable")]

    target = next((order for order in _other_orders(profile, funded) if (outcome(order) != funded).any()), None)
    if target is None:
        return None
    same = 0
    different = len(target) ** 2
    while different - same > 1:
        middle = (same + different) // 2
        if (outcome(_part_way(target, middle)) != funded).any():
            different = middle
        else:
            same = middle
    before = _part_way(target, same)
    after = _part_way(target, different)
    first, second = (election.project_ids[old] for old, new in zip(before, after, strict=True) if old != new)
    change = _instead(election, funded, outcome(after))
    return f"a tie between {first} and {second} was broken by file order; the other way round, it funds {change}"


def tie_between_optima(profile: Profile, funded: np.ndarray, name: str, work_limit: int) -> str | None:
    """A sentence on another outcome with the same welfare, if the search finds one."""
    election = profile.election
    limits = profile.election.limits
    valued = funded & (np.diff(profile.values.starts) > 0)
    if not valued.any():
        return None
    not_all = Cap("exclusive", "", valued, int(valued.sum()) - 1)
    rest = replace(election, own_limits=replace(limits, caps=(*limits.caps, not_all)))
    without_the_best = replace(profile_of(rest, profile.utility, None), epsilon=profile.epsilon)
    second, _ = optimising.maximise(without_the_best, name, work_limit)
    other = complete_greedily(profile, second) | limits.extra
    if (other == funded).all() or not optimising.is_as_good(profile, name, other, funded):
        return None
    return f"a tie between equally good outcomes was broken; it could as well fund {_instead(election, funded, other)}"
