"""An asset that a release defined by hand, and the three conditions that are now one."""

from functools import partial

import dagster as dg

from harm_pipeline.defs.assets import ASSETS
from harm_pipeline.defs.conditions import _attempt_is_due
from harm_pipeline.defs.internals import Fact
from harm_pipeline.defs.staleness import unsynced
from harm_pipeline.former.jobs import WHOLE_VOTES

whole_vote_grades = next(asset for asset in ASSETS if asset.key.path == [WHOLE_VOTES])
Context = dg.AutomationContext[dg.AssetKey]
Result = dg.AutomationResult[dg.AssetKey]
Holds = Fact
Unsynced = partial(Fact, unsynced)
AttemptIsDue = partial(Fact, _attempt_is_due)
