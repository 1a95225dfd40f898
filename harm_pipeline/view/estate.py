"""The view of an estate's allocation."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from harm_pipeline.fairness.standing import AllocationStanding
from harm_pipeline.goods import EstateRecord, Instance
from harm_pipeline.goods.instance import Allocation
from harm_pipeline.goods.up_to_one import best_new_good
from harm_pipeline.messages.wording import counted, listed, named, number, percentage, stated
from harm_pipeline.reading.words import Words
from harm_pipeline.view.individual import WORST_OFF_LISTED, IndividualView
from harm_pipeline.view.model import Conclusion, Point, Table
from harm_pipeline.view.notes import entitlement_text

ESTATE_TITLES: dict[AllocationStanding, str] = {
    "firm": "Clear harm",
    "one-good": "Harm that comes down to one good",
    "unsettled": "Undecided",
    "cleared": "No clear harm",
}
_RESULTS: dict[AllocationStanding | None, str] = {
    "firm": "Clear harm would remain.",
    "one-good": "Any complaint left would come down to one good.",
    "unsettled": "Harm may remain.",
    "cleared": "The result has no clear harm.",
}
_INDIVISIBLE = "This assumes that no good is split and no money changes hands."
_CASH = Words(
    "cash money savings bank account deposit balance gotówka pieniądze oszczędności konto geld bargeld bankkonto sparbuch "
    "guthaben argent espèces épargne dinero efectivo ahorros dinheiro contanti denaro spaargeld"
)
_MOST_GOODS_LISTED = 100
_CRITERIA = {
    "envy_free": ("Envy-free", "It asks that nobody would rather have another's goods."),
    "envy_free_up_to_one": ("Envy-free up to one good", "It asks that any envy end if one good is left aside."),
    "proportional": ("Proportional", "It asks that each of n heirs get at least 1/n of the whole."),
    "group_fair": ("Group fair", "It asks that no group do better with another's goods, allowing for their sizes."),
}


def _yes_or_no(holds: bool) -> str:
    return "yes" if holds else "no"


def labelled(names: Sequence[str], noun: str) -> list[str]:
    """The names, with a noun before those that are mere numbers."""
    return [f"{noun} {name}" if name.isdigit() else name for name in names]


def entitled_label(label: str, instance: Instance, agent: int) -> str:
    """An heir's label in a picture, with her entitlement unless all are equal."""
    return label if instance.weights is None else f"{label}, {entitlement_text(instance.entitlements[agent])}"


def valued_alike(instance: Instance) -> list[int]:
    """The goods to which several heirs all give the same positive value."""
    is_alike = (instance.values == instance.values[0]).all(axis=0) & (instance.values[0] > 0)
    return np.flatnonzero(is_alike).tolist() if instance.agents > 1 else []


def is_named_cash(name: str) -> bool:
    """Whether a good has a name such as "savings account", "cash 2" or "Cash for Tom"."""
    return _CASH.fill(re.split(r"\s(?:for|in|at)\s|\d", name)[0])


def cash_goods(instance: Instance, goods: Sequence[str]) -> list[int]:
    """The goods that all value alike, and whose names say that they are money."""
    return [good for good in valued_alike(instance) if is_named_cash(goods[good])]


def possible_cash(instance: Instance, goods: Sequence[str]) -> list[int]:
    """The goods that could be money. If all goods are valued alike, only their names can suggest that."""
    alike = valued_alike(instance)
    return cash_goods(instance, goods) or (alike if len(alike) < instance.goods else [])


def estate_title(name: str, instance: Instance) -> str:
    """The estate's name and size."""
    return f"{name}: {counted(instance.agents, 'heir')} and {counted(instance.goods, 'good')}"


