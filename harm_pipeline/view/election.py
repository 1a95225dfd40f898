"""The view of an election's outcome: the sentences and the picture that open it."""

from collections.abc import Iterator, Sequence

from harm_pipeline.budgeting.measuring import Measures, Swap
from harm_pipeline.budgeting.remedy import Projects
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.view.decision import Decision
from harm_pipeline.view.election_evidence import evidence_of, size_asked_about, tables_of
from harm_pipeline.view.grades import (
    AT_NO_COST,
    TITLES,
    at_least,
    gain_and_loss,
    others_gain,
    times_as_much,
    what_to_do,
)
from harm_pipeline.view.model import Bar, Point, View
from harm_pipeline.view.projects import amount_in_words, change_in_words, project_name
from harm_pipeline.wording import agreeing, counted, percentage

_NOT_GRADED = (
    "These results are from an earlier release. The next run that can read the election's file completes them."
)
_UNSPENT_BY_EQUAL_SHARES = (
    "Equal Shares funds only what a project's own voters can pay for, which can leave money over."
)
_WHY_NOT_FUNDED = {
    "greedy-no-skip": "The city's rule stops at the first project that does not fit, although later ones would.",
    "greedy-custom": "The city's rule has limits that the file states only in comments, and those may be the reason.",
    "greedy-exclusive": "The city's rule lets projects exclude each other, which may be the reason.",
    "equalshares": _UNSPENT_BY_EQUAL_SHARES,
    "mes_add1": _UNSPENT_BY_EQUAL_SHARES,
}
"""By the rule that a file states, or by ours."""


def _voters(decision: Decision, count: float) -> str:
    return f"{counted(int(count), 'voter')} ({percentage(count / decision.voters)})"


def _of_all(decision: Decision, count: int) -> str:
    return f"{count:,} of the {counted(decision.voters, 'voter')} ({percentage(count / decision.voters)})"


def _headline(decision: Decision, grade: Grade[Projects]) -> str:
    swap = decision.swap
    if swap is None:
        if grade.grade == "none":
            return "No harm: no group of voters is harmed, whatever its size."
        if grade.eghr_upper <= 1:
            return "Unsettled: clear harm is ruled out, and a trade-off was neither found nor ruled out."
        return "Unsettled: no harm was found, but not even clear harm is ruled out."
    losers = f"{swap.losers:,} ({percentage(swap.losers / decision.voters)})" if swap.losers else None
    others = others_gain(swap.other_gainers)
    if grade.grade == "clear":
        gainers = at_least(_of_all(decision, swap.harmed), grade.clear_exact)
        return f"Clear harm: with another allowed outcome, {gain_and_loss(gainers, losers)}.{others}"
    sides = f"{_of_all(decision, swap.harmed)} could do much better, but {losers or 'nobody'} would lose"
    if grade.grade == "trade-off":
        return f"Trade-off, no clear harm: {sides}.{others}"
    return f"Unsettled: {sides}; clear harm was neither found nor ruled out.{others}"


def _picture(decision: Decision, swap: Swap) -> Iterator[Bar]:
    most = max(swap.harmed, swap.other_gainers, swap.losers)
    yield Bar("gain", "Would gain", swap.harmed / most, _voters(decision, swap.harmed))
    if swap.other_gainers:
        yield Bar("smaller-gain", "Would gain less", swap.other_gainers / most, _voters(decision, swap.other_gainers))
    yield Bar("loss", "Would lose", swap.losers / most, _voters(decision, swap.losers) if swap.losers else "nobody")


def _why_not(decision: Decision, other: Projects) -> str:
    rule = decision.chosen_by.lower().partition("/")[0]
    if decision.changes(other).dropped:
        made_up_for = "Whoever voted for a dropped project gets as much back from the new ones"
        return f"{made_up_for}, which a count of votes does not see." if "greedy" in rule else f"{made_up_for}."
    if decision.passes_money_on:
        return "But the money that it takes went to another election, whose voters may lose."
    return _WHY_NOT_FUNDED.get(rule, "The money is there, and nothing that was read says why it was not spent.")


def _at_no_cost(decision: Decision, grade: Grade[Projects]) -> Point:
    gainers = at_least(_voters(decision, grade.gain_at_no_loss), grade.no_loss_exact)
    change = change_in_words(decision, grade.no_loss_outcome)
    why_not = _why_not(decision, grade.no_loss_outcome)
    return Point(AT_NO_COST, f"Funding {change} would serve {gainers}, and nobody would lose. {why_not}")


def _who(count: int, swap: Swap, singular: str = "gets", plural: str = "get") -> str:
    """A part of the harmed group as the subject of a sentence, with its verb."""
    verb = agreeing(count, singular, plural)
    if count < swap.harmed:
        return f"{count:,} of them {verb}"
    return f"{agreeing(count, 'That voter', 'They')} {verb}"


