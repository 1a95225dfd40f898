"""An approximately proportionally fair outcome, by simplicial decomposition (a fully corrective Frank-Wolfe method)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, nnls

from harm_pipeline.public.convex.setting import Setting, best_point

_MAX_ROUNDS = 5_000
"""Iteration limit. Stopping early is safe, because the result reports the ε that was proved."""
_PATIENCE = 100
"""Number of iterations without a smaller duality gap after which the remaining gap is attributed to rounding."""
_NEWTON_STEPS = 2
"""Newton steps for each new vertex. The convex combination need not be optimal before the next vertex is added."""
_ROUNDING = 1e-14
"""Allowance for rounding in the proved bound, which is a sum of floats near 1."""
_TINY = 1e-300
"""Replaces 0 in a denominator."""


@dataclass(frozen=True)
class FairOutcome:
    """An outcome in which no alternative gives a weighted mean gain above ``1 + epsilon``."""

    point: np.ndarray
    utilities: np.ndarray
    epsilon: float
    ghr_guarantee: float
    """An upper bound on its group harm ratio: 1 + nε, where n is the total weight divided by the smallest weight."""


def _newton_step(vertices: np.ndarray, mix: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Improve a convex combination of utility vectors by one Newton step with a line search.

    Maximising the quadratic model of the log welfare is a non-negative least-squares problem.
    """
    now = mix @ vertices
    model = np.vstack([np.sqrt(shares)[:, None] * (vertices.T / now[:, None] - 2), np.ones(len(mix))])
    aim = nnls(model, np.eye(len(model))[-1], maxiter=100 * len(mix))[0]
    aim /= aim.sum()
    change = aim @ vertices - now

    def slope(step: float) -> float:
        return float(shares @ (change / np.maximum(now + step * change, _TINY)))

    if slope(1) >= 0:
        step = 1.0
    elif slope(0) > 0:
        step = brentq(slope, 0, 1)
    else:
        step = 0.0
    return np.asarray(mix + step * (aim - mix))


def _dual_bound(setting: Setting, objective: np.ndarray, prices: np.ndarray) -> float:
    """An upper bound on the objective by weak duality. It holds for any prices, so the solver's tolerance cannot affect
    it.
    """
    limits = np.where(prices > 0, setting.high, setting.low)
    prices = np.where(np.isfinite(limits), prices, 0)
    reduced = objective - prices @ setting.constraints
    return float(prices @ np.where(prices, limits, 0) + np.maximum(0, reduced) @ setting.upper)


def proportionally_fair(setting: Setting, epsilon: float = 1e-7) -> FairOutcome:
    """Maximise the weighted Nash welfare until the outcome is (1 + ``epsilon``)-PF, or rounding stops all progress.

    In each iteration, a linear program finds the alternative with the largest mean gain. Its dual proves ε, and its
    solution is the next vertex of the convex combination.

    Args:
        setting: The feasible outcomes and their utilities.
        epsilon: How far the largest mean gain may stay above 1.

    Returns:
        The point, its utilities, and the ε that is proved for it.

    >>> from harm_pipeline.public.convex import lottery
    >>> proportionally_fair(lottery([[1, 0], [1, 0], [0, 1]])).point.round(4).tolist()
    [0.6667, 0.3333]
    """
    points = setting.favourites
    utilities = setting.utilities[setting.counted]
    weights = setting.weights[setting.counted]
    if not len(weights):
        return FairOutcome(points[0].reshape(setting.shape), np.zeros(setting.agents), epsilon=0.0, ghr_guarantee=1.0)
    points = np.unique(points, axis=0)
    shares = weights / weights.sum()
    mix = np.full(len(points), 1 / len(points))
    program = setting.program()
    best = mix @ points
    least = np.inf
    stalled = 0
    for _ in range(_MAX_ROUNDS):
        point = mix @ points
        objective = (shares / (utilities @ point)) @ utilities
        vertex = best_point(program, objective)
        gap = max(0.0, _dual_bound(setting, objective, program.prices()) - 1) + _ROUNDING
        stalled += 1
        if gap < least:
            best = point
            least = gap
            stalled = 0
        if least <= epsilon or stalled > _PATIENCE:
            break
        points = np.vstack([points[mix > 0], np.clip(vertex, 0, setting.upper)])
        mix = np.append(mix[mix > 0], 0)
        for _ in range(_NEWTON_STEPS):
            mix = _newton_step(points @ utilities.T, mix, shares)
    return FairOutcome(
        best.reshape(setting.shape), setting.utilities @ best, least, 1 + least * weights.sum() / weights.min()
    )
