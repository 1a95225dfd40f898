"""What the audits of estates and conferences share: one agent's harm, its grade, and the search for a remedy."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Generic

import numpy as np

from harm_pipeline.allocation.record import Record, Recorder
from harm_pipeline.audit.answer import Outcome
from harm_pipeline.computing.parts import DirectSearches
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Avoidance, Rival, least_of
from harm_pipeline.fairness.grade import ClearFree, Grade, Remedy, first_remedy, grade_name
from harm_pipeline.messages.progress import doing
from harm_pipeline.view.individual import IndividualDecision

_GROUP_COLUMNS = ("eghr", "clear_exact")
"""The starts of a grade's columns that need a search over groups, which allocations do not get."""


class IndividualJudge(ABC, Generic[Outcome]):
    """Measures each outcome once, and looks for a less harmful one."""

    def __init__(self, recorder: Recorder, instance: object, work_limit: int) -> None:
        self._recorder = recorder
        self._searches = DirectSearches(instance)
        self._work_limit = work_limit
        self._more: list[Rival[Outcome]] | None = None

    @abstractmethod
    def more_rivals(self, tried: Iterable[str]) -> Iterable[Rival[Outcome]]:
        """Outcomes that may harm less than those of the rules that were tried."""

    @abstractmethod
    def change(self, outcome: Outcome, other: Outcome) -> np.ndarray:
        """For each agent, exactly: 1 if she gains by another outcome, -1 if she loses, and else 0."""

    @abstractmethod
    def improvement(self, outcome: Outcome) -> tuple[Outcome, bool]:
        """A proposal by which nobody loses, and whether it is proved that none serves more agents."""

    @abstractmethod
    def shares(self, outcome: Outcome) -> np.ndarray:
        """What each agent gets of the most that she could. NaN marks who does not count."""

    def measure(self, outcome: Outcome) -> Ratio:
        """An outcome's individual harm ratio. It is searched for once."""
        return self._recorder.ratio(outcome, self._work_limit, self._searches)

    def record(self, outcome: Outcome) -> Record:
        """All that is measured of an outcome alone."""
        return self._recorder.record(outcome, self._work_limit, self._searches)

    def rival(self, rule: str, outcome: Outcome) -> Rival[Outcome]:
        """A rule's outcome with its ratio."""
        return Rival(rule, outcome, self.measure(outcome).value, self.measure(outcome).upper)

    def rivals(self, by_rule: Mapping[str, Outcome]) -> list[Rival[Outcome]]:
        """The audit's outcomes and, unless one is free of harm, more."""
        rivals = [self.rival(*entry) for entry in by_rule.items()]
        if min(rival.upper for rival in rivals) <= 1:
            return rivals
        if self._more is None:
            self._more = list(self.more_rivals(by_rule))
        return rivals + self._more

    def avoidance(self, outcome: Outcome, by_rule: Mapping[str, Outcome]) -> Avoidance:
        """An outcome's ratio beside the lowest that was found."""
        ratio = self.measure(outcome)
        rivals = self.rivals(by_rule)
        return Avoidance(ratio.value, ratio.upper, least_of(rivals) if rivals[1:] or ratio.upper <= 1 else None)

    def _free_of_harm(self, outcome: Outcome, by_rule: Mapping[str, Outcome]) -> Iterator[ClearFree[Outcome]]:
        """The rivals that harm nobody, and last the witness if it does not."""
        candidates = [(rival.rule, rival.outcome) for rival in self.rivals(by_rule) if rival.upper <= 1]
        for rule, other in [*candidates, *self.tried_witness(outcome)]:
            if rule is not None or self.measure(other).upper <= 1:
                change = self.change(outcome, other)
                yield ClearFree(other, rule, int((change > 0).sum()), int((change < 0).sum()))

    def tried_witness(self, outcome: Outcome) -> list[tuple[None, Outcome]]:
        """The witness as a candidate for the remedy, where measuring it is affordable."""
        return [(None, self.measure(outcome).witness.outcome)]

    def _remedy(self, outcome: Outcome, by_rule: Mapping[str, Outcome], least: Rival | None) -> Remedy[Outcome]:
        if least and least.proved_least and least.value > 1:
            return Remedy(avoidable=False)
        with doing("looking for an outcome without harm"):
            found = first_remedy(self._free_of_harm(outcome, by_rule))
        return Remedy(avoidable=True, clear_free=found) if found else Remedy()

    def _at_no_loss(self, outcome: Outcome) -> tuple[int, Outcome, bool]:
        """The most gainers that the search or the witness shows, their outcome, and whether that is proved most."""
        with doing("looking for gains at nobody's cost"):
            proposed, is_exact = self.improvement(outcome)
        gainers = {outcome: 0}
        for other in (self.measure(outcome).witness.outcome, proposed):
            change = self.change(outcome, other)
            if change.min() >= 0:
                gainers[other] = int(change.sum())
        best = max(gainers, key=gainers.__getitem__)
        return gainers[best], best, is_exact and gainers.get(proposed) == gainers[best]

    def decision(self, outcome: Outcome, by_rule: Mapping[str, Outcome]) -> IndividualDecision[Outcome]:
        """All that the view of an outcome is made from."""
        record = self.record(outcome)
        ratio = record.ratio
        avoidance = self.avoidance(outcome, by_rule)
        clear = ratio.witness if ratio.value > 1 else Witness(outcome)
        gainers, no_loss_outcome, no_loss_exact = self._at_no_loss(outcome)
        grade = Grade(
            grade=grade_name(ratio.value, ratio.upper, ratio.value, ratio.upper),
            eghr=max(1.0, ratio.value),
            eghr_upper=max(1.0, ratio.upper),
            eghr_outcome=clear.outcome,
            clear_group=clear.group_size,
            clear_losers=clear.loser_count,
            clear_outcome=clear.outcome,
            clear_exact=False,
            gain_at_no_loss=gainers,
            no_loss_outcome=no_loss_outcome,
            no_loss_exact=no_loss_exact,
            remedy=self._remedy(outcome, by_rule, avoidance.least) if ratio.value > 1 else Remedy(),
        )
        shares = self.shares(outcome)
        witness_shares = self.shares(ratio.witness.outcome)
        return IndividualDecision(
            outcome, ratio, grade, avoidance, record.envy_ratio, shares, witness_shares, record.up_to_one
        )

    def columns(self, decision: IndividualDecision[Outcome]) -> dict[str, object]:
        """The fields that a decision's row shares with the pipeline's tables."""
        measured = self._recorder.columns(Record(decision.ratio, decision.envy_ratio, decision.up_to_one))
        return {self._recorder.outcome_column: decision.outcome, **measured}


def grade_columns(grade: Grade[Outcome], noun: str) -> dict[str, object]:
    """The grade of an allocation or an assignment, as fields of its row."""
    return {name: value for name, value in grade.columns(noun).items() if not name.startswith(_GROUP_COLUMNS)}


def own_ids(witness: Witness, ids: Sequence[str]) -> dict[str, str | None]:
    """The gainer and the loser under the user's own ids."""
    gainer, loser = (ids[group[0]] if group else None for group in (witness.gainers, witness.losers))
    return {"witness_gainer_id": gainer, "witness_loser_id": loser}
