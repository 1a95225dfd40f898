"""Measuring the allocations of an estate, for their views and their rows."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from harm_pipeline import goods
from harm_pipeline.audit import individual
from harm_pipeline.audit.answer import Answer, avoidance_columns
from harm_pipeline.audit.request import Request
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Avoidance, Rival
from harm_pipeline.goods.criteria import MAX_GROUP_FAIRNESS_AGENTS
from harm_pipeline.goods.least_harm import least_harm
from harm_pipeline.progress import doing
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.report.rules import outcome_of
from harm_pipeline.report.view import Point, Table, View, avoidable
from harm_pipeline.studies.allocation.columns import ratio_columns
from harm_pipeline.wording import counted, joined, listed, number, percentage, span

Owner = tuple[int, ...]
_MOST_MOVES_NAMED, _MOST_GOODS_LISTED = 3, 100
_CRITERIA = {
    "envy_free": ("Envy-free", "It asks that nobody would rather have another's goods."),
    "envy_free_up_to_one": ("Envy-free up to one good", "It asks that any envy end if one good is left aside."),
    "proportional": ("Proportional", "It asks that each of n people get at least 1/n of the whole."),
    "group_fair": ("Group fair", "It asks that no group do better with another's goods, allowing for their sizes."),
}


def _criteria(instance: goods.Instance, owner: Owner) -> dict[str, bool]:
    tests = (goods.envy_free, goods.envy_free_up_to_one, goods.proportional)
    held = {test.__name__: test(instance, owner) for test in tests}
    if instance.agents <= MAX_GROUP_FAIRNESS_AGENTS:
        held["group_fair"] = goods.group_fair(instance, owner)
    return held


def _other_measures(envy: float, held: Mapping[str, bool]) -> Table:
    rows = [[_CRITERIA[test][0], "yes" if holds else "no", _CRITERIA[test][1]] for test, holds in held.items()]
    rows.append(["Private envy ratio", number(envy), "Like the harm ratio, if one could only take another's goods."])
    return Table("Other measures", ["Measure", "Value", "Meaning"], rows)


class EstateJudge(individual.IndividualJudge[Owner]):
    """Answers for the allocations of one audit."""

    def __init__(self, request: Request, matrix: Matrix, instance: goods.Instance) -> None:
        super().__init__()
        self.request, self.matrix, self.instance = request, matrix, instance
        self.agents = [f"Agent {name}" if name.isdigit() else name for name in matrix.rows]
        self.goods = [f"good {name}" if name.isdigit() else name for name in matrix.columns]

    def search(self, outcome: Owner) -> Ratio:
        return goods.individual_harm(self.instance, outcome, work_limit=self.request.work_limit)

    def choose(self, rule: str) -> tuple[Owner, bool | None]:
        """A rule's allocation, and whether it is proved optimal."""
        outcome = goods.run_rule(self.instance, rule, work_limit=self.request.work_limit)
        return tuple(map(int, outcome.owner)), outcome.optimal

    def more_rivals(self, tried: Iterable[str]) -> Iterable[Rival]:
        """The least harmful of all allocations where they are few, and else that of nash."""
        with doing("looking for a less harmful allocation"):
            if least := least_harm(self.instance, self.request.work_limit):
                return [least]
            return [] if "nash" in tried else [self.rival("nash", self.choose("nash")[0])]

    def _bundles(self, owner: Owner) -> dict[str, list[str]]:
        owned = list(zip(self.matrix.columns, owner, strict=True))
        return {agent: [good for good, has in owned if has == at] for at, agent in enumerate(self.matrix.rows)}

    def _shares(self, owner: Owner) -> np.ndarray:
        """What each agent gets of her value for the whole estate. NaN if she values nothing."""
        whole = self.instance.units.sum(axis=1)
        return np.asarray(self.instance.utilities(owner) / np.where(whole > 0, whole, np.nan))

    def _moves(self, before: Owner, after: Owner) -> list[list[str]]:
        changes = zip(self.goods, before, after, strict=True)
        return [[good, self.agents[old], self.agents[new]] for good, old, new in changes if old != new]

    def _complaint(self, owner: Owner, ratio: Ratio) -> Iterator[Point]:
        witness = ratio.witness
        (gainer,), now, then = witness.gainers, self._shares(owner), self._shares(witness.outcome)
        gets = f"{percentage(now[gainer])} of the estate" if now[gainer] else "nothing of value"
        rest = f": {individual.gain_in_words(witness)}" if now[gainer] else " of the estate"
        text = (
            f"By their own values, {self.agents[gainer]} gets {gets}, and would get {percentage(then[gainer])}{rest}."
        )
        yield Point(individual.complaint_topic(ratio), text)
        moves = [f"{good} from {old} to {new}" for good, old, new in self._moves(owner, witness.outcome)]
        moved = joined(moves) if len(moves) <= _MOST_MOVES_NAMED else counted(len(moves), "good")
        yield Point("The swap", f"It moves {moved}. {individual.loser_in_words(witness, self.agents, now, then)}")

    def _worst_off(self, owner: Owner, witness: Witness) -> Table:
        shares, bundles = self._shares(owner), list(self._bundles(owner).values())
        shown = individual.worst_off(shares, witness)
        rows = [[self.agents[at], percentage(shares[at]), listed(bundles[at], _MOST_GOODS_LISTED)] for at in shown]
        heading = "Who gets what, the worst off first" if len(shown) == len(shares) else "The worst off"
        note = "A share is of the whole estate, by that person's own values."
        return Table(heading, ["Person", "Share", "Goods"], rows, note, bars=shares[shown].tolist())

    def _tables(self, owner: Owner, ratio: Ratio, avoidance: Avoidance) -> Iterator[Table]:
        columns = ["Good", "From", "To"]
        yield Table("The swap", columns, self._moves(owner, ratio.witness.outcome), is_proof=True)
        yield self._worst_off(owner, ratio.witness)
        if avoidance.least and avoidance.verdict == "avoidable":
            heading = f"From here to {outcome_of(avoidance.least.rule)}"
            yield Table(heading, columns, self._moves(owner, avoidance.least.outcome))
        if self.instance.agents > individual.WORST_OFF_LISTED:
            rows = [[agent, listed(bundle, _MOST_GOODS_LISTED)] for agent, bundle in self._bundles(owner).items()]
            yield Table("Who gets what", ["Person", "Goods"], rows, is_folded=True)

    def answer(self, outcome: Owner, by_rule: Mapping[str, Owner]) -> Answer:
        """An allocation's view and its row."""
        ratio, avoidance = self.measure(outcome), self.avoidance(outcome, by_rule)
        envy, held = goods.private_envy_ratio(self.instance, outcome), _criteria(self.instance, outcome)
        complaint = self._complaint(outcome, ratio) if ratio.witness.gainers else ()
        view = View(
            individual.headline(ratio, self.agents, "Nobody"),
            [*complaint, individual.ratio_point(ratio, "person"), avoidable(avoidance)],
            tables=[*self._tables(outcome, ratio, avoidance), _other_measures(envy, held)],
        )
        cells = {"Harm ratio": span(ratio.value, ratio.upper), "Harm": avoidance.verdict, "Envy ratio": number(envy)}
        cells |= {_CRITERIA[test][0]: "yes" if holds else "no" for test, holds in held.items()}
        row = {
            "dataset": self.request.path.stem,
            "owner": outcome,
            **ratio_columns(ratio, "owner"),
            "private_envy_ratio": envy,
            **held,
            "agent_ids": self.matrix.rows,
            "good_ids": self.matrix.columns,
            "allocation": self._bundles(outcome),
            "witness_allocation": self._bundles(ratio.witness.outcome),
            **individual.own_ids(ratio.witness, self.matrix.rows),
            **avoidance_columns(avoidance, "ihr", "owner"),
        }
        return Answer(ratio, cells, view, [row])
