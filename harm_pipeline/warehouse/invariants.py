"""What must be true of the published tables. Each query selects the rows that break its invariant.

They recompute from the tables alone, in floats, so they also catch a fault in storing or publishing.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Invariant:
    """A named check of one stage's tables. Its query returns a column ``instance``."""

    name: str
    description: str
    sql: str
