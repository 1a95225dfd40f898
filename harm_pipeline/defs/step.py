"""A step of the pipeline as a Dagster multi-asset: it works in the home, and then counts and checks its tables."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import dagster as dg
import duckdb

from data_contracts import CONTRACTS
from harm_pipeline.defs.internals import DATA_VERSION_TAG
from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.stages import LaterStep, Stages
from harm_pipeline.running.study import AnyStudy, Stage
from harm_pipeline.studies.budgeting.mirror import FetchError
from harm_pipeline.warehouse.connection import WarehouseBusyError, query, scanning
from harm_pipeline.warehouse.invariants import Invariant, meets_contract
from harm_pipeline.warehouse.writer import ContractError

Metadata = dict[str, Any]
Event = dg.MaterializeResult[None] | dg.AssetMaterialization | dg.AssetCheckResult
_FAULTS_SHOWN = 10


@dataclass
class StepResult:
    """What a step's work tells Dagster."""

    metadata: dict[str, Metadata] = field(default_factory=dict)
    """By the asset's name."""
    versions: dict[str, str] = field(default_factory=dict)
    """Data versions, by the asset's name. The other assets get Dagster's hash of their inputs' versions."""
    failure: str | None = None
    """The cause, if a part of the work failed. The step then fails after it has reported the rest."""
    failed_partitions: Collection[str] = ()


@dataclass(frozen=True)
class Step:
    """The assets that one piece of work writes together. The specs are in the order of their dependencies."""

    name: str
    specs: Sequence[dg.AssetSpec]
    work: Callable[[OpenHome, dg.AssetExecutionContext, Any], StepResult]
    config: type[dg.Config]
    stage: tuple[AnyStudy, Stage | LaterStep] | None = None
    """What has to be published again if a check fails."""
    invariants: Sequence[Invariant] = ()
    """The checks of the asset that the step is named after. Each table also has the check of its contract."""

    def tables(self) -> list[str]:
        """The names of the assets that are tables or views."""
        return [spec.key.path[0] for spec in self.specs if spec.key.path[0] in CONTRACTS]

    def checks(self) -> list[tuple[str, Invariant]]:
        """Each check, with the name of its asset."""
        contracts = [(table, meets_contract(CONTRACTS[table])) for table in self.tables()]
        return [*contracts, *((self.name, invariant) for invariant in self.invariants)]


def row_count(connection: duckdb.DuckDBPyConnection, table: str) -> Metadata:
    """The metadata that shows a table's number of rows."""
    return {"dagster/row_count": query(connection, f"SELECT count(*) FROM {table}").item()}


def _checked(connection: duckdb.DuckDBPyConnection, asset: str, invariant: Invariant) -> dg.AssetCheckResult:
    faults = query(connection, invariant.sql).to_series().unique().sort()
    return dg.AssetCheckResult(
        asset_key=asset,
        check_name=invariant.name,
        passed=faults.is_empty(),
        severity=dg.AssetCheckSeverity.ERROR if invariant.is_blocking else dg.AssetCheckSeverity.WARN,
        metadata={"faults": len(faults), "first": "\n".join(faults.head(_FAULTS_SHOWN))},
    )


def _inspect(step: Step, home: OpenHome, result: StepResult) -> list[dg.AssetCheckResult]:
    """Add the row counts of the step's tables to its result, and run its checks."""
    if not step.tables():
        return []
    with scanning(home.paths.warehouse) as connection:
        for table in step.tables():
            result.metadata.setdefault(table, {}).update(row_count(connection, table))
        checks = [_checked(connection, *check) for check in step.checks()]
    if step.stage and any(not check.passed and check.severity == dg.AssetCheckSeverity.ERROR for check in checks):
        study, stage = step.stage
        Stages(home, study).invalidate(stage)
    return checks


def _materializations(step: Step, context: dg.AssetExecutionContext, result: StepResult) -> Iterator[Event]:
    for spec in step.specs:
        metadata = result.metadata.get(spec.key.path[0])
        version = result.versions.get(spec.key.path[0])
        if spec.key in context.selected_asset_keys and not result.failed_partitions:
            data_version = dg.DataVersion(version) if version else None
            yield dg.MaterializeResult(asset_key=spec.key, metadata=metadata, data_version=data_version)
            continue
        # The work writes all of the step's assets, selected or not. A result would also stand for the failed partitions.
        tags = {DATA_VERSION_TAG: version} if version else None
        partitions = context.partition_keys if spec.partitions_def else [None]
        for partition in partitions:
            if partition not in result.failed_partitions:
                yield dg.AssetMaterialization(spec.key, metadata=metadata, partition=partition, tags=tags)


def _run(step: Step, context: dg.AssetExecutionContext, config: dg.Config, resource: HomeResource) -> Iterator[Event]:
    try:
        with resource.open() as home:
            result = home.with_repair(lambda: step.work(home, context, config))
            checks = _inspect(step, home, result)
    except (WarehouseBusyError, FetchError):
        raise  # Like an error of the system, these may pass, so the retry policy applies.
    except (HarmError, ContractError) as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    yield from _materializations(step, context, result)
    selected = {(key.asset_key, key.name) for key in context.selected_asset_check_keys}
    yield from (check for check in checks if (check.asset_key, check.check_name) in selected)
    if result.failure:
        raise dg.Failure(result.failure, allow_retries=False)


def multi_asset(step: Step, retry_policy: dg.RetryPolicy | None) -> dg.AssetsDefinition:
    """The step's definition. Any of its assets can be selected alone."""
    check_specs = [
        dg.AssetCheckSpec(
            invariant.name, asset=asset, description=invariant.description, blocking=invariant.is_blocking
        )
        for asset, invariant in step.checks()
    ]

    @dg.multi_asset(
        name=step.name,
        specs=step.specs,
        check_specs=check_specs,
        can_subset=True,
        retry_policy=retry_policy,
        backfill_policy=dg.BackfillPolicy.single_run() if step.specs[0].partitions_def else None,
    )
    def materialize(context: dg.AssetExecutionContext, config: step.config, home: HomeResource) -> Iterator[Event]:  # type: ignore[name-defined]
        yield from _run(step, context, config, home)

    return materialize
