"""Lowering an assignment's harm with few changes.

No paper can gain more than its best reviewers would give it. So if every paper has a share s of that, the ratio is at most
1 / 2s. The repair raises the least share, by one new pair or by a trade of two, until its changes are used up.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.listing import pairs_of
from harm_pipeline.review.conferences.open_instance import relaxed, until_completed
from harm_pipeline.review.instance import Assignment, Instance
from harm_pipeline.review.seats import Panels, best_seats, totals

HARMLESS_SHARE = 0.5
"""A paper that has this share of its best reviewers' score cannot be harmed."""
_REVIEWERS_TRIED = 25
"""The number of its best reviewers that a paper tries to take over from other papers."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Repair:
    """An assignment within all loads and conflicts, and what it changes."""

    reviewers: Panels
    changes: int
    """The pairs of paper and reviewer that are new."""
    ratio_at_most: float
    """A proved bound on its individual harm ratio."""
    score_share: float
    """Its total score divided by that of the assignment that was repaired."""


class _Move(NamedTuple):
    """New pairs for some seats. The fields are ordered so that the better move compares as greater."""

    least_share: float
    fewer_changes: int
    score_gain: float
    pairs: tuple[tuple[int, int], ...]


class _GreedyRepair:
    def __init__(self, instance: Instance, given: np.ndarray) -> None:
        self.instance = instance
        self.graph = graph = instance.graph
        self.paper_of = instance.seat_papers
        self.given = set(given.tolist())
        self.seats = given.copy()
        self.is_loose = instance.loose(given)
        self.loads = np.bincount(graph.reviewers[given], minlength=instance.reviewers)
        self.sums = totals(graph, graph.scores, given)
        self.tops = totals(graph, graph.scores, best_seats(graph))
        self.changes = 0

    def shares(self) -> np.ndarray:
        return np.asarray(np.divide(self.sums, self.tops, out=np.ones(len(self.sums)), where=self.tops > 0))

    def _free_pairs(self, paper: int) -> np.ndarray:
        """The pairs that a paper does not have, the best first."""
        own = pairs_of(self.graph, paper)
        seats = self.seats[self.instance.seat_starts[paper] : self.instance.seat_starts[paper + 1]]
        return np.delete(np.arange(own.start, own.stop), seats - own.start)

    def _best_spare(self, pairs: np.ndarray) -> list[int]:
        reviewers = self.graph.reviewers[pairs]
        return list(pairs[self.loads[reviewers] < self.instance.max_load[reviewers]][:1].tolist())

    def _move(self, *pairs: tuple[int, int]) -> _Move:
        scores = self.graph.scores
        gains = [scores[pair] - scores[self.seats[seat]] for seat, pair in pairs]
        by_paper = zip((self.paper_of[seat] for seat, _ in pairs), gains, strict=True)
        shares = [(self.sums[paper] + gain) / self.tops[paper] for paper, gain in by_paper if self.tops[paper]]
        added = sum((pair not in self.given) - (int(self.seats[seat]) not in self.given) for seat, pair in pairs)
        return _Move(min(HARMLESS_SHARE, *shares), -added, sum(gains), pairs)

    def _moves(self, paper: int) -> Iterator[_Move]:
        reviewers = self.graph.reviewers
        seated = reviewers[self.seats]
        own = [at for at in range(*self.instance.seat_starts[paper : paper + 2]) if self.is_loose[at]]
        may_leave = [seat for seat in own if self.loads[seated[seat]] > self.instance.min_load[seated[seat]]]
        wanted = self._free_pairs(paper)
        for pair in self._best_spare(wanted):
            yield from (self._move((seat, pair)) for seat in may_leave)
        for pair in wanted[:_REVIEWERS_TRIED].tolist():
            for taken in np.flatnonzero((seated == reviewers[pair]) & self.is_loose).tolist():
                theirs = self._free_pairs(self.paper_of[taken])
                offered = reviewers[theirs]
                spare = self._best_spare(theirs)
                for seat in own:
                    for instead in theirs[offered == seated[seat]].tolist() + spare * (seat in may_leave):
                        yield self._move((seat, pair), (taken, instead))

    def _make(self, move: _Move) -> None:
        for seat, pair in move.pairs:
            self.loads[self.graph.reviewers[self.seats[seat]]] -= 1
            self.loads[self.graph.reviewers[pair]] += 1
            self.seats[seat] = pair
        self.sums = totals(self.graph, self.graph.scores, self.seats)
        self.changes -= move.fewer_changes

    def run(self, max_changes: int) -> None:
        """Repeatedly improve the worst-off paper that can be improved, until the changes are used up."""
        is_stuck = np.zeros(len(self.sums), dtype=bool)
        while self.changes < max_changes:
            shares = np.where(is_stuck, np.inf, self.shares())
            paper = int(shares.argmin())
            if shares[paper] >= HARMLESS_SHARE:
                return
            affordable = (move for move in self._moves(paper) if self.changes - move.fewer_changes <= max_changes)
            best = max(affordable, default=None)
            if best and best.least_share > shares[paper] + _ROUNDING:
                self._make(best)
            else:
                is_stuck[paper] = True


@until_completed
def repair(instance: Instance, reviewers: Assignment, max_changes: int) -> Repair:
    """An assignment with few new pairs in which the worst-off papers fare better. It is not proved optimal.

    Args:
        instance: The scores, with the loads and the conflicts.
        reviewers: For each paper, the indices of its reviewers.
        max_changes: The most pairs of paper and reviewer that may be new.

    Returns:
        The assignment, with a proved bound on its ratio. ``individual_harm`` gives the ratio itself.

    >>> found = repair(Instance([[9, 1], [3, 2]], reviews=1, max_load=1), [[1], [0]], max_changes=2)
    >>> found.reviewers, found.changes, round(found.ratio_at_most, 2)
    (((0,), (1,)), 2, 0.75)
    """
    searched = relaxed(instance, reviewers)
    given = searched.seats(reviewers)
    repairing = _GreedyRepair(searched, given)
    before = repairing.sums.sum()
    repairing.run(max_changes)
    panels = searched.panels(repairing.seats)
    seats = searched.seats(panels)
    changes = len(np.setdiff1d(seats, given))
    if changes > max_changes:  # Replacing the placeholders took further swaps.
        return repair(instance, reviewers, max(0, 2 * max_changes - changes))
    least = float(repairing.shares().min())
    bound = (1 + _ROUNDING) / (2 * least) if least else np.inf
    after = totals(searched.graph, searched.graph.scores, seats).sum()
    return Repair(panels, changes, bound, float(after / before) if before else 1.0)
