"""The paper's definitions, read literally, on exact utility vectors."""

import json
import math
import re
from fractions import Fraction
from itertools import combinations


def expected_rows(real_data, name):
    return [json.loads(line) for line in (real_data / "expected" / f"{name}.jsonl").read_text().splitlines()]


def markdown_rows(path, first_cell, count):
    """The table rows of a page whose first cell matches a pattern."""
    table = [[cell.strip() for cell in line.split("|")[1:-1]] for line in path.read_text().splitlines()]
    found = [cells for cells in table if cells and re.fullmatch(first_cell, cells[0])]
    assert len(found) == count
    return found


def gain(before, after):
    return Fraction(after) / before if before else math.inf if after else 1


def counted(vectors):
    """The vectors without the agents who get nothing from any of them, and the agents who remain."""
    agents = [i for i in range(len(vectors[0])) if any(vector[i] for vector in vectors)]
    return [[vector[i] for i in agents] for vector in vectors], agents


def ihr(now, vectors):
    gains = [1]
    for other in vectors:
        if sum(after < before for before, after in zip(now, other, strict=True)) <= 1:
            gains += map(gain, now, other)
    return max(gains) / 2


def groups(n):
    return [set(group) for size in range(1, n + 1) for group in combinations(range(n), size)]


def complaints(now, vectors, weights=None, allowed=lambda s, t: True):
    """The scaled gains of S's members, for every S, T and alternative in which nobody outside them loses."""
    n = len(now)
    weights = weights or [1] * n
    for other in vectors:
        losers = {i for i in range(n) if other[i] < now[i]}
        for s in groups(n):
            for t in groups(n):
                if losers <= s | t and allowed(s, t):
                    scale = Fraction(sum(weights[i] for i in s), sum(weights[i] for i in s | t))
                    # An agent with 0 before and after meets any weak inequality and no strict one.
                    if scaled := [scale * gain(now[i], other[i]) for i in s if now[i] or other[i]]:
                        yield scaled


def value(found):
    return max([1, *(min(scaled) for scaled in found)])


def holds(found):
    return not any(min(scaled) >= 1 and max(scaled) > 1 for scaled in found)


def ghr_by_sorting(now, vectors, percents):
    """The group harm ratio for positive utilities, where listing all groups would take too long."""
    n, best = len(now), dict.fromkeys(percents, 1)
    for other in vectors:
        gains = sorted(map(gain, now, other), reverse=True)
        losers = sum(g < 1 for g in gains)
        for k, g in enumerate(gains, 1):
            for percent in (percent for percent in percents if g > 1 and 100 * k >= percent * n):
                best[percent] = max(best[percent], g * k / (k + losers))
    return best


def core(now, vectors):
    """The core ratio for positive utilities."""
    gains = (sorted(map(gain, now, other), reverse=True) for other in vectors)
    return max([1, *(g * k / len(now) for ranked in gains for k, g in enumerate(ranked, 1))])


def clear_groups(plain, funded, other, utility):
    """The size and the ratio of each group that gains by another outcome and is no smaller than those who lose."""
    losers = sides(plain, funded, other, utility)[1]
    gains = sorted(map(gain, plain.utilities(funded, utility), plain.utilities(other, utility)), reverse=True)
    return [(k, g * k / (k + losers)) for k, g in enumerate(gains, 1) if g > 1 and k >= losers]


def largest_clear_group(plain, funded, other, utility):
    return max((k for k, ratio in clear_groups(plain, funded, other, utility) if ratio > 1), default=0)


def sides(plain, funded, other, utility):
    """How many voters' own sums rise, and how many fall."""
    pairs = list(zip(plain.sums(funded, utility), plain.sums(other, utility), strict=True))
    return sum(after > before for before, after in pairs), sum(after < before for before, after in pairs)
