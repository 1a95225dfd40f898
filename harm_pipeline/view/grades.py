"""The sentences that every kind of decision shares: what a grade means, what to do, and how outcomes compare."""

import math
from collections.abc import Mapping

from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.fairness.conclusion import CONCLUSIONS, ConclusionName
from harm_pipeline.fairness.grade import GradeName
from harm_pipeline.messages.wording import joined, number, span
from harm_pipeline.view.model import Conclusion, Point, Table, View
from harm_pipeline.view.rules import outcome_of, rule_title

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
CONCLUSION_OF_GRADE: dict[GradeName, ConclusionName] = {
    "clear": "harm",
    "trade-off": "cleared",
    "none": "cleared",
    "unsettled": "unsettled",
}


def at_least(text: str, is_exact: bool) -> str:
    """A figure that may be only a lower bound."""
    return text if is_exact else f"at least {text}"


def capitalised(text: str) -> str:
    """Text at the start of a sentence. Unlike ``str.capitalize``, it leaves the rest alone."""
    return text[:1].upper() + text[1:]


def gain_and_loss(gainers: str, losers: str | None) -> str:
    """Both sides of a change, as a clause."""
    return f"{gainers} would gain, and {losers or 'nobody'} would lose"


def plain_amount(amount: float) -> str:
    """Money, with cents only if there are any."""
    return f"{amount:,.2f}".removesuffix(".00")


def groups_of(percent: int) -> str:
    """A minimum group size in words."""
    return f"groups of at least {percent}%" if percent else "groups of any size"


def lowest_ratio(avoidance: Avoidance, groups: str = "", other: str = "") -> Point:
    """An outcome's ratio beside the lowest that any was found to have.

    ``groups`` names the group size that both ratios are for, and ``other`` the other outcome where no rule does.
    """
    least = avoidance.least
    assert least
    own = f"this outcome's ratio is {span(avoidance.value, avoidance.upper)}"
    own = f"For {groups}, {own}" if groups else capitalised(own)
    proof = "which is proved least" if least.proved_least else "which is not proved least"
    if avoidance.verdict == "no harm":
        text = f"{own}, so by this measure there is no harm to avoid."
    elif avoidance.verdict == "unavoidable":
        rest = "so is that of every allowed outcome" if math.isinf(least.value) else "no allowed outcome's is lower"
        text = f"{own}, and {rest}. By this measure the harm was unavoidable."
    elif avoidance.verdict == "avoidable":
        ratios = f"{own}, and that of {other or outcome_of(least.rule)} is {span(least.value, least.upper)}"
        if least.upper <= 1:
            text = f"{ratios}. By this measure the harm was avoidable."
        else:
            text = f"{ratios}, {proof}. By this measure some of the harm was avoidable."
    else:
        lowest = f"the lowest found for any outcome is {span(least.value, least.upper)}, {proof}"
        text = f"{own}, and {lowest}. Whether the harm was avoidable is unsettled."
    return Point("The lowest ratio", text)


def times_as_much(gain: float) -> str:
    """The factor by which someone who has something would gain."""
    return f"{number(gain)} times as much"


def rules_compared(views: Mapping[str, View]) -> View:
    """The opening of an audit that has no one outcome to judge: the rules by their conclusions."""
    rules_by_title: dict[str, list[str]] = {}
    for rule, view in sorted(views.items(), key=lambda entry: CONCLUSIONS.index(entry[1].conclusion.name)):
        rules_by_title.setdefault(view.conclusion.title, []).append(rule_title(rule))
    table = Table("", ["Conclusion", "Rules"], [[title, joined(rules)] for title, rules in rules_by_title.items()])
    cause = "No outcome was given, so the rules are compared. To judge what was decided, name it with --outcome."
    first, *others = (view.conclusion.caveats for view in views.values())
    caveats = [caveat for caveat in first if all(caveat in other for other in others)]
    return View(Conclusion(name="unsettled", title="The rules compared", cause=cause, caveats=caveats, changes=table))
