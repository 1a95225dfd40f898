"""The view of an estate's allocation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harm_pipeline.fairness import Witness
from harm_pipeline.fairness.standing import ALLOCATION_STANDINGS, AllocationStanding
from harm_pipeline.messages.wording import counted, joined, listed, number, percentage, span, stated
from harm_pipeline.view.grades import capitalised, gain_and_loss, times_as_much
from harm_pipeline.view.individual import (
    MOST_MOVES_NAMED,
    WORST_OFF_LISTED,
    IndividualDecision,
    IndividualView,
    worst_off,
)
from harm_pipeline.view.model import Point, Table, View
from harm_pipeline.view.rules import outcome_of, rule_title

Owner = tuple[int, ...]
ESTATE_TITLES: dict[AllocationStanding, str] = {
    "firm": "Harm beyond any one good",
    "one-good": "It comes down to one good",
    "unsettled": "Unsettled",
    "cleared": "No harm",
}
_INDIVISIBLE = "Goods are taken as indivisible, and no money changes hands."
_MOST_GOODS_LISTED = 100
_CRITERIA = {
    "envy_free": ("Envy-free", "It asks that nobody would rather have another's goods."),
    "envy_free_up_to_one": ("Envy-free up to one good", "It asks that any envy end if one good is left aside."),
    "proportional": ("Proportional", "It asks that each of n people get at least 1/n of the whole."),
    "group_fair": ("Group fair", "It asks that no group do better with another's goods, allowing for their sizes."),
}


def _yes_or_no(holds: bool) -> str:
    return "yes" if holds else "no"


@dataclass(frozen=True)
class EstateRemedy:
    """An allocation with a better standing, and each heir's share under it."""

    owner: Owner
    rule: str | None
    standing: AllocationStanding
    shares: np.ndarray


@dataclass(frozen=True)
class EstateVerdict:
    """How far an allocation's harm goes, and what is recommended."""

    standing: AllocationStanding
    swap: Witness
    """What proves the standing."""
    best_new_good: int | None
    """Of what the swap gives its gainer."""
    remedy: EstateRemedy | None


