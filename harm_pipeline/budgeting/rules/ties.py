"""Finding out whether a tie decided a rule's outcome."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from harm_pipeline.budgeting.model.election import Election
from harm_pipeline.budgeting.model.limits import Cap
from harm_pipeline.budgeting.rules import least_harm, optimising
from harm_pipeline.budgeting.rules.sequential import complete_greedily
from harm_pipeline.budgeting.rules.tally import CountStep, winners_of
from harm_pipeline.budgeting.search.profile import Profile, profile_of, room_left
from harm_pipeline.messages.wording import listed

Count = Callable[[Election], list[CountStep]]
_TINY_ENTRIES = 2_000
"""Up to this many ballot entries, every project is tried in first place. In larger elections, only projects with the
same welfare or welfare per cost as another are: any other tie would be a coincidence among thousands of fractions."""
_SMALL_ENTRIES = 20_000
"""Up to this many, every project is tried too, provided that the count has met a tie."""
_SHUFFLES = 40
"""The number of random orders that are tried in a small election in which voters could buy projects in several orders.
They find an outcome that needs several ties to go another way."""


def reordered(election: Election, order: list[int]) -> Election:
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


def _purchases(steps: list[CountStep]) -> list[str]:
    return [step.project_id for step in steps if step.fate in ("bought", "stopped")]


def _other_orders(profile: Profile, steps: list[CountStep], reverse_steps: list[CountStep]) -> Iterator[list[int]]:
    """The orders that may give another outcome: the reverse, each loser first, and some random ones."""
    election = profile.election
    projects = list(range(len(election.project_ids)))
    if winners_of(steps) != winners_of(reverse_steps):
        yield projects[::-1]
    entries = len(profile.values.amounts)
    is_small_with_tie = entries <= _SMALL_ENTRIES and _purchases(steps) != _purchases(reverse_steps)
    tries_all = is_small_with_tie or entries <= _TINY_ENTRIES
    costs = np.maximum(profile.values.costs, 1)
    votes = profile_of(election, election.utilities[0], None).welfare
    scores = np.array([profile.welfare, profile.welfare / costs, votes / costs], dtype=float)
    fates = {step.project_id: step.fate for step in steps}
    for project in np.flatnonzero(~election.members(winners_of(steps))).tolist():
        has_twin = votes[project] and ((scores == scores[:, [project]]).sum(axis=1) > 1).any()
        may_tie = _purchases(steps) and election.open_projects[project] and (has_twin or tries_all)
        if may_tie or fates[election.project_ids[project]] == "tied":
            yield [project, *projects[:project], *projects[project + 1 :]]
    if is_small_with_tie:
        generator = np.random.default_rng(0)
        yield from (generator.permutation(projects).tolist() for _ in range(_SHUFFLES))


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


def _deciding_swap(target: list[int], differs: Callable[[list[int]], bool]) -> tuple[list[int], list[int]]:
    """Two successive orders on the way to the target, of which only the second gives another outcome."""
    swaps = bisect_left(range(len(target) ** 2), True, lo=1, key=lambda swaps: differs(_part_way(target, swaps)))
    return _part_way(target, swaps - 1), _part_way(target, swaps)


def tie_by_order(profile: Profile, count: Count, quick_count: Count, how: str) -> str | None:
    """A sentence on two projects whose order decided the outcome of a count, if there are any.

    If another order gives another outcome, then some swap of neighbours on the way to that order changes the outcome.
    Those two neighbours tie. ``quick_count`` finds them, and ``count`` confirms them. ``how`` says in words what the
    present order rests on.
    """
    election = profile.election
    steps = count(election)
    funded = election.members(winners_of(steps))

    def differs(order: list[int], by: Count = quick_count) -> bool:
        return winners_of(by(reordered(election, order))) != winners_of(steps)

    reverse_steps = quick_count(reordered(election, list(range(len(funded)))[::-1]))
    for target in filter(differs, _other_orders(profile, steps, reverse_steps)):
        before, after = _deciding_swap(target, differs)
        other = election.members(winners_of(count(reordered(election, after))))
        if (other != funded).any() and not differs(before, count):
            first, second = (election.project_ids[old] for old, new in zip(before, after, strict=True) if old != new)
            change = _instead(election, funded, other)
            return f"a tie between {first} and {second} was broken {how}; the other way round, it funds {change}"
    return None


def _equally_good(election: Election, funded: np.ndarray, other: np.ndarray) -> str:
    return f"a tie between equally good outcomes was broken; it could as well fund {_instead(election, funded, other)}"


def tie_between_optima(profile: Profile, funded: np.ndarray, name: str, work_limit: int) -> str | None:
    """A sentence on another outcome with the same welfare, if the search finds one."""
    election = profile.election
    limits = profile.election.limits
    valued = funded & (np.diff(profile.values.starts) > 0)
    fits = (profile.values.needs <= room_left(profile.values, valued)).all(axis=1)
    if (fits & ~funded).any():  # The optimum leaves money, for which projects without value compete.
        rival = np.arange(len(funded)) == np.argmax(fits & ~funded)
        change = _instead(election, funded, complete_greedily(profile, valued | rival) | limits.extra)
        return f"a tie between projects without votes was broken by file order; it could as well fund {change}"
    if not valued.any():
        return None
    not_all = Cap("exclusive", "", valued, int(valued.sum()) - 1)
    rest = replace(election, own_limits=replace(limits, caps=(*limits.caps, not_all)))
    without_the_best = replace(profile_of(rest, profile.utility, None), epsilon=profile.epsilon)
    second, _ = optimising.maximise(without_the_best, name, work_limit)
    other = complete_greedily(profile, second) | limits.extra
    if (other == funded).all() or not optimising.is_as_good(profile, name, other, funded):
        return None
    return _equally_good(election, funded, other)


def tie_in_harm(profile: Profile, funded: np.ndarray, min_group_pct: int, work_limit: int) -> str | None:
    """A sentence on another outcome with the same harm ratio and Nash welfare as that of ``least_harm``, if any."""
    election = profile.election
    other = least_harm.equally_harmful(profile, funded & election.open_projects, min_group_pct, work_limit)
    return None if other is None else _equally_good(election, funded, other | election.limits.extra)
