"""The record of an election's outcome. The library, the audit, the tables and the report are all made from records.

The functions here compute nothing themselves. They ask a ``Searches`` for each part, and assemble the results.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain
from typing import Any

from harm_pipeline.budgeting.judging.candidates import Candidates, list_candidates
from harm_pipeline.budgeting.judging.grades import measure_grade
from harm_pipeline.budgeting.judging.harmed_group import SizedShare, describe_group
from harm_pipeline.budgeting.judging.lowest_ratio import LowestRatio, measure_least_harm
from harm_pipeline.budgeting.judging.margins import KnownGrade
from harm_pipeline.budgeting.judging.remedies import find_clear_free
from harm_pipeline.budgeting.judging.standings import Standing, add_remedy, measure_standing
from harm_pipeline.budgeting.measures import evidence
from harm_pipeline.budgeting.measures.amounts import Swap
from harm_pipeline.budgeting.measures.curve import Curve, LargestHarmed, Step, judged_pct, measure_curve, step_at
from harm_pipeline.budgeting.measures.make_up import Share
from harm_pipeline.budgeting.measures.settings import Projects, SearchSettings, UtilitySettings
from harm_pipeline.budgeting.search.judged import HEADLINE_PCT
from harm_pipeline.computing.parts import Part, Searches, gather
from harm_pipeline.fairness.avoidance import ITSELF, Avoidance, Rival, least_of
from harm_pipeline.fairness.candidates import Candidate
from harm_pipeline.fairness.grade import Grade

CURVE = Part("pb_curve", 1, measure_curve)
INDIVIDUAL = Part("pb_individual", 1, evidence.measure_individual)
PERCENTILES = Part("pb_percentiles", 1, evidence.measure_percentiles)
MEASURE_PARTS = Part("pb_measures", 1, evidence.measure_usual)
GRADE = Part("pb_grade", 1, measure_grade)
STANDING = Part("pb_standing", 4, measure_standing)
CANDIDATES = Part("pb_candidates", 2, list_candidates)
LEAST_HARM = Part("pb_least_harm", 1, measure_least_harm)
CLEAR_FREE = Part("pb_clear_free", 1, find_clear_free)
FIRM_REMEDY = Part("pb_firm_remedy", 1, add_remedy)
GROUP = Part("pb_group", 1, describe_group)
PARTS = (
    CURVE,
    INDIVIDUAL,
    PERCENTILES,
    MEASURE_PARTS,
    GRADE,
    STANDING,
    CANDIDATES,
    LEAST_HARM,
    CLEAR_FREE,
    FIRM_REMEDY,
    GROUP,
)

Measured = tuple[str, Projects]
"""An outcome, after the utility under which its curve and its grade are measured."""


@dataclass(frozen=True, kw_only=True)
class Record:
    """All that is measured of one outcome. A record that is read from an earlier release's rows lacks the later parts."""

    projects: Projects
    steps: Sequence[Step]
    """The group harm curve."""
    harmed_groups: Sequence[SizedShare] = ()
    largest: LargestHarmed | None = None
    """What the largest group with a ratio above 1 gets and would get, unless no harm was found."""
    largest_groups: Sequence[SizedShare] = ()
    individual: evidence.IndividualHarm | None = None
    percentiles: evidence.Percentiles | None = None
    measures: evidence.Measures | None = None
    grade: Grade[Projects] | None = None
    swap: Swap | None = None
    """The alternative that the grade rests on, unless no harm was found."""
    make_up: Sequence[Share] = ()
    """The ages, sexes and districts of that alternative's harmed group. Only ``with_group`` adds them."""
    lowest: LowestRatio | None = None
    """The least harmful candidate, unless no harm was found."""
    standing: Standing | None = None

    def avoidance_at(self, percent: int) -> Avoidance:
        """The outcome's ratio for a minimum group size, beside the lowest ratio that was found for that size."""
        own = step_at(self.steps, percent)
        rivals = [Rival(ITSELF, self.projects, own.ghr, own.ghr_upper)]
        if self.lowest and self.lowest.min_group_pct == percent:
            rivals.insert(0, self.lowest.rival)
        return Avoidance(own.ghr, own.ghr_upper, least_of(rivals))


def _curve(projects: Projects, settings: UtilitySettings, searches: Searches, second_search: int) -> Curve:
    curve = searches.start(CURVE, projects=projects, settings=settings)()
    if second_search == 1 or all(step.exact for step in curve.steps):
        return curve
    longer = replace(settings, work_limit=settings.work_limit * second_search)
    return searches.start(CURVE, projects=projects, settings=longer)()


def graded_record(projects: Projects, settings: UtilitySettings, searches: Searches, second_search: int = 1) -> Record:
    """The start of an outcome's record: its curve, and its grade without a remedy."""
    curve = _curve(projects, settings, searches, second_search)
    graded = searches.start(GRADE, projects=projects, settings=settings, steps=curve.steps)()
    return Record(projects=projects, **vars(curve), **vars(graded))


