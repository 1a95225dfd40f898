"""The record of an allocation: its parts, its candidates and the choice of its remedy."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.measures import MeasureParts, Measures
from harm_pipeline.allocation.record import Record, Recorder
from harm_pipeline.computing.parts import DirectSearches, Part, Searches
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio
from harm_pipeline.fairness.avoidance import Rival
from harm_pipeline.fairness.candidates import Candidate, best_of
from harm_pipeline.fairness.remedy import Remedy
from harm_pipeline.fairness.standing import AllocationStanding
from harm_pipeline.goods.criteria import classic_criteria
from harm_pipeline.goods.harm import gains_at_no_loss, private_envy_ratio, weighted_harm
from harm_pipeline.goods.instance import Allocation, Instance, Owners
from harm_pipeline.goods.least_harm import can_enumerate, least_harm
from harm_pipeline.goods.rules.registry import WEIGHTED_NASH, run_rule
from harm_pipeline.goods.search.bundles import kinds_of
from harm_pipeline.goods.up_to_one import search_up_to_one
from harm_pipeline.messages.formats import Row

_CANDIDATE_RULES = ("nash", "egalitarian", "round_robin", "utilitarian")
"""The built-in rules, with the least often harmful first. A plugin's rule is never a candidate."""
_BEST_FIRST = ("cleared", "one-good", "unsettled", "firm")
"""The order of the standings. No recommended change moves an allocation further back in it."""


def _harm(instance: Instance, outcome: Owners, work_limit: int) -> Ratio:
    return weighted_harm(instance, outcome, work_limit=work_limit)


def _harm_alike(instance: Instance, outcome: Owners, work_limit: int) -> Ratio:
    return _harm(instance.alike(), outcome, work_limit)


def _up_to_one_alike(instance: Instance, outcome: Owners, work_limit: int, floor: int = 0) -> Ratio:
    return search_up_to_one(instance.alike(), outcome, work_limit, floor)


def _envy(instance: Instance, outcome: Owners) -> float:
    return private_envy_ratio(instance, outcome)


MEASURE_PARTS = MeasureParts(
    harm=Part("goods_harm", 6, _harm),
    envy=Part("goods_envy", 1, _envy),
    up_to_one=Part("goods_up_to_one", 4, search_up_to_one),
    outcome_column="owner",
    envy_column="private_envy_ratio",
)
"""They go by the entitlements."""
ALIKE_PARTS = replace(
    MEASURE_PARTS,
    harm=Part("goods_harm_alike", 2, _harm_alike),
    up_to_one=Part("goods_up_to_one_alike", 2, _up_to_one_alike),
)
"""They treat all agents alike, and are needed only where the entitlements differ."""
_LEAST_HARM = Part("goods_least_harm", 1, least_harm)


def harm_columns(outcome: Hashable, has_equal_entitlements: bool, work_limit: int, searches: Searches) -> Row:
    """An allocation's row of ``goods_harm``."""
    weighted = MEASURE_PARTS.measure(outcome, work_limit, searches)
    return _columns(
        weighted, weighted if has_equal_entitlements else ALIKE_PARTS.measure(outcome, work_limit, searches)
    )


def _columns(weighted: Measures, alike: Measures) -> Row:
    own = MEASURE_PARTS.columns(weighted)
    del own[MEASURE_PARTS.envy_column], own["grade"]
    return MEASURE_PARTS.columns(alike) | {f"weighted_{name}": value for name, value in own.items()}


@dataclass(frozen=True)
class EstateRecord(Record[Allocation]):
    """Everything that an audit finds out about one allocation. All but ``alike`` and ``criteria`` go by the entitlements."""

    remedy_standing: AllocationStanding | None
    """The remedy's own standing. It is ``cleared`` or ``one-good``, unless the remedy hurts nobody."""
    alike: Measures
    """The ratios if all agents count alike."""
    criteria: dict[str, bool]
    """Whether the allocation meets each of the classic criteria."""

    def columns(self) -> Row:
        """The record as the fields of ``harm audit --json``, without those that hold the user's own ids."""
        return {
            **self._shared_columns(MEASURE_PARTS),
            **_columns(self.measures, self.alike),
            **self.criteria,
            "remedy_owner": self.remedy and self.remedy.outcome,
            "remedy_standing": self.remedy_standing,
        }


class _RankedRemedy(NamedTuple):
    remedy: Remedy[Allocation]
    rank: float


