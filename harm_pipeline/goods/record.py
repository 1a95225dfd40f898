"""The parts of the record of an allocation."""

from harm_pipeline.allocation.record import Recorder
from harm_pipeline.computing.parts import Part
from harm_pipeline.fairness import Ratio
from harm_pipeline.goods.harm import individual_harm, private_envy_ratio
from harm_pipeline.goods.instance import Instance, Owners
from harm_pipeline.goods.up_to_one import individual_harm_up_to_one


def _harm(instance: Instance, outcome: Owners, work_limit: int) -> Ratio:
    return individual_harm(instance, outcome, work_limit=work_limit)


def _up_to_one(instance: Instance, outcome: Owners, work_limit: int) -> Ratio:
    return individual_harm_up_to_one(instance, outcome, work_limit=work_limit)


def _envy(instance: Instance, outcome: Owners) -> float:
    return private_envy_ratio(instance, outcome)


RECORDER = Recorder(
    Part("goods_harm", 4, _harm),
    Part("goods_envy", 1, _envy),
    "owner",
    "private_envy_ratio",
    Part("goods_up_to_one", 2, _up_to_one),
)
