"""Measuring the allocations of an estate, for their views and their rows."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harm_pipeline import goods
from harm_pipeline.audit import individual
from harm_pipeline.audit.answer import Answer, Saved
from harm_pipeline.audit.request import Request
from harm_pipeline.fairness.avoidance import Rival, avoidance_columns
from harm_pipeline.fairness.standing import AllocationStanding, allocation_standing
from harm_pipeline.goods.criteria import MAX_GROUP_FAIRNESS_AGENTS
from harm_pipeline.goods.harm import gains_at_no_loss
from harm_pipeline.goods.least_harm import least_harm
from harm_pipeline.goods.record import RECORDER
from harm_pipeline.goods.up_to_one import best_new_good
from harm_pipeline.messages.formats import csv_text
from harm_pipeline.messages.progress import doing
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.view.estate import EstateRemedy, EstateVerdict, EstateView, Owner
from harm_pipeline.view.individual import IndividualDecision


def _criteria(instance: goods.Instance, owner: Owner) -> dict[str, bool]:
    tests = (goods.envy_free, goods.envy_free_up_to_one, goods.proportional)
    held = {test.__name__: test(instance, owner) for test in tests}
    if instance.agents <= MAX_GROUP_FAIRNESS_AGENTS:
        held["group_fair"] = goods.group_fair(instance, owner)
    return held


class _Price(NamedTuple):
    """What speaks against a remedy, the weightiest first."""

    hurts_anyone: bool
    leaves_harm: bool
    losers: int
    moves: int


class EstateJudge(individual.IndividualJudge[Owner]):
    """Answers for the allocations of one audit."""

    def __init__(self, request: Request, matrix: Matrix, instance: goods.Instance) -> None:
        super().__init__(RECORDER, instance, request.work_limit)
        self.request = request
        self.matrix = matrix
        self.instance = instance

    def choose(self, rule: str) -> tuple[Owner, bool | None]:
        """A rule's allocation, and whether it is proved optimal."""
        outcome = goods.run_rule(self.instance, rule, work_limit=self.request.work_limit)
        return tuple(map(int, outcome.owner)), outcome.optimal

    def more_rivals(self, tried: Iterable[str]) -> Iterable[Rival[Owner]]:
        """The allocation of nash and, unless that harms nobody, the least harmful of all where they are few."""
        with doing("looking for a less harmful allocation"):
            rivals = [] if "nash" in tried else [self.rival("nash", self.choose("nash")[0])]
            if any(rival.upper <= 1 for rival in rivals):
                return rivals
            least = least_harm(self.instance, self.request.work_limit)
            return [*rivals, least] if least else rivals

    def change(self, outcome: Owner, other: Owner) -> np.ndarray:
        return np.asarray(np.sign(self.instance.exact_utilities(other) - self.instance.exact_utilities(outcome)), int)

    def improvement(self, outcome: Owner) -> tuple[Owner, bool]:
        return gains_at_no_loss(self.instance, outcome, self.request.work_limit)

    def shares(self, outcome: Owner) -> np.ndarray:
        whole = self.instance.units.sum(axis=1)
        return np.asarray(self.instance.utilities(outcome) / np.where(whole > 0, whole, np.nan))

    def _standing(self, outcome: Owner) -> AllocationStanding:
        if self.measure(outcome).upper <= 1:
            return "cleared"
        record = self.record(outcome)
        assert record.up_to_one
        return allocation_standing(record.ratio, record.up_to_one)

    def _better(self, decision: IndividualDecision[Owner], by_rule: Mapping[str, Owner]) -> EstateRemedy | None:
        """An allocation with a better standing, at the least cost to others.

        Harm beyond one good is mended even if more must give than get. Harm of one good is not.
        """
        outcome = decision.outcome
        is_firm = self._standing(outcome) == "firm"
        candidates: dict[Owner, str | None] = {decision.grade.no_loss_outcome: None}
        if free := decision.grade.remedy.clear_free:
            candidates[free.outcome] = free.rule
        candidates |= {
            rival.outcome: rival.rule for rival in self.rivals(by_rule) if rival.rule in ("nash", "egalitarian")
        }
        found: dict[_Price, EstateRemedy] = {}
        for other, rule in candidates.items():
            change = self.change(outcome, other)
            if not is_firm and (change.sum() < 0 or self.measure(other).upper > 1):
                continue
            if (standing := self._standing(other)) in ("cleared", "one-good"):
                moves = int(np.not_equal(outcome, other).sum())
                price = _Price(bool(change.min() < 0), standing != "cleared", int((change < 0).sum()), moves)
                found.setdefault(price, EstateRemedy(other, rule, standing, self.shares(other)))
        return found[min(found)] if found else None

    def _bundles(self, owner: Owner) -> dict[str, list[str]]:
        owned = list(zip(self.matrix.columns, owner, strict=True))
        return {agent: [good for good, has in owned if has == at] for at, agent in enumerate(self.matrix.rows)}

    def answer(self, outcome: Owner, by_rule: Mapping[str, Owner]) -> Answer:
        """An allocation's view and its row."""
        decision = self.decision(outcome, by_rule)
        ratio = decision.ratio
        held = _criteria(self.instance, outcome)
        standing = self._standing(outcome)
        shown = decision.up_to_one.witness if decision.up_to_one and standing == "firm" else ratio.witness
        good = best_new_good(self.instance, outcome, shown.outcome, shown.gainers[0]) if shown.gainers else None
        remedy = self._better(decision, by_rule) if ratio.value > 1 else None
        verdict = EstateVerdict(standing, shown, good, remedy)
        worded = replace(decision, witness_shares=self.shares(shown.outcome))
        words = EstateView(worded, self.matrix.rows, self.matrix.columns, held, verdict)
        row = {
            "dataset": self.request.path.stem,
            **self.columns(decision),
            **held,
            "agent_ids": self.matrix.rows,
            "good_ids": self.matrix.columns,
            "allocation": self._bundles(outcome),
            "witness_allocation": self._bundles(ratio.witness.outcome),
            **individual.own_ids(ratio.witness, self.matrix.rows),
            **avoidance_columns(decision.avoidance, "ihr", "owner"),
            **individual.grade_columns(decision.grade, "owner"),
            "remedy_owner": remedy and remedy.owner,
            "remedy_standing": remedy and remedy.standing,
        }
        advised = remedy.owner if remedy else decision.grade.no_loss_outcome

        def saved(wants_remedy: bool) -> Saved | None:
            if wants_remedy and advised == outcome:
                return None
            owners = (self.matrix.rows[agent] for agent in (advised if wants_remedy else outcome))
            return Saved(csv_text(("good", "agent"), zip(self.matrix.columns, owners, strict=True)))

        return Answer(ratio, words.comparison_cells(), words.view(), [row], saved=saved)
