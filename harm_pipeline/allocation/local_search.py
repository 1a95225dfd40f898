"""Looking for bundles that meet every demand, by negotiated congestion and augmenting paths.

No proof rests on this: what it finds is checked. Bundles are arrays of agents × places, as in ``listing``.
"""

import numpy as np

from harm_pipeline.allocation.cheapest import cheapest, end_of_use, is_free
from harm_pipeline.allocation.listing import END, Listing, first_below
from harm_pipeline.allocation.market import ANY_SIZE, BANNED, FORCED, FREE
from harm_pipeline.allocation.pricing import LEAST_STEP
from harm_pipeline.allocation.scratch import Scratch
from harm_pipeline.computing.kernels import inlined, kernel, nonallocating_kernel

_DRIFT = 0.06
"""By how much, at most, a contested item gets dearer in each sweep."""
_LEAST_SURCHARGE = 0.1
"""On an item that others hold, as a share of its price."""
_SURCHARGE_SPAN = 8
"""Each sweep draws a surcharge of up to so many times the least, which keeps agents from going round in circles."""
_HANDLING = 0.01
"""On every price, so that nobody takes more than she needs."""
_OPERATIONS_PER_VISIT = 20
"""The cost of a place in a bundle that a path passes through."""


@nonallocating_kernel
def _worth(listing: Listing, agent: int, bundle: np.ndarray) -> int:
    total = 0
    best_new = 0
    for pair in bundle:
        if pair == END:
            break
        total += listing.values[pair]
        if listing.up_to_one[agent] and listing.owners[listing.items[pair]] != agent:
            best_new = max(best_new, listing.values[pair])
    return total - best_new


@inlined
def _holds(bundle: np.ndarray, pair: int) -> bool:
    place = 0
    while bundle[place] != END and bundle[place] != pair:
        place += 1
    return bool(bundle[place] == pair)


