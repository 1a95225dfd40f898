"""The stages that every study goes through: ingest, outcomes and harm."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

import polars as pl

from data_contracts import Contract
from data_contracts.shared import IngestProblems
from harm_pipeline.home.settings import Choices
from harm_pipeline.messages.errors import Problem
from harm_pipeline.messages.formats import Row
from harm_pipeline.running.drops import Survey
from harm_pipeline.running.jobs import Job, digest
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.searches import Subject, attempt, compute_parts
from harm_pipeline.running.study import STAGES, AnyStudy, Case, Ingested, Inputs, Item, Rows, Stage
from harm_pipeline.warehouse import writer
from harm_pipeline.warehouse.connection import is_held
from harm_pipeline.warehouse.conversion import convert
from harm_pipeline.warehouse.store import Stored

_ROWS_PER_TRANSACTION = 300_000
"""Few transactions are quick, and so many rows still take little memory."""
_LISTED_ROW_SIZE = 5
"""A row in a list takes about as much memory as so many in a frame."""


class Stages:
    """One study in one open home. Computing fills the store, and publishing copies from it to the warehouse."""

    def __init__(self, home: OpenHome, study: AnyStudy) -> None:
        home.use_plugins()
        self.home = home
        self.study = study
        self.options = study.options(home.settings)
        self.plan_version = digest(study.plan(self.options))
        self._harm_version = study.harm_version
        self._planned: dict[str, dict[Case, Job]] = {}
        self._may_remove = True

    def items(self, partitions: Collection[str] | None = None) -> list[Item]:
        """The instances of some partitions, or all."""
        wanted = None if partitions is None else set(partitions)
        return [item for item in self.home.items(self.study.name) if wanted is None or item.partition in wanted]

    def _catalogue(self, found: Ingested, choices: Choices, drops: Survey) -> tuple[list[Item], list[str]]:
        """The instances that were found with the earlier ones that stay, and what has failed."""
        before = self.items()
        names = {item.key for item in found.items}
        unaccounted = [item for item in before if item.key not in names and not item.generated]
        held = [*found.failed, *drops.being_written]
        if any(source in found.failed for source in choices.sources):
            # A source that fails may have just replaced another, so all that no present source accounts for stays.
            kept = unaccounted
        else:
            kept = [item for item in unaccounted if any(Path(item.origin).is_relative_to(path) for path in held)]
        failures = list(found.failed.values())
        has_input = found.items or kept or choices.sources or drops.settled or drops.being_written
        if choices.expects_data and not has_input:
            kept = before
            folder = self.home.paths.drop_folder(self.study.drop_folder)
            failures.append(f"{folder} is empty; pass --generated to go back to generated data.")
        items = sorted([*found.items, *kept], key=lambda item: item.key)
        return before if failures and not items else items, failures

    def ingest(self, drops: Survey) -> list[Problem]:
        """Read the sources into the catalogue. Instances of a source that failed or is being written stay."""
        home = self.home
        name = self.study.name
        choices = home.settings.choices(name)
        folder = home.paths.drop_folder(self.study.drop_folder)
        dropped = [folder / entry for entry in drops.settled]
        generated = None if choices.expects_data else home.paths.generated
        inputs = Inputs([*map(Path, choices.sources)], dropped, generated, self.items())
        with home.asking(f"{name} ingest"):
            found = self.study.ingest(inputs, self.options, home)
        items, failures = self._catalogue(found, choices, drops)
        # With the catalogue lost, nothing says which rows are a failed source's.
        self._may_remove = bool(inputs.before) or not failures
        home.put(f"catalogue/{name}", [vars(item) for item in items])
        home.summary.failures += failures
        home.summary.notes[name] = found.notes
        choices.expects_data |= any(not item.generated for item in items)
        home.paths.save(home.settings)
        return found.problems

    def publish_ingest(self, problems: Sequence[Problem]) -> dict[str, object]:
        """Make the warehouse's instances those of the catalogue. Returns what the study says of its history."""
        path = self.home.paths.warehouse
        items = self.items()
        if note := convert(path):
            self.home.summary.notes[self.study.name].append(note)
        rows = [{"study": self.study.name, **asdict(problem)} for problem in problems]
        writer.replace_tables(path, self.study.name, {IngestProblems: IngestProblems.frame(rows)})
        present = {item.key for item in items}
        gone = self.published("ingest").keys() - present
        history = {}
        if self._may_remove or not gone:
            history = self.study.record_ingest(self.home.paths, self.home.settings, self.home, items)
        if gone and self._may_remove:
            self._write("ingest", dict.fromkeys(gone), {})
        self.publish("ingest", items)
        return history

    def _outcome_jobs(self, item: Item) -> dict[Case, Job]:
        if item.record not in self._planned:
            self._planned[item.record] = self.study.outcome_jobs(item, self.options)
        return self._planned[item.record]

    def _outcomes(self, item: Item) -> dict[Case, Stored] | None:
        """The stored results of an instance's rules, or ``None`` unless it has some and all are there."""
        results = {case: self.home.get(job.key) for case, job in self._outcome_jobs(item).items()}
        return results if results and None not in results.values() else None

    def _subject(self, item: Item) -> Subject | None:
        """An instance as the harm stage measures it, unless an outcome is missing."""
        if (results := self._outcomes(item)) is None:
            return None
        outcomes = {case: result["outcome"] for case, result in results.items()}
        measure = partial(self.study.measure, item, outcomes, self.options)
        return Subject(item.instance, item.content, measure, lambda jobs: [self.study.task(item, jobs, self.home)])

    def compute(self, stage: Stage, items: Sequence[Item], whose: str = "") -> set[str]:
        """Compute what the store lacks for a stage. Returns the names of the instances that needed it."""
        title = f"{self.study.title.capitalize()}: {whose}{stage}"
        if stage == "outcomes":
            tasks = [self.study.task(item, list(self._outcome_jobs(item).values()), self.home) for item in items]
            computed = self.home.compute(title, tasks)
        else:
            # What is published needs no look. A warehouse that is held cannot say what that is, and stops no work.
            stale = items if is_held(self.home.paths.warehouse) else self.unpublished(stage, items)
            computed = compute_parts(title, [*filter(None, map(self._subject, stale))], self.home)
        self.home.summary.computed[self.study.name] |= computed
        return computed

    def compute_and_publish(self, stage: Stage, items: Sequence[Item]) -> set[str]:
        """Bring a stage up to date. The small instances go first, so that SQL has their rows while the large ones run."""
        small: list[Item] = []
        large: list[Item] = []
        for item in items:
            (large if self.study.task(item, [], self.home).is_heavy else small).append(item)
        computed = set()
        if small and large:
            computed = self.compute(stage, small, "the small ones' ")
            if not is_held(self.home.paths.warehouse):
                self.publish(stage, small)
        computed |= self.compute(stage, large or small)
        self.publish(stage, items)
        return computed

    def referred_keys(self) -> set[str]:
        """The keys of all stored results that the instances lead to under the present settings."""
        keys = set()
        for item in self.items():
            keys |= {item.record, *(job.key for job in self._outcome_jobs(item).values())}
            if subject := self._subject(item):
                keys |= attempt(subject, self.home).asked
        for subject in self.joint_subjects():
            keys |= attempt(subject, self.home).asked
        return keys

    def joint_subjects(self) -> Sequence[Subject]:
        """The groups of instances that the study measures together."""
        joint = self.study.joint
        return joint.subjects(self.items(), self.published("harm"), self.options) if joint else ()

    def _signature(self, stage: Stage, item: Item) -> str:
        parts = [item.record, item.generated, item.facts]
        if stage != "ingest":
            parts.append(self.plan_version)
        if stage == "harm":
            parts.append(self._harm_version)
        return digest(parts)

    def published(self, stage: Stage) -> dict[writer.InstanceKey, str]:
        """The instances that have rows at a stage, each with a hash of what those were computed from."""
        return self.home.published(self.study.name, stage)

    def without_rows(self, stage: Stage) -> list[Item]:
        """The instances that have no rows at a stage."""
        have = self.published(stage)
        return [item for item in self.items() if item.key not in have]

    def unpublished(self, stage: Stage, items: Sequence[Item]) -> list[Item]:
        """The instances whose rows are missing, or are not what the present settings and code give."""
        have = self.published(stage)
        return [item for item in items if have.get(item.key) != self._signature(stage, item)]

    def failed(self, stage: Stage, items: Sequence[Item]) -> list[Item]:
        """After computing and publishing, the instances that a job failed for."""
        return [item for item in self.unpublished(stage, items) if self._outcome_jobs(item)]

    def _write(self, stage: Stage, signatures: Mapping[writer.InstanceKey, str | None], frames: writer.Frames) -> None:
        tables: writer.TablesByStage = {later: self.study.tables[later] for later in STAGES[STAGES.index(stage) :]}
        self.home.publish(self.study.name, tables, signatures, frames)

    def _rows(self, stage: Stage, item: Item) -> list[Rows] | None:
        if stage == "ingest":
            return [self.study.ingest_rows(item, self.home)]
        if stage == "outcomes":
            results = self._outcomes(item)
            return [self.study.outcome_rows(*entry) for entry in results.items()] if results else None
        if (subject := self._subject(item)) is None:
            return None
        found = attempt(subject, self.home)
        return None if found.missing else found.rows

    def _batches(self, stage: Stage, items: Sequence[Item]) -> Iterator[list[tuple[Item, list[Rows]]]]:
        batch = []
        size = 0
        for item in items:
            if (rows := self._rows(stage, item)) is not None:
                batch.append((item, rows))
                size += sum(map(_size, rows))
            if size > _ROWS_PER_TRANSACTION:
                yield batch
                batch = []
                size = 0
        if batch:
            yield batch

    def _keeps_its_rows(self, item: Item, measured: Collection[writer.InstanceKey]) -> bool:
        """Whether new outcomes would displace measurements that cannot be made again, as the file has gone."""
        if item.key not in measured or Path(item.origin).exists():
            return False
        return self._rows("harm", item) is None

    def publish(self, stage: Stage, items: Sequence[Item]) -> None:
        """Publish the unpublished instances whose results are all there, after the stages that they rest on."""
        stale = self.unpublished(stage, items)
        if stale and stage == "outcomes":
            measured = self.published("harm")
            stale = [item for item in stale if not self._keeps_its_rows(item, measured)]
        if stale and stage != "ingest":
            self.publish(STAGES[STAGES.index(stage) - 1], stale)
        for batch in self._batches(stage, stale):
            signatures = {item.key: self._signature(stage, item) for item, _ in batch}
            self._write(stage, signatures, _frames(batch))


def _size(rows: Rows) -> int:
    return sum(len(part) * _LISTED_ROW_SIZE if isinstance(part, list) else len(part) for part in rows.values())


def _frames(batch: list[tuple[Item, list[Rows]]]) -> writer.Frames:
    """The rows of many instances, named and gathered by table."""
    listed: dict[type[Contract], list[Row]] = defaultdict(list)
    framed: dict[type[Contract], list[pl.LazyFrame]] = defaultdict(list)
    for item, all_rows in batch:
        names: Row = {"dataset": item.dataset, "instance": item.instance, "generated": item.generated}
        for contract, part in (entry for rows in all_rows for entry in rows.items()):
            if isinstance(part, list):
                listed[contract] += [names | row for row in part]
            else:
                named = part.lazy().with_columns(pl.lit(value).alias(name) for name, value in names.items())
                framed[contract].append(named.select(pl.col(name).cast(to) for name, to in contract.dtypes().items()))
    frames = {contract: contract.frame(rows) for contract, rows in listed.items()}
    return frames | {contract: pl.concat(parts).collect().rechunk() for contract, parts in framed.items()}
