"""The exhaustive outcome with the smallest group harm ratio, for small elections."""

import numpy as np

from harm_pipeline.budgeting.profile import Profile, Values, fits, fitting, room_left, sums
from harm_pipeline.budgeting.search.branching import branching_order, search
from harm_pipeline.budgeting.search.judged import flat_curve, judged_outcome, proves
from harm_pipeline.budgeting.search.welfare import Score, score_of, total_score
from harm_pipeline.fairness import least_group
from harm_pipeline.kernels import kernel

MAX_PROJECTS = 20
"""The most open projects for which all exhaustive outcomes are listed."""


@kernel
def _mask(bits: int, order: np.ndarray, projects: int) -> np.ndarray:
    mask = np.zeros(projects, dtype=np.bool_)
    for at in range(len(order)):
        mask[order[at]] = bits >> at & 1
    return mask


@kernel
def _exhaustive_sets(values: Values, score: Score) -> tuple[np.ndarray, np.ndarray]:
    """Every exhaustive outcome and its Nash welfare."""
    order = np.argsort(-values.costs, kind="mergesort")
    order = order[values.costs[order] <= values.budget]
    costs = values.costs[order]
    rest = np.append(np.cumsum(costs[::-1])[::-1], 0)
    found, stack = [], [(0, 0, values.budget + 1)]
    while stack:
        at, chosen, cheapest_skipped = stack.pop()
        funded = _mask(chosen, order, len(values.costs))
        room = room_left(values, funded)
        # A skipped project under no cap must end up too dear, or the set is not exhaustive.
        if room[0] - rest[at] >= cheapest_skipped:
            continue
        if at == len(costs):
            if not (fitting(values.needs, room) & ~funded).any():
                found.append(chosen)
            continue
        capped = values.needs[order[at], 1:].sum() > 0
        stack.append((at + 1, chosen, cheapest_skipped if capped else costs[at]))
        if fits(values.needs, room, order[at]):
            stack.append((at + 1, chosen | 1 << at, cheapest_skipped))
    masks, welfare = np.zeros((len(found), len(values.costs)), dtype=np.bool_), np.zeros(len(found))
    for index, chosen in enumerate(found):
        masks[index] = _mask(chosen, order, len(values.costs))
        welfare[index] = total_score(values, score, masks[index])
    return masks, welfare


@kernel
def _next_unrefuted(
    values: Values, epsilon: float, masks: np.ndarray, start: int, rivals: np.ndarray, least: int, bar: float
) -> int:
    """The next outcome against which none of the rivals, given as utilities, proves a ratio of ``bar``."""
    for index in range(start, len(masks)):
        base, refuted = np.maximum(sums(values, masks[index]), epsilon), False
        for rival in rivals[::-1]:
            # A plain 0 is a type of its own to numba, which would compile the kernel once more.
            refuted = proves(rival, base, base, values.counts, least, bar, np.int64(0))  # type: ignore[arg-type]
            if refuted:
                break
        if not refuted:
            return index
    return len(masks)


def least_harm(profile: Profile, min_group_pct: int, work_limit: int) -> tuple[np.ndarray, bool]:
    """The outcome, ties by Nash welfare, and whether that is proved.

    Outcomes are tried by falling Nash welfare. Most fall to a witness that already refuted another.
    """
    values, least = profile.values, least_group(profile.voters, min_group_pct)
    masks, welfare = _exhaustive_sets(values, score_of(profile, "nash"))
    masks = masks[np.argsort(-welfare, kind="stable")]
    best, lowest, index, proved = masks[0], np.inf, 0, True
    rivals = np.zeros((0, len(values.counts)))
    while profile.voters and index < len(masks):
        funded = masks[index]
        curve = flat_curve(funded)
        order = branching_order(profile)
        proved &= search(judged_outcome(profile, funded), order, curve, least, profile.voters, False, work_limit)
        if curve.best[min_group_pct] < lowest * (1 - 1e-12):
            best, lowest = funded, curve.best[min_group_pct]
        if lowest == 1 or not proved:
            break
        rivals = np.vstack([rivals, np.maximum(sums(values, curve.funded[min_group_pct]), profile.epsilon)])
        index = _next_unrefuted(values, profile.epsilon, masks, index + 1, rivals, least, lowest * (1 - 1e-12))
    return best, proved
