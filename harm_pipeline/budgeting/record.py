"""The record of an election's outcome. The audit, the tables, the JSON and the report's pages are all made from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from harm_pipeline.budgeting import measuring
from harm_pipeline.budgeting.advice import find_advice
from harm_pipeline.budgeting.avoidance import least_among
from harm_pipeline.budgeting.margins import Counts, Known
from harm_pipeline.budgeting.measuring import HEADLINE_PCT, Terms, judged_pct, step_at
from harm_pipeline.budgeting.remedy import Projects, in_order_of_preference
from harm_pipeline.budgeting.standings import Standing, measure_standing
from harm_pipeline.budgeting.traits import Share
from harm_pipeline.computing.parts import Part, Searches, gather
from harm_pipeline.fairness.avoidance import Avoidance, Rival
from harm_pipeline.fairness.grade import Grade

CURVE = Part("pb_curve", 1, measuring.measure_curve)
INDIVIDUAL = Part("pb_individual", 1, measuring.measure_individual)
PERCENTILES = Part("pb_percentiles", 1, measuring.measure_percentiles)
MEASURES = Part("pb_measures", 1, measuring.measure_usual)
GRADE = Part("pb_grade", 1, measuring.measure_grade)
RIVALS = Part("pb_rivals", 1, measuring.find_rivals)
REMEDY = Part("pb_remedy", 1, measuring.find_remedy)
STANDING = Part("pb_standing", 1, measure_standing)
ADVICE = Part("pb_advice", 1, find_advice)
PARTS = (CURVE, INDIVIDUAL, PERCENTILES, MEASURES, GRADE, RIVALS, REMEDY, STANDING, ADVICE)


class Choice(NamedTuple):
    """A rule, and the utility that it went by. Its outcome's curve and grade are measured under that utility."""

    utility: str
    rule: str


@dataclass(frozen=True, kw_only=True)
class Record:
    """All that is measured of one outcome. One that is read from an earlier release's rows lacks the later parts."""

    projects: Projects
    steps: Sequence[measuring.Step]
    """The group harm curve."""
    harmed_groups: Sequence[measuring.SizedShare] = ()
    largest: measuring.LargestHarmed | None = None
    """What the largest group with a ratio above 1 gets and would get, unless no harm was found."""
    largest_groups: Sequence[measuring.SizedShare] = ()
    individual: measuring.IndividualHarm | None = None
    percentiles: measuring.Percentiles | None = None
    measures: measuring.Measures | None = None
    grade: Grade[Projects] | None = None
    swap: measuring.Swap | None = None
    """The alternative that the grade rests on, unless no harm was found."""
    make_up: Sequence[Share] = ()
    """Who that alternative's harmed group are."""
    rivals: measuring.Rivals | None = None
    """The less harmful outcomes that were looked for, unless no harm was found."""
    standing: Standing | None = None


def record_alone(projects: Projects, terms: Terms, searches: Searches, second_search: int = 1) -> Record:
    """The parts of an outcome's record that do not depend on the other outcomes: its curve, its grade and its measures."""
    curve = searches.start(CURVE, projects=projects, terms=terms)
    individual = searches.start(INDIVIDUAL, projects=projects, terms=terms)
    percentiles = searches.start(PERCENTILES, projects=projects, terms=terms)
    measures = searches.start(MEASURES, projects=projects, terms=terms)
    if second_search > 1 and not all(step.exact for step in curve().steps):
        longer = replace(terms, work_limit=terms.work_limit * second_search)
        curve = searches.start(CURVE, projects=projects, terms=longer)
    graded = searches.start(GRADE, projects=projects, terms=terms, steps=curve().steps)()
    return Record(
        projects=projects,
        individual=individual(),
        percentiles=percentiles(),
        measures=measures(),
        **vars(curve()),
        **vars(graded),
    )


def _if_free(record: Record) -> Projects | None:
    return record.projects if record.grade and record.grade.eghr_upper <= 1 else None


def _among_peers(
    record: Record, peers: Mapping[str, Record], terms: Terms, searches: Searches, percent: int, runs_rules: bool
) -> Record:
    rivals = None
    if record.largest:
        is_alone = runs_rules and len(peers) <= 1
        rivals = searches.start(RIVALS, terms=terms, percent=judged_pct(record.steps, percent), runs_rules=is_alone)
    grade = record.grade
    if grade and grade.grade == "clear":
        graded = tuple((rule, _if_free(peers[rule])) for rule in in_order_of_preference(peers))
        remedy = searches.start(REMEDY, projects=record.projects, terms=terms, graded=graded, runs_rules=runs_rules)
        grade = replace(grade, remedy=remedy())
    return replace(record, grade=grade, rivals=rivals() if rivals else None)


