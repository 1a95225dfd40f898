"""Auditing a table of utilities by agent and outcome."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from harm_pipeline import public
from harm_pipeline.audit.answer import Answer, Audit, avoidance_columns
from harm_pipeline.audit.request import Request, position
from harm_pipeline.fairness import Ratio, Witness
from harm_pipeline.fairness.avoidance import Avoidance, Rival, least_of
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.report.view import Point, Table, View, avoidable
from harm_pipeline.wording import listed, number, span, stated

_MOST_OUTCOMES_TRIED = 50
"""Each one's harm takes a pass over the whole table. With more, only the rules' outcomes are tried."""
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


def _would_gain(witness: Witness) -> str:
    if math.isinf(witness.gain):
        return "would get something instead of nothing"
    return f"would get {'at least ' * (len(witness.gainers) > 1)}{number(witness.gain)} times as much"


class _TableJudge:
    """Answers for the outcomes of one audit."""

    def __init__(self, instance: public.Instance, matrix: Matrix, percent: int) -> None:
        self.instance, self.agents, self.labels, self.percent = instance, matrix.rows, matrix.columns, percent
        self.curves: dict[int, list[Ratio]] = {}
        self.groups = f" for groups of at least {percent}%" if percent else ""

    def measure(self, outcome: int) -> list[Ratio]:
        if outcome not in self.curves:
            self.curves[outcome] = public.harm_curve(self.instance, outcome)
        return self.curves[outcome]

    def _rival(self, rule: str, outcome: int, is_least: bool = False) -> Rival:
        ratio = self.measure(outcome)[self.percent]
        return Rival(rule, self.labels[outcome], ratio.value, ratio.upper, is_least and ratio.exact)

    @cached_property
    def _least(self) -> Rival | None:
        rivals = [self._rival(rule, public.run_rule(self.instance, rule).index) for rule in public.RULES]
        if self.instance.outcomes <= _MOST_OUTCOMES_TRIED:
            best = min(range(self.instance.outcomes), key=lambda outcome: self.measure(outcome)[self.percent].value)
            rivals.append(self._rival("least_harm", best, is_least=True))
        return least_of(rivals)

    def _named(self, agents: Iterable[int]) -> str:
        return listed(self.agents[at] for at in agents)

    def _points(self, group: Ratio, individual: Ratio, avoidance: Avoidance) -> Iterator[Point]:
        if group.value > 1:
            witness = group.witness
            harmed = f"{self._named(witness.gainers)} {_would_gain(witness)} under {self.labels[witness.outcome]}."
            yield Point("Who is harmed", f"{harmed} Those who would lose: {self._named(witness.losers)}.")
        text = f"The group harm ratio{self.groups} is {stated(group.value, group.upper)}. "
        text += f"The individual harm ratio is {stated(individual.value, individual.upper)}"
        if (witness := individual.witness).gainers:
            text += f": {self._named(witness.gainers)} {_would_gain(witness)} under {self.labels[witness.outcome]}, "
            text += f"and {f'only {self._named(witness.losers)}' if witness.losers else 'nobody'} would lose"
        yield Point("Harm ratio", f"{text}.")
        topic, text = avoidable(avoidance, "any such group" if self.percent else "anyone", self.groups)
        if avoidance.least and avoidance.verdict == "avoidable":
            text += f" That outcome is {avoidance.least.outcome}."
        yield Point(topic, text)

    def _criteria(self, broken: Mapping[str, Witness | None]) -> Table:
        verdicts = {
            name: f"no, against {self.labels[proof.outcome]}" if proof else "yes" for name, proof in broken.items()
        }
        return Table("The criteria", ["Criterion", "Met"], [[text, verdicts[name]] for name, text in _CRITERIA.items()])

    def answer(self, outcome: int, by_rule: Mapping[str, int]) -> Answer:
        curve, individual = self.measure(outcome), public.individual_harm(self.instance, outcome)
        broken, group, labels = public.violations(self.instance, outcome), curve[self.percent], self.labels
        least = (
            self._least if group.upper > 1 else self._rival(next(r for r in by_rule if by_rule[r] == outcome), outcome)
        )
        avoidance, witness = Avoidance(group.value, group.upper, least), group.witness
        harmed = f"{len(witness.gainers):,} of the {len(self.instance.counted):,} agents"
        nobody = f"no group of at least {self.percent}%" if self.percent else "nobody"
        view = View(
            f"{labels[outcome]} harms {harmed if group.value > 1 else nobody}.",
            list(self._points(group, individual, avoidance)),
            tables=[self._criteria(broken)],
        )
        row = {
            "outcome": labels[outcome],
            "min_group_pct": self.percent,
            "ghr": group.value,
            "ghr_upper": group.upper,
            "ihr": individual.value,
            "ihr_upper": individual.upper,
            "exact": group.exact and individual.exact,
            "witness_outcome": labels[witness.outcome],
            "witness_gain": witness.gain,
            "witness_group": witness.group_size,
            "witness_losers": witness.loser_count,
            "harmed_agents": [self.agents[at] for at in witness.gainers],
            "losing_agents": [self.agents[at] for at in witness.losers],
            "ihr_witness_outcome": labels[individual.witness.outcome],
            "criteria": {name: proof is None for name, proof in broken.items()},
            **avoidance_columns(avoidance, "ghr", "outcome"),
        }
        cells = {"Outcome": labels[outcome], "Group harm ratio": span(group.value, group.upper)}
        cells |= {"Individual harm ratio": span(individual.value, individual.upper), "Harm": avoidance.verdict}
        return Answer(group, cells, view, [row], curve)


def audit_outcomes(request: Request) -> Audit:
    """The harm ratios of each chosen outcome, and the paper's whole hierarchy of criteria."""
    matrix, weights = public.read_outcomes(request.path)
    instance = public.Instance(matrix.values, weights, subtract_least=bool(request.subtract_least))
    title = f"{request.path.stem}: {instance.agents:,} agents and {instance.outcomes:,} outcomes"
    audit = Audit(title, "Group harm ratio", request.path.stem)
    if ignored := instance.agents - len(instance.counted):
        audit.notes.append(f"Agents who get nothing from any outcome do not count: {ignored:,}.")
    return audit.judge(
        request,
        public.RULES,
        lambda label: position(label.strip(), matrix.columns, "outcome"),
        lambda rule: (public.run_rule(instance, rule).index, None),
        _TableJudge(instance, matrix, request.min_group_pct or 0),
    )
