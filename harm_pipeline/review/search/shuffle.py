"""The best that a paper can do when its and one other paper's reviewers are dealt again.

Reviewers whom both papers have, or whom the other may not have, stay. Of the rest, the paper greedily takes the best.
"""

from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.listing import find_pair
from harm_pipeline.computing.kernels import kernel
from harm_pipeline.review.instance import Instance
from harm_pipeline.review.seats import EMPTY

_ROUNDING = 1 - 1e-15
"""Keeps a pair of papers in the search where floats cannot tell."""


class _Seating(NamedTuple):
    """An assignment. ``reviewers`` and ``units`` go by pair, and ``seats`` and ``is_loose`` by seat."""

    starts: np.ndarray
    reviewers: np.ndarray
    units: np.ndarray
    seat_starts: np.ndarray
    seats: np.ndarray
    is_loose: np.ndarray


@kernel
def _exchanges(seating: _Seating, offers: np.ndarray, paper: int, other: int) -> list[tuple[int, int, int]]:
    """The best exchanges, each as the paper's seat, the other's seat and the other's new pair.

    ``offers`` has the paper's pair with each reviewer whom it could take. Pairs of one paper rise as their scores fall.
    """
    seats = seating.seats
    seat_starts = seating.seat_starts
    # The lists start empty, with a type that numba can infer.
    to_give = [(0, 0, 0)][:0]
    for seat in range(seat_starts[paper], seat_starts[paper + 1]):
        if seating.is_loose[seat]:
            back = find_pair(seating.starts, seating.reviewers, other, seating.reviewers[seats[seat]])
            if back != EMPTY and back not in seats[seat_starts[other] : seat_starts[other + 1]]:
                to_give.append((seats[seat], seat, back))
    to_take = [(0, 0)][:0]
    for seat in range(seat_starts[other], seat_starts[other + 1]):
        offer = offers[seating.reviewers[seats[seat]]]
        if seating.is_loose[seat] and offer != EMPTY:
            to_take.append((offer, seat))
    exchanges = [(0, 0, 0)][:0]
    while to_give and to_take:
        worst_pair, own_seat, back = max(to_give)
        best_pair, their_seat = min(to_take)
        if seating.units[best_pair] <= seating.units[worst_pair]:
            break
        to_give.remove((worst_pair, own_seat, back))
        to_take.remove((best_pair, their_seat))
        exchanges.append((own_seat, their_seat, back))
    return exchanges


@kernel
def _best_shuffle(seating: _Seating, offers: np.ndarray) -> tuple[float, np.ndarray]:
    """``offers`` has an entry for each reviewer, and starts as ``EMPTY``."""
    starts = seating.starts
    reviewers = seating.reviewers
    units = seating.units
    seat_starts = seating.seat_starts
    seats = seating.seats
    papers = len(starts) - 1
    seated = reviewers[seats]
    best = 1.0
    shuffled = seats
    for paper in range(papers):
        for pair in range(starts[paper], starts[paper + 1]):
            offers[reviewers[pair]] = pair
        now = 0
        least = np.iinfo(np.int64).max
        for seat in range(seat_starts[paper], seat_starts[paper + 1]):
            offers[seated[seat]] = EMPTY
            now += units[seats[seat]]
            least = min(least, units[seats[seat]])
        for other in range(papers):
            bound = now  # As if each of the other's better reviewers replaced the paper's worst.
            for seat in range(seat_starts[other], seat_starts[other + 1]):
                offer = offers[seated[seat]]
                if offer != EMPTY:
                    bound += max(0, units[offer] - least)
            if bound == now or bound < best * now * _ROUNDING:
                continue
            exchanges = _exchanges(seating, offers, paper, other)
            after = now
            for own_seat, their_seat, _ in exchanges:
                after += units[offers[seated[their_seat]]] - units[seats[own_seat]]
            if after == now:
                continue
            gain = after / now if now else np.inf
            if gain > best:
                best = gain
                shuffled = seats.copy()
                for own_seat, their_seat, back in exchanges:
                    shuffled[own_seat] = offers[seated[their_seat]]
                    shuffled[their_seat] = back
        if best == np.inf:
            break
        for pair in range(starts[paper], starts[paper + 1]):
            offers[reviewers[pair]] = EMPTY
    return best, shuffled


def best_shuffle(instance: Instance, seats: np.ndarray) -> tuple[float, np.ndarray]:
    """The largest gain of any paper, and the assignment after it."""
    graph = instance.graph
    seating = _Seating(
        graph.starts, graph.reviewers, instance.pair_units, instance.seat_starts, seats, instance.loose(seats)
    )
    return _best_shuffle(seating, np.full(instance.reviewers, EMPTY))
