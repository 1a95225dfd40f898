"""The best that a paper can do when its and one other paper's reviewers are dealt again.

Reviewers whom both papers have, or whom the other may not have, stay. Of the rest, the paper takes the best.
"""

import numpy as np

from harm_pipeline.kernels import kernel
from harm_pipeline.review.graph import EMPTY, Graph, pair_of
from harm_pipeline.review.instance import Instance


@kernel
def _dealt(
    graph: Graph, units: np.ndarray, seats: np.ndarray, loose: np.ndarray, offers: np.ndarray, paper: int, other: int
) -> list[tuple[int, int, int]]:
    """The best exchanges, each as the paper's seat, the other's seat and the other's new pair.

    ``offers`` has the paper's pair with each reviewer whom it could take. Pairs of one paper rise as their scores fall.
    """
    mine, theirs = [(0, 0, 0)][:0], [(0, 0)][:0]
    for seat in range(graph.seats[paper], graph.seats[paper + 1]):
        back = pair_of(graph, other, graph.reviewers[seats[seat]]) if loose[seat] else EMPTY
        if back != EMPTY and back not in seats[graph.seats[other] : graph.seats[other + 1]]:
            mine.append((-seats[seat], seat, back))
    for seat in range(graph.seats[other], graph.seats[other + 1]):
        if loose[seat] and offers[graph.reviewers[seats[seat]]] != EMPTY:
            theirs.append((offers[graph.reviewers[seats[seat]]], seat))
    exchanges = [(0, 0, 0)][:0]
    while mine and theirs and units[min(theirs)[0]] > units[-min(mine)[0]]:
        worst, best = min(mine), min(theirs)
        mine.remove(worst)
        theirs.remove(best)
        exchanges.append((worst[1], best[1], worst[2]))
    return exchanges


@kernel
def _best_shuffle(
    graph: Graph, units: np.ndarray, seats: np.ndarray, loose: np.ndarray, offers: np.ndarray
) -> tuple[float, np.ndarray]:
    starts, reviewers, _, first_seats, _ = graph
    papers, seated, best, shuffled = len(starts) - 1, reviewers[seats], 1.0, seats
    for paper in range(papers):
        now, least = 0, np.iinfo(np.int64).max
        for pair in range(starts[paper], starts[paper + 1]):
            offers[reviewers[pair]] = pair
        for seat in range(first_seats[paper], first_seats[paper + 1]):
            offers[seated[seat]], now, least = EMPTY, now + units[seats[seat]], min(least, units[seats[seat]])
        for other in range(papers):
            hope = now  # As if each of the other's better reviewers replaced the paper's worst.
            for seat in range(first_seats[other], first_seats[other + 1]):
                hope += max(0, units[offers[seated[seat]]] - least) if offers[seated[seat]] != EMPTY else 0
            if hope == now or hope < best * now * (1 - 1e-15):
                continue
            after, exchanges = now, _dealt(graph, units, seats, loose, offers, paper, other)
            for own, theirs, _ in exchanges:
                after += units[offers[seated[theirs]]] - units[seats[own]]
            gain = after / now if now else np.inf if after else 1.0
            if gain > best:
                best, shuffled = gain, seats.copy()
                for own, theirs, back in exchanges:
                    shuffled[own], shuffled[theirs] = offers[seated[theirs]], back
        if best == np.inf:
            break
        for pair in range(starts[paper], starts[paper + 1]):
            offers[reviewers[pair]] = EMPTY
    return best, shuffled


def best_shuffle(instance: Instance, seats: np.ndarray) -> tuple[float, np.ndarray]:
    """The largest gain of any paper, and the assignment after it."""
    offers = np.full(instance.reviewers, EMPTY)
    return _best_shuffle(instance.graph, instance.pair_units, seats, instance.loose(seats), offers)
