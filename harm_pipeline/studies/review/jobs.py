"""What workers compute for the review study."""

import json

from harm_pipeline import review
from harm_pipeline.formats import Row
from harm_pipeline.running.study import Chosen
from harm_pipeline.studies.allocation.columns import ratio_columns


def load_review(data: bytes) -> review.Instance:
    """An instance from its stored record."""
    record = json.loads(data)
    return review.Instance(record["table"], record["reviews"])


def review_outcome(instance: review.Instance, rule: str, work_limit: int) -> Chosen:
    """A rule's outcome."""
    outcome = review.run_rule(instance, rule, work_limit=work_limit)
    return {"outcome": [[*map(int, panel)] for panel in outcome.reviewers], "optimal": outcome.optimal}


def review_harm(instance: review.Instance, outcome: list[list[int]], work_limit: int) -> Row:
    """All that is measured of one assignment."""
    ratio = review.individual_harm(instance, outcome, work_limit=work_limit)
    return ratio_columns(ratio, "reviewers") | {"shuffle_envy_ratio": review.shuffle_envy_ratio(instance, outcome)}
