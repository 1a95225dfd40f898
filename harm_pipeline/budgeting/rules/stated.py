"""The rule that a file's META states, as Pabulib's checker (version 1.0.8) defines it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial

import numpy as np

from harm_pipeline.budgeting.measures.price import support_of, votes_among, votes_of
from harm_pipeline.budgeting.model.election import Election
from harm_pipeline.budgeting.model.limits import Limits
from harm_pipeline.budgeting.reading.stated_limits import THRESHOLD, has_artificial_cost
from harm_pipeline.budgeting.rules import sequential
from harm_pipeline.budgeting.rules.exact_sequential import exact_equal_shares_rounds
from harm_pipeline.budgeting.rules.tally import CountStep, Fate, Tally, winners_of
from harm_pipeline.budgeting.rules.ties import reordered
from harm_pipeline.budgeting.search.profile import profile_of
from harm_pipeline.messages.errors import HarmError, quoted

_POZNAN = "greedy-custom in Poznań"


def _greedy(election: Election, last_share: Fraction | None = None) -> list[CountStep]:
    tally = Tally(election, by_points=True, last_share=last_share)
    return tally.take_turns(tally.support.tolist())


def _add1_rounds(election: Election) -> np.ndarray:
    """The rounds of the checker's Add1, which differs from ``mes_add1`` in two ways.

    Voters can buy a project that costs more than the whole budget, which ends the raising. And if the first raise
    overspends, the outcome is that of the unrounded shares.
    """
    limits = election.limits
    money = limits.money
    highest_cost = int(election.cost_units[~limits.barred].max(initial=money))
    profile = profile_of(replace(election, own_limits=replace(limits, money=highest_cost)), "cost", None)
    values = profile.values._replace(budget=money, room=np.append(money, profile.values.room[1:]))
    profile = replace(profile, values=values)
    first_raise = (money // (election.voters * election.money_scale) + 1) * election.money_scale
    if values.costs[exact_equal_shares_rounds(values, first_raise, among=1) > 0].sum() > money:
        return sequential.equal_shares_rounds(profile)
    return sequential.add1(profile, until_full=False).rounds


def _equal_shares(election: Election, add1: bool = False) -> list[CountStep]:
    tally = Tally(election, by_points=False)
    tally.buy(_add1_rounds(election) if add1 else sequential.equal_shares_rounds(profile_of(election, "cost", None)))
    return tally.leave_unpaid()


@dataclass(frozen=True)
class StatedRule:
    """One of Pabulib's rules."""

    count: Callable[[Election], list[CountStep]]
    """Counts an election, and breaks ties in the order of its projects."""
    description: str
    is_equal_shares: bool = False
    """Equal Shares is defined for approval ballots only, and breaks ties by lower cost and then by more votes."""
    has_comparison: bool = False
    is_fully_defined: bool = True
    """If not, the count stands for the rule only where it gives the official winners."""


_SKIPPING = "Projects take their turn by falling support, and those that do not fit are skipped."
_STOPPING = "Projects take their turn by falling support, until one does not fit."
_SHARES = StatedRule(
    _equal_shares,
    "Voters buy projects with equal shares of the budget, and the remaining money is not spent.",
    is_equal_shares=True,
)
_RAISED_SHARES = StatedRule(
    partial(_equal_shares, add1=True),
    "Voters buy projects with equal shares, which are raised for as long as the outcome fits the budget.",
    is_equal_shares=True,
)
STATED_RULES = {
    "greedy": StatedRule(_greedy, _SKIPPING),
    "greedy-threshold": StatedRule(_greedy, _SKIPPING),
    "greedy-exclusive": StatedRule(_greedy, _SKIPPING, is_fully_defined=False),
    "greedy-custom": StatedRule(_greedy, _SKIPPING, is_fully_defined=False),
    "greedy-no-skip": StatedRule(partial(_greedy, last_share=Fraction(1)), _STOPPING),
    _POZNAN: StatedRule(
        partial(_greedy, last_share=Fraction(4, 5)), f"{_STOPPING} That one is funded if 80% of its cost is left."
    ),
    "equalshares": _SHARES,
    "equalshares-comparison": replace(_SHARES, has_comparison=True),
    "equalshares/add1": _RAISED_SHARES,
    "equalshares/add1-comparison": replace(_RAISED_SHARES, has_comparison=True),
}
"""The rules that can be recounted, by their ``stated_name``."""


def stated_name(rule: str, unit: str | None, vote_type: str, has_threshold: bool = True) -> str:
    """The name of a file's rule, qualified by whatever else decides whether Pabulib defines it.

    >>> stated_name("greedy-custom", "Poznań", "approval"), stated_name("equalshares", "Ede", "ordinal")
    ('greedy-custom in Poznań', 'equalshares on ordinal ballots')
    """
    rule = rule.lower()
    if rule == "greedy-custom" and unit == "Poznań":
        return _POZNAN
    if rule == "greedy-threshold" and not has_threshold:
        return f"{rule} without a threshold"
    if rule in STATED_RULES and STATED_RULES[rule].is_equal_shares and vote_type != "approval":
        return f"{rule} on {vote_type} ballots"
    return rule


