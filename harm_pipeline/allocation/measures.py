"""The measures of an allocation or an assignment that need no other outcome. The pipeline stores only these."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from harm_pipeline.computing.parts import Part, Searches
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.grade import GradeName, grade_name
from harm_pipeline.fairness.standing import AllocationStanding, allocation_standing
from harm_pipeline.messages.formats import Row

_STANDING_DIVISOR = 8
"""If the plain ratio is only bounded, the ratio up to one good is first searched with the work limit divided by this.

That ratio will not be exact either, and the shorter search is usually enough to settle the standing. If not, a second
search asks only whether the ratio is above 1.
"""


@dataclass(frozen=True)
class Measures:
    """The individual harm ratio of one outcome, and its envy ratio."""

    ratio: Ratio
    envy_ratio: float
    up_to_one: Ratio | None
    """For goods, the harm ratio when the gainer's best new good does not count."""

    @property
    def grade(self) -> GradeName:
        """The grade. One agent gains and at most one loses, so the individual ratio is already equal-sized."""
        return grade_name(self.ratio.value, self.ratio.upper, self.ratio.value, self.ratio.upper)

    @property
    def standing(self) -> AllocationStanding | None:
        """For goods, whether the harm goes beyond one good."""
        return allocation_standing(self.ratio, self.up_to_one) if self.up_to_one else None


@dataclass(frozen=True)
class MeasureParts:
    """The parts that measure an outcome in one domain, and the domain's column names for an outcome and its envy."""

    harm: Part[Ratio]
    envy: Part[float]
    outcome_column: str
    envy_column: str
    up_to_one: Part[Ratio] | None = None

    @property
    def parts(self) -> list[Part[Any]]:
        """All the parts that ``measure`` asks for."""
        return [part for part in (self.harm, self.envy, self.up_to_one) if part]

    def measure(self, outcome: Hashable, work_limit: int, searches: Searches) -> Measures:
        """Measure an outcome of the instance that ``searches`` answers for."""
        envy_ratio = searches.start(self.envy, outcome=outcome)
        ratio = searches.start(self.harm, outcome=outcome, work_limit=work_limit)()
        up_to_one = self._up_to_one(outcome, ratio, work_limit, searches)
        return Measures(ratio, envy_ratio(), up_to_one)

    def _up_to_one(self, outcome: Hashable, ratio: Ratio, work_limit: int, searches: Searches) -> Ratio | None:
        """The ratio up to one good, which is at most the plain ratio."""
        if self.up_to_one is None:
            return None
        first_limit = work_limit if ratio.exact else -(-work_limit // _STANDING_DIVISOR)
        found = searches.start(self.up_to_one, outcome=outcome, work_limit=first_limit)()
        upper = min(found.upper, ratio.upper)
        if found.value <= 1 < upper and not ratio.exact:
            above_1 = searches.start(self.up_to_one, outcome=outcome, work_limit=work_limit, floor=1)()
            found = max(found, above_1, key=lambda each: each.value)
            upper = min(upper, above_1.upper)
        return found.bounded_by(upper)

    def columns(self, measures: Measures) -> Row:
        """The measures under the column names of ``goods_harm`` or ``review_harm``."""
        ratio = measures.ratio
        row = {
            "ihr": ratio.value,
            "ihr_upper": ratio.upper,
            "exact": ratio.exact,
            **self._witness_columns("witness", ratio),
            self.envy_column: measures.envy_ratio,
            "grade": measures.grade,
        }
        if up_to_one := measures.up_to_one:
            row |= {
                "ihr_up_to_one": up_to_one.value,
                "ihr_up_to_one_upper": up_to_one.upper,
                **self._witness_columns("up_to_one", up_to_one),
                "standing": measures.standing,
            }
        return row

    def _witness_columns(self, prefix: str, ratio: Ratio) -> Row:
        return {
            f"{prefix}_gainer": next(iter(ratio.witness.gainers), None),
            f"{prefix}_loser": next(iter(ratio.witness.losers), None),
            f"{prefix}_{self.outcome_column}": ratio.witness.outcome,
        }
