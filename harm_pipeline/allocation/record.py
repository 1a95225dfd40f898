"""The record of an allocation or an assignment: its measures, and what the outcomes that could replace it show.

A ``Recorder`` has one list of candidates for each judged outcome. The lowest ratio, the outcome without clear harm and the
remedy are all the best of that list, under different tests. Each entry comes from a part and is computed only when a test
reaches it, because a test usually stops at the first candidate that harms nobody.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import astuple, dataclass
from functools import partial
from itertools import chain
from typing import ClassVar, Generic, TypeVar

import numpy as np

from harm_pipeline.allocation.measures import MeasureParts, Measures
from harm_pipeline.computing.parts import Part, Searches
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import ITSELF, Avoidance, Rival, avoidance_columns, least_of
from harm_pipeline.fairness.candidates import Candidate, best_of
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.fairness.remedy import Remedy, RemedySearch
from harm_pipeline.messages.formats import Row
from harm_pipeline.messages.progress import doing

Outcome = TypeVar("Outcome", bound=Hashable)
LEAST_HARM = "least_harm"
"""The name under which the least harmful candidate is reported if no rule chooses it."""
_GROUP_COLUMNS = ("eghr", "clear_exact")
"""The prefixes of the grade's columns that need a search over groups, which is not made for these domains."""


@dataclass(frozen=True)
class Record(Generic[Outcome]):
    """Everything that an audit finds out about one outcome."""

    outcome: Outcome
    measures: Measures
    """The ratios, as the pipeline stores them."""
    grade: Grade[Outcome]
    """The grade, with the gain at nobody's cost and the best candidate that is free of harm."""
    avoidance: Avoidance
    """The outcome's ratio beside the lowest ratio of any candidate."""
    remedy: Remedy[Outcome] | None
    """The one change that is recommended, if there is any. The first screen shows it, and ``--save`` writes it."""

    def _shared_columns(self, parts: MeasureParts) -> Row:
        noun = parts.outcome_column
        graded = self.grade.columns(noun)
        return {
            noun: self.outcome,
            **parts.columns(self.measures),
            **avoidance_columns(self.avoidance, "ihr", noun),
            **{name: value for name, value in graded.items() if not name.startswith(_GROUP_COLUMNS)},
        }


@dataclass
class Recorder(ABC, Generic[Outcome]):
    """Makes the records of one instance's outcomes. A subclass supplies the parts and the candidates of its domain."""

    searches: Searches
    work_limit: int
    measure_parts: ClassVar[MeasureParts]
    rule_part: ClassVar[Part]
    """Runs a rule, and gives the domain's ``Outcome``."""
    no_loss_part: ClassVar[Part]
    """Proposes an outcome by which nobody loses, and says whether it is proved that none serves more agents."""

    @abstractmethod
    def record(self, outcome: Outcome) -> Record[Outcome]:
        """The record of an outcome."""

    @abstractmethod
    def candidates(self, outcome: Outcome) -> Iterator[Candidate[Outcome] | Rival[Outcome]]:
        """The outcomes that could replace the judged one, in order of preference. A ``Rival`` is already measured."""

    @abstractmethod
    def utility_signs(self, outcome: Outcome, other: Outcome) -> np.ndarray:
        """For each agent, 1 if she gains by changing to the other outcome, -1 if she loses, and otherwise 0."""

    def choose(self, rule: str) -> tuple[Outcome, bool | None]:
        """A rule's outcome, and whether it is proved optimal."""
        return astuple(self.searches.start(self.rule_part, rule=rule, work_limit=self.work_limit)())

    def _ratio(self, outcome: Outcome) -> Ratio:
        return self.searches.start(self.measure_parts.harm, outcome=outcome, work_limit=self.work_limit)()

    def _is_cleared(self, outcome: Outcome) -> bool:
        return self._ratio(outcome).upper <= 1

    def _measures(self, outcome: Outcome) -> Measures:
        return self.measure_parts.measure(outcome, self.work_limit, self.searches)

    def _rival(self, candidate: Candidate[Outcome] | Rival[Outcome]) -> Rival[Outcome]:
        if isinstance(candidate, Rival):
            return candidate
        ratio = self._ratio(candidate.outcome)
        return Rival(candidate.rule or LEAST_HARM, candidate.outcome, ratio.value, ratio.upper)

    def _change_to(self, outcome: Outcome, candidate: Candidate[Outcome] | Rival[Outcome]) -> Remedy[Outcome]:
        """A candidate with the numbers of agents who gain and who lose by it."""
        signs = self.utility_signs(outcome, candidate.outcome)
        return Remedy(candidate.outcome, candidate.rule, int((signs > 0).sum()), int((signs < 0).sum()))

    def _avoidance(self, outcome: Outcome, floor: float = 1.0) -> Avoidance:
        """An outcome's ratio beside the lowest that was found. No outcome's ratio is below ``floor``."""
        ratio = self._ratio(outcome)
        others = self.candidates(outcome) if ratio.upper > 1 else ()
        with doing("looking for a less harmful outcome"):
            least = least_of(map(self._rival, chain(others, [Candidate(outcome, ITSELF)])), floor)
        return Avoidance(ratio.value, ratio.upper, least)

    def _free_of_harm(self, outcome: Outcome, candidate: Candidate[Outcome] | Rival[Outcome]) -> Remedy[Outcome] | None:
        is_free = candidate.upper <= 1 if isinstance(candidate, Rival) else self._is_cleared(candidate.outcome)
        return self._change_to(outcome, candidate) if is_free else None

    def _clear_free(self, outcome: Outcome, avoidance: Avoidance) -> RemedySearch[Outcome]:
        """The best candidate that harms nobody, for an outcome that has clear harm."""
        least = avoidance.least
        if least is None or avoidance.value <= 1:
            return RemedySearch()
        if least.proved_least and least.value > 1:
            return RemedySearch(all_tried=True)
        with doing("looking for an outcome without harm"):
            return RemedySearch(best_of(self.candidates(outcome), partial(self._free_of_harm, outcome)))

    def _gain_at_no_loss(self, outcome: Outcome) -> tuple[Remedy[Outcome], bool]:
        """The change that serves most agents and hurts none, and whether it is proved that no change serves more."""
        with doing("looking for gains at nobody's cost"):
            proposed, is_exact = self.searches.start(self.no_loss_part, outcome=outcome, work_limit=self.work_limit)()
        others = (outcome, self._ratio(outcome).witness.outcome, proposed)
        changes = {other: self._change_to(outcome, Candidate(other)) for other in others}
        best = max((change for change in changes.values() if not change.losers), key=lambda change: change.gainers)
        return best, is_exact and not changes[proposed].losers and changes[proposed].gainers == best.gainers

    def _grade(self, outcome: Outcome, avoidance: Avoidance) -> Grade[Outcome]:
        ratio = self._ratio(outcome)
        clear = ratio.witness if ratio.value > 1 else Witness(outcome)
        no_loss, no_loss_exact = self._gain_at_no_loss(outcome)
        return Grade(
            grade=self._measures(outcome).grade,
            eghr=max(1.0, ratio.value),
            eghr_upper=max(1.0, ratio.upper),
            eghr_outcome=clear.outcome,
            clear_group=clear.group_size,
            clear_losers=clear.loser_count,
            clear_outcome=clear.outcome,
            clear_exact=False,
            gain_at_no_loss=no_loss.gainers,
            no_loss_outcome=no_loss.outcome,
            no_loss_exact=no_loss_exact,
            remedy=self._clear_free(outcome, avoidance),
        )