def stated_name_of(election: Election) -> str:
    """The ``stated_name`` of an election's rule."""
    meta = election.meta
    return stated_name(meta.get("rule", ""), meta.get("unit"), election.vote_type, bool(meta.get(THRESHOLD)))


def cannot_recount(name: str) -> str:
    """The sentence that explains why a stated rule cannot be recounted."""
    if name in ("", "unknown"):
        return "The file does not state its rule, so we cannot recount it."
    return f"Pabulib does not fully define the stated rule, {quoted(name)}, so we cannot recount it."


@dataclass(frozen=True)
class Recount:
    """A stated rule applied to an election, whose projects are in the order that breaks ties."""

    rule: StatedRule
    election: Election
    compared: Election
    """The election in the order that breaks the greedy rule's ties in the comparison step."""
    extra_winners: tuple[str, ...]

    def _after_comparison(self, steps: list[CountStep]) -> list[CountStep]:
        """The greedy count if more voters get more projects from it than get fewer, and otherwise the given count."""
        election = self.compared
        greedy = _greedy(election)
        bought = winners_of(steps)
        funded = winners_of(greedy)
        gains = votes_among(election, election.members(funded)) - votes_among(election, election.members(bought))
        if np.sign(gains) @ election.ballots.counts <= 0:
            return steps
        return _with_fate(greedy, bought - funded, "outvoted")

    def count(self, election: Election) -> list[CountStep]:
        """The count of the election, or of a reordered copy. Extra winners that lose in the count get other money."""
        steps = self.rule.count(election)
        if self.rule.has_comparison:
            steps = self._after_comparison(steps)
        return _with_fate(steps, set(self.extra_winners) - winners_of(steps), "extra")

    @cached_property
    def steps(self) -> list[CountStep]:
        """The count of the election."""
        return self.count(self.election)


def _with_fate(steps: list[CountStep], projects: set[str], fate: Fate) -> list[CountStep]:
    return [replace(step, fate=fate) if step.project_id in projects else step for step in steps]


def _own_limits(election: Election) -> Limits:
    """The election's own limits, also in the paper's model, with each stated bar in force even for a winner.

    Bars that were inferred from the winners are left out, since they would make any count fit.
    """
    rules = election.own_rules
    limits = election.own_limits or (rules.limits(election.cost_units) if rules else election.limits)
    bars = [bar.members for bar in limits.bars if bar.kind != "skipped"]
    return replace(limits, barred=np.any([has_artificial_cost(election), *bars], axis=0))


def _recounts(election: Election, rule: StatedRule) -> Iterator[Recount]:
    """The checker's count, and then the counts that differ from it only where a city is free to choose.

    A city may break ties as it likes, leave projects without votes unfunded, choose among exclusive projects, and
    pay its extra winners first.
    """
    limits = _own_limits(election)
    costs = election.cost_units
    extra = election.ids(limits.extra)
    in_turn = replace(limits, money=election.budget_units, extra=np.zeros_like(limits.extra))
    in_file_order = replace(election, own_limits=in_turn)
    cheapest_first = np.lexsort((-votes_of(election), costs)).tolist() if rule.is_equal_shares else None
    yield Recount(
        rule, reordered(in_file_order, cheapest_first) if cheapest_first else in_file_order, in_file_order, extra
    )

    losers = ~election.members(election.official or ()) & ~limits.extra
    rivals = [cap.members for cap in limits.caps if cap.kind == "exclusive" and (cap.members & ~losers).any()]
    barred = limits.barred | (losers & np.any([support_of(election) == 0, *rivals], axis=0))
    winners_first = np.lexsort((-costs * losers, limits.extra, losers)).tolist()  # A costly loser may end the count.
    for under in (in_turn, limits):
        favourable = reordered(replace(election, own_limits=replace(under, barred=barred)), winners_first)
        yield Recount(rule, favourable, favourable, extra)


@lru_cache(maxsize=2)
def stated_recount(election: Election) -> Recount:
    """The stated rule with the checker's tie-breaking. A rule that Pabulib does not define is refused."""
    name = stated_name_of(election)
    rule = STATED_RULES.get(name)
    recount = next(_recounts(election, rule)) if rule and rule.is_fully_defined else official_recount(election)
    if recount is None:
        raise HarmError(cannot_recount(name))
    return recount


@lru_cache(maxsize=2)
def official_recount(election: Election) -> Recount | None:
    """A count by the stated rule that gives the official winners, if there is one."""
    rule = STATED_RULES.get(stated_name_of(election))
    winners = {*(election.official or ()), *election.ids(_own_limits(election).extra)}
    recounts = _recounts(election, rule) if rule else ()
    return next((recount for recount in recounts if winners_of(recount.steps) == winners), None)
