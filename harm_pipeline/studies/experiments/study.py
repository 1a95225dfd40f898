"""The experiments as a study, so that they share the other studies' steps, store and workers."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from pydantic import BaseModel

from data_contracts import experiments as tables
from harm_pipeline.home.settings import Choices, Settings
from harm_pipeline.messages.formats import Row, to_json
from harm_pipeline.registry.plugins import Plugin
from harm_pipeline.running.jobs import Job, Task
from harm_pipeline.running.searches import StoredSearches
from harm_pipeline.running.study import AssetTables, Case, Ingested, Inputs, Item, Results, Rows, Study
from harm_pipeline.studies.experiments import jobs
from harm_pipeline.studies.experiments.domains import DOMAINS
from harm_pipeline.studies.experiments.ingest import ingest_experiments
from harm_pipeline.studies.experiments.summaries import (
    COMPARISONS,
    experiment_figures,
    experiment_parts,
    partition_pages,
)
from harm_pipeline.warehouse.invariants import Invariant
from harm_pipeline.warehouse.store import Stored

ERRORS = "SELECT DISTINCT experiment || ': ' || error FROM experiment_results WHERE error IS NOT NULL"


class ExperimentOptions(BaseModel, extra="forbid"):
    """Each experiment's file has its settings, so the study has none. Plugins cannot be set, and come only from --plugin."""

    _named_plugins: Mapping[str, Sequence[str]] = {}
    _home_plugins: Sequence[str] = ()


def _instance_row(item: Item) -> Row:
    return {**item.facts["row"], "city": item.facts.get("city"), "year": item.facts.get("year")}


def _frozen(outcome: Any) -> Any:
    return tuple(map(_frozen, outcome)) if isinstance(outcome, list) else outcome


class ExperimentStudy(Study[ExperimentOptions]):
    """One partition for each combination of a grid."""

    name = "experiment"
    title = "experiments"
    domain = ""
    is_optional = True
    data_hint = ""
    drop_folder = "experiments"
    partition = "combination of a grid"
    options_type = ExperimentOptions
    ingest_only = ()
    rules = {}  # noqa: RUF012
    parts = (jobs.MEASURE,)
    assets = AssetTables(tables.Instances, tables.Outcomes, tables.Results, tables.Comparisons)
    tables = {"ingest": (tables.Instances,), "outcomes": (tables.Outcomes,), "harm": (tables.Results,)}  # noqa: RUF012
    invariants = {  # noqa: RUF012
        "ingest": (),
        "outcomes": (),
        "harm": (
            Invariant("no_errors", "Warns of each generator, rule and measure that failed.", ERRORS, is_blocking=False),
        ),
    }
    summaries = (COMPARISONS,)
    chart_inputs = "experiment_results experiment_comparisons"
    page_inputs = "experiment_results"
    partition_pages = staticmethod(partition_pages)
    figures = staticmethod(experiment_figures)
    page_parts = staticmethod(experiment_parts)

    def options(self, settings: Settings) -> ExperimentOptions:
        options = super().options(settings)
        options._named_plugins = settings.studies.get(self.name, Choices()).plugins
        options._home_plugins = settings.plugins
        return options

    def ingest(self, inputs: Inputs, options: ExperimentOptions, results: Results) -> Ingested:
        return ingest_experiments(inputs, options._named_plugins, options._home_plugins, results)

    def task(self, item: Item, to_do: Sequence[Job], results: Results) -> Task:
        study = item.facts["row"]["study"]
        name = f"{item.dataset}/{item.instance}"
        plugins = [Plugin(path, bytes.fromhex(source)) for path, source in results.get(item.record)] if to_do else []
        if "recipe" in item.facts:
            return Task(
                name, json.dumps(item.facts["recipe"]).encode, partial(jobs.load_generated, study, plugins), to_do
            )
        own = DOMAINS[study].study.task(Item(**item.facts["item"]), to_do, results)
        return Task(name, own.payload, partial(jobs.load_supplied, study, plugins, own.load), to_do, own.weight)

    def outcome_jobs(self, item: Item, options: ExperimentOptions) -> dict[Case, Job]:
        return {
            (rule,): Job(
                item.content, jobs.experiment_outcome, 1, {"rule": rule, "settings": item.facts["settings"], **entry}
            )
            for rule, entry in item.facts["rules"].items()
        }

    def measure(
        self, item: Item, outcomes: Mapping[Case, Stored], options: ExperimentOptions, searches: StoredSearches
    ) -> Iterator[Rows]:
        settings = json.dumps(item.facts["settings"], sort_keys=True)
        asked = {
            (rule, measure): searches.start(
                jobs.MEASURE,
                measure=measure,
                outcome=_frozen(outcome["chosen"]),
                settings=settings,
                parameters=json.dumps(entry["parameters"]),
                version=entry["version"],
            )
            for (rule,), outcome in outcomes.items()
            for measure, entry in item.facts["measures"].items()
            if "error" not in outcome
        }
        for (rule,), outcome in outcomes.items():
            row = _instance_row(item) | {
                "rule": rule,
                "utility": outcome.get("utility", item.facts["settings"].get("utility")),
            }
            found = {
                measure: outcome if "error" in outcome else asked[rule, measure]() for measure in item.facts["measures"]
            }
            yield {tables.Results: [row | {"measure": measure, **columns} for measure, columns in found.items()]}

    def ingest_rows(self, item: Item, results: Results) -> Rows:
        return {tables.Instances: [_instance_row(item)]}

    def outcome_rows(self, case: tuple[str], result: Stored) -> Rows:
        found = result["outcome"]
        chosen = None if "error" in found else to_json(found["chosen"])
        return {tables.Outcomes: [{"rule": case[0], "outcome": chosen, "optimal": found.get("optimal")}]}
