"""What users have stored must open in every later release."""

import sqlite3
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

from data_contracts.shared import IngestProblems
from harm_pipeline.home import Home
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.running.choosing import change_setting
from harm_pipeline.studies.registry import STUDIES
from harm_pipeline.warehouse import schema, writer
from harm_pipeline.warehouse.connection import reading
from harm_pipeline.warehouse.dictionary import dictionary
from harm_pipeline.warehouse.store import Store

ROOT = Path(__file__).parents[2]
COLUMNS = """SELECT schema_name, table_name, column_index, column_name, data_type, if(schema_name = 'main', comment, NULL)
    FROM duckdb_columns() WHERE NOT internal ORDER BY ALL"""


def test_a_format_1_warehouse_opens_with_the_columns_of_a_new_one(tmp_path):
    """If this fails, a table has changed: add a migration, and leave format_1.sql as it is."""
    with duckdb.connect(tmp_path / "old.duckdb") as connection:
        connection.execute((Path(__file__).parent / "format_1.sql").read_text())
    for name in ("old", "new"):
        writer.prepare(tmp_path / f"{name}.duckdb")
    with reading(tmp_path / "old.duckdb") as old, reading(tmp_path / "new.duckdb") as new:
        assert old.execute(COLUMNS).fetchall() == new.execute(COLUMNS).fetchall()


def test_migrations_run_once_and_a_newer_format_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "harm.duckdb"
    writer.prepare(path)
    with monkeypatch.context() as later:
        later.setattr(
            schema,
            "MIGRATIONS",
            (*schema.MIGRATIONS, lambda connection: connection.execute("CREATE TABLE added (x INT)")),
        )
        writer.prepare(path)
        writer.prepare(path)
    with pytest.raises(HarmError, match="newer Harm Pipeline"):
        writer.prepare(path)
    with closing(sqlite3.connect(tmp_path / "store")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(HarmError, match="newer Harm Pipeline"):
        Store(tmp_path / "store")


def test_rows_that_break_their_contract_are_not_published(tmp_path):
    frame = IngestProblems.frame([{"study": "pb", "file": "a.pb", "line": 1, "severity": "fatal", "message": "m"}])
    with pytest.raises(writer.ContractError, match="severity"):
        writer.replace_tables(tmp_path / "harm.duckdb", "pb", {IngestProblems: frame})


def test_format_1_settings_keep_their_meaning(tmp_path):
    text = '{"format": 1, "studies": {"goods": {"profile": "paper", "changes": {"samples": 2}, "sources": []}}}'
    (tmp_path / "settings.json").write_text(text)
    settings = Home(tmp_path).settings()
    options = STUDIES["goods"].options(settings)
    assert (options.samples, options.max_agents) == (2, 16)
    for assignment, cause in (("goods.sample=1", "no setting 'goods.sample'"), ("review.samples=0", "cannot be '0'")):
        with pytest.raises(HarmError, match=cause):
            change_setting(settings, STUDIES.values(), assignment)


def test_generated_and_copied_files_are_up_to_date():
    assert (ROOT / "docs" / "tables.md").read_text() == dictionary(), "run make dictionary"
    assert (ROOT / "dagster_home" / "dagster.yaml").read_text() == (
        ROOT / "harm_pipeline" / "defs" / "dagster.yaml"
    ).read_text()