@kernel
def _holders(listing: Listing, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Linked lists of the places in the flattened bundles that hold each item: each item's first, and each place's next."""
    places = held.ravel()
    first = np.full(len(listing.most), END)
    following = np.full(len(places), END)
    for place in range(len(places) - 1, -1, -1):
        if places[place] != END:
            item = listing.items[places[place]]
            following[place] = first[item]
            first[item] = place
    return first, following


@kernel
def _relieve(
    listing: Listing, demands: np.ndarray, held: np.ndarray, use: np.ndarray, overused: int, scratch: Scratch
) -> None:
    """Move one holder off an overused item, along the shortest augmenting path that leaves everyone content.

    ``use`` counts each item's holders. The search is breadth first over items, and ends at one with room.
    """
    starts = listing.starts
    items = listing.items
    values = listing.values
    first, following = _holders(listing, held)
    places = held.ravel()
    width = held.shape[1]
    # For each item reached: the place that would take it, and the pair.
    place_of = np.full(len(use), END)
    pair_of = np.empty(len(use), np.int64)
    queue = np.empty(len(use), np.int64)
    queue[0] = overused
    head = 0
    tail = 1
    scratch.work.spent += 2 * (held.size + len(use))
    while head < tail:
        item = queue[head]
        head += 1
        next_place = first[item]
        while next_place != END:
            place = next_place
            next_place = following[place]
            agent = place // width
            link = item
            while link != overused and place_of[link] // width != agent:
                link = items[places[place_of[link]]]
            is_on_the_path = link != overused
            if is_on_the_path or listing.states[places[place]] != FREE or listing.up_to_one[agent]:
                continue
            least_value = demands[agent] - _worth(listing, agent, held[agent]) + values[places[place]]
            end = first_below(values, starts[agent], starts[agent + 1], least_value)
            scratch.work.spent += _OPERATIONS_PER_VISIT * width + end - starts[agent]
            for pair in range(starts[agent], end):
                other = items[pair]
                if place_of[other] != END or other == overused or not is_free(listing, pair):
                    continue
                if _holds(held[agent], pair):
                    continue
                place_of[other] = place
                pair_of[other] = pair
                queue[tail] = other
                tail += 1
                if use[other] < listing.most[other]:
                    use[other] += 1
                    use[overused] -= 1
                    _augment(items, places, place_of, pair_of, overused, other)
                    return


@inlined
def _augment(
    items: np.ndarray, places: np.ndarray, place_of: np.ndarray, pair_of: np.ndarray, start: int, end: int
) -> None:
    """Make the swaps on the path between two items."""
    item = end
    while item != start:
        given_up = items[places[place_of[item]]]
        places[place_of[item]] = pair_of[item]
        item = given_up


@nonallocating_kernel
def _is_content(listing: Listing, agent: int, demand: int, bundle: np.ndarray) -> bool:
    forced = 0
    for pair in bundle:
        if pair == END:
            break
        if listing.states[pair] == BANNED:
            return False
        if listing.states[pair] == FORCED:
            forced += 1
    return bool(forced == listing.forced_on[agent] and _worth(listing, agent, bundle) >= demand)


@nonallocating_kernel
def _top_up(listing: Listing, agent: int, demand: int, asked: np.ndarray, bundle: np.ndarray) -> None:
    """Rounding in ``cheapest`` can leave a bundle of any size just short. The cheapest useful items make up for it."""
    items = listing.items
    while _worth(listing, agent, bundle) < demand:
        extra = END
        for pair in range(listing.starts[agent], listing.starts[agent + 1]):
            if listing.values[pair] <= 0 or _holds(bundle, pair):
                continue
            is_cheapest = extra == END or asked[items[pair]] < asked[items[extra]]
            if is_cheapest and is_free(listing, pair):
                extra = pair
        place = 0
        while bundle[place] != END:
            place += 1
        bundle[place] = extra


@nonallocating_kernel
def _count(items: np.ndarray, bundle: np.ndarray, use: np.ndarray, times: int) -> None:
    for pair in bundle:
        if pair != END:
            use[items[pair]] += times


@nonallocating_kernel
def _drift(listing: Listing, use: np.ndarray, prices: np.ndarray, history: np.ndarray) -> bool:
    """Make overused items dearer in ``history``, and underused ones cheaper. Returns whether any is underused."""
    any_underused = False
    for item in range(len(use)):
        any_underused |= use[item] < listing.least[item]
        if not listing.least[item] <= use[item] <= listing.most[item]:
            direction = np.sign(use[item] - listing.least[item])
            history[item] += direction * _DRIFT * (abs(prices[item]) + LEAST_STEP) * np.random.random()
    return any_underused


@nonallocating_kernel
def _choose_again(
    listing: Listing,
    agent: int,
    demand: int,
    bundle: np.ndarray,
    use: np.ndarray,
    history: np.ndarray,
    surcharge: float,
    asked: np.ndarray,
    scratch: Scratch,
) -> bool:
    """Replace an agent's bundle by her cheapest, if she has one. ``use``, ``history`` and ``asked`` go by item."""
    items = listing.items
    _count(items, bundle, use, times=-1)
    first = listing.starts[agent]
    end = listing.starts[agent + 1]
    if listing.sizes[agent] != ANY_SIZE and not listing.forced_on[agent]:
        end = end_of_use(listing.values, first, end, listing.sizes[agent], demand)
    for item in items[first:end]:
        pressure = 0
        if use[item] >= listing.most[item]:
            pressure = 1
        elif use[item] < listing.least[item]:
            pressure = -1
        asked[item] = history[item] + pressure * surcharge * (abs(history[item]) + LEAST_STEP) + _HANDLING
    scratch.work.spent += 3 * (end - first)
    if cheapest(listing, agent, demand, asked, np.inf, bundle, scratch) == np.inf:
        return False
    _top_up(listing, agent, demand, asked, bundle)
    _count(items, bundle, use, times=1)
    return True


@kernel
def repair(
    listing: Listing, demands: np.ndarray, prices: np.ndarray, held: np.ndarray, turns: int, scratch: Scratch
) -> bool:
    """Let agents in conflict choose again, at a surcharge for what others hold, while contested items get dearer.

    Returns whether ``held`` meets all demands within so many turns.
    """
    items = listing.items
    most = listing.most
    agents = len(held)
    use = np.zeros(len(prices), np.int64)
    asked = np.zeros(len(prices))
    history = prices.copy()
    is_discontent = np.zeros(agents, dtype=np.bool_)
    for agent in range(agents):
        is_discontent[agent] = not _is_content(listing, agent, demands[agent], held[agent])
        _count(items, held[agent], use, times=1)
    while turns > 0:
        for item in range(len(use)):
            if use[item] > most[item]:
                _relieve(listing, demands, held, use, item, scratch)
        any_underused = _drift(listing, use, prices, history)
        is_feasible = not any_underused
        first_agent = int(agents * np.random.random())
        surcharge = _LEAST_SURCHARGE * _SURCHARGE_SPAN ** np.random.random() ** 2
        for offset in range(agents):
            agent = (first_agent + offset) % agents
            must_move = any_underused or is_discontent[agent]
            for place in range(held.shape[1]):
                pair = held[agent, place]
                must_move |= pair != END and use[items[pair]] > most[items[pair]]
            if not must_move:
                continue
            is_feasible = False
            turns -= 1
            is_discontent[agent] = False
            if not _choose_again(listing, agent, demands[agent], held[agent], use, history, surcharge, asked, scratch):
                return False
        scratch.work.spent += 2 * (held.size + len(use))
        if is_feasible:
            return True
    return False
