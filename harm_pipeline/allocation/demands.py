"""Can every agent get what she demands? Prices prove that they cannot, and haggling finds bundles when they can.

Why prices prove it. Put any price on each item. If the demands can be met, the agents' bundles together cost at most
what the whole supply is worth. So if their cheapest bundles already cost more, they cannot be met. The best such
prices give the bound of the configuration linear program, which is far tighter than the plain relaxation.
"""

import numpy as np

from harm_pipeline.allocation.market import ANY_SIZE, BANNED, FORCED, FREE, Market, Scratch, cheapest
from harm_pipeline.kernels import kernel

MET, REFUTED, OPEN = 1, -1, 0
TOLERANCE = 1e-9
"""Prices average 1, so this is far above rounding. A refutation must clear it."""


@kernel
def supply_worth(market: Market, prices: np.ndarray) -> float:
    """The most that the agents' bundles can cost together."""
    total = 0.0
    for item in range(len(prices)):
        total += prices[item] * (market.most[item] if prices[item] > 0 else market.least[item])
    return total


@kernel
def _worth(market: Market, agent: int, bundle: np.ndarray) -> int:
    total = 0
    for item in range(len(bundle)):
        total += market.values[agent, item] if bundle[item] else 0
    return total


@kernel
def _reprice(
    market: Market, demands: np.ndarray, prices: np.ndarray, shares: np.ndarray, rounds: int, scratch: Scratch
) -> bool:
    """Move the prices towards a refutation by the volume algorithm, and say whether they reach one.

    ``shares`` receives a running mean of the cheapest bundles, which approaches a fractional allocation.
    """
    agents, items = shares.shape
    trial, use, bundle = prices.copy(), np.zeros(items), np.zeros(items, dtype=np.bool_)
    best, pace = -np.inf, 0.5
    for round_ in range(rounds):
        blend, excess = max(0.08, 1 / (round_ + 1)), -supply_worth(market, trial)
        for item in range(items):
            use[item] *= 1 - blend
        for agent in range(agents):
            excess += cheapest(market, agent, demands[agent], trial, bundle, scratch)
            for item in range(items):
                shares[agent, item] += blend * (bundle[item] - shares[agent, item])
                use[item] += blend * bundle[item]
        if excess > best:
            best, pace = excess, min(2.0, pace * 1.3)
            for item in range(items):
                prices[item] = trial[item]
            if excess > TOLERANCE * items:
                return True
        else:
            pace *= 0.93
        # The step keeps the prices' size fixed, since shrinking them all would only shrink the shortfall.
        length = size = 0.0
        for item in range(items):
            price, over, under = prices[item], use[item] - market.most[item], use[item] - market.least[item]
            slope = over if price > 0 or (price == 0 and over > 0) else under if price < 0 or under < 0 else 0.0
            slope -= best / items * np.sign(price)
            trial[item] = slope * (abs(price) + 0.3)
            length += slope * trial[item]
        if length < 1e-12:
            break
        for item in range(items):
            moved = prices[item] + pace * (0.1 - best) / length * trial[item]
            crossed = moved * prices[item] < 0 or (moved < 0 and market.least[item] == 0)
            trial[item] = 0.0 if crossed else moved
            size += abs(trial[item])
        if size == 0:
            break
        for item in range(items):
            trial[item] *= items / size
    return False


@kernel
def _pass_on(
    market: Market, demands: np.ndarray, held: np.ndarray, use: np.ndarray, crowded: int, scratch: Scratch
) -> None:
    """Relieve a crowded item by the shortest chain of swaps that ends at one with room and leaves everyone content."""
    agents, items = held.shape
    queue, giver, taker = np.empty(items, np.int64), np.full(items, -1), np.full(items, -1)
    queue[0], giver[crowded], head, tail = crowded, crowded, 0, 1
    while head < tail:
        item, head = queue[head], head + 1
        for agent in range(agents):
            if not held[agent, item] or market.pairs[agent, item] != FREE:
                continue
            link = item
            while link != crowded and taker[link] != agent:
                link = giver[link]
            if link != crowded:  # She already swaps earlier in this chain.
                continue
            scratch.work[0] += 2 * items
            least = demands[agent] - _worth(market, agent, held[agent]) + market.values[agent, item]
            for other in market.order[agent]:
                if market.values[agent, other] < least:
                    break
                if giver[other] >= 0 or held[agent, other] or market.pairs[agent, other] != FREE:
                    continue
                giver[other], taker[other], queue[tail], tail = item, agent, other, tail + 1
                if use[other] < market.most[other]:
                    use[other], use[crowded], link = use[other] + 1, use[crowded] - 1, other
                    while link != crowded:
                        held[taker[link], link], held[taker[link], giver[link]] = True, False
                        link = giver[link]
                    return


