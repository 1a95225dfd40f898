"""The view of an election's outcome: its first screen, and the evidence that follows."""

from collections.abc import Iterator

from harm_pipeline.budgeting.judging.standings import Standing
from harm_pipeline.budgeting.measures.evidence import Measures
from harm_pipeline.messages.wording import agreeing, counted
from harm_pipeline.view.count import cause_of, count_tables
from harm_pipeline.view.decision import Decision
from harm_pipeline.view.election_evidence import outcome_tables, ratio_section, unspent
from harm_pipeline.view.first_screen import election_conclusion
from harm_pipeline.view.model import CONCLUSION_TITLES, WHO_GETS_WHAT, WHY_LOST, Conclusion, Point, Section, View
from harm_pipeline.view.projects import project_name
from harm_pipeline.view.standing import how_sure

_NOT_MEASURED = Conclusion(
    name="unsettled",
    title=CONCLUSION_TITLES["unsettled"],
    cause="These results are from an earlier release. The next run that can read the election's file completes them.",
)


def _ejr_plus(decision: Decision, measures: Measures) -> str:
    if measures.ejr_plus_project is None or measures.ejr_plus_voters is None:
        return (
            "EJR+ holds: no group that agrees on a project could buy it with what is left of its share of the budget."
        )
    (project,) = decision.election.among([measures.ejr_plus_project])
    backers = f"{counted(measures.ejr_plus_voters, 'voter')} who chose {project_name(project)}"
    claim = (
        "did not get it, although it is free" if project.cost == 0 else "could buy it with their share of the budget"
    )
    caps = " That test ignores caps and exclusive projects." if decision.has_caps else ""
    return f"EJR+ fails: {backers} {claim}.{caps}"


def _left_out(decision: Decision, standing: Standing, measures: Measures) -> Point:
    """Clear harm favours majorities, so this reports a minority's claim to its share of the budget."""
    without = measures.voters_with_nothing or 0
    sentences = [f"{counted(without, 'voter')} of those counted {agreeing(without, 'gets', 'get')} {decision.nothing}."]
    if "cost" in standing.clear_margin:
        sentences.append(_ejr_plus(decision, measures))
    if decision.counts_other_votes:
        sentences.append("EJR+ is a claim on this election's budget, so it alone ignores the other winnings.")
    return Point("Who is left out", " ".join(sentences))


def _notes(decision: Decision, standing: Standing | None) -> Iterator[str]:
    yield from decision.caveats
    if uncounted := decision.election.voters - (standing.counted_voters if standing else decision.voters):
        yield f"Not counted, for voting for nothing that can be funded: {counted(uncounted, 'voter')}."


def _sections(decision: Decision, standing: Standing | None) -> Iterator[Section]:
    cause = standing and cause_of(decision, standing)
    yield Section(WHY_LOST, [cause] if cause else [], list(count_tables(decision)))
    if decision.voters:
        yield ratio_section(decision)
    if standing:
        yield how_sure(decision, standing)
    if decision.voters:
        measures = decision.measures
        points = (
            [_left_out(decision, standing, measures), *unspent(decision, measures)] if standing and measures else []
        )
        yield Section(WHO_GETS_WHAT, points, list(outcome_tables(decision)))


def election_view(decision: Decision) -> View:
    """The first screen of an outcome, and its details."""
    standing = decision.shown_standing
    conclusion = election_conclusion(decision, standing) if standing else _NOT_MEASURED
    return View(conclusion, list(_sections(decision, standing)), list(_notes(decision, standing)))
