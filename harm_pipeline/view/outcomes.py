"""The view of an outcome in a table of utilities."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.messages.wording import agreeing, named, number, span, stated
from harm_pipeline.view.grades import (
    CONCLUSION_OF_GRADE,
    TITLES,
    gain_and_loss,
    groups_of,
    lowest_ratio,
    times_as_much,
)
from harm_pipeline.view.model import (
    CONCLUSION_TITLES,
    RATIO,
    WHO_GETS_WHAT,
    Conclusion,
    Picture,
    Point,
    Section,
    Table,
    View,
    sides_bar,
)

_CRITERIA = {
    "ihr": "individual harm ratio 1",
    "ghr": "group harm ratio 1",
    "eghr": "equal-sized group harm ratio 1",
    "core": "the core",
    "prop": "proportionality",
    "po": "Pareto optimality",
    "pf": "proportional fairness",
    "mnw": "maximum Nash welfare",
}
_MOST_LISTED = 20


@dataclass(frozen=True)
class TableDecision:
    """All that the view of a table's outcome is made from. Agents and outcomes go by their positions in the table."""

    agents: Sequence[str]
    outcomes: Sequence[str]
    utilities: np.ndarray
    """Agents × outcomes."""
    weights: np.ndarray
    outcome: int
    grade: Grade[int]
    witness: Witness | None
    """The witness of the largest group with clear harm, or else of the largest with any."""
    percent: int
    group: Ratio
    """The group harm ratio for groups of at least ``percent``."""
    individual: Ratio
    avoidance: Avoidance
    broken: Mapping[str, Witness | None]

    def gainers(self, other: int) -> list[int]:
        """The agents whose utility rises with another outcome."""
        return list(np.flatnonzero(self.utilities[:, other] > self.utilities[:, self.outcome]).tolist())

    def served(self, witness: Witness) -> list[int]:
        """The members of a witness's group who gain. The others have nothing either way."""
        gainers = set(self.gainers(witness.outcome))
        return [agent for agent in witness.gainers if agent in gainers]


def _named(decision: TableDecision, agents: Sequence[int]) -> str:
    return named([decision.agents[at] for at in agents])


def _sides(decision: TableDecision, other: int) -> Picture:
    signs = np.sign(decision.utilities[:, other] - decision.utilities[:, decision.outcome])
    counts = decision.weights * decision.utilities.any(axis=1)
    sizes = [float(counts[signs == sign].sum()) for sign in (1, 0, -1)]
    by_weight = ", by weight" if (decision.weights != 1).any() else ""
    heading = f"Who gains and who loses under {decision.outcomes[other]}{by_weight}"
    return Picture(heading, [sides_bar(sizes, ("get more", "as much", "less"))])


def _changes(decision: TableDecision, other: int) -> Table:
    pairs = zip(decision.agents, decision.utilities[:, [decision.outcome, other]].tolist(), strict=True)
    rows = [[agent, number(now), number(then)] for agent, (now, then) in pairs if now != then]
    note = f"The first {_MOST_LISTED} of the {len(rows):,} agents whose utility changes." if rows[_MOST_LISTED:] else ""
    return Table(
        "", ["Agent", decision.outcomes[decision.outcome], decision.outcomes[other]], rows[:_MOST_LISTED], note
    )


def _conclusion(decision: TableDecision) -> Conclusion:
    grade = decision.grade
    name = CONCLUSION_OF_GRADE[grade.grade]
    label = decision.outcomes[decision.outcome]
    if grade.grade != "clear":
        cause = f"No group could do much better than under {label}"
        cause += " unless a larger group did worse." if decision.witness else ", whatever its size."
        return Conclusion(name=name, title=CONCLUSION_TITLES[name], cause=cause)
    remedy = grade.remedy.clear_free
    other = grade.clear_outcome
    if remedy and remedy.is_recommended:
        other = remedy.outcome
        advice = f"Choose {decision.outcomes[other]}, which has no clear harm."
    elif grade.remedy.avoidable is False:
        advice = "None. Every outcome has clear harm."
    else:
        advice = "None. No outcome was found that has no clear harm and serves as many as it hurts."
    return Conclusion(
        name=name,
        title=CONCLUSION_TITLES[name],
        cause=f"A group could do much better than under {label}, and those who would lose are no more than that group.",
        pictures=[_sides(decision, other)],
        recommendation=advice,
        changes=_changes(decision, other),
    )


