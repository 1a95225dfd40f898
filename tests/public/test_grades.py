"""The grade of a table's outcome, against a literal count."""

import random
from collections import Counter
from fractions import Fraction

from harm_pipeline import public
from tests.support.definitions import gain, groups


def weight(weights, agents):
    return sum(weights[agent] for agent in agents)


def clear_sizes(now, other, weights):
    agents = range(len(now))
    hurt = weight(weights, (i for i in agents if other[i] < now[i]))
    for group in groups(len(now)):
        size = weight(weights, group)
        if size >= hurt and min(gain(now[i], other[i]) for i in group) * Fraction(size, size + hurt) > 1:
            yield size


def test_a_table_is_graded_as_the_definition_says():
    seen = Counter()
    for seed in range(300):
        rng = random.Random(seed)
        agents = range(rng.randint(1, 5))
        vectors = [[rng.choice([0, 1, 2, 2, 3, 4, 7]) for _ in agents] for _ in range(rng.randint(1, 4))]
        weights = [rng.randint(1, 3) if seed % 2 else 1 for _ in agents]
        instance = public.Instance(list(zip(*vectors, strict=True)), weights)
        largest = [
            max((s for other in vectors for s in clear_sizes(now, other, weights)), default=0) for now in vectors
        ]
        found, now = public.grade(instance, 0), vectors[0]
        harmless = [other for other in vectors if all(other[i] >= now[i] for i in agents)]
        at_no_loss = max(weight(weights, (i for i in agents if other[i] > now[i])) for other in harmless)
        assert (found.clear_group, found.gain_at_no_loss) == (largest[0], at_no_loss), seed
        assert (found.grade == "clear") == (found.eghr > 1) == (largest[0] > 0), seed
        assert (found.grade == "none") == (public.group_harm(instance, 0).value == 1), seed
        assert found.remedy.avoidable == (0 in largest if largest[0] else None), seed
        assert found.clear_losers <= found.clear_group
        assert not found.remedy.avoidable or largest[found.remedy.clear_free.outcome] == 0
        seen[found.grade, found.remedy.avoidable] += 1
    assert len(seen) == 4 and min(seen.values()) >= 5


def test_those_with_nothing_either_way_make_no_group_large_enough():
    instance = public.Instance([[0, 5, 0], [0, 0, 5], [2, 1, 1], [2, 1, 1]])
    assert public.equal_sized_group_harm(instance, 0).value > 1
    assert public.grade(instance, 0).grade == "trade-off"
