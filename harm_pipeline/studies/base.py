"""What a study tells the pipeline: its instances, the jobs for each, and the rows that their results become."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Literal, Protocol, TypeVar

import polars as pl

from data_contracts import Contract
from harm_pipeline.errors import Problem
from harm_pipeline.settings import Options

Stage = Literal["ingest", "outcomes", "harm"]
STAGES: tuple[Stage, ...] = ("ingest", "outcomes", "harm")
Case = Any
"""A tuple that tells an instance's outcomes apart. For allocations, it holds just the rule."""
Rows = dict[type[Contract], list[dict[str, Any]] | pl.DataFrame]
StudyOptions = TypeVar("StudyOptions", bound=Options)


def digest(*parts: Any) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Item:
    """An ingested instance."""

    dataset: str
    instance: str
    partition: str
    generated: bool
    content: str
    """A hash of all that its results depend on."""
    record: str
    """The key of its data in the result store."""
    origin: str = ""
    """The path that it was read from."""
    facts: dict[str, Any] = field(default_factory=dict)
    """The little that planning its jobs needs."""


@dataclass(frozen=True)
class Job:
    """The call ``function(instance, **arguments)``, whose result JSON can hold."""

    content: str
    function: Callable[..., Any]
    version: int
    arguments: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        """Where the result is stored. It depends on the content, the settings and the algorithm's version."""
        return digest(self.content, self.function.__name__, self.version, self.arguments)


@dataclass(frozen=True)
class Task:
    """Jobs on one instance. ``payload`` runs here, and a worker calls ``load`` on its bytes: no disk is shared."""

    name: str
    payload: Callable[[], bytes]
    load: Callable[[bytes], Any]
    jobs: Sequence[Job]
    weight: float = 0
    """Heavier tasks start first. From 1 up, each job goes to a worker on its own and is stored on its own."""


class Results(Protocol):
    """The result store and the worker pool, as a study sees them."""

    def compute(self, title: str, tasks: Iterable[Task]) -> object:
        """Compute and store the jobs that are not stored yet."""

    def get(self, key: str) -> Any:
        """A stored result, or ``None``."""

    def put(self, key: str, result: Any) -> None:
        """Store a result."""


@dataclass(frozen=True)
class Inputs:
    """Where a study reads from."""

    sources: Sequence[Path]
    dropped: Sequence[Path]
    """The entries of the study's drop folder that are not being written."""
    generated: Path | None
    """The folder for generated files, or ``None`` where supplied data is expected."""


@dataclass
class Ingested:
    """What an ingest found."""

    items: list[Item] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    """Sources that gave nothing, each with the cause. Their earlier instances are kept."""
    notes: list[str] = field(default_factory=list)


class Study(ABC, Generic[StudyOptions]):
    """One domain's part in the pipeline."""

    name: str
    title: str
    data_hint: str
    """How to get real data."""
    tables: dict[Stage, tuple[type[Contract], ...]]

    @abstractmethod
    def ingest(self, inputs: Inputs, options: StudyOptions, results: Results) -> Ingested:
        """Read and validate the sources, or generate instances."""

    @abstractmethod
    def task(self, item: Item, to_do: Sequence[Job], results: Results) -> Task:
        """The jobs, with the means to send the instance to a worker."""

    @abstractmethod
    def outcome_jobs(self, item: Item, options: StudyOptions) -> dict[Case, Job]:
        """One job for each rule that applies."""

    @abstractmethod
    def harm_job(self, item: Item, case: Case, outcome: Any, options: StudyOptions) -> Job:
        """The job that measures an outcome. It does not name the rule, so rules that agree share it."""

    @abstractmethod
    def ingest_rows(self, item: Item, results: Results) -> Rows:
        """The instance as rows. The pipeline adds the columns that name the instance, here and below."""

    @abstractmethod
    def outcome_rows(self, case: Case, result: Any) -> Rows:
        """A rule's result as rows."""

    @abstractmethod
    def harm_rows(self, case: Case, result: Any) -> Rows:
        """A measurement as rows."""
