"""Keeping Dagster's partitions true to the tables."""

from collections.abc import Collection, Iterable

import dagster as dg

from harm_pipeline.defs.internals import wipe_partitions
from harm_pipeline.defs.keys import Keys
from harm_pipeline.running.stages import Stages
from harm_pipeline.running.study import Item


def withdraw(instance: dg.DagsterInstance, keys: Keys, asset: str, items: Iterable[Item]) -> None:
    """Make Dagster show as missing the partitions of these instances that it shows as materialised."""
    if partitions := sorted({item.partition for item in items}):
        statuses = instance.get_status_by_partition(dg.AssetKey(asset), partitions, keys.partitions) or {}
        shown = [key for key, status in statuses.items() if status and status.value == "MATERIALIZED"]
        wipe_partitions(instance, dg.AssetKey(asset), shown)


def withdraw_deleted_rows(instance: dg.DagsterInstance, stages: Stages) -> None:
    """A changed instance or outcome takes the rows that rested on it along. Tell Dagster that they are missing."""
    keys = Keys.of(stages.study)
    withdraw(instance, keys, keys.outcomes, stages.without_rows("outcomes"))
    withdraw(instance, keys, keys.harm, stages.without_rows("harm"))


def sync(instance: dg.DagsterInstance, stages: Stages) -> None:
    """Add and delete partitions to match the ingested instances. One that comes back later starts as missing."""
    keys = Keys.of(stages.study)
    name = str(keys.partitions.name)
    wanted = dict.fromkeys(item.partition for item in stages.items())
    present = set(instance.get_dynamic_partitions(name))
    _delete(instance, keys, present - wanted.keys())
    instance.add_dynamic_partitions(name, [key for key in wanted if key not in present])
    withdraw_deleted_rows(instance, stages)


def _delete(instance: dg.DagsterInstance, keys: Keys, partitions: Collection[str]) -> None:
    for asset in (keys.outcomes, keys.harm):
        wipe_partitions(instance, dg.AssetKey(asset), partitions)
    for key in partitions:
        instance.delete_dynamic_partition(str(keys.partitions.name), key)
