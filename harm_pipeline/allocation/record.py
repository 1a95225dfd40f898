"""The record of an allocation or an assignment. The audit, the tables, the JSON and the report are all made from it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from harm_pipeline.computing.parts import Part, Searches
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.grade import grade_name
from harm_pipeline.fairness.standing import allocation_standing
from harm_pipeline.messages.formats import Row

_STANDING_PART = 8
"""Where the plain ratio stays a bound, so will that up to one good. This part of the work limit mostly settles the standing."""


@dataclass(frozen=True)
class Record:
    """The individual harm ratio of one outcome, and the envy ratio that stands beside it."""

    ratio: Ratio
    envy_ratio: float
    up_to_one: Ratio | None = None
    """For goods, the ratio without the best new good."""


def ratio_columns(ratio: Ratio, outcome_column: str) -> Row:
    """An individual harm ratio under the tables' column names."""
    witness = ratio.witness
    return {
        "ihr": ratio.value,
        "ihr_upper": ratio.upper,
        "exact": ratio.exact,
        "witness_gainer": next(iter(witness.gainers), None),
        "witness_loser": next(iter(witness.losers), None),
        f"witness_{outcome_column}": witness.outcome,
    }


@dataclass(frozen=True)
class Recorder:
    """A domain's parts, and its words for an outcome and for its envy ratio."""

    harm: Part[Ratio]
    envy: Part[float]
    outcome_column: str
    envy_column: str
    up_to_one: Part[Ratio] | None = None

    @property
    def parts(self) -> list[Part[Any]]:
        """All that a record is made of."""
        return [part for part in (self.harm, self.envy, self.up_to_one) if part]

    def ratio(self, outcome: Hashable, work_limit: int, searches: Searches) -> Ratio:
        """An outcome's individual harm ratio alone."""
        return searches.start(self.harm, outcome=outcome, work_limit=work_limit)()

    def record(self, outcome: Hashable, work_limit: int, searches: Searches) -> Record:
        """Measure an outcome of the instance that ``searches`` answers for."""
        envy_ratio = searches.start(self.envy, outcome=outcome)
        ratio = searches.start(self.harm, outcome=outcome, work_limit=work_limit)
        up_to_one = self._up_to_one(outcome, ratio(), work_limit, searches)
        return Record(ratio(), envy_ratio(), up_to_one)

    def _up_to_one(self, outcome: Hashable, ratio: Ratio, work_limit: int, searches: Searches) -> Ratio | None:
        """The ratio up to one good, which the plain ratio bounds. All the work is spent only if it may pay."""
        if self.up_to_one is None:
            return None
        limits = [work_limit] if ratio.exact else [-(-work_limit // _STANDING_PART), work_limit]
        for limit in limits:
            found = searches.start(self.up_to_one, outcome=outcome, work_limit=limit)()
            found = found.bounded_by(min(found.upper, ratio.upper))
            if found.value > 1 or found.upper <= 1:
                break
        return found

    def columns(self, record: Record) -> Row:
        """A record under the tables' column names."""
        ratio = record.ratio
        row = ratio_columns(ratio, self.outcome_column) | {self.envy_column: record.envy_ratio}
        row["grade"] = grade_name(ratio.value, ratio.upper, ratio.value, ratio.upper)
        if up_to_one := record.up_to_one:
            row |= {
                "ihr_up_to_one": up_to_one.value,
                "ihr_up_to_one_upper": up_to_one.upper,
                "up_to_one_gainer": next(iter(up_to_one.witness.gainers), None),
                "up_to_one_loser": next(iter(up_to_one.witness.losers), None),
                "up_to_one_owner": up_to_one.witness.outcome,
                "standing": allocation_standing(ratio, up_to_one),
            }
        return row
