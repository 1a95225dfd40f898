"""A count step by step, which answers why a project lost: for the sequential rules, and for a city's stated rule."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from harm_pipeline.budgeting.election import Election
from harm_pipeline.budgeting.limits import Limits
from harm_pipeline.budgeting.price import support_of, votes_of
from harm_pipeline.budgeting.profile import Profile, profile_of
from harm_pipeline.budgeting.rules import sequential
from harm_pipeline.budgeting.rules.exact_sequential import STOPPED_AT

Fate = Literal[
    "funded", "bought", "skipped", "capped", "stopped", "not_reached", "unpaid", "barred", "extra", "no_votes"
]
"""``bought`` is paid for by a project's own voters, and ``funded`` comes from the common money. A project is ``skipped``
for want of money, ``capped`` by another limit, and ``unpaid`` if its own voters could not pay for it."""
WON: tuple[Fate, ...] = ("funded", "bought", "extra")
STOPPING_RULE = "greedy-no-skip"


@dataclass(frozen=True)
class CountStep:
    """One project's turn in a count."""

    step: int
    project_id: str
    support: float
    """Its points if the count goes by points, and else its votes."""
    cost: float
    money_left: float
    """What was left when its turn came."""
    fate: Fate


class _Count:
    """The steps so far."""

    def __init__(self, election: Election, limits: Limits, by_points: bool) -> None:
        self.election = election
        self.limits = limits
        self.support = support_of(election) / election.ballots.points_scale if by_points else votes_of(election)
        self.funded = np.zeros(len(election.project_ids), dtype=bool)
        self.steps: list[CountStep] = []

    @property
    def _money(self) -> int:
        return self.limits.money - self.limits.spent(self.election.cost_units, self.funded)

    def note(self, project: int, fate: Fate) -> None:
        scale = self.election.money_scale
        cost = int(self.election.cost_units[project]) / scale
        name = self.election.project_ids[project]
        self.steps.append(
            CountStep(len(self.steps) + 1, name, float(self.support[project]), cost, self._money / scale, fate)
        )
        self.funded[project] = fate in WON

    def fate_of(self, project: int) -> Fate:
        """What becomes of a project that takes its turn at the common money."""
        costs = self.election.cost_units
        if self.limits.extra[project]:
            return "extra"
        if self.limits.barred[project]:
            return "barred"
        if costs[project] > self._money:
            return "skipped"
        taken = self.funded | self.limits.extra
        if any(cap.used(costs, taken) + cap.needs(costs)[project] > cap.most for cap in self.limits.caps):
            return "capped"
        return "funded"

    def buy(self, rounds: np.ndarray) -> None:
        """The projects that voters pay for, in their rounds, and then any at which that has stopped."""
        for project in np.argsort(rounds, kind="stable").tolist():
            if rounds[project] > 0:
                self.note(project, "bought")
        for project in np.flatnonzero(rounds == STOPPED_AT).tolist():
            self.note(project, "stopped")

    def waiting(self, order: Iterable[int]) -> list[int]:
        return [project for project in order if not self.funded[project]]


def _completed(profile: Profile, rounds: np.ndarray | None) -> list[CountStep]:
    count = _Count(profile.election, profile.election.limits, by_points=profile.utility == "points")
    if rounds is not None:
        count.buy(rounds)
    for project in count.waiting(sequential.by_falling_welfare(profile)):
        count.note(project, count.fate_of(project))
    return count.steps


def _add1(profile: Profile) -> list[CountStep]:
    count = _Count(profile.election, profile.election.limits, by_points=False)
    count.buy(sequential.add1_rounds(profile, False)[0])
    for project in count.waiting(np.argsort(-count.support, kind="stable").tolist()):
        fate = count.fate_of(project)
        count.note(project, "unpaid" if fate in ("funded", "skipped") else fate)
    return count.steps


def _add1u(profile: Profile) -> list[CountStep]:
    rounds, _ = sequential.add1_rounds(profile, True)
    return _completed(profile_of(profile.election, "approval", None), rounds)


COUNTS: dict[str, Callable[[Profile], list[CountStep]]] = {
    "greedy_u": lambda profile: _completed(profile, None),
    "mes": lambda profile: _completed(profile, sequential.equal_shares_rounds(profile)),
    "phragmen": lambda profile: _completed(
        profile, sequential.phragmen_rounds(profile_of(profile.election, "approval", None))
    ),
    "mes_add1": _add1,
    "mes_add1u": _add1u,
}
"""The sequential rules' counts."""


def _by_support(election: Election, limits: Limits, winners: np.ndarray, stops: bool) -> list[CountStep]:
    """A city's own count. It may break a tie as it likes, so a tie goes to a winner."""
    count = _Count(election, limits, by_points=True)
    has_stopped = False
    for project in np.lexsort((~winners, -count.support)).tolist():
        fate = count.fate_of(project)
        if has_stopped and fate not in ("extra", "barred"):
            fate = "not_reached"
        elif stops and fate == "skipped":
            fate = "stopped"
            has_stopped = True
        elif fate == "funded" and not count.support[project] and not winners[project]:
            fate = "no_votes"
        count.note(project, fate)
    return count.steps


def _stated_counts(election: Election, rule: str) -> Iterable[list[CountStep]]:
    """The counts that a stated rule may stand for. Inferred bars are left out, since they would make any count fit."""
    assert election.own_rules is not None
    winners = election.own_rules.winners
    limits = election.own_rules.stated.without("skipped")
    if rule.startswith("equalshares"):
        yield from (count(profile_of(election, "cost", None)) for count in (_add1, _add1u))
    if not rule.startswith("greedy"):
        return
    # Extra winners took their turn like any other, and what then lacked money got it from elsewhere.
    in_turn = replace(limits, money=election.budget_units, extra=np.zeros_like(winners))
    steps = _by_support(election, in_turn, winners, stops=rule == STOPPING_RULE)
    extra = election.ids(limits.extra)
    yield [replace(step, fate="extra") if step.project_id in extra and step.fate not in WON else step for step in steps]
    if extra:
        yield _by_support(election, limits, winners, stops=rule == STOPPING_RULE)


def has_count(rule: str) -> bool:
    """Whether ``count_of`` may give steps for a rule."""
    return rule == "official" or rule in COUNTS


def can_be_counted(stated_rule: str) -> bool:
    """Whether a file's rule is one that we can run."""
    return stated_rule.lower().startswith(("greedy", "equalshares"))


def winners_of(steps: Sequence[CountStep]) -> set[str]:
    """The ids of the projects that a count funds."""
    return {step.project_id for step in steps if step.fate in WON}


def count_of(
    election: Election, rule: str, utility: str, projects: Iterable[str], epsilon: float | None = None
) -> list[CountStep]:
    """The steps that lead to a rule's outcome. There are none unless the rule is sequential and gives just those projects.

    For ``official`` the rule is the one that the file states.
    """
    counts: Iterable[list[CountStep]] = ()
    if rule == "official" and election.own_rules:
        counts = _stated_counts(election, election.meta.get("rule", "").lower())
    elif rule in COUNTS:
        counts = [COUNTS[rule](profile_of(election, utility, epsilon))]
    return next((steps for steps in counts if winners_of(steps) == set(projects)), [])
