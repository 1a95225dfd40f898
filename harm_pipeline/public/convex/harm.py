"""Harm ratios in a convex setting, by one linear program for each choice of who gains and who may lose.

A witness is a point in exact fractions. An upper bound is the programs' optimum, to the solver's tolerance of 1e-9.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product

import numpy as np
from scipy import sparse

from harm_pipeline.errors import HarmError
from harm_pipeline.fairness import Ratio, Witness, least_group
from harm_pipeline.fairness.exact import fraction_of
from harm_pipeline.fairness.proof import group_claim, individual_claim
from harm_pipeline.public.convex.setting import Setting, apply, exact_rows
from harm_pipeline.public.convex.vertex import Row, solve_exactly
from harm_pipeline.solver import LinearProgram

MAX_GROUP_AGENTS = 8
_MEETS = 1e-8
_MARGINS = (0, 1e-9, 1e-7, 1e-5)
Split = tuple[list[int], list[int]]
"""Who gains, and who may lose."""


class _Gains:
    """Maximises the least factor t by which a group gains, while all but the losers keep their utility.

    After the setting's own rows come one row per agent for keeping and one for gaining, switched on as needed.
    """

    def __init__(self, setting: Setting, outcome: object) -> None:
        self.setting, self.point = setting, setting.point(outcome)
        self.utilities = exact_rows(setting.utilities)
        self.before = apply(self.utilities, self.point)
        scaled = [
            {at: w / (now or max(row.values())) for at, w in row.items()}
            for row, now in zip(self.utilities, self.before, strict=True)
        ]
        self.rows: list[Row] = [
            *setting.rows,
            *scaled,
            *(row | {setting.variables: Fraction(-1)} for row in scaled),
        ]
        self.switched: dict[int, Fraction] = {}
        entries = [(index, at, float(weight)) for index, row in enumerate(self.rows) for at, weight in row.items()]
        indices, columns, weights = zip(*entries, strict=True)
        matrix = sparse.coo_array((weights, (indices, columns)), (len(self.rows), setting.variables + 1))
        off = np.full(2 * setting.agents, np.inf)
        low, high = np.append(setting.low, -off), np.append(setting.high, off)
        objective = np.arange(setting.variables + 1) == setting.variables
        self.program = LinearProgram(matrix, low, high, most=np.append(setting.upper, np.inf), objective=objective)

    def solve(self, split: Split, margin: float = 0) -> np.ndarray | None:
        """The best point and its t. Those who have nothing count as gaining only if the whole group has nothing."""
        (group, losers), first = split, len(self.setting.rows)
        keeping = (
            agent for agent in np.flatnonzero(self.before).tolist() if agent not in group and agent not in losers
        )
        wanted = {first + agent: 1 + Fraction(margin) for agent in keeping}
        gaining = [agent for agent in group if self.before[agent]] or group
        wanted |= {first + self.setting.agents + agent: Fraction(0) for agent in gaining}
        for row in self.switched.keys() | wanted.keys():
            if self.switched.get(row) != wanted.get(row):
                self.program.set_row(row, float(wanted.get(row, -math.inf)))
        self.switched = wanted
        return self.program.solve()

    def gain(self, split: Split) -> float:
        """The most that the group can gain."""
        solution = self.solve(split)
        least = 0.0 if solution is None else float(solution[-1])
        return least if self.before[split[0]].any() else math.inf if least > 1e-9 else 0.0

    def witness(self, split: Split) -> tuple[np.ndarray, np.ndarray] | None:
        """An exact point for the split, and its utilities. If the exact vertex just fails, the others get a margin."""
        upper = [*map(fraction_of, self.setting.upper)]
        for margin in _MARGINS:
            if (rough := self.solve(split, margin)) is None:
                continue
            basic, tight = self.program.basis()
            known = {
                at: upper[at] if at < len(upper) and rough[at] > 0 else Fraction(0)
                for at in np.flatnonzero(~basic).tolist()
            }
            nearest = self.setting.nearest_limits(rough[:-1])
            limits = {at: fraction_of(limit) for at, limit in enumerate(nearest) if np.isfinite(limit)} | self.switched
            equations = [(self.rows[at], limit) for at, limit in limits.items() if tight[at]]
            solution = solve_exactly(
                equations, known, {at: Fraction(rough[at]) for at in np.flatnonzero(basic).tolist()}
            )
            point = [solution[at] for at in range(len(upper))]
            after = apply(self.utilities, point)
            harmless = set(np.flatnonzero(after < self.before)) <= set(split[1])
            if harmless and (after > self.before)[split[0]].any() and self.setting.admits(point):
                return np.array(point, dtype=object).reshape(self.setting.shape), after
        return None

    def strongest(self, splits: Iterator[tuple[float, Split]], floor: float, claim: Callable[..., Ratio]) -> Ratio:
        """The best proved ratio over the splits, each with the discount on its gain."""
        values = sorted(((self.gain(split) * discount, split) for discount, split in splits), reverse=True)
        best = Ratio(floor, floor, Witness(np.array(self.point, dtype=object).reshape(self.setting.shape)))
        for value, split in values:
            if value <= best.value * (1 + _MEETS):
                break
            if found := self.witness(split):
                best = max(best, claim(split, *found), key=lambda ratio: ratio.value)
        return best.bounded_by(values[0][0]) if values and values[0][0] > best.value * (1 + _MEETS) else best


def individual_harm(setting: Setting, outcome: object) -> Ratio:
    """The individual harm ratio (Ebadian, Freeman and Shah, 2024), by a linear program for each pair of agents.

    >>> from harm_pipeline.public.convex import lottery
    >>> individual_harm(lottery([[1, 0], [0, 1]]), [0.25, 0.75]).value
    2.0
    """
    agents = setting.counted.tolist()
    gains = _Gains(setting, outcome)
    pairs = (
        (0.5, ([agent], [other] if other != agent else []))
        for agent in agents
        for other in agents
        if other != agent or len(agents) == 1
    )
    return gains.strongest(pairs, 0.5, lambda _, point, after: individual_claim(gains.before, after, point))


def group_harm(setting: Setting, outcome: object, min_group_pct: int = 0) -> Ratio:
    """The weighted group harm ratio for at most 8 agents, by a linear program for each group and set of losers.

    >>> from harm_pipeline.public.convex import lottery
    >>> round(group_harm(lottery([[1, 0], [1, 0], [0, 1]]), [0.5, 0.5]).value, 4)
    1.3333
    """
    agents, weights = setting.counted, setting.weights
    least_group(len(agents), min_group_pct)
    if len(agents) > MAX_GROUP_AGENTS:
        raise HarmError(f"The exact group harm ratio is for at most {MAX_GROUP_AGENTS} agents, not {len(agents)}.")
    gains, least = _Gains(setting, outcome), min_group_pct / 100 * weights[agents].sum() * (1 - 1e-12)

    def splits() -> Iterator[tuple[float, Split]]:
        for roles in product(range(3), repeat=len(agents)):
            group, losers = (agents[np.array(roles, dtype=int) == role].tolist() for role in (1, 2))
            if group and (size := weights[group].sum()) >= least:
                yield size / (size + weights[losers].sum()), (group, losers)

    return gains.strongest(
        splits(), 1.0, lambda split, point, after: group_claim(gains.before, after, weights, np.array(split[0]), point)
    )
