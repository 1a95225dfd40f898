"""Auditing the reviewer assignment of a whole conference."""

import math
from pathlib import Path

from harm_pipeline import review
from harm_pipeline.audit.answer import Answer, Audit, Request, individual_sentences, number, own_ids, span
from harm_pipeline.audit.conference_notes import Leaning, between, limit_notes, reading_notes, reviewer_label
from harm_pipeline.errors import HarmError, InputError, quoted
from harm_pipeline.fairness import Witness
from harm_pipeline.progress import doing
from harm_pipeline.reading.numbers import parse_number
from harm_pipeline.review.conference import LEAST_SCORE
from harm_pipeline.review.graph import Panels
from harm_pipeline.review.instance import reviewers_of
from harm_pipeline.studies.allocation.columns import ratio_columns
from harm_pipeline.wording import listed

MAX_PAIRS_FOR_ALL_RULES = 50_000


def _number(text: str) -> float:
    try:
        return float(parse_number(text, ".,"))
    except ValueError:
        return math.nan


def _weighted(option: str) -> tuple[str, float]:
    """``FILE`` or ``FILE:WEIGHT``."""
    file, _, weight = option.rpartition(":")
    return (
        (option, 1.0) if not file or math.isnan(_number(weight)) or Path(option).exists() else (file, _number(weight))
    )


def _bid(option: str) -> tuple[str, float | None]:
    """``WORD=SCORE`` or ``WORD=conflict``."""
    word, _, score = option.rpartition("=")
    if not word or (score.strip().lower() != "conflict" and math.isnan(_number(score))):
        raise HarmError(f"--bid takes a word and its score, as in maybe=0.3 or refuse=conflict, not {quoted(option)}.")
    return word, None if score.strip().lower() == "conflict" else _number(score)


def _read(request: Request) -> tuple[review.Conference, review.Instance]:
    conference = review.read_conference(
        request.path,
        scores=[*map(_weighted, request.scores or ())],
        conflicts=request.conflicts,
        loads=request.loads,
        assignment=request.outcome,
        transpose=bool(request.transpose),
        bids=dict(map(_bid, request.bid or ())),
        sparse=bool(request.scored_only),
    )
    instance = conference.whole(
        request.reviews,
        request.max_load,
        min_load=request.min_load,
        scored_only=bool(request.scored_only),
        floor=LEAST_SCORE if request.floor is None else request.floor,
        subtract_least=bool(request.subtract_least),
    )
    return conference, instance


def _given(path: str, conference: review.Conference, instance: review.Instance) -> Panels:
    assert conference.assignment is not None
    panels = reviewers_of(conference.assignment)
    try:
        instance.seats(panels)
    except HarmError as error:
        hint = "" if "conflict" in str(error) else " --reviews, --max-load and --min-load override the files."
        raise InputError(path, None, f"{error}{hint}") from None
    return panels


def _moves(conference: review.Conference, instance: review.Instance, panels: Panels, witness: Witness) -> list[str]:
    """Each paper whose reviewers change, the harmed one first."""
    sentences = []
    for paper in sorted(range(instance.papers), key=lambda at: (at not in witness.gainers, at not in witness.losers)):
        old, new = set(panels[paper]), set(witness.outcome[paper])
        if old != new:
            gets, loses = (
                listed(reviewer_label(conference, instance, at) for at in sorted(group))
                for group in (new - old, old - new)
            )
            sentences.append(f"  Paper {instance.paper_ids[paper]} gets {gets} instead of {loses}.")
    return sentences


def _by_ids(instance: review.Instance, panels: Panels) -> dict[str, list[str]]:
    named = ([instance.reviewer_ids[at] for at in panel] for panel in panels)
    return dict(zip(instance.paper_ids, named, strict=True))


def _title(name: str, instance: review.Instance) -> str:
    demands = instance.demands[instance.demands > 0] if instance.demands.any() else instance.demands
    least, most = instance.min_load.min(), instance.max_load.max()
    return (
        f"{name}: {len(demands):,} papers with {between(demands)} review{'s' * int(demands.max() != 1)} each, and "
        f"{instance.reviewers:,} reviewers who take {most if least == most else f'{least} to {most}'}"
    )


def audit_conference(request: Request) -> Audit:
    """The individual harm ratio of each assignment, under the conference's demands, loads and conflicts."""
    with doing("reading the files"):
        conference, instance = _read(request)
    notes = [*reading_notes(conference, instance), *limit_notes(conference, instance, request)]

    def answer(panels: Panels) -> Answer:
        ratio = review.individual_harm(instance, panels, work_limit=request.work_limit)
        envy, witness = review.shuffle_envy_ratio(instance, panels), ratio.witness
        sentences = individual_sentences(ratio, "paper", instance.paper_ids, "in the alternative")
        row = {
            "dataset": conference.name,
            "reviewers": panels,
            **ratio_columns(ratio, "reviewers"),
            "shuffle_envy_ratio": envy,
            "paper_ids": instance.paper_ids,
            "reviewer_ids": instance.reviewer_ids,
            "assignment": _by_ids(instance, panels),
            "witness_assignment": _by_ids(instance, witness.outcome),
            **own_ids(witness, instance.paper_ids),
        }
        return Answer(
            ratio,
            {"harm ratio": span(ratio), "shuffle envy ratio": number(envy)},
            [*sentences, *_moves(conference, instance, panels, witness)],
            [row],
            notes=Leaning(conference, instance, request, panels, witness).notes(),
        )

    def choose(rule: str) -> tuple[Panels, bool | None]:
        outcome = review.run_rule(instance, rule, work_limit=request.work_limit)
        return tuple(tuple(map(int, panel)) for panel in outcome.reviewers), outcome.optimal

    rules = [rule for rule in review.RULES if rule != "cobra"]
    if request.outcome is None and not request.rule and instance.papers * instance.reviewers > MAX_PAIRS_FOR_ALL_RULES:
        rules = ["tpms"]
        notes.append("In a conference this large only tpms runs unasked; --rule runs another.")
    audit = Audit(_title(conference.name, instance), "Individual harm ratio", conference.name, notes=notes)
    return audit.judge(request, rules, lambda path: _given(path, conference, instance), choose, answer)
