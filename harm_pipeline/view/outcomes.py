"""The view of an outcome in a table of utilities."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Avoidance
from harm_pipeline.fairness.grade import Grade
from harm_pipeline.messages.wording import agreeing, counted, named, number, span, stated
from harm_pipeline.view.grades import (
    AT_NO_COST,
    TITLES,
    gain_and_loss,
    lowest_ratio,
    others_gain,
    times_as_much,
    what_to_do,
)
from harm_pipeline.view.model import Bar, Point, Table, View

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
Agents = Sequence[int]


@dataclass(frozen=True)
class TableDecision:
    """All that the view of a table's outcome is made from. Agents and outcomes go by their positions in the table."""

    agents: Sequence[str]
    outcomes: Sequence[str]
    utilities: np.ndarray
    """Agents × outcomes."""
    weights: np.ndarray
    counted: int
    """How many agents get something from some outcome."""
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

    @property
    def is_weighted(self) -> bool:
        """Whether some agents count for more than others."""
        return bool((self.weights != 1).any())


def _named(decision: TableDecision, agents: Agents) -> str:
    return named([decision.agents[at] for at in agents])


def _weight(decision: TableDecision, agents: Agents) -> float:
    return float(decision.weights[list(agents)].sum())


def _with_weight(decision: TableDecision, text: str, agents: Agents) -> str:
    return f"{text} (weight {number(_weight(decision, agents))})" if decision.is_weighted else text


def _headline(decision: TableDecision) -> str:
    witness = decision.witness
    label = decision.outcomes[decision.outcome]
    if witness is None:
        return f"No harm: {label} harms no group, whatever its size."
    served = decision.served(witness)
    gainers = _with_weight(decision, f"{len(served):,} of the {counted(decision.counted, 'agent')}", served)
    losers = _with_weight(decision, f"{len(witness.losers):,}", witness.losers) if witness.losers else None
    grade = "Clear harm" if decision.grade.grade == "clear" else "Trade-off, no clear harm"
    others = others_gain(len(decision.gainers(witness.outcome)) - len(served))
    return f"{grade}: with {decision.outcomes[witness.outcome]} instead of {label}, {gain_and_loss(gainers, losers)}.{others}"


def _picture(decision: TableDecision, witness: Witness) -> Iterator[Bar]:
    served = decision.served(witness)
    others = sorted(set(decision.gainers(witness.outcome)) - set(served))
    most = max(_weight(decision, agents) for agents in (served, others, witness.losers))

    def measured(agents: Agents) -> tuple[float, str]:
        text = _with_weight(decision, counted(len(agents), "agent"), agents) if agents else "nobody"
        return _weight(decision, agents) / most, text

    yield Bar("gain", "Would gain", *measured(served))
    if others:
        yield Bar("smaller-gain", "Would gain less", *measured(others))
    yield Bar("loss", "Would lose", *measured(witness.losers))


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


def _groups(percent: int) -> str:
    return f"groups of at least {percent}%" if percent else "groups of any size"


def _size_asked_about(decision: TableDecision) -> Point:
    text = f"No group of at least {decision.percent}% is harmed."
    if decision.group.value > 1:
        text = f"A group of at least {decision.percent}% is harmed: {_complaint(decision, decision.group.witness)}"
    return Point(f"At {decision.percent}%", f"{text} The grade is for groups of any size.")


def _points(decision: TableDecision) -> Iterator[Point]:
    def people(size: float) -> str:
        return f"a weight of {number(size)}" if decision.is_weighted else counted(int(size), "agent")

    grade = decision.grade
    if decision.percent:
        yield _size_asked_about(decision)
    if grade.gain_at_no_loss:
        gainers = _named(decision, decision.gainers(grade.no_loss_outcome))
        yield Point(AT_NO_COST, f"Under {decision.outcomes[grade.no_loss_outcome]}, {gain_and_loss(gainers, None)}.")
    if decision.witness:
        yield Point("The swap" if grade.grade == "clear" else "The trade-off", _complaint(decision, decision.witness))
    yield what_to_do(grade, lambda other: f"Choose {decision.outcomes[other]}.", people)
    able = decision.utilities.any(axis=1)
    if without := np.flatnonzero(able & (decision.utilities[:, decision.outcome] == 0)).tolist():
        yield Point("Who is left out", f"{_named(decision, without)} {agreeing(len(without), 'gets', 'get')} nothing.")


def _evidence(decision: TableDecision) -> Iterator[Point]:
    group = decision.group
    text = f"The group harm ratio for {_groups(decision.percent)} is {stated(group.value, group.upper)}."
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
    yield lowest_ratio(decision.avoidance, _groups(decision.percent), other=least.outcome if least else "")


def _criteria(decision: TableDecision) -> Table:
    rows = []
    for name, text in _CRITERIA.items():
        proof = decision.broken[name]
        rows.append([text, f"no, against {decision.outcomes[proof.outcome]}" if proof else "yes"])
    return Table("The criteria", ["Criterion", "Met"], rows)


def table_view(decision: TableDecision) -> View:
    """The grade and what follows from it, and then the paper's ratios and criteria as evidence."""
    return View(
        headline=_headline(decision),
        points=list(_points(decision)),
        tables=[_criteria(decision)],
        grade=decision.grade.grade,
        picture=list(_picture(decision, decision.witness)) if decision.witness else (),
        evidence=list(_evidence(decision)),
    )


def comparison_cells(decision: TableDecision) -> dict[str, str]:
    """An outcome's line in the table that compares the rules."""
    return {
        "Outcome": decision.outcomes[decision.outcome],
        "Grade": TITLES[decision.grade.grade],
        "Group harm ratio": span(decision.group.value, decision.group.upper),
        "Individual harm ratio": span(decision.individual.value, decision.individual.upper),
    }
