"""The parts of the record of an assignment."""

from harm_pipeline.allocation.record import Recorder
from harm_pipeline.computing.parts import Part
from harm_pipeline.fairness import Ratio
from harm_pipeline.review.harm import individual_harm, shuffle_envy_ratio
from harm_pipeline.review.instance import Assignment, Instance


def _harm(instance: Instance, outcome: Assignment, work_limit: int) -> Ratio:
    return individual_harm(instance, outcome, work_limit=work_limit)


def _envy(instance: Instance, outcome: Assignment) -> float:
    return shuffle_envy_ratio(instance, outcome)


RECORDER = Recorder(Part("review_harm", 3, _harm), Part("review_envy", 1, _envy), "reviewers", "shuffle_envy_ratio")
