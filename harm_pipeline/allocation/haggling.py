"""Looking for bundles that meet every demand. No proof rests on this: what it finds is checked."""

import numpy as np

from harm_pipeline.allocation.cheapest import Scratch, cheapest, end_of_use, is_free
from harm_pipeline.allocation.listing import END, Listing, first_below
from harm_pipeline.allocation.market import ANY_SIZE, BANNED, FORCED, FREE
from harm_pipeline.allocation.pricing import LEAST_STEP
from harm_pipeline.kernels import kernel

_DRIFT = 0.06
"""By how much, at most, a contested item gets dearer in each sweep."""
_LEAST_SURCHARGE, _SURCHARGE_SPAN = 0.1, 8
"""Each sweep draws its own surcharge, mostly a small one, which keeps agents from going round in circles."""
_HANDLING = 0.01
"""On every price, so that nobody takes more than she needs."""
_OPERATIONS_PER_VISIT = 20
"""What the work costs in steps, so that a step takes about as long as in the other searches."""


@kernel
def _worth(values: np.ndarray, bundle: np.ndarray) -> int:
    total = 0
    for pair in bundle:
        total += values[pair] if pair != END else 0
    return total


@kernel
def _holders(listing: Listing, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Linked lists of the places in the flattened bundles that hold each item."""
    places, items = held.ravel(), listing.items
    first, following = np.full(len(listing.most), END), np.full(len(places), END)
    for place in range(len(places) - 1, -1, -1):
        if places[place] != END:
            following[place], first[items[places[place]]] = first[items[places[place]]], place
    return first, following


@kernel
def _pass_on(
    listing: Listing, demands: np.ndarray, held: np.ndarray, use: np.ndarray, crowded: int, scratch: Scratch
) -> None:
    """Relieve a crowded item by the shortest chain of swaps that ends at one with room and leaves everyone content."""
    starts, items, values, states, _, _, most, _, forced_of = listing
    (first, following), places, width = _holders(listing, held), held.ravel(), held.shape[1]
    # For each item reached: the place that would take it, and the pair.
    queue, place_of, pair_of = np.empty(len(use), np.int64), np.full(len(use), END), np.empty(len(use), np.int64)
    queue[0], head, tail = crowded, 0, 1
    scratch.work[0] += 2 * (held.size + len(use))
    while head < tail:
        item, head, following_place = queue[head], head + 1, first[queue[head]]
        while following_place != END:
            place, following_place, agent, link = (
                following_place,
                following[following_place],
                following_place // width,
                item,
            )
            while link != crowded and place_of[link] // width != agent:
                link = items[places[place_of[link]]]
            if link != crowded or states[places[place]] != FREE:  # She may swap only once in a chain.
                continue
            least = demands[agent] - _worth(values, held[agent]) + values[places[place]]
            end = first_below(values, starts[agent], starts[agent + 1], least)
            scratch.work[0] += _OPERATIONS_PER_VISIT * width + end - starts[agent]
            for pair in range(starts[agent], end):
                other = items[pair]
                if place_of[other] != END or other == crowded or not is_free(states, forced_of, most, pair, other):
                    continue
                if pair in held[agent]:
                    continue
                place_of[other], pair_of[other], queue[tail], tail = place, pair, other, tail + 1
                if use[other] < most[other]:
                    use[other], use[crowded] = use[other] + 1, use[crowded] - 1
                    while other != crowded:
                        given = items[places[place_of[other]]]
                        places[place_of[other]], other = pair_of[other], given
                    return


@kernel
def _is_content(listing: Listing, agent: int, demand: int, bundle: np.ndarray) -> bool:
    forced, banned = 0, False
    for pair in bundle:
        if pair != END:
            forced += 1 if listing.states[pair] == FORCED else 0
            banned |= listing.states[pair] == BANNED
    return bool(not banned and forced == listing.forced_on[agent] and _worth(listing.values, bundle) >= demand)


@kernel
def _top_up(listing: Listing, agent: int, demand: int, asked: np.ndarray, bundle: np.ndarray) -> None:
    """Rounding in ``cheapest`` can leave a bundle of any size just short. The cheapest useful items make up for it."""
    starts, items, values, states, _, _, most, _, forced_of = listing
    while _worth(values, bundle) < demand:
        extra, place = END, 0
        for pair in range(starts[agent], starts[agent + 1]):
            if values[pair] > 0 and is_free(states, forced_of, most, pair, items[pair]) and pair not in bundle:
                extra = pair if extra == END or asked[items[pair]] < asked[items[extra]] else extra
        while bundle[place] != END:
            place += 1
        bundle[place] = extra


@kernel
def _count(items: np.ndarray, bundle: np.ndarray, use: np.ndarray, times: int) -> None:
    for pair in bundle:
        if pair != END:
            use[items[pair]] += times


@kernel
def haggle(
    listing: Listing, demands: np.ndarray, prices: np.ndarray, held: np.ndarray, turns: int, scratch: Scratch
) -> bool:
    """Let agents in conflict choose again, at a surcharge for what others hold, while contested items get dearer."""
    starts, items, values, _, sizes, least, most, _, _ = listing
    agents, use, asked, history = len(held), np.zeros(len(prices), np.int64), np.zeros(len(prices)), prices.copy()
    unsettled = np.zeros(agents, dtype=np.bool_)
    for agent in range(agents):
        unsettled[agent] = not _is_content(listing, agent, demands[agent], held[agent])
        _count(items, held[agent], use, 1)
    while turns > 0:
        starved = False
        for item in range(len(use)):
            if use[item] > most[item]:
                _pass_on(listing, demands, held, use, item, scratch)
        for item in range(len(use)):
            starved |= use[item] < least[item]
            if not least[item] <= use[item] <= most[item]:
                history[item] += (
                    np.sign(use[item] - least[item]) * _DRIFT * (abs(prices[item]) + LEAST_STEP) * np.random.random()
                )
        calm, first = not starved, int(agents * np.random.random())
        surcharge = _LEAST_SURCHARGE * _SURCHARGE_SPAN ** np.random.random() ** 2
        for offset in range(agents):
            agent = (first + offset) % agents
            moves = starved or unsettled[agent]
            for place in range(held.shape[1]):
                moves |= held[agent, place] != END and use[items[held[agent, place]]] > most[items[held[agent, place]]]
            if not moves:
                continue
            calm, turns, unsettled[agent], bundle = False, turns - 1, False, held[agent]
            _count(items, bundle, use, -1)
            end = starts[agent + 1]
            if sizes[agent] != ANY_SIZE and not listing.forced_on[agent]:
                end = end_of_use(values, starts[agent], end, sizes[agent], demands[agent])
            for item in items[starts[agent] : end]:
                pressure = 1 if use[item] >= most[item] else -1 if use[item] < least[item] else 0
                asked[item] = history[item] + pressure * surcharge * (abs(history[item]) + LEAST_STEP) + _HANDLING
            scratch.work[0] += 3 * (end - starts[agent])
            if cheapest(listing, agent, demands[agent], asked, np.inf, bundle, scratch) == np.inf:
                return False
            _top_up(listing, agent, demands[agent], asked, bundle)
            _count(items, bundle, use, 1)
        scratch.work[0] += 2 * (held.size + len(use))
        if calm:
            return True
    return False
