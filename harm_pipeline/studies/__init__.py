"""One package for each study: its settings, jobs, rows, invariants, summaries, findings and figures."""
