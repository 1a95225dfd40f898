"""Provenance: each state of the source as a revision, and what it changed.

The two tables are the record. The store has a copy, so that either can be lost alone.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path, PurePath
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
_OFFICIAL = """SELECT instance, grade, standing FROM pb_grades LEFT JOIN pb_standing USING (instance, utility, rule)
    WHERE rule = 'official' AND utility = 'approval'"""
# An election that a later revision has changed again is no longer what the earlier one left.
_AFTER = """if(sha256 IS NOT NULL AND revision = max(revision) OVER (PARTITION BY instance)
    AND ({0}_after IS NULL OR revision = max(revision) OVER ()), coalesce({0}, {0}_after), {0}_after) AS {0}_after"""
_WITH_GRADES = f"""
    SELECT * EXCLUDE (grade, standing) REPLACE ({_AFTER.format("grade")}, {_AFTER.format("standing")})
    FROM pb_changes LEFT JOIN ({_OFFICIAL}) USING (instance) ORDER BY revision, instance"""
State = dict[str, str]
"""Each election's hash."""
Verdicts = Mapping[str, tuple[str | None, str | None]]
"""Each official outcome's grade and standing."""


class Found(NamedTuple):
    """What a run has taken in."""

    state: State
    unreadable: Mapping[str, str] = {}
    """Why each of some files is no election."""
    settings: str | None = None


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

    def _unreadable(self) -> dict[str, str]:
        last = {change.instance: change for change in self.changes}
        return {name: change.cause for name, change in last.items() if change.cause}

    def _of_data(self, found: Found, number: int) -> list[Change]:
        before = self.state()
        known = self._unreadable()
        readable = {name: hashed for name, hashed in before.items() if name not in found.unreadable}
        changes = list(_differences(readable, found.state, number))
        for name, cause in found.unreadable.items():
            if known.get(name) != cause:
                changes.append(
                    Change(number, name, "newly_unreadable" if name in before else "unreadable", cause=cause)
                )
        gone = known.keys() - found.unreadable.keys() - found.state.keys()
        return changes + [Change(number, name, "removed") for name in gone]

    def _other_causes(self, found: Found) -> Iterator[str]:
        for last in self.revisions[-1:]:
            if last.settings and found.settings != last.settings:
                yield "settings"
            if last.version != version("harm-pipeline"):
                yield "version"

    def add(self, found: Found, origin: Origin, verdicts: Verdicts) -> None:
        """One more revision, if anything differs."""
        number = len(self.revisions) + 1
        changes = self._of_data(found, number)
        others = list(self._other_causes(found))
        if not (causes := ["data"] * bool(changes) + others):
            return
        unchanged = found.state.keys() - {change.instance for change in changes} if others else ()
        changes += [Change(number, name, "remeasured", sha256=found.state[name]) for name in unchanged]
        known = {
            c.instance: (c.grade_after or c.grade_before, c.standing_after or c.standing_before) for c in self.changes
        }
        known |= verdicts
        for change in sorted(changes, key=lambda change: change.instance):
            was_there = change.change not in ("added", "unreadable")
            grade, standing = (
                known.get(change.former_instance or change.instance, (None, None)) if was_there else (None, None)
            )
            self.changes.append(replace(change, grade_before=grade, standing_before=standing))
        now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
        source, commit = origin
        release = version("harm-pipeline")
        self.revisions.append(
            Revision(number, now, source, commit, release, len(found.state), ", ".join(causes), found.settings)
        )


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


def _unreadable(connection: duckdb.DuckDBPyConnection, state: State) -> dict[str, str]:
    sql = "SELECT file, line, message FROM ingest_problems WHERE study = 'pb' AND severity = 'error' ORDER BY ALL"
    causes = {
        PurePath(file).stem: f"line {line}: {text}" if line else text
        for file, line, text in connection.execute(sql).fetchall()
    }
    return {name: cause for name, cause in causes.items() if name not in state}


def record_revision(
    warehouse: Path, results: Results, items: Sequence[Item], origin: Origin, plan: Mapping[str, object]
) -> dict[str, object]:
    """Add a revision if the files, the plan or the version differ from the last, before the old grades go. Says what it did."""
    writer.prepare(warehouse)
    state = _state_of(items)
    with reading(warehouse) as connection:
        history = _stored(connection)
        grades = {name: (grade, standing) for name, grade, standing in connection.execute(_OFFICIAL).fetchall()}
        unreadable = _unreadable(connection, state)
    published = len(history.revisions)
    if not published and (copy := results.get(_COPY)):
        history = _JSON.validate_python(copy)
    known = len(history.revisions)
    if not known and (inherited := results.get(_INHERITED)) and inherited != state:
        history.add(Found(inherited), Origin("what the home held before it kept a history", None), grades)
    history.add(Found(state, unreadable, json.dumps(plan, sort_keys=True)), origin, grades)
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
