"""The assignments that OpenReview's matcher writes. Its scores, constraints and loads are plain tables."""

import math
from dataclasses import replace

from harm_pipeline.messages.errors import InputError, quoted
from harm_pipeline.reading.documents import is_json, read_json
from harm_pipeline.review.reading.layouts.base import Layout, Pairs, Source

_LARGEST_SCORE = 1e300
"""JSON's integers can be too large for a float."""


def _entry(source: Source, paper: str, entry: object) -> tuple[None, str, str, float]:
    fields = {key.lower(): value for key, value in entry.items()} if isinstance(entry, dict) else {"user": entry}
    user = fields.get("user")
    score = fields.get("aggregate_score")
    if type(user) not in (str, int):
        raise InputError(source.path, None, f"gives paper {quoted(paper)} something that is not a reviewer's id.")
    if isinstance(score, int | float) and abs(score) < _LARGEST_SCORE:
        return None, paper.strip(), str(user).strip(), float(score)
    return None, paper.strip(), str(user).strip(), math.nan


def _assignment(source: Source) -> Pairs:
    """``{paper: [reviewer, ...]}``, where a reviewer is an id or ``{"user": id, "aggregate_score": score}``."""
    panels = read_json(source.path, source.warnings)
    if not isinstance(panels, dict) or not all(isinstance(panel, list) for panel in panels.values()):
        raise InputError(source.path, None, "should map each paper to a list of reviewers.")
    pairs = Pairs.of(source.path, [_entry(source, paper, entry) for paper in panels for entry in panels[paper]])
    says_user = any(isinstance(entry, dict) for panel in panels.values() for entry in panel)
    return replace(pairs.swapped(), either_way=True) if source.transpose and not says_user else pairs


LAYOUTS = (Layout("an assignment in JSON", lambda source: is_json(source.path), {"assignment": _assignment}),)
