"""A home's Dagster instance."""

import dagster as dg

from harm_pipeline.home import Home


def open_instance(home: Home) -> dg.DagsterInstance:
    """The instance that the UI of this home shows."""
    return dg.DagsterInstance.from_config(str(home.dagster))
