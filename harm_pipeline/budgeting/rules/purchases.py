"""The definition of each sequential rule: what voters buy, and how the rest is spent. Its outcome and its count follow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.rules import sequential
from harm_pipeline.budgeting.rules.add1 import with_fine_steps, with_free_projects
from harm_pipeline.budgeting.search.profile import Profile, profile_of


class Purchases(NamedTuple):
    """The projects that voters pay for themselves."""

    rounds: np.ndarray
    completion: Profile | None
    """The profile by whose welfare the rest of the money is spent greedily, or ``None`` if that money is left."""
    every_share_tried: bool = True

    def funded(self) -> np.ndarray:
        """The mask of the rule's outcome."""
        bought = self.rounds > 0
        return bought if self.completion is None else sequential.complete_greedily(self.completion, bought)


def _greedy_u(profile: Profile) -> Purchases:
    """Take projects by falling sum of values, and skip what does not fit (as in Ebadian, Freeman and Shah, 2024)."""
    return Purchases(np.zeros(len(profile.values.costs), dtype=np.int64), profile)


def _mes(profile: Profile) -> Purchases:
    """The Method of Equal Shares (Peters, Pierczyński and Skowron, 2021), completed by ``greedy_u``."""
    return Purchases(sequential.equal_shares_rounds(profile), profile)


def _phragmen(profile: Profile) -> Purchases:
    """Sequential Phragmén on approvals (Brill, Freeman, Janson and Lackner, 2023), completed by ``greedy_u``."""
    return Purchases(sequential.phragmen_rounds(profile_of(profile.election, "approval", None)), profile)


def _mes_add1(profile: Profile, start: int | None = None) -> Purchases:
    """Equal Shares, with the shares raised for as long as the outcome fits (Add1, of Faliszewski et al., 2023)."""
    raised = sequential.add1(with_fine_steps(profile), until_full=False, start=start)
    return Purchases(with_free_projects(profile, raised.rounds), None, raised.every_share_tried)


def _mes_add1u(profile: Profile, start: int | None = None) -> Purchases:
    """Equal Shares with raised shares, and then the rest by votes (Add1U, of Faliszewski et al., 2023)."""
    raised = sequential.add1(with_fine_steps(profile), until_full=True, start=start)
    return Purchases(raised.rounds, profile_of(profile.election, "approval", None), raised.every_share_tried)


SEQUENTIAL: dict[str, Callable[..., Purchases]] = {
    "greedy_u": _greedy_u,
    "mes": _mes,
    "phragmen": _phragmen,
    "mes_add1": _mes_add1,
    "mes_add1u": _mes_add1u,
}