def terms_of(utility: str, counts: Counts) -> Terms:
    """What the parts that go by one utility are measured under."""
    return Terms(utility, counts.work_limit, counts.epsilon_of(utility))


def _known(utility: str, record: Record) -> Known:
    assert record.grade
    witness = record.swap.projects if record.swap else record.projects
    return Known(utility, record.grade.grade, is_free=record.grade.eghr_upper <= 1, witness=witness)


def _standings(
    alone: Mapping[tuple[str, Projects], Record], counts: Counts, searches: Searches, inferred: bool, runs_rules: bool
) -> dict[Projects, Standing]:
    """The standing of each distinct outcome, which starts from its grades under whichever utilities it has any."""
    known: dict[Projects, tuple[Known, ...]] = {}
    for (utility, projects), record in sorted(alone.items()):
        known[projects] = (*known.get(projects, ()), _known(utility, record))
    asked = {
        projects: searches.start(STANDING, projects=projects, counts=counts, known=own, inferred=inferred)
        for projects, own in known.items()
    }
    found = {projects: answer() for projects, answer in asked.items()}
    peers = tuple((projects, own.standing) for projects, own in found.items() if own.standing_exact)
    advice = {
        projects: searches.start(ADVICE, projects=projects, counts=counts, peers=peers, runs_rules=runs_rules)
        for projects, own in found.items()
        if own.needs_advice
    }
    return found | {projects: found[projects].advised(answer()) for projects, answer in advice.items()}


def records_of(
    outcomes: Mapping[Choice, Projects],
    counts: Counts,
    searches: Searches,
    *,
    inferred: bool = False,
    percent: int = HEADLINE_PCT,
    runs_rules: bool = False,
    second_search: int = 1,
) -> dict[Choice, Record]:
    """Measure the outcomes of one election.

    Args:
        outcomes: The funded projects. All faced the same limits, so each is a rival of the others.
        counts: The work limit and the values of ε.
        searches: What answers for the election's parts.
        inferred: Whether some project is barred only because the city skipped it.
        percent: The minimum group size at which to look for a less harmful outcome.
        runs_rules: Whether rules that are not among ``outcomes`` may be run to find a better outcome.
        second_search: A curve that stays inexact is searched again with so many times the work limit.

    Returns:
        The record of each choice.
    """
    distinct = list(dict.fromkeys((choice.utility, projects) for choice, projects in outcomes.items()))
    measured = gather(
        partial(record_alone, projects, terms_of(utility, counts), searches, second_search)
        for utility, projects in distinct
    )
    alone = dict(zip(distinct, measured, strict=True))

    def among_peers(utility: str, projects: Projects) -> Record:
        peers = {choice.rule: alone[utility, own] for choice, own in outcomes.items() if choice.utility == utility}
        return _among_peers(alone[utility, projects], peers, terms_of(utility, counts), searches, percent, runs_rules)

    steps: list[Callable[[], Any]] = [partial(among_peers, *outcome) for outcome in distinct]
    steps.append(partial(_standings, alone, counts, searches, inferred, runs_rules))
    *compared, standings = gather(steps)
    whole = {
        key: replace(record, standing=standings[record.projects])
        for key, record in zip(distinct, compared, strict=True)
    }
    return {choice: whole[choice.utility, projects] for choice, projects in outcomes.items()}


def avoidance_of(record: Record, peers: Mapping[str, Record], percent: int) -> Avoidance:
    """An outcome's ratio for a minimum group size, beside the lowest among its peers and the rivals found for them."""
    rivals = []
    for rule, peer in peers.items():
        step = step_at(peer.steps, percent)
        rivals.append(Rival(rule, peer.projects, step.ghr, step.ghr_upper))
    for peer in (record, *peers.values()):
        if peer.rivals and peer.rivals.min_group_pct == percent:
            rivals += peer.rivals.found
    own = step_at(record.steps, percent)
    return Avoidance(own.ghr, own.ghr_upper, least_among(rivals))
