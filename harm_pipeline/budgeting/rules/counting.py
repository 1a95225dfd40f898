"""The counts of the sequential rules and of a city's stated rule. A count shows step by step why a project lost."""

from collections.abc import Iterable
from functools import partial

from harm_pipeline.budgeting.model.election import Election
from harm_pipeline.budgeting.rules import sequential
from harm_pipeline.budgeting.rules.add1 import with_fine_steps
from harm_pipeline.budgeting.rules.purchases import SEQUENTIAL
from harm_pipeline.budgeting.rules.stated import official_recount, stated_recount
from harm_pipeline.budgeting.rules.tally import CountStep, Tally, winners_of
from harm_pipeline.budgeting.rules.ties import Count, tie_by_order
from harm_pipeline.budgeting.search.profile import Profile, profile_of

__all__ = ["NO_WINNERS", "CountStep", "count_of", "has_count", "order_tie"]

NO_WINNERS = "The file marks no winners. To judge what was decided, name the funded projects with --outcome."
_UNTIL_FULL = {"mes_add1": False, "mes_add1u": True}


def _sequential_count(rule: str, profile: Profile, **keywords: int) -> list[CountStep]:
    """The count that buys projects in their rounds, and then takes the others as the rule's completion does."""
    rounds, completion, _ = SEQUENTIAL[rule](profile, **keywords)
    tally = Tally(profile.election, by_points=profile.utility == "points")
    tally.buy(rounds)
    return tally.leave_unpaid() if completion is None else tally.take_turns(completion.welfare)


def order_tie(rule: str, profile: Profile) -> str | None:
    """A sentence on a tie that decided a sequential rule's outcome. Add1 is searched near the share that decided."""

    def count(election: Election, **keywords: int) -> list[CountStep]:
        return _sequential_count(rule, profile_of(election, profile.utility, None), **keywords)

    quick_count: Count = count
    if rule in _UNTIL_FULL:
        quick_count = partial(count, start=sequential.add1(with_fine_steps(profile), _UNTIL_FULL[rule]).late_share)
    return tie_by_order(profile, count, quick_count, "by file order")


def has_count(rule: str) -> bool:
    """Whether ``count_of`` may give steps for a rule."""
    return rule in ("official", "stated", *SEQUENTIAL)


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
    steps = _sequential_count(rule, profile_of(election, utility, epsilon)) if rule in SEQUENTIAL else []
    return steps if winners_of(steps) == set(projects) else []
