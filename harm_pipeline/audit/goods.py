"""Auditing an allocation of goods."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from harm_pipeline import goods
from harm_pipeline.audit.answer import INDIVIDUAL_HARM, Answer, Audit, Saved, answers_of
from harm_pipeline.audit.individual import witness_ids
from harm_pipeline.audit.recording import Recorded, record_outcomes
from harm_pipeline.audit.request import Request, position
from harm_pipeline.computing.parts import DirectSearches
from harm_pipeline.goods.entitlements import checked_entitlements
from harm_pipeline.goods.instance import Allocation
from harm_pipeline.goods.reading.spliddit_files import is_spliddit
from harm_pipeline.goods.record import EstateRecorder
from harm_pipeline.goods.rules.registry import OFFICIAL, rules_for
from harm_pipeline.messages.errors import HarmError, InputError, Problem, quoted
from harm_pipeline.messages.formats import BYTE_ORDER_MARK, csv_text
from harm_pipeline.messages.wording import listed
from harm_pipeline.reading.account import Account
from harm_pipeline.reading.matrix import Matrix
from harm_pipeline.view.estate import EstateView, estate_title, is_named_cash, possible_cash
from harm_pipeline.view.notes import WITH_PAYMENTS, account_of, estate_read
from harm_pipeline.view.payments import PaymentsView
from harm_pipeline.view.reading import first_values
from harm_pipeline.view.rules import SETTLEMENT


def _chosen(request: Request, names: list[str]) -> str:
    if request.instance is None and len(names) != 1:
        raise HarmError(f"{request.path} holds the instances {listed(names)}; choose one with --instance.")
    return names[0 if request.instance is None else position(request.instance, names, "instance")]


def _read_spliddit(request: Request, warnings: list[Problem]) -> tuple[str, Matrix, Allocation | None]:
    found = goods.read_spliddit(request.path, unscored=request.unscored)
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
        instance.official,
    )


def _read_table(request: Request, warnings: list[Problem]) -> tuple[str, Matrix, None]:
    found = goods.read_valuations(
        request.path, warnings, transpose=bool(request.transpose), hints=request.hints, unscored=request.unscored
    )
    name = _chosen(request, list(found))
    return name, found[name], None


def estate_of(request: Request, warnings: list[Problem]) -> tuple[str, Matrix, goods.Instance]:
    """The name, the labelled values and the instance in a request's file, with the entitlements that are in force."""
    name, matrix, official = (_read_spliddit if is_spliddit(request.path) else _read_table)(request, warnings)
    if request.entitlements is not None:
        parts = checked_entitlements(request.entitlements.split(","), matrix.rows)
        if matrix.entitlements not in (None, parts):
            matrix.account.set_aside.append("the file's entitlements, as --entitlements gives others")
        matrix = replace(matrix, entitlements=parts if len(set(parts)) > 1 else None)
    return name, matrix, goods.Estate(matrix.values, official=official, entitlements=matrix.entitlements)


def _given(request: Request, matrix: Matrix, outcome: str) -> Allocation:
    if path := request.outcome_file():
        return goods.read_allocation(path, matrix)
    return tuple(position(agent.strip(), matrix.rows, "agent") for agent in outcome.split(",") if agent.strip())


def _bundles(matrix: Matrix, owner: Allocation) -> dict[str, list[str]]:
    owned = list(zip(matrix.columns, owner, strict=True))
    return {agent: [good for good, has in owned if has == at] for at, agent in enumerate(matrix.rows)}


def _as_file(matrix: Matrix, owner: Allocation) -> Saved:
    owners = (matrix.rows[agent] for agent in owner)
    return Saved(BYTE_ORDER_MARK + csv_text(("good", "agent"), zip(matrix.columns, owners, strict=True)))


