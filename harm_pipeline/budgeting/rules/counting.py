"""The counts of the sequential rules and of a city's stated rule. A count shows step by step why a project lost."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from harm_pipeline.budgeting.model.election import Election
from harm_pipeline.budgeting.rules import sequential
from harm_pipeline.budgeting.rules.add1 import with_fine_steps, with_free_projects
from harm_pipeline.budgeting.rules.stated import official_recount, stated_recount
from harm_pipeline.budgeting.rules.tally import CountStep, Tally, winners_of
from harm_pipeline.budgeting.search.profile import Profile, profile_of

__all__ = ["COUNTS", "NO_WINNERS", "CountStep", "count_of", "has_count", "quick_count"]

NO_WINNERS = "The file marks no winners. To judge what was decided, name the funded projects with --outcome."


def _completed(profile: Profile, rounds: np.ndarray | None) -> list[CountStep]:
    """The count that buys projects in their rounds, and then takes the others by falling welfare."""
    tally = Tally(profile.election, by_points=profile.utility == "points")
    if rounds is not None:
        tally.buy(rounds)
    return tally.take_turns(profile.welfare)


def _add1(profile: Profile, until_full: bool, start: int | None = None) -> list[CountStep]:
    fine = with_fine_steps(profile)
    raised = sequential.add1(fine, until_full) if start is None else sequential.raise_shares(fine, until_full, start)
    if until_full:
        return _completed(profile_of(profile.election, "approval", None), raised.rounds)
    tally = Tally(profile.election, by_points=False)
    tally.buy(with_free_projects(profile, raised.rounds))
    return tally.leave_unpaid()


_UNTIL_FULL = {"mes_add1": False, "mes_add1u": True}
COUNTS: dict[str, Callable[[Profile], list[CountStep]]] = {
    "greedy_u": lambda profile: _completed(profile, None),
    "mes": lambda profile: _completed(profile, sequential.equal_shares_rounds(profile)),
    "phragmen": lambda profile: _completed(
        profile, sequential.phragmen_rounds(profile_of(profile.election, "approval", None))
    ),
    **{rule: partial(_add1, until_full=until_full) for rule, until_full in _UNTIL_FULL.items()},
}
"""The count of each sequential rule."""


def quick_count(rule: str, profile: Profile) -> Callable[[Profile], list[CountStep]]:
    """A rule's count for other orders of a profile's projects. Add1 starts near the share that decided in the profile."""
    if rule not in _UNTIL_FULL:
        return COUNTS[rule]
    start = sequential.add1(with_fine_steps(profile), _UNTIL_FULL[rule]).late_share
    return partial(_add1, until_full=_UNTIL_FULL[rule], start=start)


def has_count(rule: str) -> bool:
    """Whether ``count_of`` may give steps for a rule."""
    return rule in ("official", "stated", *COUNTS)


def count_of(
    election: Election, rule: str, utility: str, projects: Iterable[str], epsilon: float | None = None
) -> list[CountStep]:
    """The steps that lead to a rule's outcome, or none if the rule has no count that gives exactly these projects.

    The count of ``official`` is that of the stated rule, if that rule gives the official winners.
    """
    if rule == "official":
        recount = official_recount(election)
        return recount.steps if recount else []
    if rule == "stated":
        return stated_recount(election).steps
    steps = COUNTS[rule](profile_of(election, utility, epsilon)) if rule in COUNTS else []
    return steps if winners_of(steps) == set(projects) else []
