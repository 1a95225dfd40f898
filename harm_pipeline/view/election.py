"""The view of an election's outcome: its first screen, and the evidence that follows."""

from collections.abc import Iterator

from harm_pipeline.budgeting.measuring import Measures
from harm_pipeline.budgeting.standings import Standing
from harm_pipeline.messages.wording import agreeing, counted
from harm_pipeline.view.advice import advice_points, proof_tables
from harm_pipeline.view.count import cause_of, count_tables
from harm_pipeline.view.decision import Decision
from harm_pipeline.view.election_evidence import evidence_of, size_asked_about, tables_of
from harm_pipeline.view.model import Point, View
from harm_pipeline.view.projects import project_name
from harm_pipeline.view.standing import counts_table, headline_of, picture_of, voters_in_words

_NOT_MEASURED = (
    "These results are from an earlier release. The next run that can read the election's file completes them."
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


def _minorities(decision: Decision, standing: Standing, measures: Measures) -> Point:
    """Clear harm favours majorities, so a minority's claim stays on the first screen."""
    without = measures.voters_with_nothing or 0
    whoever = "Every voter" if decision.voters == decision.election.voters else "Every voter who is counted"
    where = "one of these votes" if decision.counts_other_votes else "this vote"
    sentences = [f"{whoever} gets something in {where}."]
    if without:
        sentences = [f"{voters_in_words(without, standing)} {agreeing(without, 'gets', 'get')} {decision.nothing}."]
    sentences.append(_ejr_plus(decision, measures))
    if decision.counts_other_votes:
        sentences.append("EJR+ is a claim on this election's budget, so it alone ignores the other winnings.")
    return Point("Who is left out", " ".join(sentences))


def _points(decision: Decision, standing: Standing) -> Iterator[Point]:
    if decision.asked_pct:
        yield size_asked_about(decision, decision.asked_pct)
    if cause := cause_of(decision, standing):
        yield cause
    yield from advice_points(decision, standing)
    if decision.measures:
        yield _minorities(decision, standing, decision.measures)


def _caveats(decision: Decision) -> Iterator[str]:
    yield from decision.caveats
    if uncounted := decision.election.voters - decision.voters:
        yield f"Not counted, for voting for nothing that can be funded: {counted(uncounted, 'voter')}."


def election_view(decision: Decision) -> View:
    """The standing and what follows from it, and then the grade and the paper's ratio under one utility."""
    standing = decision.standing
    caveats = list(_caveats(decision))
    if standing and not standing.counted_voters:
        return View(headline_of(decision, standing), [], caveats, standing=standing.standing)
    evidence = list(evidence_of(decision))
    if standing is None:
        headline = "This outcome has no standing yet."
        return View(headline, [], [*caveats, _NOT_MEASURED], list(tables_of(decision)), evidence=evidence)
    return View(
        headline=headline_of(decision, standing),
        points=list(_points(decision, standing)),
        caveats=caveats,
        tables=[*proof_tables(decision, standing), *tables_of(decision)],
        grade=decision.grade.grade if decision.grade else None,
        picture=list(picture_of(standing)),
        evidence=evidence,
        standing=standing.standing,
        by_count=counts_table(decision, standing),
        counts=list(count_tables(decision)),
    )
