"""Auditing the reviewer assignment of a whole conference."""

import math
from dataclasses import asdict
from functools import partial
from pathlib import Path

from harm_pipeline import review
from harm_pipeline.audit.answer import INDIVIDUAL_HARM, Answer, Audit, Saved, answers_of
from harm_pipeline.audit.individual import witness_ids
from harm_pipeline.audit.recording import record_outcomes
from harm_pipeline.audit.request import Request
from harm_pipeline.computing.parts import DirectSearches
from harm_pipeline.messages.errors import HarmError, InputError, quoted
from harm_pipeline.messages.progress import doing
from harm_pipeline.reading.numbers import parse_number
from harm_pipeline.review.conferences.conference import LEAST_SCORE, ConferenceOptions
from harm_pipeline.review.instance import reviewers_of
from harm_pipeline.review.measures.shares import unwanted_papers
from harm_pipeline.review.record import ConferenceRecorder
from harm_pipeline.review.remedies.series import is_large
from harm_pipeline.review.seats import Panels
from harm_pipeline.review.writing import assignment_text
from harm_pipeline.view.conference import ConferenceView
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
        sparse=bool(request.scored_only) or request.unscored is None,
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


def _by_ids(instance: review.Instance, panels: Panels) -> dict[str, list[str]]:
    named = ([instance.reviewer_ids[at] for at in panel] for panel in panels)
    return dict(zip(instance.paper_ids, named, strict=True))


def _answer(
    conference: review.Conference,
    instance: review.Instance,
    options: ConferenceOptions,
    record: review.ConferenceRecord,
) -> Answer:
    """An assignment's view, and its row with the user's own ids."""
    ratio = record.measures.ratio
    assignment = _by_ids(instance, record.outcome)
    unwanted = [instance.paper_ids[at] for at in unwanted_papers(instance, options.floor)]
    row = {
        "dataset": conference.name,
        **record.columns(),
        "paper_ids": instance.paper_ids,
        "reviewer_ids": instance.reviewer_ids,
        "assignment": assignment,
        "witness_assignment": _by_ids(instance, ratio.witness.outcome),
        **witness_ids(ratio.witness, instance.paper_ids),
        "unwanted_paper_ids": unwanted,
        "remedy_assignment": record.remedy and _by_ids(instance, record.remedy.outcome),
    }

    def as_file(panels: Panels) -> Saved:
        return Saved(*assignment_text(conference, _by_ids(instance, panels), assignment))

    words = ConferenceView(record, conference, instance, options, unwanted)
    return Answer(
        ratio,
        words.comparison_cells(),
        words.view(),
        [row],
        outcome_file=partial(as_file, record.outcome),
        remedy_file=partial(as_file, record.remedy.outcome) if record.remedy else None,
    )


def audit(request: Request) -> Audit:
    """Read a conference, record each assignment that the request asks about, and put the records into words."""
    with doing("reading the files"):
        conference = conference_of(request)
    options = ConferenceOptions(
        reviews=request.reviews,
        max_load=request.max_load,
        min_load=request.min_load,
        scored_only=bool(request.scored_only),
        subtract_least=bool(request.subtract_least),
        floor=LEAST_SCORE if request.floor is None else request.floor,
    )
    instance = conference.whole(**asdict(options))

    only_tpms = request.outcome is None and not request.rule and is_large(instance)
    rules = ["tpms"] if only_tpms else [rule for rule in review.RULES if rule != "cobra"]
    recorder = ConferenceRecorder(
        DirectSearches(instance), request.work_limit, instance, conference, request.max_changes
    )
    given = partial(_given, conference=conference, instance=instance)
    recorded = record_outcomes(request, rules, given, recorder.choose, recorder.record)

    read = reading_notes(conference, instance)
    if request.unscored is not None:
        read.append(unscored_as(request.unscored))
    caveats = [*reading_caveats(conference), *limit_notes(conference, instance, options)]
    if only_tpms:
        caveats.append(ONLY_TPMS)
    return Audit(
        conference_title(conference.name, instance),
        INDIVIDUAL_HARM,
        conference.name,
        recorded,
        answers_of(recorded, partial(_answer, conference, instance, options)),
        read,
        caveats,
        accounts=conference_accounts(conference, instance),
        first_rows=first_papers(conference, instance),
    )