def with_group(record: Record, settings: UtilitySettings, searches: Searches) -> Record:
    """A record with the make-up of its harmed group. To protect the voters, ask this for one record of an election."""
    if not (record.swap and record.grade):
        return record
    group = searches.start(GROUP, projects=record.projects, settings=settings, steps=record.steps, grade=record.grade)
    return replace(record, **vars(group()))


def candidates_of(settings: Iterable[UtilitySettings], searches: Searches) -> Candidates:
    """The candidate outcomes under some utilities."""
    lists = gather([searches.start(CANDIDATES, settings=each) for each in settings])
    return tuple(candidate for listed in lists for candidate in listed)


def grade_with_remedy(record: Record, settings: UtilitySettings, searches: Searches) -> Grade[Projects]:
    """A record's grade, with the search for a clear-free outcome if the harm is clear."""
    assert record.grade
    if record.grade.grade != "clear":
        return record.grade
    candidates = candidates_of([settings], searches)
    remedy = searches.start(CLEAR_FREE, projects=record.projects, settings=settings, candidates=candidates)
    return replace(record.grade, remedy=remedy())


def lowest_ratio(settings: UtilitySettings, percent: int, searches: Searches, second_search: int = 1) -> LowestRatio:
    """The least harmful candidate for a minimum group size. Each has the ratio that its own record would show.

    The outcome of ``least_harm`` comes last, so that a rule which a city could adopt is named if that rule does as well.
    """

    def measured(candidate: Candidate[Projects]) -> Rival[Projects]:
        step = step_at(_curve(candidate.outcome, settings, searches, second_search).steps, percent)
        return Rival(candidate.rule or "", candidate.outcome, step.ghr, step.ghr_upper)

    least = searches.start(LEAST_HARM, settings=settings, percent=percent)
    candidates = candidates_of([settings], searches)
    floor = max((rival.value for rival in least() if rival.proved_least), default=1.0)
    rival = least_of(chain(map(measured, candidates), least()), floor)
    assert rival
    return LowestRatio(percent, rival)


def standing_with_remedy(
    projects: Projects, settings: SearchSettings, searches: Searches, known: tuple[KnownGrade, ...] = ()
) -> Standing:
    """An outcome's standing, with the search for a firm remedy if a margin is wide."""
    standing = searches.start(STANDING, projects=projects, settings=settings, known=known)()
    if not standing.needs_advice:
        return standing
    candidates = candidates_of(map(settings.under, standing.clear_margin), searches)
    return searches.start(FIRM_REMEDY, projects=projects, settings=settings, standing=standing, candidates=candidates)()


def _known_grades(records: dict[Measured, Record], projects: Projects) -> tuple[KnownGrade, ...]:
    known = []
    for (utility, own), record in sorted(records.items()):
        if own == projects and record.grade:
            witness = record.swap.projects if record.swap else projects
            known.append(KnownGrade(utility, record.grade.grade, record.grade.eghr_upper <= 1, witness))
    return tuple(known)


def records_of(
    outcomes: Iterable[Measured],
    settings: SearchSettings,
    searches: Searches,
    *,
    percent: int = HEADLINE_PCT,
    second_search: int = 1,
    with_evidence: bool = True,
) -> dict[Measured, Record]:
    """Measure outcomes of one election that faced the same limits.

    No record depends on which other outcomes are measured. An outcome has one standing for all utilities, whose searches
    start from its grades. So a margin that ends in bounds can have tighter bounds if more utilities are measured.

    Args:
        outcomes: Each outcome after its utility.
        settings: The work limit and the values of ε.
        searches: What answers for the election's parts.
        percent: The minimum group size at which to look for a less harmful outcome.
        second_search: A curve that stays inexact is searched again with this many times the work limit.
        with_evidence: Whether to add the lowest ratio and the measures that stand beside the harm ratio.

    Returns:
        The record of each distinct outcome and utility.
    """
    keys = list(dict.fromkeys(outcomes))
    asked = (partial(graded_record, projects, settings.under(of), searches, second_search) for of, projects in keys)
    graded = dict(zip(keys, gather(asked), strict=True))
    lowest = cache(partial(lowest_ratio, searches=searches, second_search=second_search))

    def completed(utility: str, projects: Projects) -> Record:
        record = graded[utility, projects]
        own = settings.under(utility)
        fields: dict[str, Callable[[], Any]] = {
            "grade": partial(grade_with_remedy, record, own, searches),
            "standing": partial(standing_with_remedy, projects, settings, searches, _known_grades(graded, projects)),
        }
        if with_evidence:
            for name, part in (("individual", INDIVIDUAL), ("percentiles", PERCENTILES), ("measures", MEASURE_PARTS)):
                fields[name] = searches.start(part, projects=projects, settings=own)
        if with_evidence and record.largest:
            fields["lowest"] = partial(lowest, own, judged_pct(record.steps, percent))
        return replace(record, **dict(zip(fields, gather(fields.values()), strict=True)))

    return dict(zip(keys, gather(partial(completed, *key) for key in keys), strict=True))
