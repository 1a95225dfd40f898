"""Going through all exhaustive outcomes of a small election, for one that no alternative harms much.

Funding more never lowers a voter's utility, so whatever ratio is asked for, an exhaustive outcome has the least.
"""

from collections.abc import Iterator

import numpy as np

from harm_pipeline.budgeting.search.judged import EQUAL_SIZED, proves
from harm_pipeline.budgeting.search.profile import Profile, Values, sums
from harm_pipeline.budgeting.search.welfare import Score, score_of, total_score
from harm_pipeline.computing.kernels import kernel

MAX_PROJECTS = 20
"""The most open projects for which all exhaustive outcomes are listed. There can be 184,756 of them."""


@kernel
def _welfares(values: Values, score: Score, masks: np.ndarray) -> np.ndarray:
    welfare = np.zeros(len(masks))
    for index in range(len(masks)):
        welfare[index] = total_score(values, score, masks[index])
    return welfare


def _exhaustive_sets(values: Values) -> np.ndarray:
    """Every exhaustive outcome, as outcomes × projects. Those with the dearest projects come first."""
    order = np.argsort(-values.costs, kind="stable")
    order = order[values.costs[order] <= values.budget]
    bit_of = {project: 1 << at for at, project in enumerate(order[::-1].tolist())}
    sets = np.zeros(1, dtype=np.int64)
    rooms = values.room[None]
    for project, bit in bit_of.items():
        has_room = (values.needs[project] <= rooms).all(axis=1)
        sets = np.append(sets, sets[has_room] | bit)
        rooms = np.vstack([rooms, rooms[has_room] - values.needs[project]])
    for project, bit in bit_of.items():
        can_be_added = ((sets & bit) == 0) & (values.needs[project] <= rooms).all(axis=1)
        sets = sets[~can_be_added]
        rooms = rooms[~can_be_added]
    sets = np.sort(sets)[::-1]
    masks = np.zeros((len(sets), len(values.costs)), dtype=bool)
    for project, bit in bit_of.items():
        masks[:, project] = (sets & bit) != 0
    return masks


def by_nash_welfare(profile: Profile) -> np.ndarray:
    """The exhaustive outcomes × projects, by falling Nash welfare."""
    masks = _exhaustive_sets(profile.values)
    welfare = _welfares(profile.values, score_of(profile, "nash"), masks)
    return np.asarray(masks[np.argsort(-welfare, kind="stable")])


@kernel
def _next_unrefuted(
    values: Values,
    epsilon: float,
    masks: np.ndarray,
    start: int,
    witnesses: np.ndarray,
    measure: int,
    least: int,
    bar: float,
    struck: int,
) -> int:
    """The next row of ``masks`` against which no witness proves a ratio of ``bar``. ``witnesses`` × ballots holds sums."""
    base = np.empty(len(values.counts))
    keep = np.empty(len(values.counts), np.int64)
    for index in range(start, len(masks)):
        now = sums(values, masks[index])
        for ballot in range(len(now)):
            base[ballot] = max(now[ballot], epsilon)
            keep[ballot] = now[ballot] if measure == EQUAL_SIZED or now[ballot] > epsilon else 0
        is_refuted = False
        for witness in witnesses[::-1]:
            is_refuted = proves(witness, keep, base, values.counts, measure, least, bar, 0, struck)
            if is_refuted:
                break
        if not is_refuted:
            return index
    return len(masks)


class Sieve:
    """Skips the outcomes that fall to a witness which has already refuted another, as most do."""

    def __init__(self, profile: Profile, measure: int, least: int, struck: int = 0) -> None:
        self.profile = profile
        self.struck = struck
        self.measure = measure
        self.least = least
        self.bar = np.inf
        """An outcome is skipped if a witness proves this ratio against it."""
        self._witnesses = np.zeros((0, len(profile.values.counts)), dtype=np.int64)

    def add(self, witness: np.ndarray) -> None:
        """Try an alternative's mask on all later outcomes."""
        self._witnesses = np.vstack([self._witnesses, sums(self.profile.values, witness)])

    def _next(self, masks: np.ndarray, start: int) -> int:
        profile = self.profile
        terms = self.measure, self.least, self.bar, self.struck
        return _next_unrefuted(profile.values, profile.epsilon, masks, start, self._witnesses, *terms)

    def refutes(self, mask: np.ndarray) -> bool:
        """Whether one of the witnesses so far refutes an outcome."""
        return self._next(mask[np.newaxis], 0) == 1

    def survivors(self, masks: np.ndarray) -> Iterator[np.ndarray]:
        """The rows of outcomes × projects that the witnesses so far do not refute."""
        index = -1
        while (index := self._next(masks, index + 1)) < len(masks):
            yield masks[index]