def _answer(dataset: str, matrix: Matrix, instance: goods.Instance, record: goods.EstateRecord) -> Answer:
    """An allocation's view, and its row with the user's own ids."""
    witness = record.alike.ratio.witness
    row = {
        "dataset": dataset,
        **record.columns(),
        "agent_ids": matrix.rows,
        "good_ids": matrix.columns,
        "entitlements": [*map(float, instance.entitlements)],
        "allocation": _bundles(matrix, record.outcome),
        "witness_allocation": _bundles(matrix, witness.outcome),
        **witness_ids(witness, matrix.rows),
    }
    words = EstateView(record, instance, matrix.rows, matrix.columns)
    return Answer(
        record.measures.ratio,
        words.comparison_cells(),
        words.view(),
        [row],
        outcome_file=partial(_as_file, matrix, record.outcome),
        remedy_file=partial(_as_file, matrix, record.remedy.outcome) if record.remedy else None,
    )


def _answer_with_payments(dataset: str, matrix: Matrix, instance: goods.Instance, judged: goods.Settlement) -> Answer:
    """The view and the row of an allocation with payments. The remedy is always the settlement."""
    words = PaymentsView(instance, matrix.rows, matrix.columns, judged)
    ratio = words.ratio
    row = {
        "dataset": dataset,
        **asdict(judged),
        "ihr_with_payments": ratio.value,
        **{f"witness_{name}": value for name, value in asdict(ratio.witness.outcome).items()},
        **witness_ids(ratio.witness, matrix.rows),
        **{f"settlement_{name}": value for name, value in asdict(words.settlement).items()},
        "agent_ids": matrix.rows,
        "good_ids": matrix.columns,
        "entitlements": [*map(float, instance.entitlements)],
    }
    return Answer(ratio, {}, words.view(), [row])


def _record_with_payments(
    request: Request, matrix: Matrix, recorder: EstateRecorder
) -> dict[str, Recorded[goods.Settlement]]:
    """The settlement, or else the allocation that the request names, in which nobody pays yet."""
    for good, values in zip(matrix.columns, matrix.values.T, strict=True):
        if is_named_cash(good) and values.min() < values.max():
            cause = f"gives {quoted(good)} different values. For money, write the whole amount as each heir's value"
            raise InputError(request.path, None, f"{cause}. If it is no money, give it another name.")
    unpaid = partial(goods.Settlement, payments=(0.0,) * len(matrix.rows))

    def choose(rule: str) -> tuple[goods.Settlement, bool | None]:
        return (goods.settlement(recorder.instance) if rule == SETTLEMENT else unpaid(recorder.choose(rule)[0])), None

    return record_outcomes(
        request, [SETTLEMENT], lambda text: unpaid(_given(request, matrix, text)), choose, lambda each: each
    )


def audit(request: Request) -> Audit:
    """Read an estate, record each allocation that the request asks about, and put the records into words."""
    warnings: list[Problem] = []
    name, matrix, instance = estate_of(request, warnings)

    rules = [*rules_for(instance.weights is None), *([OFFICIAL] if instance.official else [])]
    recorder = EstateRecorder(DirectSearches(instance), request.work_limit, instance)
    recorded: Mapping[str, Recorded[Any]]
    if request.payments:
        recorded = _record_with_payments(request, matrix, recorder)
    else:
        recorded = record_outcomes(request, rules, partial(_given, request, matrix), recorder.choose, recorder.record)
    describe: Callable[..., Answer] = _answer_with_payments if request.payments else _answer

    read = estate_read(request.path, matrix, request.outcome_file())
    caveats = [str(warning) for warning in warnings if warning not in matrix.account.warnings()]
    if not request.payments and possible_cash(instance, matrix.columns):
        caveats.append(WITH_PAYMENTS)
    return Audit(
        estate_title(name, instance),
        INDIVIDUAL_HARM if instance.weights is None else "Weighted harm ratio",
        name,
        recorded,
        answers_of(recorded, partial(describe, request.path.stem, matrix, instance)),
        read,
        caveats,
        accounts=[account_of(matrix, "good")],
        first_rows=first_values(matrix),
    )
