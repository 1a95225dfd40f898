import weakref

from harm_pipeline.computing.parts import cached_with_instance


class Instance:
    pass


def test_results_are_kept_with_their_instance_and_do_not_keep_it_alive():
    calls = []
    doubled = cached_with_instance(lambda _, number: calls.append(number) or 2 * number)
    one, other = Instance(), Instance()
    assert [doubled(one, 1), doubled(one, 1), doubled(one, 2), doubled(other, 1)] == [2, 2, 4, 2]
    assert calls == [1, 2, 1]
    reference = weakref.ref(one)
    del one
    assert reference() is None
