"""The view of an estate's allocation."""

from collections.abc import Iterator, Mapping, Sequence

from harm_pipeline.view.grades import TITLES, times_as_much
from harm_pipeline.view.individual import (
    MOST_MOVES_NAMED,
    WORST_OFF_LISTED,
    IndividualDecision,
    IndividualView,
    worst_off,
)
from harm_pipeline.view.model import Table
from harm_pipeline.wording import counted, joined, listed, number, percentage, span

Owner = tuple[int, ...]
_MOST_GOODS_LISTED = 100
_CRITERIA = {
    "envy_free": ("Envy-free", "It asks that nobody would rather have another's goods."),
    "envy_free_up_to_one": ("Envy-free up to one good", "It asks that any envy end if one good is left aside."),
    "proportional": ("Proportional", "It asks that each of n people get at least 1/n of the whole."),
    "group_fair": ("Group fair", "It asks that no group do better with another's goods, allowing for their sizes."),
}


def _yes_or_no(holds: bool) -> str:
    return "yes" if holds else "no"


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
    ) -> None:
        super().__init__(decision, [f"Agent {name}" if name.isdigit() else name for name in agents])
        self.goods = goods
        self.criteria = criteria

    def complaint(self, gainer: int) -> str:
        now = self.decision.shares[gainer]
        would_get = f"would get {percentage(self.decision.witness_shares[gainer])}"
        opening = f"By their own values, {self.labels[gainer]} gets"
        if not now:
            return f"{opening} nothing of value, and {would_get} of the estate."
        return f"{opening} {percentage(now)} of the estate, and {would_get}: {times_as_much(self.witness.gain)}."

    def _moves(self, other: Owner) -> list[list[str]]:
        goods = [f"good {name}" if name.isdigit() else name for name in self.goods]
        changes = zip(goods, self.decision.outcome, other, strict=True)
        return [[good, self.labels[old], self.labels[new]] for good, old, new in changes if old != new]

    def instruction(self, other: Owner) -> str:
        moves = [f"{good} from {old} to {new}" for good, old, new in self._moves(other)]
        return f"Move {joined(moves) if len(moves) <= MOST_MOVES_NAMED else counted(len(moves), 'good')}."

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
            "Grade": TITLES[self.decision.grade.grade],
            "Harm ratio": span(self.decision.ratio.value, self.decision.ratio.upper),
            "Envy ratio": number(self.decision.envy_ratio),
            **{_CRITERIA[test][0]: _yes_or_no(holds) for test, holds in self.criteria.items()},
        }
