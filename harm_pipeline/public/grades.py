"""Grading an outcome of a table. As in an election, only those who gain count towards a group with clear harm."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio, Witness
from harm_pipeline.fairness.grade import ClearFree, Grade, Remedy, first_remedy, grade_name
from harm_pipeline.fairness.proof import equal_sized_claim
from harm_pipeline.public.instance import Instance
from harm_pipeline.public.measures import group_harm, renumbered
from harm_pipeline.public.rules import RULES, run_rule

_CELLS_PER_STEP = 100
"""What comparing utilities costs in steps, so that a step takes about as long as in the other searches."""


def _weight(instance: Instance, agents: np.ndarray | list[int]) -> float:
    """The total weight of some of the agents who count. Without weights, it is their number."""
    total = float(instance.weights[instance.counted][agents].sum())
    return int(total) if total.is_integer() else total


def _claim(instance: Instance, outcome: int, other: int, largest: bool = False) -> Ratio:
    before = instance.vectors[outcome]
    after = instance.vectors[other]
    return equal_sized_claim(before, after, np.flatnonzero(after < before), instance.shares, other, largest=largest)


def _sides(instance: Instance, outcome: int) -> tuple[np.ndarray, np.ndarray]:
    """For each alternative, the shares of those who gain by it and of those who lose."""
    before = instance.vectors[outcome]
    gaining = [instance.shares[after > before].sum() for after in instance.vectors]
    losing = [instance.shares[after < before].sum() for after in instance.vectors]
    return np.array(gaining), np.array(losing)


def _harmful(instance: Instance, outcome: int) -> Iterator[Ratio]:
    """What each alternative proves that shows clear harm."""
    gaining, losing = _sides(instance, outcome)
    for other in np.flatnonzero((gaining > 0) & (gaining >= losing)).tolist():
        if (claim := _claim(instance, outcome, other)).value > 1:
            yield claim


def clear_witness(instance: Instance, outcome: int, other: int) -> Witness:
    """The largest group for which an alternative shows clear harm, with the agents numbered as in the table."""
    witness = _claim(instance, outcome, other, largest=True).witness
    sizes = _weight(instance, list(witness.gainers)), _weight(instance, list(witness.losers))
    return renumbered(instance, replace(witness, group_size=sizes[0], loser_count=sizes[1]))


class _ClearFreeOutcomes:
    """The outcomes without clear harm, those of the rules first. Most others fall to a witness that is already known."""

    def __init__(self, instance: Instance, outcome: int, work_limit: int) -> None:
        self.instance = instance
        self.outcome = outcome
        self.cells_left = work_limit * _CELLS_PER_STEP
        self.witnesses: list[int] = []
        self.is_complete = False

    def _is_free(self, candidate: int) -> bool:
        self.cells_left -= len(self.witnesses) * self.instance.agents
        if any(_claim(self.instance, candidate, witness).value > 1 for witness in reversed(self.witnesses)):
            return False
        self.cells_left -= self.instance.vectors.size
        claim = next(_harmful(self.instance, candidate), None)
        if claim:
            self.witnesses.append(claim.witness.outcome)
        return claim is None

    def __iter__(self) -> Iterator[ClearFree[int]]:
        instance = self.instance
        before = instance.vectors[self.outcome]
        by_rule: dict[int, str] = {}
        for rule in RULES:
            by_rule.setdefault(run_rule(instance, rule).index, rule)
        for candidate in dict.fromkeys([*by_rule, *range(instance.outcomes)]):
            if self.cells_left < 0:
                return
            if self._is_free(candidate):
                after = instance.vectors[candidate]
                sides = _weight(instance, after > before), _weight(instance, after < before)
                yield ClearFree(candidate, by_rule.get(candidate), *sides)
        self.is_complete = True


def _remedy(instance: Instance, outcome: int, work_limit: int) -> Remedy[int]:
    candidates = _ClearFreeOutcomes(instance, outcome, work_limit)
    if found := first_remedy(candidates):
        return Remedy(avoidable=True, clear_free=found)
    return Remedy(avoidable=False if candidates.is_complete else None)


def grade(instance: Instance, outcome: int, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Grade[int]:
    """An outcome's grade. Sizes are total weights. Only the search for a remedy can meet the work limit.

    Args:
        instance: The table of utilities.
        outcome: The index of the judged column.
        work_limit: The most steps that a search may take. Where they run out, the result says what is left open.

    Returns:
        The grade with its witnesses, and for clear harm the remedy if one is found.

    >>> found = grade(Instance([[1, 9], [1, 3], [4, 1]]), 0)
    >>> found.grade, found.clear_group, found.clear_losers, found.remedy.clear_free.outcome
    ('clear', 2, 1, 1)
    """
    outcome = instance.index(outcome)
    claims = list(_harmful(instance, outcome))
    strongest = max(claims, key=lambda claim: claim.value, default=Ratio(1.0, 1.0, Witness(outcome)))
    witnesses = (clear_witness(instance, outcome, claim.witness.outcome) for claim in claims)
    largest = max(witnesses, key=lambda of: (of.group_size, -of.loser_count), default=Witness(outcome))
    gaining, losing = _sides(instance, outcome)
    at_no_loss = np.where(losing == 0, gaining, 0)
    no_loss = int(at_no_loss.argmax()) if at_no_loss.any() else outcome
    any_size = group_harm(instance, outcome)
    return Grade(
        grade=grade_name(strongest.value, strongest.upper, any_size.value, any_size.upper),
        eghr=strongest.value,
        eghr_upper=strongest.upper,
        eghr_outcome=strongest.witness.outcome,
        clear_group=largest.group_size,
        clear_losers=largest.loser_count,
        clear_outcome=largest.outcome,
        clear_exact=True,
        gain_at_no_loss=_weight(instance, instance.vectors[no_loss] > instance.vectors[outcome]),
        no_loss_outcome=no_loss,
        no_loss_exact=True,
        remedy=_remedy(instance, outcome, work_limit) if claims else Remedy(),
    )
