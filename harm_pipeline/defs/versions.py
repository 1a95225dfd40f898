"""Reading the data and code versions that Dagster has recorded."""

from collections.abc import Iterable

import dagster as dg

from harm_pipeline.defs.internals import CODE_VERSION_TAG, DATA_VERSION_TAG, INPUT_VERSION_TAG
from harm_pipeline.running.jobs import digest


def latest(instance: dg.DagsterInstance, asset: dg.AssetKey) -> dg.EventLogRecord | None:
    """An asset's last materialisation."""
    return next(iter(instance.fetch_materializations(asset, limit=1).records), None)


def latest_id(instance: dg.DagsterInstance, asset: dg.AssetKey) -> int:
    """The id of an asset's last materialisation, or 0. Later events have larger ids."""
    return record.storage_id if (record := latest(instance, asset)) else 0


def recorded_tags(instance: dg.DagsterInstance, asset: dg.AssetKey) -> dict[str, str]:
    """The tags of an asset's last materialisation, which hold its versions and those of its inputs."""
    record = latest(instance, asset)
    return dict(record.asset_materialization.tags or {}) if record and record.asset_materialization else {}


def data_version(instance: dg.DagsterInstance, asset: dg.AssetKey) -> str | None:
    """The data version of an asset without partitions."""
    return recorded_tags(instance, asset).get(DATA_VERSION_TAG)


def present_tags(
    instance: dg.DagsterInstance, code_version: str | None, parents: Iterable[dg.AssetKey]
) -> dict[str, str]:
    """The versions that a materialisation would record now, of its code and of these parents without partitions."""
    tags = {INPUT_VERSION_TAG.format(parent.to_user_string()): data_version(instance, parent) for parent in parents}
    return {name: version for name, version in {**tags, CODE_VERSION_TAG: code_version}.items() if version}


def partition_version_start(present: dict[str, str]) -> str:
    """How the data version of a synced partition starts, given its ``present_tags``.

    Dagster can list the data versions of all partitions at once, but not their code and input versions.
    """
    return f"{digest(present)[:12]}-"
