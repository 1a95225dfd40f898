"""What a study tells the pipeline: its instances, the jobs for each, and the rows that their results become."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeAlias, TypedDict, TypeVar

import duckdb
import polars as pl
from pydantic import ValidationError

from data_contracts import Contract
from harm_pipeline.errors import HarmError, Problem, quoted
from harm_pipeline.formats import Row
from harm_pipeline.home import Home
from harm_pipeline.plugins import origin
from harm_pipeline.registry import Rule
from harm_pipeline.report.page import PageParts
from harm_pipeline.report.style import Figure
from harm_pipeline.running.jobs import Job, Task
from harm_pipeline.settings import Choices, Options, Profiles, Settings
from harm_pipeline.warehouse.invariants import Invariant
from harm_pipeline.warehouse.store import Stored
from harm_pipeline.warehouse.writer import Frames, InstanceKey

Stage = Literal["ingest", "outcomes", "harm"]
STAGES: tuple[Stage, ...] = ("ingest", "outcomes", "harm")
Case: TypeAlias = Any
"""A tuple that tells an instance's outcomes apart. For allocations, it holds just the rule."""
Rows = dict[type[Contract], list[Row] | pl.DataFrame]
StudyOptions = TypeVar("StudyOptions", bound=Options)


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
    facts: Stored = field(default_factory=dict)
    """The little that planning its jobs needs, in the study's own form."""

    @property
    def key(self) -> InstanceKey:
        """What names it in the tables."""
        return self.dataset, self.instance


class Chosen(TypedDict):
    """What a rule's job gives."""

    outcome: Sequence[object]
    optimal: bool | None


class Results(Protocol):
    """The result store and the worker pool, as a study sees them."""

    def compute(self, title: str, tasks: Iterable[Task]) -> set[str]:
        """Compute and store the jobs that are not stored yet. Returns the names of the tasks that had any."""

    def get(self, key: str) -> Stored:
        """A stored result, or ``None``."""

    def put(self, key: str, result: object) -> None:
        """Store a result."""


@dataclass(frozen=True)
class Inputs:
    """Where a study reads from."""

    sources: Sequence[Path]
    dropped: Sequence[Path]
    """The entries of the study's drop folder that are not being written."""
    generated: Path | None
    """The folder for generated files, or ``None`` where supplied data is expected."""
    before: Sequence[Item] = ()
    """What the last ingest found."""


@dataclass
class Ingested:
    """What an ingest found."""

    items: list[Item] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    """Sources that gave nothing, each with the cause. Their earlier instances are kept."""
    notes: list[str] = field(default_factory=list)


class AssetTables(NamedTuple):
    """The table that each of a study's assets is named after."""

    ingest: type[Contract]
    outcomes: type[Contract]
    harm: type[Contract]
    summary: type[Contract]


class Study(ABC, Generic[StudyOptions]):
    """One domain's part in the pipeline."""

    name: str
    title: str
    domain: str
    """The package of its rules and searches."""
    data_hint: str
    """How to get real data."""
    drop_folder: str
    """The name of its folder under the home's ``inputs``."""
    partition: str
    """What one partition holds, in words."""
    tables: dict[Stage, tuple[type[Contract], ...]]
    assets: AssetTables
    invariants: dict[Stage, tuple[Invariant, ...]]
    options_type: type[StudyOptions]
    profiles: Profiles
    """How each profile differs from the defaults."""
    ingest_only: tuple[str, ...]
    """The settings that decide which instances there are, but not their results."""
    rules: Mapping[str, Rule[object]]
    harm_version: int

    def options(self, settings: Settings) -> StudyOptions:
        """The study's profile with its changes applied."""
        choices = settings.studies.get(self.name, Choices())
        try:
            return self.options_type.model_validate({**self.profiles.get(choices.profile, {}), **choices.changes})
        except ValidationError as error:
            first = error.errors()[0]
            name = f"{self.name}.{first['loc'][0]}"
            raise HarmError(f"The setting {name} cannot be {quoted(first['input'])}: {first['msg'].lower()}.") from None

    def plan(self, options: StudyOptions) -> dict[str, object]:
        """All that an instance's results depend on beside the instance itself."""
        rules = {
            name: plugin.version if (plugin := origin(rule)) else rule.version for name, rule in self.rules.items()
        }
        return {
            "settings": options.model_dump(exclude=set(self.ingest_only)),
            "rules": rules,
            "harm": self.harm_version,
        }

    @abstractmethod
    def ingest(self, inputs: Inputs, options: StudyOptions, results: Results) -> Ingested:
        """Read and validate the sources, or generate instances."""

    def record_ingest(
        self, home: Home, settings: Settings, results: Results, items: Sequence[Item]
    ) -> dict[str, object]:
        """Keep a history of the instances, before their rows are replaced. Returns what Dagster shows of it."""
        return {}

    def summary_metadata(self, frames: Frames) -> dict[str, object]:
        """What Dagster shows of the summary beside the numbers of rows."""
        return {}

    @abstractmethod
    def task(self, item: Item, to_do: Sequence[Job], results: Results) -> Task:
        """The jobs, with the means to send the instance to a worker."""

    @abstractmethod
    def outcome_jobs(self, item: Item, options: StudyOptions) -> dict[Case, Job]:
        """One job for each rule that applies."""

    @abstractmethod
    def harm_job(self, item: Item, case: Case, outcome: object, options: StudyOptions) -> Job:
        """The job that measures an outcome. It does not name the rule, so rules that agree share it."""

    def follow_up_jobs(self, jobs_by_case: Mapping[Case, Job], results: Mapping[Case, Stored]) -> dict[Case, Job]:
        """Jobs that need the measurements of all of an instance's outcomes. Each result's fields join its case's."""
        return {}

    @abstractmethod
    def ingest_rows(self, item: Item, results: Results) -> Rows:
        """The instance as rows. The pipeline adds the columns that name the instance, here and below."""

    @abstractmethod
    def outcome_rows(self, case: Case, result: Stored) -> Rows:
        """A rule's result as rows."""

    @abstractmethod
    def harm_rows(self, case: Case, result: Stored) -> Rows:
        """A measurement as rows."""

    @abstractmethod
    def summarise(self, connection: duckdb.DuckDBPyConnection) -> Frames:
        """The summary tables and the findings, from the published tables."""

    @abstractmethod
    def figures(self, connection: duckdb.DuckDBPyConnection) -> list[Figure]:
        """The charts."""

    def page_parts(self, connection: duckdb.DuckDBPyConnection) -> PageParts:
        """What the report shows beside the findings and the charts."""
        return PageParts()


AnyStudy = Study[Any]
"""A study, whatever its options are."""