def _complaint(decision: TableDecision, witness: Witness) -> str:
    """Who gains by a witness and who loses, by name."""
    served = decision.served(witness)
    gain = "something instead of nothing"
    if not math.isinf(witness.gain):
        gain = agreeing(len(served), "", "at least ") + times_as_much(witness.gain)
    losers = _named(decision, witness.losers) if witness.losers else "nobody"
    text = f"{_named(decision, served)} would get {gain} under {decision.outcomes[witness.outcome]}"
    text += f", and {losers} would lose."
    if idle := sorted(set(witness.gainers) - set(served)):
        have = agreeing(len(idle), "has", "have")
        text += f" The paper's ratio adds to that group {_named(decision, idle)}, who {have} nothing either way."
    return text


def _size_asked_about(decision: TableDecision) -> Point:
    text = f"No group of at least {decision.percent}% is harmed."
    if decision.group.value > 1:
        text = f"A group of at least {decision.percent}% is harmed: {_complaint(decision, decision.group.witness)}"
    return Point(f"At {decision.percent}%", f"{text} The grade is for groups of any size.")


def _points(decision: TableDecision) -> Iterator[Point]:
    grade = decision.grade
    if grade.gain_at_no_loss:
        gainers = _named(decision, decision.gainers(grade.no_loss_outcome))
        yield Point(
            "At nobody's cost", f"Under {decision.outcomes[grade.no_loss_outcome]}, {gain_and_loss(gainers, None)}."
        )
    if decision.witness:
        yield Point("The swap" if grade.grade == "clear" else "The trade-off", _complaint(decision, decision.witness))
    able = decision.utilities.any(axis=1)
    if without := np.flatnonzero(able & (decision.utilities[:, decision.outcome] == 0)).tolist():
        yield Point("Who is left out", f"{_named(decision, without)} {agreeing(len(without), 'gets', 'get')} nothing.")


def _evidence(decision: TableDecision) -> Iterator[Point]:
    if decision.percent:
        yield _size_asked_about(decision)
    group = decision.group
    text = f"The group harm ratio for {groups_of(decision.percent)} is {stated(group.value, group.upper)}."
    if group.value > 1:
        text += f" {_complaint(decision, group.witness)}"
    eghr = stated(decision.grade.eghr, decision.grade.eghr_upper)
    yield Point("Harm ratio", f"{text} The equal-sized ratio of those who gain, which sets the grade, is {eghr}.")
    individual = decision.individual
    text = f"The individual harm ratio is {stated(individual.value, individual.upper)}."
    if individual.witness.gainers:
        text += f" {_complaint(decision, individual.witness)}"
    yield Point("One agent", text)
    least = decision.avoidance.least
    yield lowest_ratio(decision.avoidance, groups_of(decision.percent), other=least.outcome if least else "")


def _criteria(decision: TableDecision) -> Table:
    rows = []
    for name, text in _CRITERIA.items():
        proof = decision.broken[name]
        rows.append([text, f"no, against {decision.outcomes[proof.outcome]}" if proof else "yes"])
    return Table("The criteria", ["Criterion", "Met"], rows)


def table_view(decision: TableDecision) -> View:
    """The conclusion, and then the paper's ratios and criteria."""
    ratios = Section(RATIO, list(_evidence(decision)), [_criteria(decision)], is_open=True)
    return View(_conclusion(decision), [ratios, Section(WHO_GETS_WHAT, list(_points(decision)))])


def comparison_cells(decision: TableDecision) -> dict[str, str]:
    """An outcome's line in the table that compares the rules."""
    return {
        "Outcome": decision.outcomes[decision.outcome],
        "Grade": TITLES[decision.grade.grade],
        "Group harm ratio": span(decision.group.value, decision.group.upper),
        "Individual harm ratio": span(decision.individual.value, decision.individual.upper),
    }
