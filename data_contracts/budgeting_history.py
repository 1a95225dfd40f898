"""Tables of where the elections came from, and of what each update changed. They only ever grow."""

import polars as pl

from data_contracts.base import Contract, column
from data_contracts.budgeting_standing import STANDINGS

CHANGES = ["added", "renamed", "changed", "removed", "unreadable", "newly_unreadable", "remeasured"]
_GRADES = ["clear", "trade-off", "none", "unsettled"]


class Revisions(Contract):
    """One row for each state of the source, the settings and the version that a run took in. The tables are at the last."""

    revision: int = column("Rises from 1. A run that finds all of these the same adds none.", ge=1)
    taken_at: pl.Datetime = column("When it was read, in UTC.")
    source: str = column("The mirror's address or the paths that were read, or generated.")
    git_commit: str = column("The source's commit, if it has one and its files are as committed.", nullable=True)
    version: str = column("The version of Harm Pipeline that recorded it.")
    elections: int = column("The number of elections in it.", ge=0)
    cause: str = column(
        "What differs from the revision before: data, settings and version.", metadata={"older_rows": "'data'"}
    )
    settings: str = column("The settings and the rules' versions, as JSON; null before format 4.", nullable=True)

    class Config:
        name = "pb_revisions"
        metadata = {"since": 3}
        unique = ("revision",)


class Changes(Contract):
    """What each revision did to an election. The first adds them all."""

    revision: int = column("The revision.", ge=1)
    instance: str = column("The election, under its new name if it was renamed.")
    change: str = column(
        "added, renamed (the same bytes under another name), changed (other bytes), removed, unreadable (a file that was no "
        "election before), newly_unreadable (one that was), or remeasured (under other settings or another version).",
        isin=CHANGES,
    )
    former_instance: str = column("Its name before it was renamed.", nullable=True)
    grade_before: str = column(
        "The official outcome's grade under approval, if it had one.", isin=_GRADES, nullable=True
    )
    grade_after: str = column("The same afterwards; null until it has been measured.", isin=_GRADES, nullable=True)
    sha256: str = column("The hash of the file afterwards.", nullable=True)
    cause: str = column("Why the file cannot be read.", nullable=True)
    standing_before: str = column("The official outcome's standing, if it had one.", isin=STANDINGS, nullable=True)
    standing_after: str = column("The same afterwards; null until it has been measured.", isin=STANDINGS, nullable=True)

    class Config:
        name = "pb_changes"
        metadata = {"since": 3}
        unique = ("revision", "instance")


CONTRACTS = (Revisions, Changes)
