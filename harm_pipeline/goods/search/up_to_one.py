"""The search for an agent's largest gain when the best good that is new to her is left out.

Order the goods that are new to her by falling value. If the best one that she gets is among those from ``first`` to
``last``, she gets none before ``first``, and needs her target and the value of ``last`` on top. That is a question for
``decide``. For a single value it is exact, so a range that is neither refuted nor gives a better witness is halved.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import inf
from typing import NamedTuple

import numpy as np

from harm_pipeline.allocation.cheapest import cheapest_prices
from harm_pipeline.allocation.demands import MET, REFUTED, SHORT_TRY, decide
from harm_pipeline.allocation.harm import OPERATIONS_PER_STEP, Gain
from harm_pipeline.allocation.listing import as_mask, from_mask, pairs_of
from harm_pipeline.allocation.market import BANNED, FREE
from harm_pipeline.allocation.pricing import TOLERANCE, first_prices, supply_worth
from harm_pipeline.allocation.scratch import scratch_for
from harm_pipeline.fairness.proof import factor
from harm_pipeline.goods.search.market import listing_of_goods, owners_in

_HARMFUL_GAIN = 2
"""Above it, the ratio is above 1."""
_NODES = (0, 20, 120, 720, 4_000, 100_000)
"""For each question, round by round."""
_BISECTIONS = 7
_WORK_ON_STANDING = 1.25
"""Of the work limit, where the last question ends: whether the gain is harmful."""


class _Question(NamedTuple):
    """Can an agent beat the best gain with her best new good among some, while only one of some others loses?"""

    agent: int
    values: np.ndarray
    """The distinct values that this good may have, the highest first."""
    losers: np.ndarray
    """A mask of the agents."""


def _without_best_new(units: np.ndarray, held: np.ndarray, bundles: np.ndarray) -> np.ndarray:
    return np.asarray((units * bundles).sum(axis=-1) - (units * (bundles & ~held)).max(axis=-1))


class UpToOneSearch:
    """``units`` and ``held`` are agents × goods. Gains are exact fractions, and the ratio is half the gain."""

    def __init__(self, units: np.ndarray, held: np.ndarray, work_limit: int) -> None:
        self.units = units
        self.held = held
        self.now = (units * held).sum(axis=1)
        self.listing = listing_of_goods(units)
        self.bundles = from_mask(self.listing, held)
        self.scratch = scratch_for(self.listing, work_limit * OPERATIONS_PER_STEP)
        self.prices = first_prices(self.listing, self.now)
        self.gain: Gain = Fraction(1)
        self.owner = self.witness = held.argmax(axis=0)
        self._floor = 1
        self._taken = _without_best_new(units[:, None], held[:, None], held[:, None] | held[None])
        """Agents × agents: what each has with the other's goods too."""
        self._keeping: np.ndarray | None = None
        """What each agent's present utility costs at the present prices."""

    def _consider(self, owner: np.ndarray) -> bool:
        after = _without_best_new(self.units, self.held, owner == np.arange(len(self.now))[:, None])
        gains = (factor(int(self.now[agent]), int(after[agent])) for agent in np.flatnonzero(after > self.now))
        if (gain := max(gains, default=1)) <= self.gain:
            return False
        self.gain = gain
        self.witness = owner
        return True

    def _target(self, agent: int) -> int:
        """The least utility, without her best new good, that beats the gain."""
        if self.gain == inf:
            return int(self.units[agent].sum()) + 1
        above, below = self.gain.as_integer_ratio()
        now = int(self.now[agent])
        return max(above * now // below, self._floor * now) + 1

    def _most(self, question: _Question) -> int:
        own = self.units[question.agent]
        return int(own[self.held[question.agent] | (own <= question.values[0])].sum() - question.values[0])

    def _costs(self, agents: object, demands: object) -> np.ndarray:
        wanted = np.array(agents, np.int64), np.array(demands, np.int64)
        return cheapest_prices(self.listing, *wanted, self.prices, self.scratch)

    def _screen(self, question: _Question) -> None:
        """Close every loser whom the present prices refute."""
        agent, values, losers = question
        if self._keeping is None:
            self._keeping = self._costs(range(len(self.now)), self.now)
        gaining = self._costs([agent], [self._target(agent) + values[-1]])[0]
        others = self._keeping.sum() - self._keeping[agent] - self._keeping
        supply = supply_worth(self.listing.least, self.listing.most, self.prices)
        losers &= gaining + others - supply <= TOLERANCE * len(self.prices)

    def _ask(self, question: _Question, loser: int, target: int, nodes: int) -> tuple[int, bool]:
        """The verdict, and whether the gain has risen."""
        demands = self.now.copy()
        demands[loser] = 0
        demands[question.agent] = target + question.values[-1]
        bundles = self.bundles.copy()
        verdict = decide(self.listing, demands, self.prices, bundles, nodes, self.scratch)
        self._keeping = None
        return verdict, verdict == MET and self._consider(owners_in(as_mask(self.listing, bundles), self.owner))

    def _climb(self, question: _Question, loser: int) -> None:
        high = self._most(question)
        for _ in range(_BISECTIONS):
            target = (self._target(question.agent) + high + 1) // 2
            if self._target(question.agent) > high or self._is_spent():
                return
            if not self._ask(question, loser, target, SHORT_TRY)[1]:
                high = target - 1

    def _is_spent(self) -> bool:
        return bool(self.scratch.work.spent > self.scratch.work.limit)

    def _close_losers(self, question: _Question, nodes: int) -> None:
        """Refute as many as can be. A range is given up at the first that cannot."""
        agent, values, losers = question
        is_exact = len(values) == 1
        self._screen(question)
        for loser in np.argsort(-self._taken[agent], kind="stable").tolist():
            while losers[loser] and not self._is_spent():
                if self._target(agent) > self._most(question):
                    losers[:] = False
                    return
                verdict, has_risen = self._ask(question, loser, self._target(agent), nodes if is_exact else SHORT_TRY)
                if has_risen:
                    self._climb(question, loser)
                elif verdict == REFUTED:
                    losers[loser] = False
                elif is_exact:
                    break
                else:
                    return
                self._screen(question)

    def _left_open(self, question: _Question, nodes: int) -> Iterator[_Question]:
        agent, values, losers = question
        if self._target(agent) > self._most(question):
            return
        own = pairs_of(self.listing, agent)
        is_better = (self.listing.values[own] > values[0]) & ~self.held[agent, self.listing.items[own]]
        if self._keeping is None:  # They must be known without her bans, since they serve the other agents too.
            self._keeping = self._costs(range(len(self.now)), self.now)
        self.listing.states[own][is_better] = BANNED
        self._close_losers(question, nodes)
        self.listing.states[own] = FREE
        if is_better.any():
            self._keeping = None
        if losers.any() and (len(values) == 1 or self._is_spent()):
            yield question
        elif losers.any():
            for half in np.array_split(values, 2):
                yield from self._left_open(_Question(agent, half, losers.copy()), nodes)

    def _first_questions(self) -> Iterator[_Question]:
        """The most envious agents come first, and the first witness is that one of them takes another's goods."""
        agents = np.arange(len(self.now))
        envy = self._taken.max(axis=1) / np.maximum(self.now, 0.5)
        for agent in np.argsort(-envy, kind="stable").tolist():
            is_taken = (self.owner == self._taken[agent].argmax()) & (self.units[agent] > 0)
            self._consider(np.where(is_taken, agent, self.owner))
            if len(values := np.unique(self.units[agent, ~self.held[agent] & (self.units[agent] > 0)])[::-1]):
                yield _Question(agent, values, agents != agent)

    def _settle(self, questions: list[_Question]) -> list[_Question]:
        for nodes in _NODES:
            if questions and not self._is_spent():
                questions = [left for question in questions for left in self._left_open(question, nodes)]
        return questions

    def run(self) -> float:
        """Search until every question is closed or the work is spent, and return a proved upper bound on the gain."""
        questions = self._settle(list(self._first_questions()))
        if questions and self.gain <= _HARMFUL_GAIN:
            self._floor = _HARMFUL_GAIN
            self.scratch.work.spent = int(self.scratch.work.limit * (2 - _WORK_ON_STANDING))
            questions = self._settle(questions)
        ceilings = (factor(int(self.now[question.agent]), self._most(question)) for question in questions)
        return float(max(self.gain, self._floor, *ceilings))
