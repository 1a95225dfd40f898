"""The bodies of the assets: run a stage, check its tables, and tell Dagster."""

import base64
from collections.abc import Iterable
from typing import Any

import dagster as dg
import duckdb

from data_contracts import Contract
from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.errors import HarmError
from harm_pipeline.running import summaries
from harm_pipeline.running.stages import Stages
from harm_pipeline.running.workshop import Workshop
from harm_pipeline.studies import STUDIES
from harm_pipeline.studies.base import Stage
from harm_pipeline.warehouse.connection import query, reading
from harm_pipeline.warehouse.invariants import INVARIANTS
from harm_pipeline.warehouse.schema import sql_type

Result = dg.MaterializeResult
KINDS = {"duckdb", "polars"}
_PREVIEWS = 2


def partitions(study: str) -> dg.DynamicPartitionsDefinition:
    """A study's partitions. Its ingest asset keeps them in step with the sources."""
    return dg.DynamicPartitionsDefinition(name=f"{study}_instances")


def table_schema(contract: type[Contract]) -> dict[str, dg.TableSchema]:
    """Metadata that shows a table's columns in the UI."""
    types = contract.dtypes()
    columns = [dg.TableColumn(name, sql_type(types[name]), text) for name, text in contract.descriptions().items()]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def stage_options(study: str, stage: Stage, contract: type[Contract]) -> dict[str, Any]:
    """What the asset of a stage declares: group, columns, checks and, after ingest, partitions run as one backfill."""
    asset = contract.table()
    checks = {"contracts": "The stage's tables meet their pandera contracts."}
    checks |= {invariant.name: invariant.description for invariant in INVARIANTS[study, stage]}
    options = {
        "group_name": study,
        "kinds": KINDS,
        "metadata": table_schema(contract),
        "check_specs": [
            dg.AssetCheckSpec(name, asset=asset, description=text, blocking=True) for name, text in checks.items()
        ],
    }
    if stage != "ingest":
        options |= {"partitions_def": partitions(study), "backfill_policy": dg.BackfillPolicy.single_run()}
    return options


def _row_counts(connection: duckdb.DuckDBPyConnection, contracts: Iterable[type[Contract]]) -> dict[str, int]:
    return {
        f"rows in {contract.table()}": query(connection, f"SELECT count(*) FROM {contract.table()}").item()
        for contract in contracts
    }


def _checked(workshop: Workshop, study: str, stage: Stage, metadata: dict[str, Any]) -> Result:
    """The materialisation of a stage, with its checks run on the published tables."""
    contracts = STUDIES[study].tables[stage]
    with reading(workshop.home.warehouse) as connection:
        counts = _row_counts(connection, contracts)
        breaches = [b for c in contracts for b in c.breaches(query(connection, f"SELECT * FROM {c.table()}"))]
        faults = {"contracts": breaches}
        for invariant in INVARIANTS[study, stage]:
            faults[invariant.name] = query(connection, invariant.sql)["instance"].unique().sort().to_list()
    checks = [
        dg.AssetCheckResult(check_name=name, passed=not found, metadata={"faults": len(found), "first": found[:10]})
        for name, found in faults.items()
    ]
    if stage == "ingest":
        counts["dagster/row_count"] = next(iter(counts.values()))
    return dg.MaterializeResult(metadata=metadata | counts, check_results=checks)


def _sync_partitions(instance: dg.DagsterInstance, study: str, wanted: Iterable[str]) -> None:
    name, keys = str(partitions(study).name), dict.fromkeys(wanted)
    present = set(instance.get_dynamic_partitions(name))
    for key in present - keys.keys():
        instance.delete_dynamic_partition(name, key)
    instance.add_dynamic_partitions(name, [key for key in keys if key not in present])


def ingest(context: dg.AssetExecutionContext, home: HomeResource, study: str) -> Result:
    """Read and validate a study's sources, publish them, and bring its partitions in step."""
    with home.workshop() as workshop:
        stages, known = Stages(workshop, STUDIES[study]), len(workshop.tally.failures)
        problems = stages.ingest()
        _sync_partitions(context.instance, study, (item.partition for item in stages.items()))
        stages.publish_ingest(problems)
        if failures := workshop.tally.failures[known:]:
            raise HarmError(failures[0])
        errors = sum(problem.severity == "error" for problem in problems)
        metadata = {"set aside": errors, "warnings": len(problems) - errors, "notes": workshop.tally.notes[study]}
        return _checked(workshop, study, "ingest", metadata)


def compute(context: dg.AssetExecutionContext, home: HomeResource, study: str, stage: Stage) -> Result:
    """Compute and publish a stage for the run's partitions. What succeeds is published even if some instance fails."""
    with home.workshop() as workshop:
        stages, known = Stages(workshop, STUDIES[study]), len(workshop.tally.failures)
        items = stages.items(context.partition_keys)
        computed = stages.compute("outcomes", items) | (stages.compute("harm", items) if stage == "harm" else set())
        stages.publish(stage, items)
        if failures := workshop.tally.failures[known:]:
            raise HarmError(failures[0])
        metadata = {"instances computed in the run": len(computed), "instances reused": len(items) - len(computed)}
        return _checked(workshop, study, stage, metadata)


def summarise(home: HomeResource, study: str) -> Result:
    """Publish a study's summary tables and findings."""
    with home.workshop() as workshop:
        frames = summaries.summarise(workshop.home, study)
    counts = {f"rows in {contract.table()}": frame.height for contract, frame in frames.items()}
    return dg.MaterializeResult(metadata={**counts, "dagster/row_count": next(iter(counts.values()))})


def draw(home: HomeResource, study: str) -> Result:
    """Draw a study's charts, and show the first ones in the UI."""
    with home.workshop() as workshop:
        pictures = summaries.draw(workshop.home, study)
        images = [base64.b64encode(picture.read_bytes()).decode() for picture in pictures[:_PREVIEWS]]
    preview = "\n\n".join(f"![chart](data:image/png;base64,{image})" for image in images)
    folder = dg.MetadataValue.path(workshop.home.report.parent / "charts")
    return dg.MaterializeResult(
        metadata={"charts": len(pictures), "folder": folder, "preview": dg.MetadataValue.md(preview)}
    )
