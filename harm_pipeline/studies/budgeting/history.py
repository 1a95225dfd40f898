"""Provenance: each state of the source as a revision, and what it changed.

The two tables are the record. The store has a copy, so that either can be lost alone.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import duckdb
import polars as pl
from pydantic import TypeAdapter

from data_contracts.budgeting_history import CHANGES, Changes, Revisions
from harm_pipeline.running.study import Item, Results
from harm_pipeline.view.changes import Change, Revision
from harm_pipeline.warehouse import writer
from harm_pipeline.warehouse.connection import query, reading, records

_COPY = "history/pb"
_INHERITED = "history/pb/inherited"
_NAMES_SHOWN = 50
"""The table has them all."""
_OFFICIAL_GRADES = "SELECT instance, grade FROM pb_grades WHERE rule = 'official' AND utility = 'approval'"
# An election that a later revision has changed again is no longer what the earlier one left.
_WITH_GRADES = f"""
    SELECT * EXCLUDE (grade) REPLACE (if(
        change <> 'removed' AND revision = max(revision) OVER (PARTITION BY instance)
            AND (grade_after IS NULL OR revision = max(revision) OVER ()),
        coalesce(grade, grade_after), grade_after) AS grade_after)
    FROM pb_changes LEFT JOIN ({_OFFICIAL_GRADES}) USING (instance) ORDER BY revision, instance"""
State = dict[str, str]
"""Each election's hash."""


class Origin(NamedTuple):
    """Where a state was read from."""

    source: str
    git_commit: str | None


@dataclass
class _History:
    revisions: list[Revision]
    changes: list[Change]

    def state(self) -> State:
        state: State = {}
        for change in self.changes:
            state.pop(change.former_instance or change.instance, None)
            if change.sha256:
                state[change.instance] = change.sha256
        return state

    def add(self, state: State, origin: Origin, grades: Mapping[str, str]) -> None:
        """One more revision, if anything differs."""
        number = len(self.revisions) + 1
        known = {change.instance: change.grade_after or change.grade_before for change in self.changes} | dict(grades)
        changes = [
            replace(
                change,
                grade_before=None if change.change == "added" else known.get(change.former_instance or change.instance),
            )
            for change in _differences(self.state(), state, number)
        ]
        if changes:
            now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
            self.revisions.append(Revision(number, now, *origin, version("harm-pipeline"), len(state)))
            self.changes += sorted(changes, key=lambda change: change.instance)


_JSON = TypeAdapter(_History)


def _differences(before: State, after: State, revision: int) -> Iterator[Change]:
    gone: dict[str, list[str]] = defaultdict(list)
    for name in sorted(before.keys() - after.keys()):
        gone[before[name]].append(name)
    for name, hashed in sorted(after.items()):
        if name not in before and gone[hashed]:
            yield Change(revision, name, "renamed", gone[hashed].pop(0), sha256=hashed)
        elif before.get(name) != hashed:
            yield Change(revision, name, "changed" if name in before else "added", sha256=hashed)
    yield from (Change(revision, name, "removed") for names in gone.values() for name in names)


def _state_of(items: Iterable[Item]) -> State:
    return {item.instance: item.facts["hash"] for item in items}


def note_inherited(results: Results, items: Sequence[Item]) -> None:
    """Keep what a home held before it had any history, since the ingest under way is about to replace that."""
    if results.get(_COPY) is None and results.get(_INHERITED) is None:
        results.put(_INHERITED, _state_of(items))


def _stored(connection: duckdb.DuckDBPyConnection) -> _History:
    revisions = records(Revision, query(connection, "FROM pb_revisions ORDER BY revision"))
    return _History(revisions, records(Change, query(connection, "FROM pb_changes ORDER BY revision, instance")))


def _metadata(history: _History, is_new: bool) -> dict[str, object]:
    if not history.revisions:
        return {}
    last = history.revisions[-1]
    found: dict[str, object] = {"revision": last.revision, "source": last.source, "git commit": last.git_commit or ""}
    for kind in CHANGES:
        names = [
            one.instance for one in history.changes if is_new and (one.revision, one.change) == (last.revision, kind)
        ]
        found[kind] = len(names)
        if names:
            found[f"{kind}: the first"] = names[:_NAMES_SHOWN]
    return found


def record_revision(warehouse: Path, results: Results, items: Sequence[Item], origin: Origin) -> dict[str, object]:
    """Add a revision if the elections differ from the last, while their old grades are still there. Says what it did."""
    writer.prepare(warehouse)
    with reading(warehouse) as connection:
        history = _stored(connection)
        grades = dict(connection.execute(_OFFICIAL_GRADES).fetchall())
    published = len(history.revisions)
    if not published and (copy := results.get(_COPY)):
        history = _JSON.validate_python(copy)
    known = len(history.revisions)
    state = _state_of(items)
    if not known and (inherited := results.get(_INHERITED)) and inherited != state:
        history.add(inherited, Origin("what the home held before it kept a history", None), grades)
    history.add(state, origin, grades)
    if len(history.revisions) > published:
        frames = {
            Revisions: Revisions.frame([*map(asdict, history.revisions)]),
            Changes: Changes.frame([*map(asdict, history.changes)]),
        }
        writer.replace_tables(warehouse, "pb", frames)
    results.put(_COPY, _JSON.dump_python(history, mode="json"))
    return _metadata(history, is_new=len(history.revisions) > known)


def changes_with_grades(connection: duckdb.DuckDBPyConnection) -> pl.DataFrame:
    """``pb_changes`` with the grades that have been measured since."""
    return query(connection, _WITH_GRADES)


def latest_changes(connection: duckdb.DuckDBPyConnection) -> tuple[list[Revision], list[Change]]:
    """The revisions and their changes, the latest first."""
    history = _stored(connection)
    return history.revisions[::-1], sorted(history.changes, key=lambda change: -change.revision)