class EstateView(IndividualView[Owner]):
    """``criteria`` says which of the classic criteria the allocation meets."""

    noun = "person"
    plural = "people"

    def __init__(
        self,
        decision: IndividualDecision[Owner],
        agents: Sequence[str],
        goods: Sequence[str],
        criteria: Mapping[str, bool],
        verdict: EstateVerdict,
    ) -> None:
        super().__init__(decision, [f"Agent {name}" if name.isdigit() else name for name in agents])
        self.goods = goods
        self.good_labels = [f"good {name}" if name.isdigit() else name for name in goods]
        self.criteria = criteria
        self.verdict = verdict
        self.witness = verdict.swap

    def _headline(self) -> str:
        standing = self.verdict.standing
        if self.decision.grade.grade != "clear":
            return super()._headline()
        swap = super()._headline().removeprefix("Clear harm: ")
        good = self.good_labels[self.verdict.best_new_good or 0]
        if standing == "firm":
            return (
                f"{ESTATE_TITLES[standing]}: {swap} Even without {good}, the best new good, that is over twice as much."
            )
        if standing == "one-good":
            return f"{ESTATE_TITLES[standing]}, {good}: {swap} No swap more than doubles a share without its best new good."
        return f"Clear harm: {swap} Whether it goes beyond one good is unsettled."

    def remedy(self) -> Owner | None:
        return self.verdict.remedy.owner if self.verdict.remedy else None

    def advice(self) -> str:
        remedy = self.verdict.remedy
        grade = self.decision.grade
        if grade.gain_at_no_loss and (remedy is None or remedy.owner == grade.no_loss_outcome):
            return "Make the change at nobody's cost. No further change is recommended."
        if remedy is None and grade.remedy.avoidable is False:
            return "This audit recommends no change: every allocation of whole goods leaves someone such a complaint."
        if remedy is None:
            condition = "" if self.verdict.standing == "firm" else " that serves as many as it hurts"
            return f"This audit recommends no change: it found none with a better standing{condition}."
        gainers, losers = (int((sign * (remedy.shares - self.decision.shares) > 0).sum()) for sign in (1, -1))
        sides = capitalised(gain_and_loss(self._people(gainers), self._people(losers) if losers else None))
        source = f", which is {outcome_of(remedy.rule)}" if remedy.rule else ""
        left = "no harm" if remedy.standing == "cleared" else "no harm beyond one good"
        return f"Take the remedy{source}. {self.change(remedy.owner)} {sides}. Its own audit finds {left}."

    def _exchange(self, remedy: EstateRemedy) -> Table:
        changes = list(zip(self.good_labels, self.decision.outcome, remedy.owner, strict=True))
        rows = []
        for at, label in enumerate(self.labels):
            gets = listed((good for good, old, new in changes if new == at != old), _MOST_GOODS_LISTED)
            gives = listed((good for good, old, new in changes if old == at != new), _MOST_GOODS_LISTED)
            if any(at in (old, new) for _, old, new in changes if old != new):
                rows.append([label, percentage(self.decision.shares[at]), percentage(remedy.shares[at]), gets, gives])
        return Table(
            "What the remedy means for each", ["Person", "Share now", "Then", "Gets", "Gives up"], rows, is_proof=True
        )

    def _evidence(self) -> Iterator[Point]:
        yield from super()._evidence()
        if ratio := self.decision.up_to_one:
            value = stated(ratio.value, ratio.upper)
            yield Point("Up to one good", f"With the best new good left out of each gain, the ratio is {value}.")

    def view(self, caveats: Sequence[str] = ()) -> View:
        """The standing first."""
        is_harmed = self.decision.grade.grade == "clear"
        found = super().view([*caveats, _INDIVISIBLE] if is_harmed else caveats)
        exchange = [self._exchange(self.verdict.remedy)] if self.verdict.remedy else []
        return replace(found, standing=self.verdict.standing, tables=[*exchange, *found.tables])

    def complaint(self, gainer: int) -> str:
        now = self.decision.shares[gainer]
        would_get = f"would get {percentage(self.decision.witness_shares[gainer])}"
        opening = f"By their own values, {self.labels[gainer]} gets"
        if not now:
            return f"{opening} nothing of value, and {would_get} of the estate."
        gain = times_as_much(self.decision.witness_shares[gainer] / now)
        return f"{opening} {percentage(now)} of the estate, and {would_get}: {gain}."

    def _moves(self, other: Owner) -> list[list[str]]:
        changes = zip(self.good_labels, self.decision.outcome, other, strict=True)
        return [[good, self.labels[old], self.labels[new]] for good, old, new in changes if old != new]

    def change(self, other: Owner) -> str:
        moves = [f"{good} from {old} to {new}" for good, old, new in self._moves(other)]
        return f"That moves {joined(moves) if len(moves) <= MOST_MOVES_NAMED else counted(len(moves), 'good')}."

    def moves_table(self, heading: str, other: Owner) -> Table:
        return Table(heading, ["Good", "From", "To"], self._moves(other), is_proof=True)

    def _bundle(self, agent: int) -> str:
        owned = zip(self.goods, self.decision.outcome, strict=True)
        return listed((good for good, owner in owned if owner == agent), _MOST_GOODS_LISTED)

    def tables(self) -> Iterator[Table]:
        shares = self.decision.shares
        shown = worst_off(shares, self.witness)
        rows = [[self.labels[at], percentage(shares[at]), self._bundle(at)] for at in shown]
        heading = "Who gets what, the worst off first" if len(shown) == len(shares) else "The worst off"
        note = "A share is of the whole estate, by that person's own values."
        yield Table(heading, ["Person", "Share", "Goods"], rows, note, bars=shares[shown].tolist())
        if len(shares) > WORST_OFF_LISTED:
            rows = [[label, self._bundle(at)] for at, label in enumerate(self.labels)]
            yield Table("Who gets what", ["Person", "Goods"], rows, is_folded=True)
        rows = [[_CRITERIA[test][0], _yes_or_no(holds), _CRITERIA[test][1]] for test, holds in self.criteria.items()]
        meaning = "Like the harm ratio, if one could only take another's goods."
        rows.append(["Private envy ratio", number(self.decision.envy_ratio), meaning])
        yield Table("Other measures", ["Measure", "Value", "Meaning"], rows)

    def comparison_cells(self) -> dict[str, str]:
        """The allocation's line in the table that compares the rules."""
        return {
            "Standing": ESTATE_TITLES[self.verdict.standing],
            "Harm ratio": span(self.decision.ratio.value, self.decision.ratio.upper),
            "Envy ratio": number(self.decision.envy_ratio),
            **{_CRITERIA[test][0]: _yes_or_no(holds) for test, holds in self.criteria.items()},
        }


def estates_compared(views: Mapping[str, View], caveats: list[str]) -> View:
    """The opening of an audit that has no one allocation to judge: the rules by their standing."""
    by_standing = {
        name: [rule_title(rule) for rule, view in views.items() if view.standing == name]
        for name in ALLOCATION_STANDINGS
    }
    firm = len(by_standing["firm"])
    headline = f"Harm beyond any one good was found for {firm or 'none'} of the {counted(len(views), 'rule')}."
    points = [Point(ESTATE_TITLES[name], f"{joined(rules)}.") for name, rules in by_standing.items() if rules]
    return View(
        headline, [Point("What is judged", "No outcome was given, so the rules are compared."), *points], caveats
    )
