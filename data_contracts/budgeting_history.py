"""Append-only tables that record where the elections came from and what each update changed."""

import polars as pl

from data_contracts.base import Contract, column
from data_contracts.budgeting_standing import CONCLUSIONS, STANDINGS

CHANGES = ["added", "renamed", "changed", "removed", "unreadable", "newly_unreadable", "remeasured"]
_GRADES = ["clear", "trade-off", "none", "unsettled"]


class Revisions(Contract, table="pb_revisions", key=("revision",), since=3):
    """One row for each combination of source data, settings and software version that a run has ingested. The other
    tables reflect the latest revision.
    """

    revision: int = column(
        "The revision number, from 1. A run adds no revision if the data, the settings and the version are unchanged.",
        ge=1,
    )
    taken_at: pl.Datetime = column("When the source was read, in UTC.")
    source: str = column("The URL of the mirror, the paths that were read, or generated.")
    git_commit: str = column(
        "The git commit of the source, if it is a repository whose files have no uncommitted changes.", nullable=True
    )
    version: str = column("The version of Harm Pipeline that recorded the revision.")
    elections: int = column("The number of elections in the revision.", ge=0)
    cause: str = column(
        "What changed since the previous revision: one or more of data, settings and version.",
        metadata={"older_rows": "'data'"},
    )
    settings: str = column(
        "The settings and the versions of the rules, as JSON; null in rows from before warehouse format 4.",
        nullable=True,
    )


class Changes(Contract, table="pb_changes", key=("revision", "instance"), since=3):
    """How each revision changed each election. The first revision lists every election as added."""

    revision: int = column("The revision number.", ge=1)
    instance: str = column("The election, under its new name if it was renamed.")
    change: str = column(
        "added; renamed (same content, new name); changed (new content); removed; unreadable (an invalid file that "
        "was not an election before); newly_unreadable (an election whose file became invalid); or remeasured (under "
        "different settings or another version).",
        isin=CHANGES,
    )
    former_instance: str = column("The election's previous name, if it was renamed.", nullable=True)
    grade_before: str = column(
        "The grade of the official outcome under approval utilities before the revision, if it had one.",
        isin=_GRADES,
        nullable=True,
    )
    grade_after: str = column(
        "The corresponding value after the revision; null until the election has been measured.",
        isin=_GRADES,
        nullable=True,
    )
    sha256: str = column("The SHA-256 hash of the file after the revision.", nullable=True)
    cause: str = column("Why the file cannot be read.", nullable=True)
    standing_before: str = column(
        "The standing of the official outcome before the revision, if it had one.", isin=STANDINGS, nullable=True
    )
    standing_after: str = column(
        "The corresponding value after the revision; null until the election has been measured.",
        isin=STANDINGS,
        nullable=True,
    )
    conclusion_before: str = column(
        "The conclusion of the official outcome on its ballot alone before the revision, if it had one.",
        isin=CONCLUSIONS,
        nullable=True,
    )
    conclusion_after: str = column(
        "The corresponding value after the revision; null until the election has been measured.",
        isin=CONCLUSIONS,
        nullable=True,
    )
