"""Completing an assignment with the highest total score.

PeerReview4All and round robin ask this thousands of times for one sample, on matrices so small that the set-up of a
general solver would take ten times as long as the answer. Hence this dense successive shortest path method.
"""

import numpy as np

from harm_pipeline.errors import HarmError
from harm_pipeline.kernels import inlined, kernel
from harm_pipeline.review.instance import Instance


@inlined
def _relax(distance: np.ndarray, parent: np.ndarray, done: np.ndarray, source: int, target: int, length: float) -> None:
    if not done[target] and length < distance[target]:
        distance[target], parent[target] = length, source


@kernel
def _flow(
    scores: np.ndarray,
    allowed: np.ndarray,
    demands: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    spare: int,
    chosen: np.ndarray,
) -> bool:
    """Fill ``chosen``, or return false. A reviewer's first ``least`` papers flow straight to the sink, and the rest
    through a pool that holds only ``spare``."""
    papers, reviewers = scores.shape
    pool, sink = papers + reviewers, papers + reviewers + 1
    direct, pooled = np.zeros(reviewers, np.int64), np.zeros(reviewers, np.int64)
    potential, distance = np.zeros(sink + 1), np.zeros(sink + 1)
    parent, done = np.zeros(sink + 1, np.int64), np.zeros(sink + 1, np.bool_)
    for start in range(papers):
        for _ in range(demands[start]):
            for node in range(sink + 1):
                distance[node], done[node] = np.inf, False
            node, distance[start] = start, 0.0
            while node != sink:
                done[node], here = True, distance[node] + potential[node]
                if node < papers:
                    for reviewer in range(reviewers):
                        if allowed[node, reviewer] and not chosen[node, reviewer]:
                            length = here - scores[node, reviewer] - potential[papers + reviewer]
                            _relax(distance, parent, done, node, papers + reviewer, length)
                elif node < pool:
                    reviewer = node - papers
                    for paper in range(start + 1):
                        if chosen[paper, reviewer]:
                            _relax(
                                distance, parent, done, node, paper, here + scores[paper, reviewer] - potential[paper]
                            )
                    if direct[reviewer] < least[reviewer]:
                        _relax(distance, parent, done, node, sink, here - potential[sink])
                    if pooled[reviewer] < most[reviewer] - least[reviewer]:
                        _relax(distance, parent, done, node, pool, here - potential[pool])
                else:
                    for reviewer in range(reviewers):
                        if pooled[reviewer]:
                            _relax(distance, parent, done, node, papers + reviewer, here - potential[papers + reviewer])
                    if spare > 0:
                        _relax(distance, parent, done, node, sink, here - potential[sink])
                node, nearest = -1, np.inf
                for other in range(sink, -1, -1):
                    if distance[other] < nearest and not done[other]:
                        node, nearest = other, distance[other]
                if node < 0:
                    return False
            for other in range(sink):
                potential[other] += distance[other] - distance[sink] if done[other] else 0.0
            while node != start:
                source = parent[node]
                if node == sink and source == pool:
                    spare -= 1
                elif node == sink:
                    direct[source - papers] += 1
                elif pool in (node, source):
                    pooled[min(node, source) - papers] += 1 if node == pool else -1
                else:
                    chosen[min(node, source), max(node, source) - papers] = source < node
                node = source
    return True


def extend(
    instance: Instance, held: np.ndarray, extra: np.ndarray, allowed: np.ndarray | bool = True, scored: bool = True
) -> np.ndarray | None:
    """``held`` with ``extra`` more reviewers for each paper among the allowed pairs, or ``None`` if there is no way.

    Enough reviews are always left over for the least loads. Without ``scored`` any way will do.
    """
    loads, to_give = held.sum(axis=0), instance.demands.sum() - held.sum()
    # Where everyone must be full, no part of an assignment can endanger the least loads.
    binding = extra.sum() == to_give or instance.min_load.sum() < instance.max_load.sum()
    least, most = np.maximum(0, instance.min_load - loads) * binding, instance.max_load - loads
    if (least > most).any() or least.sum() > to_give or (extra < 0).any():
        return None
    chosen, free = np.zeros(held.shape, dtype=bool), np.ascontiguousarray(allowed & ~held & ~instance.conflicts)
    return (
        held | chosen
        if _flow(instance.scores * scored, free, extra, least, most, to_give - least.sum(), chosen)
        else None
    )


def complete(instance: Instance, held: np.ndarray, scored: bool = True) -> np.ndarray | None:
    """A whole valid assignment that contains ``held``, or ``None``."""
    return extend(instance, held, instance.demands - held.sum(axis=1), scored=scored)


def best_assignment(instance: Instance) -> np.ndarray:
    """The assignment with the highest total score. An instance that has none is refused with the reason."""
    if (held := complete(instance, instance.forced)) is not None:
        return held
    need, least, most = instance.demands.sum(), instance.min_load.sum(), instance.max_load.sum()
    if not least <= need <= most:
        raise HarmError(f"The papers need {need:,} reviews, but the loads allow {least:,} to {most:,}.")
    raise HarmError("No assignment meets the demands, loads, conflicts and forced pairs together.")
