"""Auditing a table of utilities by agent and outcome."""

from harm_pipeline import public
from harm_pipeline.audit.answer import (
    Answer,
    Audit,
    Request,
    individual_sentences,
    position,
    span,
    stated,
    would_gain,
)
from harm_pipeline.wording import listed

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


def audit_outcomes(request: Request) -> Audit:
    """The harm ratios of each chosen outcome, and the paper's whole hierarchy of criteria."""
    matrix, weights = public.read_outcomes(request.path)
    instance = public.Instance(matrix.values, weights, subtract_least=bool(request.subtract_least))
    agents, labels, percent = matrix.rows, matrix.columns, request.min_group_pct or 0

    def answer(outcome: int) -> Answer:
        curve, individual = public.harm_curve(instance, outcome), public.individual_harm(instance, outcome)
        broken, group, witness = public.violations(instance, outcome), curve[percent], curve[percent].witness
        groups = f" for groups of at least {percent}%" if percent else ""
        sentences = [f"The outcome is {labels[outcome]}.", f"The group harm ratio{groups} is {stated(group)}."]
        if group.value > 1:
            sentences.append(
                f"Harmed: {listed(agents[at] for at in witness.gainers)} {would_gain(group, at_least=True)} under "
                f"{labels[witness.outcome]}. Those who would lose: {listed(agents[at] for at in witness.losers)}."
            )
        sentences += individual_sentences(individual, "agent", agents, f"under {labels[individual.witness.outcome]}")
        sentences.append(f"It meets: {listed(text for name, text in _CRITERIA.items() if not broken[name])}.")
        failures = (f"{_CRITERIA[name]} (against {labels[proof.outcome]})" for name, proof in broken.items() if proof)
        sentences.append(f"It fails: {listed(failures)}.")
        row = {
            "outcome": labels[outcome],
            "min_group_pct": percent,
            "ghr": group.value,
            "ghr_upper": group.upper,
            "ihr": individual.value,
            "ihr_upper": individual.upper,
            "exact": group.exact and individual.exact,
            "witness_outcome": labels[witness.outcome],
            "witness_gain": witness.gain,
            "witness_group": witness.group_size,
            "witness_losers": witness.loser_count,
            "harmed_agents": [agents[at] for at in witness.gainers],
            "losing_agents": [agents[at] for at in witness.losers],
            "ihr_witness_outcome": labels[individual.witness.outcome],
            "criteria": {name: proof is None for name, proof in broken.items()},
        }
        cells = {"outcome": labels[outcome], "group harm ratio": span(group), "individual harm ratio": span(individual)}
        return Answer(group, cells, sentences, [row], curve)

    title = f"{request.path.stem}: {instance.agents:,} agents and {instance.outcomes:,} outcomes"
    audit = Audit(title, "Group harm ratio", request.path.stem)
    if ignored := instance.agents - len(instance.counted):
        audit.notes.append(f"Agents who get nothing from any outcome do not count: {ignored:,}.")
    return audit.judge(
        request,
        public.RULES,
        lambda label: position(label.strip(), labels, "outcome"),
        lambda rule: (public.run_rule(instance, rule).index, None),
        answer,
    )
