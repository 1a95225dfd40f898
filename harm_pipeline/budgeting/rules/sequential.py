"""The rules that fund one project after another: greedy, Equal Shares and Phragmén.

All skip what a cap forbids. The last two run in floats, and say so when two choices are too close to call.
``exact_sequential`` then decides. Prices, turns and their denominators go by project, and money and loads by ballot.
A result is each project's *round*: 1 for the first that is bought, and 0 for one that is not.
"""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harm_pipeline.budgeting.rules.exact_sequential import STOPPED_AT, exact_equal_shares_rounds, exact_phragmen_rounds
from harm_pipeline.budgeting.search.profile import Profile, Values, caps_allow, filled, room_left, take
from harm_pipeline.computing.kernels import inlined, kernel, nonallocating_kernel
from harm_pipeline.computing.sorting import falling_order

_CLOSE = 1e-9
"""Far above the rounding of floats. Choices that are this close are made again in fractions."""
_LARGEST_EXACT = 2.0**53
"""Whole floats below this are exact."""
_SINGLE_STEPS = 1_000_000
"""A share rises by one unit for twice so many steps. Then the steps grow, so that no election takes for ever.

Steps that are proved to change nothing are skipped, and do not count.
"""
_FIRST_STRIDE = 1_000
"""The first try to skip steps covers the share divided by this. Shares of fewer units leave nothing to skip."""
_LEAST_STRIDE = 4
"""A try takes as long as a few steps."""
_LATE_STEPS = 20
"""A count that is only to show what ties do near the deciding share starts so many steps before it."""
_LATE_ENTRIES = 40_000
"""In a small election it starts earlier, by as many steps as read so many entries of ballots."""


def by_falling_welfare(profile: Profile) -> list[int]:
    """The projects in the order in which the greedy rule takes them."""
    return sorted(range(len(profile.welfare)), key=lambda project: -profile.welfare[project])


def complete_greedily(profile: Profile, funded: np.ndarray) -> np.ndarray:
    """Add projects by falling welfare, skipping those that no longer fit."""
    return filled(profile.values, funded, np.array(by_falling_welfare(profile), dtype=np.int64))


@kernel
def _opening_prices(values: Values) -> np.ndarray:
    """A lower bound on each project's price or turn. A project without support is out of the race."""
    prices = np.zeros(len(values.costs))
    for project in range(len(prices)):
        if values.starts[project] == values.starts[project + 1]:
            prices[project] = np.inf
    return prices


@nonallocating_kernel
def _fund(values: Values, project: int, rounds: np.ndarray, room: np.ndarray, prices: np.ndarray) -> None:
    """Fund a project. It leaves the race, by an infinite price, and so do those that a cap now forbids."""
    latest = 0
    for earlier in rounds:
        latest = max(latest, earlier)
    rounds[project] = latest + 1
    prices[project] = np.inf
    take(values.needs, room, project, times=1)
    if len(room) > 1:
        for other in range(len(prices)):
            if not caps_allow(values.needs, room, other):
                prices[other] = np.inf


@nonallocating_kernel
def _price(values: Values, money: np.ndarray, project: int, price: float) -> tuple[float, int, bool]:
    """The least price per unit of value that pays for a project, starting from a lower bound; or infinity.

    Also returns the paying voters' total value if the price is exactly cost over that total, else 0, and whether the
    supporters' money is too close to the cost to call. Raising the price until nobody new runs out is Newton's method
    on a concave function, so it never overshoots.
    """
    cost = values.costs[project]
    last_paying = -1.0
    while True:
        capped = 0.0  # The money of those who pay all that they have.
        rest = 0.0
        paying = 0.0
        for entry in range(values.starts[project], values.starts[project + 1]):
            ballot = values.ballots[entry]
            amount = values.amounts[entry]
            runs_out = money[ballot] <= price * amount
            # Choices between values compile to no branch, which would often be mispredicted here.
            capped += values.counts[ballot] * money[ballot] if runs_out else 0.0
            rest += 0.0 if runs_out else values.counts[ballot] * money[ballot]
            paying += 0.0 if runs_out else float(values.counts[ballot]) * amount
        if capped + rest <= cost * (1 + _CLOSE):
            return np.inf, 0, capped + rest >= cost * (1 - _CLOSE)
        higher = (cost - capped) / paying
        if paying == last_paying or higher <= price:
            is_plain_fraction = capped == 0 and paying < _LARGEST_EXACT
            return higher, int(paying) if is_plain_fraction else 0, False
        price = higher
        last_paying = paying


@inlined
def _same_fraction(top: int, bottom: int, other_top: int, other_bottom: int) -> bool:
    if bottom == 0 or other_bottom == 0:
        return False
    mine = np.gcd(top, bottom)
    theirs = np.gcd(other_top, other_bottom)
    return top // mine == other_top // theirs and bottom // mine == other_bottom // theirs


