"""Gains at nobody's cost: a Pareto improvement that serves many agents."""

from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.demands import MET, REFUTED, decide
from harm_pipeline.allocation.harm import OPERATIONS_PER_STEP, most_possible
from harm_pipeline.allocation.listing import Listing, utilities
from harm_pipeline.allocation.pricing import first_prices
from harm_pipeline.allocation.scratch import scratch_for

_PART_OF_THE_WORK = 20
"""It gets a twentieth of the work limit, since no grade rests on it."""
_NODES = 50
"""For each agent. Nearly all questions of a small estate are settled within so many."""


class Improvement(NamedTuple):
    """Bundles by which nobody loses, and whether it is proved that no others serve more agents."""

    bundles: np.ndarray
    is_exact: bool


def pareto_improvement(listing: Listing, held: np.ndarray, work_limit: int) -> Improvement:
    """Ask for one agent after another whether she can gain too, beside those who already do. The worst off come first."""
    now = utilities(listing, held)
    tops = np.array([most_possible(listing, agent) for agent in range(len(now))])
    able = np.flatnonzero(now < tops)
    prices = first_prices(listing, now)
    scratch = scratch_for(listing, work_limit * OPERATIONS_PER_STEP // _PART_OF_THE_WORK)
    best = held
    is_exact = True
    for agent in able[np.argsort(now[able] / tops[able], kind="stable")]:
        gains = utilities(listing, best) > now
        if gains[agent]:
            continue
        if scratch.work.spent > scratch.work.limit:
            return Improvement(best, is_exact=False)
        demands = now + gains
        demands[agent] += 1
        bundles = best.copy()
        verdict = decide(listing, demands, prices, bundles, _NODES, scratch)
        if verdict == MET:
            best = bundles
        else:
            # Only a refusal for her alone rules her out of every improvement.
            is_exact &= verdict == REFUTED and not gains.any()
    return Improvement(best, is_exact)
