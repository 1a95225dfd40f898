"""Auditing an allocation of goods."""

from harm_pipeline import goods
from harm_pipeline.audit.answer import (
    Answer,
    Audit,
    Request,
    individual_sentences,
    number,
    position,
    span,
)
from harm_pipeline.errors import HarmError, InputError, Problem, quoted
from harm_pipeline.goods.criteria import MAX_GROUP_FAIRNESS_AGENTS
from harm_pipeline.goods.spliddit_files import is_spliddit
from harm_pipeline.goods.tables import LONG_COLUMNS
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.reading.tables import read_table
from harm_pipeline.studies.allocation.columns import ratio_columns
from harm_pipeline.wording import listed


def _read(request: Request, warnings: list[Problem]) -> tuple[str, Matrix]:
    if is_spliddit(request.path):
        found = {
            name: Matrix(instance.values, [*map(str, range(instance.agents))], [*map(str, range(instance.goods))])
            for name, instance in goods.read_spliddit(request.path).instances.items()
        }
    else:
        found = goods.read_valuations(request.path, warnings)
    if request.instance is None and len(found) != 1:
        raise HarmError(f"{request.path} holds the instances {listed(found)}; choose one with --instance.")
    return list(found.items())[0 if request.instance is None else position(request.instance, list(found), "instance")]


def _given(request: Request, matrix: Matrix) -> tuple[int, ...]:
    if not (path := request.outcome_file()):
        return tuple(position(agent, matrix.rows, "agent") for agent in request.outcome_items())
    body, places = read_table(path).records({"good": LONG_COLUMNS["good"], "agent": ("owner", *LONG_COLUMNS["agent"])})
    good, agent = body.labels(places[0], "good", matrix.columns)[0], body.labels(places[1], "agent", matrix.rows)[0]
    body.check_unique(good, "good")
    owner = dict(zip(good.tolist(), agent.tolist(), strict=True))
    for missing in sorted(set(range(len(matrix.columns))) - owner.keys())[:1]:
        raise InputError(path, None, f"gives the good {quoted(matrix.columns[missing])} to nobody.")
    return tuple(agent for _, agent in sorted(owner.items()))


def audit_goods(request: Request) -> Audit:
    """The individual harm ratio of each allocation, beside the classic criteria."""
    warnings: list[Problem] = []
    name, matrix = _read(request, warnings)
    instance, agents, items = goods.Instance(matrix.values), matrix.rows, matrix.columns

    def answer(owner: tuple[int, ...]) -> Answer:
        ratio = goods.individual_harm(instance, owner, work_limit=request.work_limit)
        envy = goods.private_envy_ratio(instance, owner)
        tests = [goods.envy_free, goods.envy_free_up_to_one, goods.proportional]
        held = {test.__name__: test(instance, owner) for test in tests}
        if instance.agents <= MAX_GROUP_FAIRNESS_AGENTS:
            held["group_fair"] = goods.group_fair(instance, owner)
        bundles = (
            f"{agent}: {listed((g for g, o in zip(items, owner, strict=True) if o == at), 100)}"
            for at, agent in enumerate(agents)
        )
        sentences = [
            f"It gives {'; '.join(bundles)}.",
            *individual_sentences(ratio, "agent", agents, "in the alternative"),
        ]
        changes = zip(items, owner, ratio.witness.outcome, strict=True)
        if moves := [f"{good} from {agents[old]} to {agents[new]}" for good, old, new in changes if old != new]:
            sentences.append(f"The alternative moves {listed(moves, len(moves))}.")
        cells = {"harm ratio": span(ratio), "envy ratio": number(envy)}
        cells |= {test.replace("_", " "): "yes" if holds else "no" for test, holds in held.items()}
        return Answer(
            ratio,
            cells,
            sentences,
            [
                {
                    "dataset": request.path.stem,
                    "owner": owner,
                    **ratio_columns(ratio, "owner"),
                    "private_envy_ratio": envy,
                    **held,
                }
            ],
        )

    def choose(rule: str) -> tuple[tuple[int, ...], bool | None]:
        outcome = goods.run_rule(instance, rule, work_limit=request.work_limit)
        return tuple(map(int, outcome.owner)), outcome.optimal

    title = f"{name}: {instance.agents:,} agents and {instance.goods:,} goods"
    audit = Audit(title, "Individual harm ratio", name, notes=[*map(str, warnings)])
    return audit.judge(request, goods.RULES, lambda _: _given(request, matrix), choose, answer)
