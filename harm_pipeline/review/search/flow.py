"""Completing an assignment: with the highest total score, or with the highest least score."""

import numpy as np

from harm_pipeline.errors import HarmError
from harm_pipeline.review.instance import NO_ASSIGNMENT, Instance
from harm_pipeline.review.search.bottleneck import fill_above
from harm_pipeline.review.search.network import missing, network_of
from harm_pipeline.review.search.shortest_paths import fill_best

_ANY_SCORE = 0.0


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


def any_completion(instance: Instance, seats: np.ndarray) -> np.ndarray | None:
    """Some whole valid assignment that keeps the filled seats, or ``None``."""
    network = network_of(instance, seats, missing(instance, seats))
    return network.seats if network is not None and fill_above(network, _ANY_SCORE) == _ANY_SCORE else None


def _or_refuse(instance: Instance, seats: np.ndarray | None) -> np.ndarray:
    if seats is not None:
        return seats
    need = instance.demands.sum()
    least = instance.min_load.sum()
    most = instance.max_load.sum()
    if not least <= need <= most:
        raise HarmError(f"The papers need {need:,} reviews, but the loads allow {least:,} to {most:,}.")
    raise HarmError(NO_ASSIGNMENT)


def any_assignment(instance: Instance) -> np.ndarray:
    """Some valid assignment. An instance that has none is refused with the reason."""
    return _or_refuse(instance, any_completion(instance, instance.forced_seats()))


def best_assignment(instance: Instance) -> np.ndarray:
    """The assignment with the highest total score. An instance that has none is refused with the reason."""
    forced = instance.forced_seats()
    return _or_refuse(instance, extend(instance, forced, missing(instance, forced)))
