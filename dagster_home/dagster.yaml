telemetry:
  enabled: false

nux:
  enabled: false

# One run at a time: each uses every core, and a home has one writer.
concurrency:
  runs:
    max_concurrent_runs: 1