class EstateView(IndividualView[Allocation]):
    """Puts the record of an allocation into words."""

    noun = "heir"
    share_of = "of the estate, by their own values"
    most_bars = 6
    record: EstateRecord

    def __init__(self, record: EstateRecord, instance: Instance, agents: Sequence[str], goods: Sequence[str]) -> None:
        """The swap that is shown is the one that proves the standing."""
        measures = record.measures
        self.standing = measures.standing or "unsettled"
        shown = measures.up_to_one if measures.up_to_one and self.standing == "firm" else measures.ratio
        super().__init__(record, shown.witness, labelled(agents, "Heir"), instance.shares)
        self.bar_labels = [entitled_label(label, instance, at) for at, label in enumerate(self.labels)]
        self.instance = instance
        self.goods = goods
        self.good_labels = labelled(goods, "good")

    def _cause(self) -> str:
        """With unequal entitlements, no one factor of gain amounts to harm."""
        if self.instance.weights is None or self.record.grade.grade == "unsettled":
            return super()._cause()
        if not self.is_harmed:
            return "Given the entitlements, no heir has too little beside what they could get at one other's cost."
        gainer = self.witness.gainers[0]
        return (
            f"{self.labels[gainer]} has {percentage(self.shares[gainer])} {self.share_of}. Even given the entitlements, that "
            "is too little beside what they could get with at most one other heir losing."
        )

    def _ratio_in_words(self) -> str:
        if self.instance.weights is None:
            return super()._ratio_in_words()
        ratio = self.record.measures.ratio
        return (
            f"The weighted harm ratio is {stated(ratio.value, ratio.upper)}. It takes the factor by which one heir could "
            "gain while at most one other loses, times the gainer's part of the two entitlements. Above 1, that is harm."
        )

    def _money(self) -> list[str]:
        """What the conclusion assumes about money, with a pointer where a good could be cash."""
        cash = possible_cash(self.instance, self.goods)
        if not cash:
            return [_INDIVISIBLE] if self.is_harmed else []
        names = named([self.good_labels[good] for good in cash], 2)
        return [
            f"{_INDIVISIBLE} All heirs agree on the value of {names}. If that is money, an audit with payments can divide it."
        ]

    def conclusion(self) -> Conclusion:
        """Harm that comes down to one good has a title of its own, since goods cannot be split."""
        idle = [label for label, share in zip(self.labels, self.shares, strict=True) if math.isnan(share)]
        caveats = [f"No good has any value to {named(idle, 2)}."] if idle else []
        found = replace(super().conclusion(), caveats=[*self._money(), *caveats])
        if self.standing != "one-good":
            return found
        best = best_new_good(self.instance, self.record.outcome, self.witness.outcome, self.witness.gainers[0])
        cause = f"{found.cause} The harm hinges on one good, {self.good_labels[best or 0]}."
        return replace(found, name="depends", title=ESTATE_TITLES["one-good"], cause=cause)

    def advice(self) -> str:
        if remedy := self.record.remedy:
            return f"Make the changes below: {self._sides(remedy)}. {_RESULTS[self.record.remedy_standing]}"
        if self.standing == "firm":
            return "None. No fairer division was found."
        if self.record.grade.remedy.avoidable is False:
            return "None. Every division of whole goods leaves some heir such a complaint."
        return "None. No division was found that ends the harm and helps as many heirs as it hurts."

    def _evidence(self) -> Iterator[Point]:
        yield from super()._evidence()
        if ratio := self.record.measures.up_to_one:
            value = stated(ratio.value, ratio.upper)
            yield Point("Up to one good", f"With the best new good left out of each gain, the ratio is {value}.")

    def moves_table(self, heading: str, other: Allocation) -> Table:
        changes = zip(self.good_labels, self.record.outcome, other, strict=True)
        moves = [[good, self.labels[old], self.labels[new]] for good, old, new in changes if old != new]
        return Table(heading, ["Good", "From", "To"], moves)

    def _bundle(self, agent: int) -> str:
        owned = zip(self.goods, self.record.outcome, strict=True)
        return listed((good for good, owner in owned if owner == agent), _MOST_GOODS_LISTED)

    def tables(self) -> Iterator[Table]:
        shares = self.shares
        shown = self._worst_off()
        rows = [[self.labels[at], percentage(shares[at]), self._bundle(at)] for at in shown]
        heading = "Who gets what, the worst off first" if len(shown) == len(shares) else "The worst off"
        note = "A share is of the whole estate, by that heir's own values."
        yield Table(heading, ["Heir", "Share", "Goods"], rows, note, bars=shares[shown].tolist())
        if len(shares) > WORST_OFF_LISTED:
            rows = [[label, self._bundle(at)] for at, label in enumerate(self.labels)]
            yield Table("Who gets what", ["Heir", "Goods"], rows, is_folded=True)
        # The other measures would judge the heirs as if they were entitled alike.
        if self.instance.weights is not None:
            return
        rows = [
            [_CRITERIA[test][0], _yes_or_no(holds), _CRITERIA[test][1]] for test, holds in self.record.criteria.items()
        ]
        meaning = "Like the harm ratio, if one could only take another's goods."
        rows.append(["Private envy ratio", number(self.record.measures.envy_ratio), meaning])
        yield Table("Other measures", ["Measure", "Value", "Meaning"], rows)

    def comparison_cells(self) -> dict[str, str]:
        """The allocation's line in the table that compares the rules."""
        cells = {"Conclusion": self.conclusion().title, "Harm ratio": self._own_ratio()}
        if self.instance.weights is not None:
            return cells
        return {
            **cells,
            "Envy ratio": number(self.record.measures.envy_ratio),
            **{_CRITERIA[test][0]: _yes_or_no(holds) for test, holds in self.record.criteria.items()},
        }
