"""Which state of the source a report shows, and what the updates changed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePath

from harm_pipeline.fairness.grade import GRADES
from harm_pipeline.view.grades import TITLES
from harm_pipeline.view.model import Table
from harm_pipeline.wording import agreeing, counted, joined

_REVISIONS_SHOWN = 10
_CHANGES_SHOWN = 200
"""The tables have them all."""
_SHORT_COMMIT = 12
_GRADE_TITLES: dict[str | None, str] = {grade: TITLES[grade] for grade in GRADES}
SOURCE_SEPARATOR = " and "


@dataclass(frozen=True)
class Revision:
    """A row of ``pb_revisions``."""

    revision: int
    taken_at: datetime
    source: str
    git_commit: str | None
    version: str
    elections: int


@dataclass(frozen=True)
class Change:
    """A row of ``pb_changes``."""

    revision: int
    instance: str
    change: str
    former_instance: str | None = None
    grade_before: str | None = None
    grade_after: str | None = None
    sha256: str | None = None

    @property
    def is_regraded(self) -> bool:
        """Whether the election had a grade, and has another."""
        return bool(self.grade_before and self.grade_after) and self.grade_before != self.grade_after


def revision_in_words(revision: Revision) -> str:
    """What a reader cites. A page may be sent on, so it names folders without their paths."""
    parts = (part if "://" in part else PurePath(part).name for part in revision.source.split(SOURCE_SEPARATOR))
    commit = f" at commit {revision.git_commit[:_SHORT_COMMIT]}" if revision.git_commit else ""
    return (
        f"Revision {revision.revision} of {revision.taken_at:%Y-%m-%d %H:%M} UTC: {counted(revision.elections, 'election')} "
        f"({joined(parts)}{commit}), read by Harm Pipeline {revision.version}."
    )


def _summary(changes: Sequence[Change]) -> str:
    counts = joined(f"{count:,} {kind}" for kind, count in sorted(Counter(change.change for change in changes).items()))
    regraded = sum(change.is_regraded for change in changes)
    return f"{counts.capitalize()}. {regraded or 'No'} official {agreeing(regraded or 1, 'grade', 'grades')} changed."


def _row(change: Change) -> list[str]:
    what = f"renamed from {change.former_instance}" if change.former_instance else change.change
    return [
        change.instance,
        what,
        *(_GRADE_TITLES.get(grade, "–") for grade in (change.grade_before, change.grade_after)),
    ]


def change_tables(revisions: Sequence[Revision], changes: Sequence[Change]) -> list[Table]:
    """A table for each of the latest updates, with changed grades first. The first revision is no update."""
    tables: list[Table] = []
    for revision in revisions[:-1][:_REVISIONS_SHOWN]:
        own = sorted((one for one in changes if one.revision == revision.revision), key=lambda one: not one.is_regraded)
        more = f" The first {_CHANGES_SHOWN} are shown." if len(own) > _CHANGES_SHOWN else ""
        columns = ["Election", "Change", "Grade before", "Grade after"]
        heading = f"Revision {revision.revision}: {_summary(own)}"
        rows = [*map(_row, own[:_CHANGES_SHOWN])]
        tables.append(Table(heading, columns, rows, revision_in_words(revision) + more, is_folded=bool(tables)))
    return tables
