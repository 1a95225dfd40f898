"""Each domain's part in the pipeline. Knows neither Dagster nor DuckDB."""

from typing import Any

from harm_pipeline.studies.base import Study
from harm_pipeline.studies.budgeting import BudgetingStudy
from harm_pipeline.studies.goods import GoodsStudy
from harm_pipeline.studies.review import ReviewStudy

STUDIES: dict[str, Study[Any]] = {study.name: study for study in (BudgetingStudy(), GoodsStudy(), ReviewStudy())}
