"""Auditing an allocation of goods."""

from dataclasses import replace

from harm_pipeline import goods
from harm_pipeline.audit.answer import Answer, Audit, Request, individual_sentences, number, own_ids, position, span
from harm_pipeline.errors import HarmError, InputError, Problem
from harm_pipeline.goods.criteria import MAX_GROUP_FAIRNESS_AGENTS
from harm_pipeline.goods.reading.spliddit_files import is_spliddit
from harm_pipeline.goods.rules import OFFICIAL
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.studies.allocation.columns import ratio_columns
from harm_pipeline.wording import counted, listed

Owner = tuple[int, ...]


def _chosen(request: Request, names: list[str]) -> str:
    if request.instance is None and len(names) != 1:
        raise HarmError(f"{request.path} holds the instances {listed(names)}; choose one with --instance.")
    return names[0 if request.instance is None else position(request.instance, names, "instance")]


def _read_spliddit(request: Request, warnings: list[Problem]) -> tuple[str, Matrix, goods.Instance]:
    found = goods.read_spliddit(request.path)
    set_aside = {name: problems[-1] for name, problems in found.problems_of.items() if name not in found.instances}
    if error := set_aside.get(request.instance or ("" if found.instances else min(set_aside, default=""))):
        raise InputError(error.file, error.line, error.message)
    if not found.instances:
        raise InputError(
            request.path, None, f"has no instance that can be used; left out: {found.left_out_in_words()}."
        )
    name = _chosen(request, list(found.instances))
    others = {problem for other, own in found.problems_of.items() if other != name for problem in own}
    warnings += [problem for problem in found.problems if problem not in others]
    instance = found.instances[name]
    matrix = Matrix(instance.values, instance.agent_ids, instance.good_ids)
    return (
        name,
        replace(matrix, layout="Spliddit's data, whose agents and goods go by number and not by name"),
        instance,
    )


def _read(request: Request, warnings: list[Problem]) -> tuple[str, Matrix, goods.Instance]:
    if is_spliddit(request.path):
        return _read_spliddit(request, warnings)
    found = goods.read_valuations(request.path, warnings, transpose=bool(request.transpose))
    name = _chosen(request, list(found))
    return name, found[name], goods.Instance(found[name].values)


def _given(request: Request, matrix: Matrix) -> Owner:
    if path := request.outcome_file():
        return goods.read_allocation(path, matrix)
    return tuple(position(agent, matrix.rows, "agent") for agent in request.outcome_items())


def _bundles(matrix: Matrix, owner: Owner) -> dict[str, list[str]]:
    owned = list(zip(matrix.columns, owner, strict=True))
    return {agent: [good for good, has in owned if has == at] for at, agent in enumerate(matrix.rows)}


def _moves(matrix: Matrix, before: Owner, after: Owner) -> list[str]:
    agents, items = (
        [f"{kind} {name}" if name.isdigit() else name for name in names]
        for kind, names in (("agent", matrix.rows), ("good", matrix.columns))
    )
    changes = zip(items, before, after, strict=True)
    return [f"{good} from {agents[old]} to {agents[new]}" for good, old, new in changes if old != new]


def _criteria(instance: goods.Instance, owner: Owner) -> dict[str, bool]:
    tests = (goods.envy_free, goods.envy_free_up_to_one, goods.proportional)
    held = {test.__name__: test(instance, owner) for test in tests}
    if instance.agents <= MAX_GROUP_FAIRNESS_AGENTS:
        held["group_fair"] = goods.group_fair(instance, owner)
    return held


def _reading_notes(request: Request, matrix: Matrix) -> list[str]:
    agents, items = (
        f"{counted(len(ids), kind)} ({listed(ids)})" for ids, kind in ((matrix.rows, "agent"), (matrix.columns, "good"))
    )
    notes = [f"Read {request.path.name} as {matrix.layout}: {agents} and {items}."]
    return [*notes, f"Read {path.name} for the allocation."] if (path := request.outcome_file()) else notes


def audit_goods(request: Request) -> Audit:
    """The individual harm ratio of each allocation, beside the classic criteria."""
    warnings: list[Problem] = []
    name, matrix, instance = _read(request, warnings)
    agents = matrix.rows

    def answer(owner: Owner) -> Answer:
        ratio = goods.individual_harm(instance, owner, work_limit=request.work_limit)
        envy, held, bundles = (
            goods.private_envy_ratio(instance, owner),
            _criteria(instance, owner),
            _bundles(matrix, owner),
        )
        sentences = [
            f"It gives {'; '.join(f'{agent}: {listed(bundle, 100)}' for agent, bundle in bundles.items())}.",
            *individual_sentences(ratio, "agent", agents, "in the alternative"),
        ]
        if moves := _moves(matrix, owner, ratio.witness.outcome):
            sentences.append(f"The alternative moves {', '.join(moves)}.")
        cells = {"harm ratio": span(ratio), "envy ratio": number(envy)}
        cells |= {test.replace("_", " "): "yes" if holds else "no" for test, holds in held.items()}
        row = {
            "dataset": request.path.stem,
            "owner": owner,
            **ratio_columns(ratio, "owner"),
            "private_envy_ratio": envy,
            **held,
            "agent_ids": agents,
            "good_ids": matrix.columns,
            "allocation": bundles,
            "witness_allocation": _bundles(matrix, ratio.witness.outcome),
            **own_ids(ratio.witness, agents),
        }
        return Answer(ratio, cells, sentences, [row])

    def choose(rule: str) -> tuple[Owner, bool | None]:
        outcome = goods.run_rule(instance, rule, work_limit=request.work_limit)
        return tuple(map(int, outcome.owner)), outcome.optimal

    title = f"{name}: {instance.agents:,} agents and {instance.goods:,} goods"
    audit = Audit(title, "Individual harm ratio", name, notes=[*_reading_notes(request, matrix), *map(str, warnings)])
    rules = [*goods.RULES, *([OFFICIAL] if instance.official else [])]
    return audit.judge(request, rules, lambda _: _given(request, matrix), choose, answer)
