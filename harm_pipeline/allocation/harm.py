"""The search for the individual harm ratio of an allocation.

For each agent i and loser j it asks one question: can i beat the best ratio so far while all but j keep their utility?
Prices that refute one pair usually refute many, and a pair gets more work only while it stays open. The last few go
to an integer program, if the values suit it.
"""

from fractions import Fraction
from math import inf

import numpy as np

from harm_pipeline.allocation.demands import MET, OPEN, REFUTED, TOLERANCE, decide, supply_worth
from harm_pipeline.allocation.market import ANY_SIZE, BANNED, FORCED, Market, cheapest, scratch_for
from harm_pipeline.allocation.program import STEPS_PER_PAIR, best_case, suits_solver

OPERATIONS_PER_STEP = 2_000
_BISECTIONS = 7
_FIRST_NODES = 20
_PATIENCE = 12
"""An early round ends after this many pairs that it could not decide."""


def _most_possible(market: Market) -> list[int]:
    """What each agent gets if she alone chooses."""
    tops = []
    for values, order, pairs, size in zip(market.values, market.order, market.pairs, market.sizes, strict=True):
        ranked = np.concatenate([values[pairs == FORCED], values[order][~np.isin(pairs[order], (FORCED, BANNED))]])
        tops.append(int(ranked[: None if size == ANY_SIZE else size].sum()))
    return tops


class HarmSearch:
    """Improves on a first witness. Gains are exact fractions; the ratio is half the gain."""

    def __init__(self, market: Market, held: np.ndarray, witness: np.ndarray, work_limit: int) -> None:
        self.market, self.held, self.scratch = market, held, scratch_for(market)
        self.limit = work_limit * OPERATIONS_PER_STEP
        self.now = (market.values * held).sum(axis=1)
        self.tops = _most_possible(market)
        self.gain: Fraction | float = Fraction(1)
        self.witness = held
        self._consider(witness)
        self.open = ~np.eye(len(held), dtype=bool) if len(held) > 1 else np.ones((1, 1), dtype=bool)
        # At these prices, everyone's present bundle is about as good a buy as any.
        bids = np.sort(market.values / np.maximum(1, self.now)[:, None] * (market.pairs != BANNED), axis=0)
        prices = bids[-np.clip(market.most, 1, len(held)), np.arange(held.shape[1])] + 1e-9
        self.prices = prices / prices.mean()

    def _factor(self, agent: int, utility: int) -> Fraction | float:
        now = int(self.now[agent])
        return Fraction(utility, now) if now else inf if utility else Fraction(1)

    def _consider(self, bundles: np.ndarray) -> None:
        after = (self.market.values * bundles).sum(axis=1)
        for agent in np.flatnonzero(after > self.now).tolist():
            if (gain := self._factor(agent, int(after[agent]))) > self.gain:
                self.gain, self.witness = gain, bundles

    def _target(self, agent: int) -> int:
        """The least utility with which the agent beats the best gain, or one that she cannot reach."""
        top = self.tops[agent]
        return 1 + (top if self.gain == inf else min(top, int(self.gain * int(self.now[agent]))))

    def _ask(self, agent: int, loser: int, target: int, nodes: int) -> int:
        demands, bundles = self.now.copy(), self.held.copy()
        demands[loser], demands[agent] = 0, target
        verdict: int = decide(self.market, demands, self.prices, bundles, nodes, self.limit, self.scratch)
        if verdict == MET:
            self._consider(bundles)
        return verdict

    def _costs(self, demands: list[int]) -> np.ndarray:
        bundle = np.zeros(len(self.prices), dtype=bool)
        return np.array(
            [cheapest(self.market, *asked, self.prices, bundle, self.scratch) for asked in enumerate(demands)]
        )

    def _screen(self) -> None:
        """Close every pair that the present prices refute."""
        agents = range(len(self.now))
        keeping, losing = self._costs(self.now.tolist()), self._costs([0 for _ in agents])
        gaining = self._costs([self._target(agent) for agent in agents])
        excess = (
            keeping.sum() - supply_worth(self.market, self.prices) + (gaining - keeping)[:, None] + (losing - keeping)
        )
        self.open &= excess <= TOLERANCE * len(self.prices)
        self.scratch.work[0] += self.open.size + 3000 * len(agents)

    def _climb(self, agent: int, loser: int) -> None:
        """After a success, bisect towards the agent's best case with quick questions."""
        high = target = self.tops[agent]
        for _ in range(_BISECTIONS):
            if target < self._target(agent):
                break
            if self._ask(agent, loser, target, 0) != MET:
                high = target - 1
            target = (self._target(agent) + high + 1) // 2
            if target > high:
                break

    def _spent(self, share: float = 1) -> bool:
        return bool(self.scratch.work[0] > self.limit * share)

    def _by_promise(self) -> list[tuple[int, int]]:
        """The open pairs, those with the most envy first."""
        envy = self.market.values.astype(float) @ self.held.T.astype(float)
        promise = (envy + 0.2 * np.array(self.tops)[:, None]) / np.maximum(1e-9, self.now)[:, None]
        pairs = np.argwhere(self.open)
        return [(agent, loser) for agent, loser in pairs[np.argsort(-promise[self.open], kind="stable")].tolist()]

    def _solve_programs(self) -> None:
        """Settle each agent's open pairs at once with an integer program, as far as the work allows."""
        cost = self.held.size * STEPS_PER_PAIR * OPERATIONS_PER_STEP
        for agent in dict.fromkeys(agent for agent, _ in self._by_promise()):
            losers = np.flatnonzero(self.open[agent]).tolist()
            if not losers or self.scratch.work[0] + cost > self.limit:
                continue
            self.scratch.work[0] += cost
            steps = self.limit // OPERATIONS_PER_STEP // 10
            bundles, proved = best_case(self.market, self.now, agent, losers, self._target(agent), steps)
            if bundles is not None:
                if ((self.market.values * bundles).sum(axis=1) < self.now).sum() > 1:
                    continue
                self._consider(bundles)
            self.open[agent] &= not proved
            self._screen()

    def run(self) -> float:
        """Search until every pair is closed or the work is spent, and return a proved upper bound on the gain."""
        nodes = 0
        self._screen()
        while self.open.any() and not self._spent():
            undecided = 0
            for agent, loser in self._by_promise():
                if undecided >= _PATIENCE and nodes <= _FIRST_NODES:
                    break
                while self.open[agent, loser] and not self._spent():
                    verdict = self._ask(agent, loser, self._target(agent), nodes)
                    if verdict == OPEN:
                        undecided += 1
                        break
                    if verdict == MET:
                        self._climb(agent, loser)
                    self.open[agent, loser] = verdict == MET
                    self._screen()
            if nodes == _FIRST_NODES and suits_solver(self.market):
                self._solve_programs()
            nodes = max(_FIRST_NODES, nodes * 6)
        return self._upper()

    def _upper(self) -> float:
        """Bound the open pairs by refuting what can be refuted quickly, for at most a quarter more work."""
        upper = self.gain
        for agent, loser in self._by_promise():
            high = self.tops[agent]
            if self._factor(agent, high) <= upper:
                continue
            low = int(upper * int(self.now[agent])) + 1
            for step in range(_BISECTIONS + 3):
                if low > high or self._spent(1.25):
                    break
                target = (low + high) // 2 if step else low
                if self._ask(agent, loser, target, 0) == REFUTED:
                    high = target - 1
                else:
                    low = target + 1
            upper = max(upper, self._factor(agent, high))
        return float(max(upper, self.gain))
