"""A nearly proportionally fair outcome, by simplicial decomposition (a fully corrective Frank-Wolfe method)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, nnls

from harm_pipeline.public.convex.setting import Setting

_MAX_ROUNDS = 5_000
"""The result says how nearly fair it is, so the search may stop."""
_PATIENCE = 100
"""After so many rounds without a smaller gap, only rounding is left."""
_NEWTON_STEPS = 2
"""For each new vertex. The mix need not be optimal before the next one comes."""
_ROUNDING = 1e-14
"""Of the proved bound, which is a sum of floats near 1."""
_TINY = 1e-300
"""Stands for 0 in a divisor."""


@dataclass(frozen=True)
class FairOutcome:
    """An outcome in which no alternative gives a weighted mean gain above ``1 + epsilon``."""

    point: np.ndarray
    utilities: np.ndarray
    epsilon: float
    ghr_guarantee: float
    """Its group harm ratio is at most this: 1 + nε, where n is the total weight over the least."""


def _newton_step(vertices: np.ndarray, mix: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Improve a mix of utility vectors. The quadratic model of the log welfare is a least-squares problem."""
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


def _proved_bound(setting: Setting, objective: np.ndarray, prices: np.ndarray) -> float:
    """Weak duality: a bound on the objective that holds for any prices, and so whatever the solver's tolerance."""
    limits = np.where(prices > 0, setting.high, setting.low)
    prices = np.where(np.isfinite(limits), prices, 0)
    reduced = objective - prices @ setting.constraints
    return float(prices @ np.where(prices, limits, 0) + np.maximum(0, reduced) @ setting.upper)


def proportionally_fair(setting: Setting, epsilon: float = 1e-7) -> FairOutcome:
    """Maximise the weighted Nash welfare until the outcome is (1 + ``epsilon``)-PF, or rounding stops all progress.

    The linear program that finds the alternative with the largest mean gain both proves ε and supplies the next
    vertex to mix in.

    Args:
        setting: The outcomes that are allowed, and their utilities.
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
        program.set_objective(objective)
        vertex = program.solve()
        assert vertex is not None  # There are favourites, so there are outcomes.
        gap = max(0.0, _proved_bound(setting, objective, program.prices()) - 1) + _ROUNDING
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
