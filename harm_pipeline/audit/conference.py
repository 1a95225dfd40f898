"""Auditing the reviewer assignment of a whole conference."""

import math
from dataclasses import asdict
from pathlib import Path

from harm_pipeline import review
from harm_pipeline.audit.answer import INDIVIDUAL_HARM, Audit
from harm_pipeline.audit.conference_decision import AssignmentJudge
from harm_pipeline.audit.request import Request
from harm_pipeline.messages.errors import HarmError, InputError, quoted
from harm_pipeline.messages.progress import doing
from harm_pipeline.reading.numbers import parse_number
from harm_pipeline.review.instance import reviewers_of
from harm_pipeline.review.seats import Panels
from harm_pipeline.view.conference_notes import (
    conference_accounts,
    conference_title,
    first_papers,
    limit_notes,
    reading_caveats,
    reading_notes,
)
from harm_pipeline.view.notes import ONLY_TPMS, unscored_as


def _number(text: str) -> float:
    try:
        return float(parse_number(text, ".,"))
    except ValueError:
        return math.nan


def _weighted(option: str) -> tuple[str, float]:
    """``FILE`` or ``FILE:WEIGHT``."""
    file, _, weight = option.rpartition(":")
    if not file or math.isnan(_number(weight)) or Path(option).exists():
        return option, 1.0
    return file, _number(weight)


def _bid(option: str) -> tuple[str, float | None]:
    """``WORD=SCORE`` or ``WORD=conflict``."""
    word, _, score = option.rpartition("=")
    if word and score.strip().lower() == "conflict":
        return word, None
    if not word or math.isnan(_number(score)):
        raise HarmError(f"--bid takes a word and its score, as in maybe=0.3 or refuse=conflict, not {quoted(option)}.")
    return word, _number(score)


def conference_of(request: Request) -> review.Conference:
    """The conference in a request's files."""
    return review.read_conference(
        request.path,
        scores=[*map(_weighted, request.scores or ())],
        conflicts=request.conflicts,
        loads=request.loads,
        assignment=request.outcome,
        transpose=bool(request.transpose),
        bids=dict(map(_bid, request.bid or ())),
        sparse=bool(request.scored_only),
        unscored=request.unscored,
        hints=request.hints,
    )


def _given(path: str, conference: review.Conference, instance: review.Instance) -> Panels:
    assert conference.assignment is not None
    panels = reviewers_of(conference.assignment)
    try:
        instance.seats(panels)
    except HarmError as error:
        hint = "" if "conflict" in str(error) else " --reviews, --max-load and --min-load override the files."
        raise InputError(path, None, f"{error}{hint}") from None
    return panels


def audit_conference(request: Request) -> Audit:
    """The individual harm ratio of each assignment, under the conference's demands, loads and conflicts."""
    with doing("reading the files"):
        conference = conference_of(request)
    instance = conference.whole(**asdict(request.for_conference()))
    read = reading_notes(conference, instance)
    if request.unscored is not None:
        read.append(unscored_as(request.unscored))
    notes = [*read, *reading_caveats(conference), *limit_notes(conference, instance, request.for_conference())]
    judge = AssignmentJudge(request, conference, instance)
    rules = [rule for rule in review.RULES if rule != "cobra"]
    if request.outcome is None and not request.rule and judge.is_large:
        rules = ["tpms"]
        notes.append(ONLY_TPMS)
    title = conference_title(conference.name, instance)
    audit = Audit(title, INDIVIDUAL_HARM, conference.name, notes=notes, read=read)
    audit.accounts = conference_accounts(conference, instance)
    audit.first_rows = first_papers(conference, instance)
    return audit.judge(request, rules, lambda path: _given(path, conference, instance), judge.choose, judge)
