"""The studies that the pipeline runs."""

from data_contracts import CONTRACTS
from harm_pipeline.running.study import AnyStudy
from harm_pipeline.studies.budgeting.study import BudgetingStudy
from harm_pipeline.studies.goods.study import GoodsStudy
from harm_pipeline.studies.review.study import ReviewStudy

STUDIES: dict[str, AnyStudy] = {}
"""The registered studies, by name."""


def register(study: AnyStudy) -> None:
    """Add a study to the pipeline. Its tables, assets, jobs, settings and part of the report follow from it."""
    STUDIES[study.name] = study
    CONTRACTS.update({contract.table(): contract for contract in study.contracts()})


register(BudgetingStudy())
register(GoodsStudy())
register(ReviewStudy())
