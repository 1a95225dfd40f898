"""Auditing an allocation of goods."""

from harm_pipeline import goods
from harm_pipeline.audit.answer import INDIVIDUAL_HARM, Audit
from harm_pipeline.audit.estate_decision import EstateJudge, Owner
from harm_pipeline.audit.request import Request, position
from harm_pipeline.goods.reading.spliddit_files import is_spliddit
from harm_pipeline.goods.rules.registry import OFFICIAL
from harm_pipeline.messages.errors import HarmError, InputError, Problem
from harm_pipeline.messages.wording import counted, listed
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.view.estate import estates_compared
from harm_pipeline.view.notes import account_of, estate_read
from harm_pipeline.view.reading import first_values


def _chosen(request: Request, names: list[str]) -> str:
    if request.instance is None and len(names) != 1:
        raise HarmError(f"{request.path} holds the instances {listed(names)}; choose one with --instance.")
    return names[0 if request.instance is None else position(request.instance, names, "instance")]


def _read_spliddit(request: Request, warnings: list[Problem]) -> tuple[str, Matrix, goods.Instance]:
    found = goods.read_spliddit(request.path)
    set_aside = {name: problems[-1] for name, problems in found.problems_of.items() if name not in found.instances}
    wanted = request.instance
    if not (wanted or found.instances):
        wanted = min(set_aside, default=None)
    if error := set_aside.get(wanted or ""):
        raise InputError(error.file, error.line, error.message)
    if not found.instances:
        raise InputError(
            request.path, None, f"has no instance that can be used; left out: {found.left_out_in_words()}."
        )
    name = _chosen(request, list(found.instances))
    others = {problem for other, own in found.problems_of.items() if other != name for problem in own}
    warnings += [problem for problem in found.problems if problem not in others]
    instance = found.instances[name]
    layout = "Spliddit's data, whose agents and goods go by number and not by name"
    return (
        name,
        Matrix(instance.values, instance.agent_ids, instance.good_ids, layout, Account(str(request.path))),
        instance,
    )


def estate_of(request: Request, warnings: list[Problem]) -> tuple[str, Matrix, goods.Instance]:
    """The name, the labelled values and the instance in a request's file."""
    if is_spliddit(request.path):
        return _read_spliddit(request, warnings)
    found = goods.read_valuations(request.path, warnings, transpose=bool(request.transpose), hints=request.hints)
    name = _chosen(request, list(found))
    return name, found[name], goods.Instance(found[name].values)


def _given(request: Request, matrix: Matrix) -> Owner:
    if path := request.outcome_file():
        return goods.read_allocation(path, matrix)
    return tuple(position(agent, matrix.rows, "agent") for agent in request.outcome_items())


def audit_goods(request: Request) -> Audit:
    """The individual harm ratio of each allocation, beside the classic criteria."""
    warnings: list[Problem] = []
    name, matrix, instance = estate_of(request, warnings)

    title = f"{name}: {counted(instance.agents, 'agent')} and {counted(instance.goods, 'good')}"
    read = estate_read(request.path, matrix, request.outcome_file())
    others = [str(warning) for warning in warnings if warning not in matrix.account.warnings()]
    audit = Audit(title, INDIVIDUAL_HARM, name, notes=[*read, *others], read=read)
    audit.accounts = [account_of(matrix, "good")]
    audit.first_rows = first_values(matrix)
    audit.without_lead = estates_compared
    rules = list(goods.RULES)
    if instance.official:
        rules.append(OFFICIAL)
    judge = EstateJudge(request, matrix, instance)
    return audit.judge(request, rules, lambda _: _given(request, matrix), judge.choose, judge)
