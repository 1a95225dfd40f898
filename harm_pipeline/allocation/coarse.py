"""The harm ratio where an agent's values span more digits than the search's integers hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harm_pipeline.fairness import Ratio
from harm_pipeline.fairness.exact import exact_sums, rounding_errors
from harm_pipeline.fairness.proof import factor, individual_claim

_PRECISION = 1e-9


def is_coarse(values: np.ndarray, units: np.ndarray, held: np.ndarray) -> bool:
    """Whether rounding the values to ``units`` has touched the first nine digits of what an agent has."""
    now = (units * held).sum(axis=1)
    return bool(((rounding_errors(values, units).sum(axis=1) > _PRECISION * now) & (now > 0)).any())


def loose_ratio(values: np.ndarray, held: np.ndarray, alternatives: Sequence[tuple[Any, np.ndarray]]) -> Ratio:
    """The best that some alternatives prove in fractions, with the bound that nobody can get more than everything.

    Each alternative is an outcome with its bundles, and at least one of them hurts at most one agent.
    """
    before = exact_sums(values, held)
    reached = ((exact_sums(values, bundles), outcome) for outcome, bundles in alternatives)
    claims = [individual_claim(before, after, outcome) for after, outcome in reached if (after < before).sum() <= 1]
    most = max(map(factor, before, exact_sums(values, values > 0)))
    return max(claims, key=lambda claim: claim.value).bounded_by(float(most) / 2)
