"""Auditing a table of utilities by agent and outcome."""

from collections.abc import Mapping
from functools import cached_property

from harm_pipeline import public
from harm_pipeline.audit.answer import Answer, Audit
from harm_pipeline.audit.request import Request, position
from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.avoidance import Avoidance, Rival, avoidance_columns, least_of
from harm_pipeline.messages.wording import counted
from harm_pipeline.public.grades import clear_witness
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.view.notes import COUNTED_FROM_LEAST, account_of, agents_ignored
from harm_pipeline.view.outcomes import TableDecision, comparison_cells, table_view
from harm_pipeline.view.reading import first_values

_MOST_OUTCOMES_TRIED = 50
"""Each one's harm takes a pass over the whole table. With more, only the rules' outcomes are tried."""


def _row(decision: TableDecision) -> dict[str, object]:
    labels = decision.outcomes
    group = decision.group
    individual = decision.individual
    return {
        "outcome": labels[decision.outcome],
        "min_group_pct": decision.percent,
        "ghr": group.value,
        "ghr_upper": group.upper,
        "ihr": individual.value,
        "ihr_upper": individual.upper,
        "exact": group.exact and individual.exact,
        "witness_outcome": labels[group.witness.outcome],
        "witness_gain": group.witness.gain,
        "witness_group": group.witness.group_size,
        "witness_losers": group.witness.loser_count,
        "harmed_agents": [decision.agents[at] for at in group.witness.gainers],
        "losing_agents": [decision.agents[at] for at in group.witness.losers],
        "ihr_witness_outcome": labels[individual.witness.outcome],
        "criteria": {name: proof is None for name, proof in decision.broken.items()},
        **avoidance_columns(decision.avoidance, "ghr", "outcome"),
        **decision.grade.columns("outcome", labels.__getitem__),
    }


class _TableJudge:
    """Answers for the outcomes of one audit."""

    def __init__(self, instance: public.Instance, matrix: Matrix, request: Request) -> None:
        self.instance = instance
        self.matrix = matrix
        self.percent = request.min_group_pct or 0
        self.work_limit = request.work_limit
        self.curves: dict[int, list[Ratio]] = {}

    def measure(self, outcome: int) -> list[Ratio]:
        if outcome not in self.curves:
            self.curves[outcome] = public.harm_curve(self.instance, outcome)
        return self.curves[outcome]

    def _rival(self, rule: str, outcome: int, is_least: bool = False) -> Rival:
        ratio = self.measure(outcome)[self.percent]
        return Rival(rule, self.matrix.columns[outcome], ratio.value, ratio.upper, is_least and ratio.exact)

    @cached_property
    def _least(self) -> Rival | None:
        rivals = [self._rival(rule, public.run_rule(self.instance, rule).index) for rule in public.RULES]
        if self.instance.outcomes <= _MOST_OUTCOMES_TRIED:
            best = min(range(self.instance.outcomes), key=lambda outcome: self.measure(outcome)[self.percent].value)
            rivals.append(self._rival("least_harm", best, is_least=True))
        return least_of(rivals)

    def _decision(self, outcome: int, rule: str) -> TableDecision:
        instance = self.instance
        curve = self.measure(outcome)
        group = curve[self.percent]
        least = self._least if group.upper > 1 else self._rival(rule, outcome)
        grade = public.grade(instance, outcome, work_limit=self.work_limit)
        witness = next((ratio.witness for ratio in reversed(curve) if ratio.value > 1), None)
        if grade.grade == "clear":
            witness = clear_witness(instance, outcome, grade.clear_outcome)
        return TableDecision(
            agents=self.matrix.rows,
            outcomes=self.matrix.columns,
            utilities=instance.utilities,
            weights=instance.weights,
            counted=len(instance.counted),
            outcome=outcome,
            grade=grade,
            witness=witness,
            percent=self.percent,
            group=group,
            individual=public.individual_harm(instance, outcome),
            avoidance=Avoidance(group.value, group.upper, least),
            broken=public.violations(instance, outcome),
        )

    def answer(self, outcome: int, by_rule: Mapping[str, int]) -> Answer:
        decision = self._decision(outcome, next(rule for rule, own in by_rule.items() if own == outcome))
        view = table_view(decision)
        return Answer(decision.group, comparison_cells(decision), view, [_row(decision)], self.measure(outcome))


def audit_outcomes(request: Request) -> Audit:
    """The grade and the harm ratios of each chosen outcome, and the paper's whole hierarchy of criteria."""
    matrix, weights = public.read_outcomes(request.path, hints=request.hints)
    instance = public.Instance(matrix.values, weights, subtract_least=bool(request.subtract_least))
    title = f"{request.path.stem}: {counted(instance.agents, 'agent')} and {counted(instance.outcomes, 'outcome')}"
    account = account_of(matrix, "outcome")
    read = [account.in_words()]
    audit = Audit(title, "Group harm ratio", request.path.stem, notes=[*read], read=read, accounts=[account])
    audit.first_rows = first_values(matrix)
    if request.subtract_least:
        audit.notes.append(COUNTED_FROM_LEAST)
    if ignored := instance.agents - len(instance.counted):
        audit.notes.append(agents_ignored(ignored))
    return audit.judge(
        request,
        public.RULES,
        lambda label: position(label.strip(), matrix.columns, "outcome"),
        lambda rule: (public.run_rule(instance, rule).index, None),
        _TableJudge(instance, matrix, request),
    )
