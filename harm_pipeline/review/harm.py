"""The individual harm ratio and the shuffle envy ratio of an assignment."""

import numpy as np

from harm_pipeline.allocation.coarse import is_coarse, loose_ratio
from harm_pipeline.allocation.harm import HarmSearch
from harm_pipeline.allocation.trimming import fewest_moves
from harm_pipeline.fairness import DEFAULT_WORK_LIMIT, Ratio
from harm_pipeline.fairness.proof import individual_claim
from harm_pipeline.review.instance import Assignment, Instance, reviewers_of


def best_shuffle(instance: Instance, held: np.ndarray) -> tuple[float, np.ndarray]:
    """The largest gain from dealing two papers' reviewers again, and the assignment after it.

    Reviewers whom both papers have, or whom the other may not have, stay. Of the rest, the paper takes the best.
    """
    width = max(1, int(instance.demands.max()))
    panels = np.argsort(~held, axis=1, kind="stable")[:, :width]
    loose = np.take_along_axis(held & ~instance.forced, panels, axis=1)
    barred = held | instance.conflicts
    best, shuffled = 1.0, held
    for paper, units in enumerate(instance.units):
        now = int(units[held[paper]].sum())
        mine, theirs = loose[paper] & ~barred[:, panels[paper]], loose & ~barred[paper][panels]
        pool = np.hstack([np.broadcast_to(panels[paper], panels.shape), panels])
        worth = np.where(np.hstack([mine, theirs]), units[pool], -1)
        order = np.argsort(-worth, axis=1, kind="stable")
        takes = np.arange(2 * width) < mine.sum(axis=1, keepdims=True)
        extra = (np.take_along_axis(worth, order, axis=1) * takes).sum(axis=1) - (worth[:, :width] * mine).sum(axis=1)
        other = int(extra.argmax())
        gain = (now + int(extra[other])) / now if now else np.inf if extra[other] else 1.0
        if gain > best:
            best, shuffled, dealt = gain, held.copy(), pool[other][worth[other] >= 0]
            shuffled[paper, dealt] = np.isin(dealt, pool[other, order[other][takes[other]]])
            shuffled[other, dealt] = ~shuffled[paper, dealt]
    return best, shuffled


def shuffle_envy_ratio(instance: Instance, reviewers: Assignment) -> float:
    """Half the largest factor by which a paper gains when only its and one other paper's reviewers are dealt again.

    >>> shuffle_envy_ratio(Instance([[4, 1], [1, 1]], reviews=1, max_load=1), [[1], [0]])
    2.0
    """
    return best_shuffle(instance, instance.bundles(reviewers))[0] / 2


def individual_harm(instance: Instance, reviewers: Assignment, *, work_limit: int = DEFAULT_WORK_LIMIT) -> Ratio:
    """The individual harm ratio (Ebadian, Freeman and Shah, 2024) over all valid assignments.

    >>> ratio = individual_harm(Instance([[0, 1, 0.2], [1, 0, 1], [1, 0.3, 0]], reviews=1), [[2], [0], [1]])
    >>> ratio.value, ratio.exact, ratio.witness.outcome
    (2.5, True, ((1,), (2,), (0,)))
    """
    held = instance.bundles(reviewers)
    shuffled = best_shuffle(instance, held)[1]
    search = HarmSearch(instance.market(), held, shuffled, work_limit)
    upper = search.run()
    if is_coarse(usable := instance.scores * ~instance.conflicts, instance.units, held):
        return loose_ratio(usable, held, [(reviewers_of(bundles), bundles) for bundles in (search.witness, shuffled)])
    after = reviewers_of(fewest_moves(search.market, held, search.witness))
    return individual_claim(instance.utilities(reviewers), instance.utilities(after), after).bounded_by(upper / 2)
