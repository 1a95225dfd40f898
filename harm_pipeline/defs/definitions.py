"""What Dagster loads."""

import dagster as dg

from harm_pipeline.defs.assets import asset_definitions
from harm_pipeline.defs.automation import daily_fetch, dropped_files, update_everything
from harm_pipeline.defs.resources import HomeResource

defs = dg.Definitions.merge(
    asset_definitions(HomeResource()),
    dg.Definitions(jobs=[update_everything], schedules=[daily_fetch], sensors=[dropped_files]),
)
