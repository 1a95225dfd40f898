"""The criteria on utility vectors, and the types in which every domain reports them."""

from harm_pipeline.fairness.ratio import DEFAULT_WORK_LIMIT, Ratio, Witness, least_group

__all__ = ["DEFAULT_WORK_LIMIT", "Ratio", "Witness", "least_group"]