@kernel
def _first_least(prices: np.ndarray, costs: np.ndarray, denominators: np.ndarray) -> tuple[int, bool]:
    """The first project with the least price, and whether that is sure. Ties between plain fractions are sure."""
    chosen = int(np.argmin(prices))
    for other in range(len(prices)):
        close = other != chosen and 0 < prices[other] <= prices[chosen] * (1 + _CLOSE)
        if close and not _same_fraction(costs[chosen], denominators[chosen], costs[other], denominators[other]):
            return chosen, False
    return chosen, True


@inlined
def _least_price(values: Values, money: np.ndarray, prices: np.ndarray, denominators: np.ndarray) -> float:
    """The least price, or NaN if one is too close to call. Old prices are lower bounds, so few need an update."""
    is_fresh = np.zeros(len(prices), dtype=np.bool_)
    least = np.inf
    while True:
        project = -1
        lowest = np.inf
        for other in range(len(prices)):
            if not is_fresh[other] and prices[other] < lowest:
                project = other
                lowest = prices[other]
        if project < 0 or lowest > least * (1 + 2 * _CLOSE):
            return least
        prices[project], denominators[project], is_close = _price(values, money, project, lowest * (1 - _CLOSE))
        if is_close:
            return np.nan
        is_fresh[project] = True
        least = min(least, prices[project])


@nonallocating_kernel
def _pay(values: Values, money: np.ndarray, project: int, price: float) -> None:
    for entry in range(values.starts[project], values.starts[project + 1]):
        ballot = values.ballots[entry]
        money[ballot] = max(0.0, money[ballot] - price * values.amounts[entry])


@kernel
def _equal_shares(values: Values, share: float) -> tuple[np.ndarray, bool]:
    """Equal Shares in floats, and whether every choice was sure."""
    count = len(values.costs)
    rounds = np.zeros(count, dtype=np.int64)
    room = values.room.copy()
    prices = _opening_prices(values)
    for project in range(count):
        if values.costs[project] == 0 and prices[project] == 0:
            _fund(values, project, rounds, room, prices)
    money = np.full(len(values.counts), share)
    denominators = np.zeros(count, dtype=np.int64)
    while True:
        least = _least_price(values, money, prices, denominators)
        if np.isnan(least):
            return rounds, False
        if least == np.inf:
            return rounds, True
        chosen, sure = _first_least(prices, values.costs, denominators)
        if not sure:
            return rounds, False
        _pay(values, money, chosen, prices[chosen])
        _fund(values, chosen, rounds, room, prices)


def equal_shares_rounds(profile: Profile) -> np.ndarray:
    """The rounds of the Method of Equal Shares (Peters, Pierczyński and Skowron, 2021), without completion."""
    budget = profile.values.budget
    voters = profile.election.voters
    rounds, sure = _equal_shares(profile.values, budget / voters)
    return rounds if sure else exact_equal_shares_rounds(profile.values, budget, voters)


@kernel
def _is_last_share(values: Values, rounds: np.ndarray, last: np.ndarray, until_full: bool) -> bool:
    """Whether an outcome overspends, or funds all with support that the caps allow. One that fits is kept in ``last``.

    With ``until_full``, it need only leave no money for one of those.
    """
    funded = rounds > 0
    room = room_left(values, funded)
    if room[0] < 0:
        return True
    funds_all = True
    for project in range(len(funded)):
        last[project] = rounds[project]
        is_supported = values.starts[project] < values.starts[project + 1]
        is_wanted = is_supported and not (until_full and values.costs[project] > room[0])
        if is_wanted and not funded[project] and caps_allow(values.needs, room, project):
            funds_all = False
    return funds_all


@kernel
def _keeps_order(values: Values, order: np.ndarray, low: float, high: float) -> bool:
    """Whether it is proved that Equal Shares buys just the projects of ``order`` at every share from ``low`` to ``high``.

    While the same projects are bought, a higher share leaves each voter more money and makes each project cheaper. So
    it is enough that each of them, at its price for ``low``, beats all others at their prices for ``high``.
    """
    rounds = np.zeros(len(values.costs), dtype=np.int64)
    denominators = np.zeros(len(values.costs), dtype=np.int64)
    room = values.room.copy()
    prices = _opening_prices(values)
    poor = np.full(len(values.counts), low)
    rich = np.full(len(values.counts), high)
    for chosen in order:
        prices[chosen] = np.inf
        others = _least_price(values, rich, prices, denominators)
        prices[chosen], denominators[chosen], _ = _price(values, poor, chosen, 0.0)
        if np.isnan(others) or _first_least(prices, values.costs, denominators) != (chosen, True):
            return False
        _pay(values, poor, chosen, float(prices[chosen]))
        _pay(values, rich, chosen, _price(values, rich, chosen, 0.0)[0])
        _fund(values, chosen, rounds, room, prices)
    return bool(_least_price(values, rich, prices, denominators) == np.inf)