@kernel
def _haggle(
    market: Market, demands: np.ndarray, prices: np.ndarray, held: np.ndarray, turns: int, scratch: Scratch
) -> bool:
    """Let agents in conflict choose again, at a surcharge for what others hold, while contested items get dearer."""
    agents, items = held.shape
    use, asked, history = np.zeros(items, dtype=np.int64), np.zeros(items), prices.copy()
    unsettled = np.zeros(agents, dtype=np.bool_)
    for agent in range(agents):
        unsettled[agent] = _worth(market, agent, held[agent]) < demands[agent]
        for item in range(items):
            use[item] += held[agent, item]
            unsettled[agent] |= market.pairs[agent, item] == (BANNED if held[agent, item] else FORCED)
    while turns > 0:
        starved = False
        for item in range(items):
            if use[item] > market.most[item]:
                _pass_on(market, demands, held, use, item, scratch)
        for item in range(items):
            starved |= use[item] < market.least[item]
            wrong = 1 if use[item] > market.most[item] else -1 if use[item] < market.least[item] else 0
            history[item] += wrong * 0.06 * (abs(prices[item]) + 0.3) * np.random.random()
        calm, first, surcharge = not starved, np.random.randint(agents), 0.1 * 8 ** np.random.random() ** 2
        for offset in range(agents):
            agent = (first + offset) % agents
            bundle, moves = held[agent], starved or unsettled[agent]
            for item in range(items):
                moves |= bundle[item] and use[item] > market.most[item]
            if not moves:
                continue
            calm, turns = False, turns - 1
            for item in range(items):
                use[item] -= bundle[item]
                pressure = 1 if use[item] >= market.most[item] else -1 if use[item] < market.least[item] else 0
                asked[item] = history[item] + pressure * surcharge * (abs(history[item]) + 0.3) + 0.01
            if cheapest(market, agent, demands[agent], asked, bundle, scratch) == np.inf:
                return False
            # Rounding in ``cheapest`` can leave a bundle just short; the cheapest useful items make up for it.
            while market.sizes[agent] == ANY_SIZE and _worth(market, agent, bundle) < demands[agent]:
                extra = -1
                for item in range(items):
                    useful = not bundle[item] and market.pairs[agent, item] == FREE and market.values[agent, item] > 0
                    extra = item if useful and (extra < 0 or asked[item] < asked[extra]) else extra
                bundle[extra] = True
            unsettled[agent] = False
            for item in range(items):
                use[item] += bundle[item]
        scratch.work[0] += agents * items
        if calm:
            return True
    return False


@kernel
def _set(market: Market, agent: int, item: int, state: int, trail: np.ndarray, length: int) -> int:
    """Fix a pair, and ban an item for the others once it is full. Returns the new length of the trail of changes."""
    agents, items = market.pairs.shape
    market.pairs[agent, item], trail[length] = state, agent * items + item
    length += 1
    holders = 0
    for other in range(agents):
        holders += market.pairs[other, item] == FORCED
    for other in range(agents if holders >= market.most[item] else 0):
        if market.pairs[other, item] == FREE:
            market.pairs[other, item], trail[length] = BANNED, other * items + item
            length += 1
    return length


@kernel
def _branching_pair(market: Market, prices: np.ndarray, shares: np.ndarray) -> tuple[int, int]:
    """The free pair to try first: dear, and mostly but not wholly held in the fractional allocation."""
    best, choice = -1.0, (-1, -1)
    for agent in range(shares.shape[0]):
        for item in range(shares.shape[1]):
            if market.pairs[agent, item] == FREE and (
                market.values[agent, item] > 0 or market.sizes[agent] != ANY_SIZE
            ):
                share = shares[agent, item]
                score = share * (1.05 - share) * (abs(prices[item]) + 0.1)
                if score > best:
                    best, choice = score, (agent, item)
    return choice


@kernel
def decide(
    market: Market,
    demands: np.ndarray,
    prices: np.ndarray,
    held: np.ndarray,
    nodes: int,
    work_limit: int,
    scratch: Scratch,
) -> int:
    """``MET`` with the bundles in ``held``, ``REFUTED``, or ``OPEN`` at the limit on nodes or work.

    ``held`` and ``prices`` give a start. ``prices`` ends as the best found before any branching.
    """
    agents, items = held.shape
    np.random.seed(nodes % 2**31)
    shares, trail = np.zeros((agents, items)), np.empty(agents * items, dtype=np.int64)
    if _reprice(market, demands, prices, shares, 30, scratch):
        return REFUTED
    if _haggle(market, demands, prices, held, 6 * agents, scratch):
        return MET
    if _reprice(market, demands, prices, shares, 120, scratch):
        return REFUTED
    if _haggle(market, demands, prices, held, 40 * agents, scratch):
        return MET

    # Depth first: each pair is forced, and then banned. The stack holds the pairs whose ban is still to come.
    stack = [(0, 0, 0, prices)][:0]
    length, verdict, local, alive = 0, OPEN, prices.copy(), True
    for _ in range(nodes):
        agent, item = _branching_pair(market, local, shares) if alive else (-1, -1)
        if agent >= 0:
            stack.append((agent, item, length, local.copy()))
            length = _set(market, agent, item, FORCED, trail, length)
        elif stack:
            agent, item, mark, local = stack.pop()
            for at in range(mark, length):
                market.pairs[trail[at] // items, trail[at] % items] = FREE
            length = _set(market, agent, item, BANNED, trail, mark)
        else:
            verdict = REFUTED
            break
        alive = not _reprice(market, demands, local, shares, 50, scratch)
        if alive and _haggle(market, demands, local, held, 8 * agents, scratch):
            verdict = MET
            break
        if scratch.work[0] > work_limit:
            break
    for at in range(length):
        market.pairs[trail[at] // items, trail[at] % items] = FREE
    return verdict
