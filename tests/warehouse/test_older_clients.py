"""The warehouse opens in DuckDB 1.4, which most SQL clients hold."""

import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from data_contracts import CONTRACTS
from harm_pipeline.warehouse import conversion, writer
from tests.support.homes import rows, uv

USERS_OWN = """
    CREATE SCHEMA "my ""own"" work"; CREATE TYPE mood AS ENUM ('good', 'bad'); CREATE SEQUENCE numbers START 7;
    CREATE TABLE notes (id INT PRIMARY KEY DEFAULT nextval('numbers'), mood mood, tags TEXT[] CHECK (len(tags) < 9));
    INSERT INTO notes (mood, tags) VALUES ('bad', ['żółć', NULL]), (NULL, []);
    CREATE TABLE "my ""own"" work"."a b" AS SELECT 'nan'::DOUBLE AS x, {'y': 1.5} AS y;
    CREATE TABLE replies (note INT REFERENCES notes (id)); INSERT INTO replies VALUES (7);
    CREATE INDEX by_mood ON notes (mood); CREATE MACRO twice(x) AS 2 * x;
    CREATE VIEW doubled AS SELECT twice(id) AS id FROM harm.main.notes;
    COMMENT ON TABLE notes IS 'mine'; COMMENT ON COLUMN notes.id IS 'counts'"""


@pytest.fixture(scope="module")
def in_1_4(tmp_path_factory):
    folder = tmp_path_factory.mktemp("duckdb")
    uv("pip", "install", "--target", folder, "--python", sys.executable, "duckdb==1.4.*")
    program = (
        "import duckdb, sys; print(duckdb.__version__[:3], duckdb.connect(sys.argv[1]).execute(sys.argv[2]).fetchall())"
    )

    def ask(path, sql):
        environment = os.environ | {"PYTHONPATH": str(folder)}
        done = subprocess.run(
            [sys.executable, "-c", program, path, sql], env=environment, capture_output=True, text=True
        )
        return done.stdout.strip() or done.stderr

    return ask


@pytest.fixture
def old(tmp_path):
    with duckdb.connect(tmp_path / "harm.duckdb") as connection:
        connection.execute((Path(__file__).parent / "format_1.sql").read_text())
        connection.execute(USERS_OWN)
    return tmp_path / "harm.duckdb"


def test_every_table_and_view_of_a_new_warehouse_answers(in_1_4, tmp_path):
    writer.prepare(tmp_path / "harm.duckdb")
    sql = "SELECT " + " + ".join(f"(SELECT count(*) FROM {table})" for table in CONTRACTS)
    assert in_1_4(tmp_path / "harm.duckdb", sql) == "1.4 [(0,)]"


def test_an_existing_warehouse_is_converted_with_all_that_the_user_made(in_1_4, old):
    assert "version" in in_1_4(old, "SELECT 1")
    old.chmod(0o640)
    assert conversion.convert(old) is None
    assert (
        in_1_4(old, "SELECT list(id), (SELECT count(*) FROM pb_harm), nextval('numbers') FROM doubled")
        == "1.4 [([14, 16], 0, 9)]"
    )
    assert rows(old.parent, "FROM notes") == [(7, "bad", ["żółć", None]), (8, None, [])]
    assert [path.name for path in old.parent.iterdir()] == ["harm.duckdb"] and old.stat().st_mode & 0o777 == 0o640


def test_one_that_would_lose_anything_stays_with_a_note(old):
    with duckdb.connect(old) as connection:
        connection.execute("CREATE TABLE modern AS SELECT 1::VARIANT AS anything")
    assert "needs DuckDB 2" in conversion.convert(old)
    assert rows(old.parent, "SELECT anything::INT FROM modern") == [(1,)] and len(list(old.parent.iterdir())) == 1


def test_a_copy_that_differs_is_not_used(old, monkeypatch):
    contents = conversion._contents
    monkeypatch.setattr(conversion, "_contents", lambda connection, name: contents(connection, name) | {"a row": name})
    assert "a row would change" in conversion.convert(old)
