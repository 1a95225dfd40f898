"""Measuring the allocations of an estate, for their views and their rows."""

from collections.abc import Iterable, Mapping

import numpy as np

from harm_pipeline import goods
from harm_pipeline.audit import individual
from harm_pipeline.audit.answer import Answer
from harm_pipeline.audit.request import Request
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.avoidance import Rival, avoidance_columns
from harm_pipeline.goods.criteria import MAX_GROUP_FAIRNESS_AGENTS
from harm_pipeline.goods.harm import gains_at_no_loss
from harm_pipeline.goods.least_harm import least_harm
from harm_pipeline.progress import doing
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.studies.allocation.columns import ratio_columns
from harm_pipeline.view.estate import EstateView, Owner


def _criteria(instance: goods.Instance, owner: Owner) -> dict[str, bool]:
    tests = (goods.envy_free, goods.envy_free_up_to_one, goods.proportional)
    held = {test.__name__: test(instance, owner) for test in tests}
    if instance.agents <= MAX_GROUP_FAIRNESS_AGENTS:
        held["group_fair"] = goods.group_fair(instance, owner)
    return held


class EstateJudge(individual.IndividualJudge[Owner]):
    """Answers for the allocations of one audit."""

    def __init__(self, request: Request, matrix: Matrix, instance: goods.Instance) -> None:
        super().__init__()
        self.request = request
        self.matrix = matrix
        self.instance = instance

    def search(self, outcome: Owner) -> Ratio:
        return goods.individual_harm(self.instance, outcome, work_limit=self.request.work_limit)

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

    def _bundles(self, owner: Owner) -> dict[str, list[str]]:
        owned = list(zip(self.matrix.columns, owner, strict=True))
        return {agent: [good for good, has in owned if has == at] for at, agent in enumerate(self.matrix.rows)}

    def answer(self, outcome: Owner, by_rule: Mapping[str, Owner]) -> Answer:
        """An allocation's view and its row."""
        decision = self.decision(outcome, by_rule, goods.private_envy_ratio(self.instance, outcome))
        ratio = decision.ratio
        held = _criteria(self.instance, outcome)
        words = EstateView(decision, self.matrix.rows, self.matrix.columns, held)
        row = {
            "dataset": self.request.path.stem,
            "owner": outcome,
            **ratio_columns(ratio, "owner"),
            "private_envy_ratio": decision.envy_ratio,
            **held,
            "agent_ids": self.matrix.rows,
            "good_ids": self.matrix.columns,
            "allocation": self._bundles(outcome),
            "witness_allocation": self._bundles(ratio.witness.outcome),
            **individual.own_ids(ratio.witness, self.matrix.rows),
            **avoidance_columns(decision.avoidance, "ihr", "owner"),
            **individual.grade_columns(decision.grade, "owner"),
        }
        return Answer(ratio, words.comparison_cells(), words.view(), [row])
