"""Auditing the reviewer assignment of a whole conference."""

from pathlib import Path

import numpy as np

from harm_pipeline import review
from harm_pipeline.audit.answer import (
    Answer,
    Audit,
    Request,
    individual_sentences,
    number,
    span,
)
from harm_pipeline.errors import HarmError, InputError, quoted
from harm_pipeline.reading.arrays import read_array
from harm_pipeline.reading.documents import read_json
from harm_pipeline.reading.files import InputFile
from harm_pipeline.reading.tables import read_table
from harm_pipeline.review.instance import reviewers_of
from harm_pipeline.review.readers import PAIR_COLUMNS
from harm_pipeline.studies.allocation.columns import ratio_columns
from harm_pipeline.wording import listed

Panels = tuple[tuple[int, ...], ...]
MAX_PAIRS_FOR_ALL_RULES = 50_000


def _json_pairs(path: Path, instance: review.Instance) -> list[tuple[int, int]]:
    """``{paper: [reviewer, ...]}``, where a reviewer may be ``{"user": reviewer}`` as OpenReview's matcher writes."""
    panels = read_json(path)
    if not isinstance(panels, dict) or not all(isinstance(panel, list) for panel in panels.values()):
        raise InputError(path, None, "should map each paper to a list of reviewers.")
    named = [
        (paper, entry.get("user") if isinstance(entry, dict) else entry) for paper in panels for entry in panels[paper]
    ]
    for paper, reviewer in named:
        if paper not in instance.paper_ids:
            raise InputError(path, None, f"there is no paper {quoted(paper)}.")
        if not isinstance(reviewer, str | int) or str(reviewer) not in instance.reviewer_ids:
            raise InputError(path, None, f"there is no reviewer {quoted(reviewer)}.")
    return [(instance.paper_ids.index(paper), instance.reviewer_ids.index(str(reviewer))) for paper, reviewer in named]


def _given(path: Path, instance: review.Instance) -> Panels:
    if path.suffix.lower() == ".npy":
        matrix = read_array(InputFile(str(path)), 2)
        if matrix.T.shape != instance.scores.shape:
            raise InputError(
                path, None, f"has the shape {matrix.shape}, and should be reviewers × papers like the scores."
            )
        return reviewers_of(matrix.T > 0.5)
    if path.suffix.lower() == ".json":
        pairs = _json_pairs(path, instance)
    else:
        body, places = read_table(path).records(PAIR_COLUMNS)
        papers, reviewers = (
            body.labels(places[0], "paper", instance.paper_ids),
            body.labels(places[1], "reviewer", instance.reviewer_ids),
        )
        pairs = list(zip(papers[0].tolist(), reviewers[0].tolist(), strict=True))
    panels: list[list[int]] = [[] for _ in range(instance.papers)]
    for paper, reviewer in sorted(pairs):
        panels[paper].append(reviewer)
    return tuple(map(tuple, panels))


def _valid(path: Path, instance: review.Instance) -> Panels:
    panels = _given(path, instance)
    try:
        instance.bundles(panels)
    except HarmError as error:
        raise InputError(path, None, str(error)) from None
    return panels


def _range(counts: np.ndarray) -> str:
    return f"{counts.min()}" if counts.min() == counts.max() else f"{counts.min()} to {counts.max()}"


def audit_conference(request: Request) -> Audit:
    """The individual harm ratio of each assignment, under the conference's demands, loads and conflicts."""
    conference = review.read_conference(request.path)
    instance, notes = conference.whole(request.reviews, request.max_load), [*map(str, conference.warnings)]
    if request.max_load is None and (conference.max_load is None or (conference.max_load < 0).any()):
        notes.append("Reviewers without a stated load take at most the mean load, rounded up; --max-load sets another.")

    def answer(panels: Panels) -> Answer:
        ratio = review.individual_harm(instance, panels, work_limit=request.work_limit)
        envy = review.shuffle_envy_ratio(instance, panels)
        sentences = individual_sentences(ratio, "paper", instance.paper_ids, "in the alternative")
        for paper in sorted(
            range(instance.papers), key=lambda at: (at not in ratio.witness.gainers, at not in ratio.witness.losers)
        ):
            old, new = set(panels[paper]), set(ratio.witness.outcome[paper])
            if old != new:
                gets, loses = (
                    listed(instance.reviewer_ids[at] for at in sorted(group)) for group in (new - old, old - new)
                )
                sentences.append(f"  Paper {instance.paper_ids[paper]} gets {gets} instead of {loses}.")
        row = {
            "dataset": conference.name,
            "reviewers": panels,
            **ratio_columns(ratio, "reviewers"),
            "shuffle_envy_ratio": envy,
        }
        return Answer(ratio, {"harm ratio": span(ratio), "shuffle envy ratio": number(envy)}, sentences, [row])

    def choose(rule: str) -> tuple[Panels, bool | None]:
        outcome = review.run_rule(instance, rule, work_limit=request.work_limit)
        return tuple(tuple(map(int, panel)) for panel in outcome.reviewers), outcome.optimal

    rules = [rule for rule in review.RULES if rule != "cobra"]
    if request.outcome is None and not request.rule and instance.scores.size > MAX_PAIRS_FOR_ALL_RULES:
        rules = ["tpms"]
        notes.append("In a conference this large only tpms runs unasked; --rule runs another.")
    title = (
        f"{conference.name}: {instance.papers:,} papers with {_range(instance.demands)} reviews each, and "
        f"{instance.reviewers:,} reviewers who take {_range(np.append(instance.min_load, instance.max_load))}"
    )
    audit = Audit(title, "Individual harm ratio", conference.name, notes=notes)
    return audit.judge(request, rules, lambda path: _valid(Path(path), instance), choose, answer)
