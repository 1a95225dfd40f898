"""The witness with the fewest moves."""

import math
from fractions import Fraction

import numpy as np

from harm_pipeline.allocation.listing import END, Listing, agents_of, as_bundles, utilities
from harm_pipeline.allocation.market import ANY_SIZE, FREE
from harm_pipeline.fairness.proof import factor
from harm_pipeline.solver import Expression, Program, total, weighted_sum

FEW_PAIRS = 60
"""Up to this many pairs of agent and item, any moves are tried. In larger markets, only those of the witness."""
_WORK_LIMIT = 200_000
"""Fewer moves only make a witness easier to read, so they get little work."""
_ROW_SIZE = 1_000
"""Rows are scaled to this, so that the solver's absolute tolerance means the same for every agent."""


def _gain(listing: Listing, held: np.ndarray, bundles: np.ndarray) -> Fraction | float:
    """The largest gain that some bundles prove, or 0 if they hurt two agents."""
    before = utilities(listing, held)
    after = utilities(listing, bundles)
    if (after < before).sum() > 1:
        return 0
    gainers = np.flatnonzero(after > before)
    return max((factor(int(before[agent]), int(after[agent])) for agent in gainers), default=1)


def _target(now: int, gain: Fraction | float) -> float:
    """The utility with which an agent would have that gain."""
    if now == 0:
        return 1
    return math.inf if gain == math.inf else math.ceil(gain * now)


def _places(keys: np.ndarray) -> dict[int, np.ndarray]:
    """Where each key stands, by rising key."""
    return {key: np.flatnonzero(keys == key) for key in np.unique(keys).tolist()}


class _Moves:
    """A program over the ``free`` pairs, each of which its agent holds or not. The ``fixed`` ones stay."""

    def __init__(self, listing: Listing, fixed: np.ndarray, free: np.ndarray) -> None:
        self.values = listing.values[free]
        self.program = Program()
        bundles = as_bundles(listing, fixed)
        self.holds = np.array(self.program.binaries(len(free)), dtype=object)
        self.places = _places(agents_of(listing, free))
        self.assured = utilities(listing, bundles)
        others = np.bincount(listing.items[fixed], minlength=len(listing.most))
        for item, places in _places(listing.items[free]).items():
            self.program.require(
                total(self.holds[places]), listing.least[item] - others[item], listing.most[item] - others[item]
            )
        for agent, places in self.places.items():
            if listing.sizes[agent] != ANY_SIZE:
                missing = listing.sizes[agent] - (bundles[agent] != END).sum()
                self.program.require(total(self.holds[places]), missing, missing)

    def _needs(self, agent: int, utility: float, wanted: Expression) -> None:
        """Where ``wanted`` is 1, the agent gets this utility. No item counts for more than all that she lacks."""
        if (lacking := utility - int(self.assured[agent])) > 0:
            shares = np.minimum(self.values[self.places[agent]], lacking) / lacking * _ROW_SIZE
            self.program.require(weighted_sum(shares, self.holds[self.places[agent]]) - _ROW_SIZE * wanted, low=0)

    def prove(self, now: list[int], gain: Fraction | float) -> None:
        """One agent has that gain, and all but one keep their utility."""
        targets = {agent: _target(now[agent], gain) for agent in self.places}
        able = [
            agent
            for agent, own in self.places.items()
            if targets[agent] <= int(self.assured[agent] + self.values[own].sum())
        ]
        keeps = self.program.binaries(len(targets))
        gains = self.program.binaries(len(able))
        self.program.require(total(keeps), len(targets) - 1, len(targets))
        self.program.require(total(gains), 1, 1)
        for agent, wanted in zip(targets, keeps, strict=True):
            self._needs(agent, now[agent], wanted)
        for agent, wanted in zip(able, gains, strict=True):
            self._needs(agent, targets[agent], wanted)


def fewest_moves(listing: Listing, held: np.ndarray, witness: np.ndarray) -> np.ndarray:
    """Bundles that prove as much as the witness. The solver only proposes them, and they are checked in integers."""
    before = held[held != END]
    after = witness[witness != END]
    gain = _gain(listing, held, witness)
    moves = len(np.setdiff1d(after, before))
    if gain <= 1:
        return held
    if moves <= 1:
        return witness
    is_small = len(held) * len(listing.most) <= FEW_PAIRS
    free = np.flatnonzero(listing.states == FREE) if is_small else np.setxor1d(before, after)
    free = free[np.lexsort((listing.items[free], agents_of(listing, free)))]
    fixed = np.setdiff1d(before, free)
    is_new = ~np.isin(free, before)
    model = _Moves(listing, fixed, free)
    model.prove(utilities(listing, held).tolist(), gain)
    solution = model.program.maximise(-total(model.holds[is_new]), _WORK_LIMIT)
    if not solution.found:
        return witness
    taken = solution.chosen(model.holds)
    bundles = as_bundles(listing, np.append(fixed, free[taken]))
    is_better = (taken & is_new).sum() < moves and _gain(listing, held, bundles) >= gain
    return bundles if is_better else witness
