"""Auditing the reviewer assignment of a whole conference."""

import math
from pathlib import Path

from harm_pipeline import review
from harm_pipeline.audit.answer import Audit
from harm_pipeline.audit.conference_decision import AssignmentJudge
from harm_pipeline.audit.conference_notes import between, limit_notes, reading_caveats, reading_notes
from harm_pipeline.audit.request import Request
from harm_pipeline.errors import HarmError, InputError, quoted
from harm_pipeline.progress import doing
from harm_pipeline.reading.numbers import parse_number
from harm_pipeline.review.conference import LEAST_SCORE
from harm_pipeline.review.graph import Panels
from harm_pipeline.review.instance import reviewers_of
from harm_pipeline.wording import agreeing, counted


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


def _title(name: str, instance: review.Instance) -> str:
    demands = instance.demands[instance.demands > 0] if instance.demands.any() else instance.demands
    least = instance.min_load.min()
    most = instance.max_load.max()
    reviews = f"{between(demands)} {agreeing(demands.max(), 'review', 'reviews')}{agreeing(len(demands), '', ' each')}"
    loads = f"{agreeing(instance.reviewers, 'takes', 'take')} {most if least == most else f'{least} to {most}'}"
    reviewers = counted(instance.reviewers, "reviewer")
    return f"{name}: {counted(len(demands), 'paper')} with {reviews}, and {reviewers} who {loads}"


def audit_conference(request: Request) -> Audit:
    """The individual harm ratio of each assignment, under the conference's demands, loads and conflicts."""
    with doing("reading the files"):
        conference, instance = _read(request)
    read = reading_notes(conference, instance)
    notes = [*read, *reading_caveats(conference), *limit_notes(conference, instance, request)]
    judge = AssignmentJudge(request, conference, instance)
    rules = [rule for rule in review.RULES if rule != "cobra"]
    if request.outcome is None and not request.rule and judge.is_large:
        rules = ["tpms"]
        notes.append("In a conference this large only tpms runs unasked; --rule runs another.")
    audit = Audit(_title(conference.name, instance), "Individual harm ratio", conference.name, notes=notes, read=read)
    return audit.judge(request, rules, lambda path: _given(path, conference, instance), judge.choose, judge)
