"""Auditing a table of utilities by agent and outcome."""

from functools import cache, partial

from harm_pipeline import public
from harm_pipeline.audit.answer import Answer, Audit, answers_of
from harm_pipeline.audit.recording import record_outcomes
from harm_pipeline.audit.request import Request, position
from harm_pipeline.fairness.avoidance import ITSELF, Avoidance, Rival, avoidance_columns, least_of
from harm_pipeline.fairness.candidates import Candidate
from harm_pipeline.messages.wording import counted
from harm_pipeline.public.grades import candidates_of, clear_witness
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


class _TableRecorder:
    """Makes the records of a table's outcomes."""

    def __init__(self, instance: public.Instance, matrix: Matrix, request: Request) -> None:
        self.instance = instance
        self.matrix = matrix
        self.percent = request.min_group_pct or 0
        self.work_limit = request.work_limit
        self.curve = cache(partial(public.harm_curve, instance))

    def _rival(self, candidate: Candidate[int]) -> Rival[str]:
        ratio = self.curve(candidate.outcome)[self.percent]
        return Rival(candidate.rule or "least_harm", self.matrix.columns[candidate.outcome], ratio.value, ratio.upper)

    def _least(self) -> Rival[str] | None:
        candidates = candidates_of(self.instance)
        if len(candidates) > _MOST_OUTCOMES_TRIED:
            return least_of(self._rival(candidate) for candidate in candidates if candidate.rule)
        rivals = [*map(self._rival, candidates)]
        return least_of(rivals, floor=min(rival.value for rival in rivals))

    def record(self, outcome: int) -> TableDecision:
        instance = self.instance
        curve = self.curve(outcome)
        group = curve[self.percent]
        least = self._least() if group.upper > 1 else least_of([self._rival(Candidate(outcome, ITSELF))])
        grade = public.grade(instance, outcome, work_limit=self.work_limit)
        witness = next((ratio.witness for ratio in reversed(curve) if ratio.value > 1), None)
        if grade.grade == "clear":
            witness = clear_witness(instance, outcome, grade.clear_outcome)
        return TableDecision(
            agents=self.matrix.rows,
            outcomes=self.matrix.columns,
            utilities=instance.utilities,
            weights=instance.weights,
            outcome=outcome,
            grade=grade,
            witness=witness,
            percent=self.percent,
            group=group,
            individual=public.individual_harm(instance, outcome),
            avoidance=Avoidance(group.value, group.upper, least),
            broken=public.violations(instance, outcome),
        )

    def answer(self, decision: TableDecision) -> Answer:
        cells = comparison_cells(decision)
        return Answer(decision.group, cells, table_view(decision), [_row(decision)], self.curve(decision.outcome))


def audit(request: Request) -> Audit:
    """The grade and the harm ratios of each chosen outcome, and the paper's whole hierarchy of criteria."""
    matrix, weights = public.read_outcomes(request.path, hints=request.hints)
    instance = public.Instance(matrix.values, weights, subtract_least=bool(request.subtract_least))
    recorder = _TableRecorder(instance, matrix, request)
    recorded = record_outcomes(
        request,
        public.RULES,
        lambda label: position(label.strip(), matrix.columns, "outcome"),
        lambda rule: (public.run_rule(instance, rule).index, None),
        recorder.record,
    )

    account = account_of(matrix, "outcome")
    caveats = [COUNTED_FROM_LEAST] if request.subtract_least else []
    if ignored := instance.agents - len(instance.counted):
        caveats.append(agents_ignored(ignored))
    return Audit(
        f"{request.path.stem}: {counted(instance.agents, 'agent')} and {counted(instance.outcomes, 'outcome')}",
        "Group harm ratio",
        request.path.stem,
        recorded,
        answers_of(recorded, recorder.answer),
        [account.in_words()],
        caveats,
        accounts=[account],
        first_rows=first_values(matrix),
    )
