"""Running the stages: the worker pool, publishing and the drop folders. Knows neither Dagster nor any one study."""