def _idle_steps(values: Values, rounds: np.ndarray, share: int, unit: int) -> int:
    """A number of further steps that are proved to give the same rounds. The stride grows while the proof succeeds."""
    order = np.argsort(rounds, kind="stable")[np.count_nonzero(rounds == 0) :]
    steps = 0
    stride = share // unit // _FIRST_STRIDE
    while stride >= _LEAST_STRIDE:
        if _keeps_order(values, order, float(share + steps * unit), float(share + (steps + stride) * unit)):
            steps += stride
            stride *= 2
        else:
            stride //= 4
    return steps


class Raised(NamedTuple):
    """Where the raising of the shares has ended."""

    rounds: np.ndarray
    every_share_tried: bool
    late_share: int
    """A share shortly before the last, from which a count ends in the same way."""


@lru_cache(maxsize=2)
def raise_shares(profile: Profile, until_full: bool, start: int) -> Raised:
    """Equal Shares with every voter's share raised by one currency unit for as long as the outcome fits.

    With ``until_full`` it stops at the first outcome that leaves no money for a further project with support. Shares
    below ``start`` are left out.
    """
    values = profile.values
    unit = profile.election.money_scale
    supported = np.diff(values.starts) > 0
    if room_left(values, supported).min() >= 0:
        return Raised(supported.astype(np.int64), True, 0)  # If all fit, the order does not matter.
    share = max(start, values.budget // (profile.election.voters * unit) * unit)
    late_shares: deque[int] = deque(maxlen=max(_LATE_STEPS, _LATE_ENTRIES // len(values.amounts)))
    last = np.zeros(len(supported), dtype=np.int64)
    steps = 0
    while True:
        late_shares.append(share)
        rounds, sure = _equal_shares(values, float(share))
        if not sure:
            rounds = exact_equal_shares_rounds(values, share, among=1)
        if _is_last_share(values, rounds, last, until_full):
            return Raised(last, steps < 2 * _SINGLE_STEPS, late_shares[0])
        idle = _idle_steps(values, rounds, share, unit) if sure else 0
        step = max(1, steps // _SINGLE_STEPS)
        share += (idle + step) * unit
        steps += step


def add1(profile: Profile, until_full: bool, start: int | None = None) -> Raised:
    """The whole of Add1, or its end from the share ``start`` on.

    Without ``until_full`` it goes on from where it would have stopped, so both kinds share their work.
    """
    if start is not None:
        return raise_shares(profile, until_full, start)
    full = raise_shares(profile, True, 0)
    if until_full:
        return full
    further = raise_shares(profile, False, full.late_share)
    return further._replace(every_share_tried=full.every_share_tried and further.every_share_tried)


@kernel
def _phragmen(values: Values) -> tuple[np.ndarray, bool]:
    """Phragmén in floats, and whether every choice was sure. Loads only rise, so old turns are lower bounds."""
    count = len(values.costs)
    room = values.room.copy()
    rounds = np.zeros(count, dtype=np.int64)
    loads = np.zeros(len(values.counts))
    turns = _opening_prices(values)
    denominators = np.zeros(count, dtype=np.int64)
    while True:
        least = np.inf
        for project in falling_order(-turns):
            if turns[project] == np.inf or turns[project] > least * (1 + 2 * _CLOSE):
                break
            carried = 0.0
            votes = 0
            for entry in range(values.starts[project], values.starts[project + 1]):
                carried += values.counts[values.ballots[entry]] * loads[values.ballots[entry]]
                votes += values.counts[values.ballots[entry]]
            turns[project] = (values.costs[project] + carried) / votes
            denominators[project] = votes if carried == 0 else 0
            least = min(least, turns[project])
        if least == np.inf:
            return rounds, True
        chosen, sure = _first_least(turns, values.costs, denominators)
        if not sure or values.costs[chosen] > room[0]:
            rounds[chosen] = STOPPED_AT
            return rounds, sure
        for entry in range(values.starts[chosen], values.starts[chosen + 1]):
            loads[values.ballots[entry]] = turns[chosen]
        _fund(values, chosen, rounds, room, turns)


def phragmen_rounds(profile: Profile) -> np.ndarray:
    """The rounds of sequential Phragmén on an approval profile. It stops at the first project that does not fit."""
    rounds, sure = _phragmen(profile.values)
    return rounds if sure else exact_phragmen_rounds(profile.values)