def _what_they_get(decision: Decision, swap: Swap) -> Iterator[str]:
    would_get = f"would get {amount_in_words(decision, swap.from_nothing_get or 0, at_least=True)}"
    if swap.harmed_with_nothing:
        yield f"{_who(swap.harmed_with_nothing, swap)} {decision.nothing}, and {would_get}."
    if swap.harmed_with_only_free:
        yield f"{_who(swap.harmed_with_only_free, swap)} only what is free among their choices, and {would_get}."
    if swap.others_have is not None and swap.others_gain is not None:
        others = swap.harmed - swap.harmed_with_nothing - swap.harmed_with_only_free
        have = amount_in_words(decision, swap.others_have) + agreeing(others, "", " on average")
        would = agreeing(others, "would get", "would each get at least")
        yield f"{_who(others, swap)} {have}, and {would} {times_as_much(swap.others_gain)}."


def _the_swap(decision: Decision, grade: Grade[Projects], swap: Swap) -> Point:
    change = change_in_words(decision, swap.projects)
    sentences = [f"Funding {change} would serve {counted(swap.harmed, 'voter')}.", *_what_they_get(decision, swap)]
    left_with_nothing = f"would be left with {decision.nothing}"
    if swap.losers_with_nothing == swap.losers > 0:
        sentences.append(f"{agreeing(swap.losers, 'The one who loses', 'All who lose')} {left_with_nothing}.")
    elif swap.losers_with_nothing:
        sentences.append(f"Of those who lose, {swap.losers_with_nothing:,} {left_with_nothing}.")
    return Point("The swap" if grade.grade == "clear" else "The trade-off", " ".join(sentences))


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


def _minorities(decision: Decision, measures: Measures) -> Point:
    """Clear harm favours majorities, so a minority's claim stays on the first screen."""
    without = measures.voters_with_nothing or 0
    whoever = "Every voter" if decision.voters == decision.election.voters else "Every voter who is counted"
    where = "one of these votes" if decision.counts_other_votes else "this vote"
    sentences = [f"{whoever} gets something in {where}."]
    if without:
        sentences = [f"{_voters(decision, without)} {agreeing(without, 'gets', 'get')} {decision.nothing}."]
    sentences.append(_ejr_plus(decision, measures))
    if decision.counts_other_votes:
        sentences.append("EJR+ is a claim on this election's budget, so it alone ignores the other winnings.")
    return Point("Who is left out", " ".join(sentences))


def _in_whole_vote(decision: Decision, grade: Grade[Projects]) -> Point:
    """It comes first, since it may undo all that follows."""
    text = f"Counting what these voters won in the city's other elections, the grade is “{TITLES[grade.grade].lower()}”"
    if grade.grade == "clear":
        gainers = at_least(_voters(decision, grade.clear_group), grade.clear_exact)
        sides = gain_and_loss(gainers, f"{grade.clear_losers:,}" if grade.clear_losers else None)
        text += f": with {change_in_words(decision, grade.clear_outcome)}, {sides}"
    return Point("In the whole vote", f"{text}. All else here is about this vote alone.")


def _points(decision: Decision, grade: Grade[Projects]) -> Iterator[Point]:
    def instruction(other: Projects) -> str:
        return f"Fund {change_in_words(decision, other)}."

    if decision.whole_vote_grade:
        yield _in_whole_vote(decision, decision.whole_vote_grade)
    if decision.asked_pct:
        yield size_asked_about(decision, decision.asked_pct)
    if grade.gain_at_no_loss:
        yield _at_no_cost(decision, grade)
    if decision.swap:
        yield _the_swap(decision, grade, decision.swap)
    yield what_to_do(grade, instruction, lambda count: counted(int(count), "voter"))
    if decision.measures and decision.voters:
        yield _minorities(decision, decision.measures)


def _caveats(decision: Decision) -> Iterator[str]:
    yield from decision.caveats
    if decision.grade is None:
        yield _NOT_GRADED
    if uncounted := decision.election.voters - decision.voters:
        yield f"Not counted, for voting for nothing that can be funded: {counted(uncounted, 'voter')}."
    if any(step.witness_from_nothing != 0 or step.witness_hidden_losers for step in decision.steps):
        least = f"{decision.epsilon:g} of the budget" if decision.utility == "cost" else f"{decision.epsilon:g}"
        yield (
            f"Ratios count every utility as at least ε = {least}. That convention sets their size, so go by the "
            "numbers of voters. The option --epsilon, or the pipeline's setting, changes it."
        )


def election_view(decision: Decision) -> View:
    """The grade and what follows from it, and then the paper's ratio as evidence."""
    grade = decision.grade
    picture: Sequence[Bar] = list(_picture(decision, decision.swap)) if decision.swap else ()
    headline = _headline(decision, grade) if grade else "This outcome is not graded yet."
    if decision.counts_other_votes:
        headline += " This counts what they won in the other votes."
    return View(
        headline=headline,
        points=list(_points(decision, grade)) if grade else [],
        caveats=list(_caveats(decision)),
        tables=list(tables_of(decision)),
        grade=grade.grade if grade else None,
        picture=picture,
        evidence=list(evidence_of(decision)),
    )
