import numpy as np

from harm_pipeline.computing.sorting import falling_order


def test_the_order_is_numpys_stable_one():
    random = np.random.default_rng(0)
    for length in range(70):
        keys = random.choice([-np.inf, -1.0, 0.0, 0.5, 2.0, 3.0, np.inf], length)
        assert falling_order(keys).tolist() == np.argsort(-keys, kind="stable").tolist()
