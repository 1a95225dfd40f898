"""The studies that the pipeline runs."""

from harm_pipeline.running.study import AnyStudy
from harm_pipeline.studies.budgeting.study import BudgetingStudy
from harm_pipeline.studies.goods.study import GoodsStudy
from harm_pipeline.studies.review.study import ReviewStudy

STUDIES: dict[str, AnyStudy] = {study.name: study for study in (BudgetingStudy(), GoodsStudy(), ReviewStudy())}
"""The one place where a study is registered. Its assets, jobs, settings and part of the report follow from it."""
