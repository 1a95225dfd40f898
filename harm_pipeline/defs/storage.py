"""A home's Dagster instance."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.noop_compute_log_manager import NoOpComputeLogManager

from harm_pipeline.home import Home


class OpenEventLog(SqliteEventLogStorage):
    """Dagster's own SQLite event log, in the same files, but with connections that stay open.

    The original makes an engine, and syncs the disk, several times for each event. With thousands of partition
    events, that takes longer than measuring the elections.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._tables: set[str] = set()
        super().__init__(*arguments, **options)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "OpenEventLog":
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in self._engines:
            with super()._connect(shard):  # This creates the shard's tables.
                engine = sqlalchemy.create_engine(self.conn_string_for_shard(shard), connect_args={"timeout": 60})
            sqlalchemy.event.listen(
                engine, "connect", lambda database, _: database.execute("PRAGMA synchronous = NORMAL")
            )
            self._engines[shard] = engine
        with self._db_lock, self._engines[shard].begin() as connection:
            yield connection

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._tables and super().has_table(table_name):
            self._tables.add(table_name)
        return table_name in self._tables

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()


def open_instance(home: Home) -> dg.DagsterInstance:
    """The instance that the UI of this home shows. Storage that ``dagster.yaml`` configures is left as it is."""
    # Capturing a step's output would take the terminal away from the progress bar.
    overrides: dict[str, Any] = {
        "compute_logs": {"module": NoOpComputeLogManager.__module__, "class": "NoOpComputeLogManager"}
    }
    if "storage:" not in (home.dagster / "dagster.yaml").read_text():
        config = {"base_dir": str(home.dagster / "history" / "runs")}
        overrides["event_log_storage"] = {"module": __name__, "class": OpenEventLog.__name__, "config": config}
    return dg.DagsterInstance.local_temp(str(home.dagster), overrides=overrides)
