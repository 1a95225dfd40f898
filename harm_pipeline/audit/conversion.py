"""Converting a decision's files into one file in an unambiguous layout."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from harm_pipeline.audit.request import Request
from harm_pipeline.messages.errors import HarmError, Problem
from harm_pipeline.messages.formats import BYTE_ORDER_MARK, csv_text
from harm_pipeline.messages.wording import joined


class Converted(NamedTuple):
    """The text of the converted file, and the notes for the user."""

    text: str
    notes: list[str]


def _election(request: Request, meta: Mapping[str, str]) -> Converted:
    from harm_pipeline.audit.election import election_of
    from harm_pipeline.budgeting.model.writing import as_pabulib, checker_objections

    election = election_of(request)
    if not election.layout:
        raise HarmError(f"{request.path} is in Pabulib's format already.")
    text, missing = as_pabulib(election, meta)
    notes = [*election.layout, "The voters are numbered anew, and their ids and traits are left out."]
    if objections := checker_objections(election):
        cause = f"Pabulib's checker accepts no file of this election, since it has {joined(objections)}."
        if not missing:
            raise HarmError(f"{cause} Without --meta, a file is written for the audit and the pipeline alone.")
        notes.append(f"{cause} The audit and the pipeline read the file all the same.")
    elif missing:
        notes.append(f"To go to Pabulib, it also needs {joined(missing)}; give each with --meta KEY=VALUE.")
    return Converted(text, notes)


def _estate(request: Request) -> Converted:
    from harm_pipeline.audit.goods import estate_of
    from harm_pipeline.view.notes import estate_read

    warnings: list[Problem] = []
    _, matrix, instance = estate_of(request, warnings)
    header = ("agent", "good", "value", "entitlement")[: 4 if matrix.entitlements else 3]
    weights = [1] * instance.agents if instance.weights is None else instance.weights
    by_agent = zip(matrix.rows, matrix.values.tolist(), weights, strict=True)
    rows = (
        (agent, good, value, weight)[: len(header)]
        for agent, values, weight in by_agent
        for good, value in zip(matrix.columns, values, strict=True)
    )
    return Converted(BYTE_ORDER_MARK + csv_text(header, rows), estate_read(request.path, matrix, None))


def _in_order_of_ids(papers: np.ndarray, reviewers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reorder pairs that are sorted by paper, so that reviewers too first appear in their order. That order breaks ties.

    A pair waits for the paper that brings in the last of the reviewers up to its own.
    """
    _, first_pairs, places = np.unique(reviewers, return_index=True, return_inverse=True)
    waits_for = np.maximum.accumulate(papers[first_pairs])[places]
    order = np.lexsort((reviewers, np.maximum(papers, waits_for)))
    return papers[order], reviewers[order]


def _conference(request: Request) -> Converted:
    from harm_pipeline.audit.conference import conference_of
    from harm_pipeline.review.pair_tables import compact

    conference = conference_of(request)
    scores = conference.scores
    barred = compact(scores.shape if conference.conflicts is None else conference.conflicts)
    is_listed = np.ones(scores.shape, dtype=bool) if conference.scored is None else compact(conference.scored) + barred
    papers = conference.paper_ids or range(scores.shape[0])
    reviewers = conference.reviewer_ids or range(scores.shape[1])
    pairs = _in_order_of_ids(*is_listed.nonzero())
    cells = zip(*pairs, scores[pairs], barred[pairs], strict=True)
    rows = ((papers[paper], reviewers[reviewer], float(score), int(bar)) for paper, reviewer, score, bar in cells)
    notes = [*map(str, conference.warnings)]
    if conference.max_load is not None or (conference.forced is not None and conference.forced.sum()):
        notes.append("Loads and forced pairs are not in this table; keep their files beside it.")
    return Converted(BYTE_ORDER_MARK + csv_text(("paper", "reviewer", "score", "conflict"), rows), notes)


def convert(request: Request, kind: str, meta: Mapping[str, str]) -> Converted:
    """An election in Pabulib's format, or an estate or a conference as a table with a row for each pair."""
    if kind == "election":
        return _election(request, meta)
    if meta or kind == "outcomes":
        raise HarmError("--meta is for elections." if meta else "A table of outcomes has no other form to convert to.")
    return _estate(request) if kind == "goods" else _conference(request)
