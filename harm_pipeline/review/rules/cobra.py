"""Core-Based Reviewer Assignment (Aziz, Micha and Shah, NeurIPS 2023).

Written from an outline and tested for validity and the core. It was not checked against the authors' text or code.
"""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from harm_pipeline.messages.errors import HarmError
from harm_pipeline.review.instance import Instance, Outcome, reviewers_of


def _trade(held: np.ndarray, wants: dict[int, list[int]], reviews: int, completed: list[int]) -> bool:
    """Assign along one cycle of authors who each want the next as a reviewer. Returns whether there was one."""
    try:
        TopologicalSorter(wants).prepare()
    except CycleError as error:
        for reviewer, author in pairwise(error.args[1]):
            held[author, reviewer] = True
            if held[author].sum() == reviews:
                completed.append(author)
        return True
    return False


def cobra(instance: Instance, _work_limit: int) -> Outcome:
    """Core-Based Reviewer Assignment (Aziz, Micha and Shah, 2023).

    It runs top trading cycles, and then the few authors left incomplete swap in with the last who were completed.
    """
    if not instance.authors_review:
        raise HarmError("The rule cobra needs the paper's model, in which the authors are the reviewers.")
    held = np.zeros(instance.scores.shape, dtype=bool)
    reviews = int(instance.demands[0])
    completed: list[int] = []

    def wishes(only_best: bool) -> dict[int, list[int]]:
        # Cycles keep each author's reviews given and received equal, so those with room are those still incomplete.
        incomplete = held.sum(axis=1) < reviews
        available = incomplete & ~held & ~instance.conflicts
        ranked = np.argsort(-np.where(available, instance.scores, -1), axis=1, kind="stable")
        lengths = np.minimum(available.sum(axis=1), 1 if only_best else instance.papers)
        return {author: ranked[author, : lengths[author]].tolist() for author in np.flatnonzero(incomplete).tolist()}

    while _trade(held, wishes(only_best=True), reviews, completed):
        pass
    left = list(wishes(only_best=True))
    circle = left + completed[::-1][: reviews - len(left) + 1]
    while _trade(held, wishes(only_best=False), reviews, completed):
        pass
    for author in reversed(list(TopologicalSorter(wishes(only_best=False)).static_order())):
        while held[author].sum() < reviews:
            paper, reviewer = next(
                (paper, reviewer)
                for paper in circle
                if paper != author and held[paper].sum() == reviews and not held[paper, author]
                for reviewer in np.flatnonzero(held[paper] & ~held[author])
            )
            held[paper, reviewer] = False
            held[author, reviewer] = True
            held[paper, author] = True
    return Outcome(reviewers_of(held))
