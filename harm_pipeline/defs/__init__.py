"""The Dagster assets, checks, jobs, schedule and sensor."""

import warnings

from dagster import BetaWarning

# Single-run backfills are in beta, which users can do nothing about.
warnings.filterwarnings("ignore", category=BetaWarning)
