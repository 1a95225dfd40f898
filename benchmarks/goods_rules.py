"""python benchmarks/goods_rules.py COMMIT [STEP [RULE]]: `nash` and `egalitarian` on every STEP-th instance of the grid."""

import json
import math
import sys
import time

from earlier import side_by_side

from harm_pipeline import goods
from harm_pipeline.goods.generators import MODELS, generate, grid

MEASURE = "--measure"
AIMS = {
    "nash": lambda utilities: [sum(map(bool, utilities)), math.prod(filter(None, utilities))],
    "egalitarian": lambda utilities: [min(utilities), sum(utilities)],
}


def measure(step, *rules):
    """One side. A first instance is not timed, since numba may be compiling."""
    instances, found = [generate(model, name) for name in grid()[:: int(step)] for model in MODELS], {}
    for rule in rules or AIMS:
        aim = AIMS[rule]
        goods.run_rule(instances[1], rule)
        started = time.process_time()
        outcomes = [goods.run_rule(instance, rule) for instance in instances]
        seconds = time.process_time() - started
        values = [aim(of.utilities(outcome.owner).tolist()) for of, outcome in zip(instances, outcomes, strict=True)]
        found[rule] = {
            "seconds": seconds,
            "values": values,
            "unproved": sum(not outcome.optimal for outcome in outcomes),
        }
    print(json.dumps(found))


def compare(commit, step="31", *rules):
    ours, theirs = side_by_side(commit, __file__, MEASURE, step, *rules)
    for rule in ours:
        new, old = ours[rule], theirs[rule]
        worse = sum(mine < other for mine, other in zip(new["values"], old["values"], strict=True))
        print(
            f"{rule}: {len(new['values'])} instances, {new['seconds']:.0f} s against {old['seconds']:.0f} s,", end=" "
        )
        print(
            f"{old['seconds'] / new['seconds']:.1f}×; {new['unproved']} unproved against {old['unproved']}; {worse} worse"
        )


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1] == MEASURE else compare(*sys.argv[1:])