@dataclass
class EstateRecorder(Recorder[Allocation]):
    """Makes the records of an estate's allocations."""

    instance: Instance
    measure_parts = MEASURE_PARTS
    rule_part = Part("goods_rule", 1, run_rule)
    no_loss_part = Part("goods_no_loss", 1, gains_at_no_loss)

    def record(self, outcome: Allocation) -> EstateRecord:
        """The record of an allocation."""
        measures = self._measures(outcome)
        least = self._least_of_all() if measures.ratio.upper > 1 else None
        avoidance = self._avoidance(outcome, max(1.0, least.value) if least and least.proved_least else 1.0)
        alike_parts = MEASURE_PARTS if self.instance.weights is None else ALIKE_PARTS
        advised = self._advised(outcome)
        remedy = (
            None if advised.outcome == outcome else self._change_to(outcome, self._with_fewest_moves(outcome, advised))
        )
        return EstateRecord(
            outcome,
            measures,
            self._grade(outcome, avoidance),
            avoidance,
            remedy=remedy,
            remedy_standing=self._standing(remedy.outcome) if remedy else None,
            alike=alike_parts.measure(outcome, self.work_limit, self.searches),
            criteria=classic_criteria(self.instance, outcome),
        )

    def candidates(self, outcome: Allocation) -> Iterator[Candidate[Allocation] | Rival[Allocation]]:
        """The rules' allocations, the gain at nobody's cost, the witness, and the least harmful of a small estate."""
        rules = _CANDIDATE_RULES if self.instance.weights is None else (WEIGHTED_NASH, *_CANDIDATE_RULES)
        yield from (Candidate(self.choose(rule)[0], rule) for rule in rules)
        yield Candidate(self._gain_at_no_loss(outcome)[0].outcome)
        yield Candidate(self._ratio(outcome).witness.outcome)
        if least := self._least_of_all():
            yield least

    def utility_signs(self, outcome: Allocation, other: Allocation) -> np.ndarray:
        return np.asarray(np.sign(self.instance.exact_utilities(other) - self.instance.exact_utilities(outcome)), int)

    def _least_of_all(self) -> Rival[Allocation] | None:
        return self.searches.start(_LEAST_HARM, work_limit=self.work_limit)() if can_enumerate(self.instance) else None

    def _standing(self, outcome: Allocation) -> AllocationStanding | None:
        """An allocation's standing. One that harms nobody needs no search up to one good."""
        return "cleared" if self._is_cleared(outcome) else self._measures(outcome).standing

    def _advised(self, outcome: Allocation) -> Candidate[Allocation]:
        """The allocation at which repeated improvement stops, so that its own record has no remedy.

        Each step improves the standing, or keeps it while someone gains and nobody loses. The steps therefore end.
        """
        advised = Candidate(outcome)
        while step := self._improvement(advised.outcome):
            advised = step
        return advised

    def _with_fewest_moves(self, outcome: Allocation, advised: Candidate[Allocation]) -> Candidate[Allocation]:
        """The same utilities, where goods that all value alike stay with their owners as far as they can."""
        kinds = kinds_of(self.instance.values).tolist()
        owner = list(advised.outcome)
        for good, other in permutations(range(len(owner)), 2):
            if kinds[good] == kinds[other] and owner[good] != outcome[good] == owner[other] != outcome[other]:
                owner[good], owner[other] = owner[other], owner[good]
        return Candidate(tuple(owner), advised.rule)

    def _improvement(self, outcome: Allocation) -> Candidate[Allocation] | None:
        """The best candidate that mends an allocation's harm, or else the gains at nobody's cost.

        Such gains never raise the harm ratio, but they can raise the ratio up to one good, and are then not advised.
        """
        ratio = self._ratio(outcome)
        if ratio.value > 1 and (best := best_of(self.candidates(outcome), partial(self._as_remedy, outcome))):
            return Candidate(best.remedy.outcome, best.remedy.rule)
        if ratio.value <= 1 < ratio.upper:
            return None
        gained = self._all_gains_at_no_loss(outcome)
        is_worse = _BEST_FIRST.index(self._standing(gained)) > _BEST_FIRST.index(self._standing(outcome))
        return None if gained == outcome or is_worse else Candidate(gained)

    def _all_gains_at_no_loss(self, outcome: Allocation) -> Allocation:
        """Take gains at nobody's cost until none is found. The allocations on the way are not searched for harm."""
        gained = self._gain_at_no_loss(outcome)[0].outcome
        while True:
            proposed, _ = self.searches.start(self.no_loss_part, outcome=gained, work_limit=self.work_limit)()
            change = self._change_to(gained, Candidate(proposed))
            if change.losers or not change.gainers:
                return gained
            gained = proposed

    def _as_remedy(
        self, outcome: Allocation, candidate: Candidate[Allocation] | Rival[Allocation]
    ) -> _RankedRemedy | None:
        """A candidate as a remedy, if it has a better standing than the judged allocation.

        Harm beyond one good is remedied even if more heirs lose than gain. Other harm is remedied only by an allocation
        that is ``cleared`` and serves as many heirs as it hurts. The best remedy hurts nobody, then leaves no harm, then
        hurts the fewest heirs, and then moves the fewest goods.
        """
        change = self._change_to(outcome, candidate)
        is_cleared = self._is_cleared(change.outcome)
        mends_firm_harm = self._standing(outcome) == "firm" and self._standing(change.outcome) in (
            "cleared",
            "one-good",
        )
        if not (mends_firm_harm or (is_cleared and change.is_recommended)):
            return None
        moves = int(np.not_equal(outcome, change.outcome).sum())
        costs = (int(change.losers > 0), int(not is_cleared), int(change.losers), moves)
        position = np.ravel_multi_index(costs, (2, 2, self.instance.agents + 1, self.instance.goods + 1))
        return _RankedRemedy(change, rank=1 + int(position))


def record_of(instance: Instance, owner: Owners, *, work_limit: int = DEFAULT_WORK_LIMIT) -> EstateRecord:
    """Everything that ``harm audit`` finds out about an allocation: its ratios, its grade and its remedy.

    Args:
        instance: The agents' values for the goods.
        owner: For each good, the index of the agent who gets it.
        work_limit: The most steps that each search may take.

    Returns:
        The record. Its method ``columns`` gives the fields of ``harm audit --json``.

    >>> record = record_of(Instance([[3, 1], [1, 3]]), [1, 0])
    >>> record.measures.standing, record.avoidance.verdict, record.remedy.outcome
    ('one-good', 'avoidable', (0, 1))
    """
    return EstateRecorder(DirectSearches(instance), work_limit, instance).record(instance.allocation(owner))
