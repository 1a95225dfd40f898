"""How well an assignment serves each paper, compared with the best reviewers that the paper could have."""

import numpy as np

from harm_pipeline.review.conferences.conference import ABOVE_NEGATIVE
from harm_pipeline.review.instance import Assignment, Instance
from harm_pipeline.review.seats import best_seats, totals

_DIGITS = 12
"""Shares are rounded to this many digits, because a sum of floats depends on their order beyond that."""


def paper_shares(instance: Instance, reviewers: Assignment) -> np.ndarray:
    """Each paper's total score divided by that of its best reviewers, whatever their loads. NaN if that is 0."""
    graph = instance.graph
    now = totals(graph, graph.scores, instance.seats(reviewers))
    best = totals(graph, graph.scores, best_seats(graph))
    return np.asarray(np.round(now / np.where(best > 0, best, np.nan), _DIGITS))


def unwanted_papers(instance: Instance, floor: float) -> list[int]:
    """The papers that need more reviewers than take any paper and have a score above the floor."""
    graph = instance.graph
    is_willing = graph.scores > floor * ABOVE_NEGATIVE
    is_willing[is_willing] = instance.max_load[graph.reviewers[is_willing]] > 0
    willing_so_far = np.append(0, np.cumsum(is_willing, dtype=np.int32))
    return np.flatnonzero(np.diff(willing_so_far[graph.starts]) < instance.demands).tolist()
