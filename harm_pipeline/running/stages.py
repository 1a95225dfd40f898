"""The stages that every study goes through: ingest, outcomes and harm."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from data_contracts import Contract
from data_contracts.shared import IngestProblems
from harm_pipeline.errors import Problem
from harm_pipeline.running.drops import dropped
from harm_pipeline.running.workshop import Workshop
from harm_pipeline.studies.base import STAGES, Case, Inputs, Item, Job, Rows, Stage, Study, digest
from harm_pipeline.warehouse import writer

_ROWS_PER_TRANSACTION = 300_000


class Stages:
    """One study in one open home. Computing fills the store, and publishing copies from it to the warehouse."""

    def __init__(self, workshop: Workshop, study: Study[Any]) -> None:
        self.workshop, self.study, self.options = workshop, study, workshop.settings.options(study.name)
        self._planned: dict[str, dict[Case, Job]] = {}

    def items(self, partitions: Collection[str] | None = None) -> list[Item]:
        """The instances of some partitions, or all."""
        wanted = None if partitions is None else set(partitions)
        return [item for item in self.workshop.items(self.study.name) if wanted is None or item.partition in wanted]

    def ingest(self) -> list[Problem]:
        """Read the sources into the catalogue. Instances of a source that failed or is being written stay."""
        workshop, name = self.workshop, self.study.name
        choices = workshop.settings.choices(name)
        drops = [path for path in dropped(workshop.home, name) if str(path) not in workshop.being_written]
        generated = None if choices.expects_data else workshop.home.generated
        found = self.study.ingest(Inputs([*map(Path, choices.sources)], drops, generated), self.options, workshop)
        before, names = self.items(), {(item.dataset, item.instance) for item in found.items}
        # A source that fails may have just replaced another, so all that no present source accounts for stays too.
        source_failed = any(source in found.failed for source in choices.sources)
        held = [*found.failed, *workshop.being_written]
        kept = [
            item
            for item in before
            if (item.dataset, item.instance) not in names
            and not item.generated
            and (source_failed or any(Path(item.origin).is_relative_to(path) for path in held))
        ]
        failures = list(found.failed.values())
        if not (found.items or kept or choices.sources or drops) and choices.expects_data:
            kept = before
            failures.append(
                f"{workshop.home.drop_folder(name)} is empty; pass --generated to go back to generated data."
            )
        items = sorted([*found.items, *kept], key=lambda item: (item.dataset, item.instance))
        if failures and not items:
            items = before
        workshop.put(f"catalogue/{name}", [vars(item) for item in items])
        workshop.tally.failures += failures
        workshop.tally.notes[name] = found.notes
        choices.expects_data |= any(not item.generated for item in items)
        workshop.home.save(workshop.settings)
        return found.problems

    def publish_ingest(self, problems: Sequence[Problem]) -> None:
        """Make the warehouse's instances those of the catalogue."""
        path, items = self.workshop.home.warehouse, self.items()
        rows = [{"study": self.study.name, **asdict(problem)} for problem in problems]
        writer.replace_tables(path, self.study.name, {IngestProblems: IngestProblems.frame(rows)})
        present = {(item.dataset, item.instance) for item in items}
        if gone := writer.published(path, self.study.name, "ingest").keys() - present:
            writer.publish(path, self.study, "ingest", dict.fromkeys(gone), {})
        self.publish("ingest", items)

    def _outcome_jobs(self, item: Item) -> dict[Case, Job]:
        if item.record not in self._planned:
            self._planned[item.record] = self.study.outcome_jobs(item, self.options)
        return self._planned[item.record]

    def _jobs(self, stage: Stage, item: Item) -> dict[Case, Job] | None:
        """The jobs of a stage, or ``None`` if an outcome that they need is missing."""
        jobs = self._outcome_jobs(item)
        if stage == "outcomes":
            return jobs
        outcomes = {case: self.workshop.get(job.key) for case, job in jobs.items()}
        if None in outcomes.values():
            return None
        return {case: self.study.harm_job(item, case, got["outcome"], self.options) for case, got in outcomes.items()}

    def compute(self, stage: Stage, items: Sequence[Item]) -> set[str]:
        """Compute what the store lacks for a stage. Returns the names of the instances that needed it."""
        planned = ((item, self._jobs(stage, item)) for item in items)
        tasks = [self.study.task(item, list(jobs.values()), self.workshop) for item, jobs in planned if jobs]
        computed = self.workshop.compute(f"{self.study.title.capitalize()}: {stage}", tasks)
        self.workshop.tally.computed[self.study.name] |= computed
        return computed

    def _signature(self, stage: Stage, item: Item) -> str:
        parts: list[Any] = [item.record, item.generated, item.facts]
        if stage != "ingest":
            jobs = self._outcome_jobs(item)
            parts += [(case, job.key) for case, job in jobs.items()]
            if stage == "harm":
                parts += [self.study.harm_job(item, case, None, self.options).key for case in jobs]
        return digest(parts)

    def stale(self, stage: Stage, items: Sequence[Item]) -> list[Item]:
        """The instances whose rows in the warehouse are missing or out of date."""
        have = writer.published(self.workshop.home.warehouse, self.study.name, stage)
        return [item for item in items if have.get((item.dataset, item.instance)) != self._signature(stage, item)]

    def _rows(self, stage: Stage, item: Item) -> list[Rows] | None:
        if stage == "ingest":
            return [self.study.ingest_rows(item, self.workshop)]
        jobs = self._jobs(stage, item)
        results = {case: self.workshop.get(job.key) for case, job in (jobs or {}).items()}
        if not jobs or None in results.values():
            return None
        to_rows = self.study.outcome_rows if stage == "outcomes" else self.study.harm_rows
        return [to_rows(case, result) for case, result in results.items()]

    def _batches(self, stage: Stage, items: Sequence[Item]) -> Iterator[list[tuple[Item, list[Rows]]]]:
        batch, size = [], 0
        for item in items:
            if (rows := self._rows(stage, item)) is not None:
                batch.append((item, rows))
                size += sum(len(part) * (5 if isinstance(part, list) else 1) for of in rows for part in of.values())
            if size > _ROWS_PER_TRANSACTION:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch

    def publish(self, stage: Stage, items: Sequence[Item]) -> None:
        """Publish the stale instances whose results are all there, after the stages that they rest on."""
        stale = self.stale(stage, items)
        if stale and stage != "ingest":
            self.publish(STAGES[STAGES.index(stage) - 1], stale)
        for batch in self._batches(stage, stale):
            signatures = {(item.dataset, item.instance): self._signature(stage, item) for item, _ in batch}
            writer.publish(self.workshop.home.warehouse, self.study, stage, signatures, _frames(batch))


def _frames(batch: list[tuple[Item, list[Rows]]]) -> writer.Frames:
    """The rows of many instances, named and gathered by table."""
    listed: dict[type[Contract], list[dict[str, Any]]] = defaultdict(list)
    framed: dict[type[Contract], list[pl.LazyFrame]] = defaultdict(list)
    for item, all_rows in batch:
        names = {"dataset": item.dataset, "instance": item.instance, "generated": item.generated}
        for contract, part in (entry for rows in all_rows for entry in rows.items()):
            if isinstance(part, list):
                listed[contract] += [names | row for row in part]
            else:
                named = part.lazy().with_columns(pl.lit(value).alias(name) for name, value in names.items())
                framed[contract].append(named.select(pl.col(name).cast(to) for name, to in contract.dtypes().items()))
    return {contract: contract.frame(rows) for contract, rows in listed.items()} | {
        contract: pl.concat(parts).collect().rechunk() for contract, parts in framed.items()
    }
