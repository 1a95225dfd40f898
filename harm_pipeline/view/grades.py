"""The sentences that every kind of decision shares: what a grade means, what to do, and how outcomes compare."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypeVar

from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.fairness.grade import GRADES, ClearFree, Grade, GradeName
from harm_pipeline.messages.wording import agreeing, counted, joined, number, span
from harm_pipeline.view.model import Point, View
from harm_pipeline.view.rules import outcome_of, rule_title

Outcome = TypeVar("Outcome")
MEANING = (
    "Harm is clear if another allowed outcome would serve a group that is at least as large as those who would lose by "
    "it, and so much better that this outweighs them: over twice as well, if they are as many. It is a trade-off if only "
    "smaller groups could gain that much, as they can in most decisions."
)
SOURCE = (
    "Each finding is proved by an outcome that could have been chosen. Where more harm was not ruled out, it says “at "
    "least” or gives both bounds. The measure is from Ebadian, Freeman and Shah, “Harm Ratio: A Novel and Versatile "
    "Fairness Criterion” (EAAMO 2024)."
)
BOUNDS_NOTE = "Where two bounds are given, or “at least”, a higher --work-limit may narrow them."
TITLES: dict[GradeName, str] = {
    "clear": "Clear harm",
    "trade-off": "Trade-off",
    "none": "No harm",
    "unsettled": "Unsettled",
}
AT_NO_COST = "At nobody's cost"
WHAT_TO_DO = "What to do"
_NO_CHANGE = "This audit recommends no change"


def at_least(text: str, is_exact: bool) -> str:
    """A figure that may be only a lower bound."""
    return text if is_exact else f"at least {text}"


def capitalised(text: str) -> str:
    """Text at the start of a sentence. Unlike ``str.capitalize``, it leaves the rest alone."""
    return text[:1].upper() + text[1:]


def gain_and_loss(gainers: str, losers: str | None) -> str:
    """Both sides of a change, as a clause."""
    return f"{gainers} would gain, and {losers or 'nobody'} would lose"


def others_gain(count: int) -> str:
    """What follows a headline whose swap also serves some outside its group."""
    return f" Another {count:,} would gain less." if count else ""


def proof_headings(grade: Grade[Outcome], swap: Outcome | None, without_clear_harm: str) -> dict[Outcome, str]:
    """Each outcome that an opening speaks of, once, with the heading of its table."""
    free = grade.remedy.clear_free
    roles: dict[Outcome, list[str]] = {}
    if free and free.is_remedy:
        roles[free.outcome] = ["the remedy"]
    if swap is not None:
        role = "the swap that shows the harm" if grade.grade == "clear" else without_clear_harm
        roles.setdefault(swap, []).append(role)
    if grade.gain_at_no_loss:
        roles.setdefault(grade.no_loss_outcome, []).append("the gain at nobody's cost")
    return {outcome: capitalised(joined(own)) for outcome, own in roles.items()}


def _source_of(free: ClearFree[Outcome]) -> str:
    return f" That is {outcome_of(free.rule)}." if free.rule else ""


def _remedy(grade: Grade[Outcome], change: Callable[[Outcome], str], people: Callable[[float], str]) -> str:
    free = grade.remedy.clear_free
    if grade.remedy.avoidable is False:
        return "There is no remedy: every allowed outcome has clear harm, that of the swap too."
    if free is None:
        return (
            "No remedy is proved. The swap shows the harm, but may leave clear harm of its own, and no outcome was "
            "found that is proved free of it."
        )
    sides = gain_and_loss(people(free.gainers), people(free.losers) if free.losers else None)
    if not free.is_remedy:
        which = outcome_of(free.rule) if free.rule else "one outcome"
        return f"No remedy is recommended. {capitalised(which)} has no clear harm, but would hurt more than it serves: {sides}."
    if free.outcome == grade.clear_outcome:
        return f"Make this swap: its own audit finds no clear harm.{_source_of(free)}"
    return f"{change(free.outcome)}{_source_of(free)} Its own audit finds no clear harm. {capitalised(sides)}."


def what_to_do(grade: Grade[Outcome], change: Callable[[Outcome], str], people: Callable[[float], str]) -> Point:
    """The advice. ``change`` words the step to another outcome as an instruction, and ``people`` words a count."""
    if grade.grade == "clear":
        return Point(WHAT_TO_DO, _remedy(grade, change, people))
    if grade.eghr_upper > 1:
        return Point(WHAT_TO_DO, f"{_NO_CHANGE}, since it proves no clear harm. A higher work limit may settle that.")
    beside = " beyond the gain at nobody's cost" if grade.gain_at_no_loss else ""
    return Point(WHAT_TO_DO, f"{_NO_CHANGE}{beside}: it is proved that there is no clear harm.")


def lowest_ratio(avoidance: Avoidance, groups: str = "", other: str = "") -> Point:
    """An outcome's ratio beside the lowest that any was found to have. This is evidence, and no advice.

    ``groups`` names the group size that both ratios are for, and ``other`` the other outcome where no rule does.
    """
    least = avoidance.least
    own = f"this outcome's ratio is {span(avoidance.value, avoidance.upper)}"
    own = f"For {groups}, {own}" if groups else capitalised(own)
    if avoidance.verdict == "no harm":
        text = f"{own}, so by this measure there is no harm to avoid."
    elif least is None:
        text = f"{own}. No other outcome was tried, so whether that was avoidable is unsettled."
    elif avoidance.verdict == "unavoidable":
        rest = "so is that of every allowed outcome" if math.isinf(least.value) else "no allowed outcome's is lower"
        text = f"{own}, and {rest}. By this measure the harm was unavoidable."
    elif avoidance.verdict == "avoidable":
        ratios = f"{own}, and that of {other or outcome_of(least.rule)} is {span(least.value, least.upper)}"
        if least.upper <= 1:
            text = f"{ratios}. By this measure the harm was avoidable. That is evidence, and no advice."
        else:
            text = f"{ratios}, {_proof(least.proved_least)}. By this measure some of the harm was avoidable."
            text += " That is evidence, and no advice."
    else:
        lowest = f"the lowest found for any outcome is {span(least.value, least.upper)}, {_proof(least.proved_least)}"
        text = f"{own}, and {lowest}. Whether the harm was avoidable is unsettled."
    return Point("The lowest ratio", text)


def _proof(is_least: bool) -> str:
    return "which is proved least" if is_least else "which is not proved least"


def times_as_much(gain: float) -> str:
    """The factor by which someone who has something would gain."""
    return f"{number(gain)} times as much"


def rules_compared(grades: Mapping[str, GradeName], caveats: list[str]) -> View:
    """The opening of an audit that has no one outcome to judge, from each rule's grade."""
    clear = Counter(grades.values())["clear"]
    headline = f"Clear harm was found for {clear or 'none'} of the {counted(len(grades), 'rule')}."
    points = [Point("What is judged", "No outcome was given, so the rules are compared.")]
    for grade in GRADES:
        if rules := [rule_title(rule) for rule, own in grades.items() if own == grade]:
            points.append(Point(TITLES[grade], f"The {agreeing(len(rules), 'rule', 'rules')} {joined(rules)}."))
    return View(headline, points, caveats)
