"""Completing an assignment: with the highest total score, or with the highest least score."""

import numpy as np

from harm_pipeline.messages.errors import HarmError
from harm_pipeline.review.instance import NO_ASSIGNMENT, Instance
from harm_pipeline.review.search.bottleneck import fill_above, keep_above
from harm_pipeline.review.search.network import missing, network_of
from harm_pipeline.review.search.shortest_paths import fill_best, refill_best

_ANY_SCORE = 0.0
_FEWEST_REUSED_SEATS = 100
"""A smaller flow is found afresh as quickly."""
_FIRST_DROPPED = 4
"""So many of an earlier flow's lowest seats are filled anew, which mostly shows that the bar cannot rise above them."""
_MORE_DROPPED = 8
"""Else so many times more are."""


def extend(instance: Instance, seats: np.ndarray, extra: np.ndarray, bar: float = _ANY_SCORE) -> np.ndarray | None:
    """The best ``extra`` more reviewers for each paper among those who score at least ``bar``, or ``None``.

    Enough reviews are always left over for the least loads.
    """
    network = network_of(instance, seats, extra)
    return network.seats if network is not None and fill_best(network, bar) else None


def highest_bar(instance: Instance, seats: np.ndarray, extra: np.ndarray) -> float:
    """The highest bar at which ``extend`` succeeds, or -inf."""
    network = network_of(instance, seats, extra)
    return -np.inf if network is None else fill_above(network, np.inf)


class FairestExtension:
    """``extend`` at the highest bar, for a series of problems that differ little. Each starts from the last one's flow."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.last: np.ndarray | None = None
        self.prices = np.zeros(instance.reviewers)

    def _highest_bar(self, seats: np.ndarray, extra: np.ndarray, last: np.ndarray, wanted: np.ndarray) -> float:
        """If no flow reaches a bar, the search goes on down from there, and needs no seat above it given up."""
        scores = np.sort(self.instance.graph.scores[last[wanted]])
        dropped = _FIRST_DROPPED
        while dropped < len(scores):
            network = network_of(self.instance, seats, extra)
            assert network is not None
            keep_above(network, last, scores[dropped])
            if (bar := fill_above(network, scores[dropped])) < scores[dropped]:
                return bar
            dropped *= _MORE_DROPPED
        return highest_bar(self.instance, seats, extra)

    def extend(self, seats: np.ndarray, extra: np.ndarray) -> np.ndarray | None:
        """The seats with ``extra`` more reviewers for each paper, or ``None``. No paper wants seats that it did not before."""
        network = network_of(self.instance, seats, extra)
        if network is None:
            return None
        can_reuse = len(network.wanted) >= _FEWEST_REUSED_SEATS and not network.owed.any()
        if can_reuse and self.last is not None:
            bar = self._highest_bar(seats, extra, self.last, network.wanted)
        else:
            bar = highest_bar(self.instance, seats, extra)
        if bar == -np.inf:
            return None
        is_filled = refill_best(network, bar, self.last, self.prices) if can_reuse else fill_best(network, bar)
        if not is_filled:
            raise HarmError(f"A flow reaches the score {bar:g} in every seat, but the search for the best one failed.")
        self.last = network.seats
        return network.seats


def any_completion(instance: Instance, seats: np.ndarray) -> np.ndarray | None:
    """Some whole valid assignment that keeps the filled seats, or ``None``."""
    network = network_of(instance, seats, missing(instance, seats))
    return network.seats if network is not None and fill_above(network, _ANY_SCORE) == _ANY_SCORE else None


def _or_refuse(seats: np.ndarray | None) -> np.ndarray:
    if seats is None:
        raise HarmError(NO_ASSIGNMENT)
    return seats


def any_assignment(instance: Instance) -> np.ndarray:
    """Some valid assignment. An instance that has none is refused with the reason."""
    return _or_refuse(any_completion(instance, instance.forced_seats()))


def best_assignment(instance: Instance) -> np.ndarray:
    """The assignment with the highest total score. An instance that has none is refused with the reason."""
    forced = instance.forced_seats()
    return _or_refuse(extend(instance, forced, missing(instance, forced)))
