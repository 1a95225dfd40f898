"""Running the stages: the worker pool, what is stale, and following the sources. Knows nothing of Dagster."""
