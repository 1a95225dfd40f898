"""An outcome's grade under one utility, as evidence: its largest harmed group, and what those voters get."""

from collections.abc import Iterator

from harm_pipeline.budgeting.measures.amounts import Swap
from harm_pipeline.budgeting.measures.settings import Projects
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.messages.wording import agreeing, counted, percentage
from harm_pipeline.view.decision import Decision
from harm_pipeline.view.grades import at_least, gain_and_loss, times_as_much
from harm_pipeline.view.model import Point
from harm_pipeline.view.projects import amount_in_words, change_in_words
from harm_pipeline.view.standing import COUNTED_BY


def _of_all(decision: Decision, count: int) -> str:
    return f"{count:,} of the {counted(decision.voters, 'voter')} ({percentage(count / decision.voters)})"


def _finding(decision: Decision, grade: Grade[Projects]) -> str:
    swap = decision.swap
    if swap is None:
        if grade.grade == "none":
            return "No harm: no group of voters is harmed, whatever its size."
        if grade.eghr_upper <= 1:
            return "Unsettled: clear harm is ruled out, and a trade-off was neither found nor ruled out."
        return "Unsettled: no harm was found, but not even clear harm is ruled out."
    losers = f"{swap.losers:,} ({percentage(swap.losers / decision.voters)})" if swap.losers else None
    others = f" Another {swap.other_gainers:,} would gain less." if swap.other_gainers else ""
    if grade.grade == "clear":
        gainers = at_least(_of_all(decision, swap.harmed), grade.clear_exact)
        return f"Clear harm: with another allowed outcome, {gain_and_loss(gainers, losers)}.{others}"
    sides = f"{_of_all(decision, swap.harmed)} could do much better, but {losers or 'nobody'} would lose"
    if grade.grade == "trade-off":
        return f"Trade-off, no clear harm: {sides}.{others}"
    return f"Unsettled: {sides}; clear harm was neither found nor ruled out.{others}"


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


def grade_in_words(decision: Decision, grade: Grade[Projects]) -> Point:
    """The grade under the decision's utility, with the swap that it rests on."""
    sentences = [_finding(decision, grade)]
    if swap := decision.swap:
        sentences += [
            f"That takes funding {change_in_words(decision, swap.projects)}.",
            *_what_they_get(decision, swap),
        ]
    return Point(f"The largest group {COUNTED_BY[decision.utility]}", " ".join(sentences))
