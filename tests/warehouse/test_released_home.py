"""A home that an earlier release made opens whole."""

import io
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import duckdb
import pytest

from harm_pipeline.home import Home
from harm_pipeline.running.computing import compute_and_publish
from harm_pipeline.running.drops import survey
from harm_pipeline.running.ingesting import ingest, publish_ingest
from harm_pipeline.running.open_home import OpenHome
from harm_pipeline.running.reporting import write_report
from harm_pipeline.running.stages import Stages
from harm_pipeline.studies.budgeting.stored import stored_elections
from harm_pipeline.studies.registry import STUDIES
from harm_pipeline.view.election import election_view
from harm_pipeline.warehouse import conversion
from harm_pipeline.warehouse.connection import reading
from tests.support.auditing import points_of
from tests.support.homes import harm, rows, run_pb, tables
from tests.support.privacy import GROUPS, VOTER_ID, assert_no_voter_is_revealed, places_of, write_revealing_elections

RELEASES = {1: "6eeb5b7", 2: "f4ef2f6", 3: "6ff6164", 4: "e3ade1a"}
# These instances take less time in plain Python than the old kernels take to compile.
IN_PLAIN_PYTHON = {
    1: "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'; from harm_pipeline.cli.main import main; main()",
    2: "from harm_pipeline import kernels as k; from harm_pipeline.cli.main import main; "
    "k.PLAIN_SECONDS = 1e9; k.sparing_the_compiler(main)",
    3: "from harm_pipeline import kernels as k; from harm_pipeline.cli.main import main; "
    "k.PLAIN_SECONDS = 1e9; k.interpreted_first(main)",
    4: "from harm_pipeline.computing import kernels as k; from harm_pipeline.cli.main import main; "
    "k.PLAIN_SECONDS = 1e9; k.interpreted_first(main)",
}
ROOT = Path(__file__).parents[2]
ELECTION = """META
budget;100
vote_type;approval
min_project_score_threshold;3
PROJECTS
project_id;cost;selected
pool;70;1
gym;20;0
VOTES
vote
pool
pool
pool
gym
"""
USERS_OWN = """
    CREATE TABLE notes AS SELECT 'town' AS instance, 'checked' AS note;
    CREATE VIEW my_harm AS SELECT * FROM pb_harm JOIN notes USING (instance) WHERE rule = 'official';
    CREATE VIEW my_outcomes AS FROM pb_outcomes;
    CREATE INDEX by_rule ON pb_outcomes (rule)"""
OLD_RATIO = {1: 100, 2: 1, 3: 1, 4: 1}
"""The first release ignored the threshold."""
MY_RATIO = "SELECT note, ghr FROM my_harm WHERE utility = 'approval' AND min_group_pct = 20"
STORAGE = "SELECT tags.storage_version FROM duckdb_databases() WHERE database_name = 'harm'"
SMALL = [
    "--set=goods.max_agents=3",
    "--set=goods.goods_per_agent=1",
    "--set=review.samples=1",
    "--set=review.sample_size=5",
]


@pytest.fixture(scope="module", params=RELEASES)
def version(request):
    return request.param


@pytest.fixture(scope="module")
def released(version, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASES[version]], capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history lacks commit {RELEASES[version]}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "code", filter="data")
    (folder / "town.pb").write_text(ELECTION)
    command = ["run", "--home", folder / "home", "--pabulib", folder / "town.pb", "--workers=1", *SMALL]
    subprocess.run([sys.executable, "-c", IN_PLAIN_PYTHON[version], *command], cwd=folder / "code", check=True)
    with duckdb.connect(folder / "home" / "harm.duckdb") as connection:
        assert connection.execute("FROM harm_internal.format").fetchall() == [(version,)]
        connection.execute(USERS_OWN)
    return folder


@pytest.fixture
def home(released, tmp_path):
    return shutil.copytree(released / "home", tmp_path / "home")


def test_it_answers_before_any_run(version, home):
    assert f"checked  {OLD_RATIO[version]}\n" in harm("sql", MY_RATIO, "--home", home).stdout
    assert "pb_harm.parquet" in harm("export", "--home", home).stdout
    new_column = "SELECT least_rule FROM pb_least_harm"
    assert "`harm run` brings up to date" in harm("sql", new_column, "--home", home, status=1).stderr


def test_the_migration_keeps_every_row_and_a_run_then_corrects_the_accusation(version, released, home, tmp_path):
    names = [name for (name,) in rows(home, "SHOW TABLES")]
    columns = {name: ", ".join(f'"{row[0]}"' for row in rows(home, f"DESCRIBE {name}")) for name in names}
    before = {name: sorted(rows(home, f"FROM {name}"), key=str) for name in names}
    assert conversion.convert(home / "harm.duckdb") is None
    with OpenHome.open(Home(home), print) as opened:
        stages = Stages(opened, STUDIES["review"])
        (item,) = stages.items()
        outdated = {job.arguments["rule"] for job in stages.outcome_jobs(item).values() if job.key not in opened.store}
    assert outdated == {"nash"}  # Only this rule has a new version, and the other stored outcomes are reused.
    assert {name: sorted(rows(home, f"SELECT {columns[name]} FROM {name}"), key=str) for name in names} == before
    assumed = rows(home, "SELECT DISTINCT constraints, epsilon FROM pb_harm WHERE utility = 'cost'")
    assert assumed == [("budget" if version == 1 else "own", 0.001)]

    assert rows(home, STORAGE) == [("v1.4.0+",)]

    harm("run", "--home", home, "--workers=1")
    assert rows(home, MY_RATIO) == [("checked", 1)]
    first = "SELECT revision, instance, change, grade_after FROM pb_changes JOIN pb_revisions USING (revision)"
    since_the_release = [(2, "town", "remeasured", "none")] if version == 4 else []  # Earlier ones kept no history.
    assert sorted(rows(home, first)) == [(1, "town", "added", "none"), *since_the_release]
    run_pb(tmp_path / "fresh", released / "town.pb")
    fresh, migrated = tables(tmp_path / "fresh"), tables(home)
    assert all(fresh[name] == migrated[name] for name in fresh if name.startswith("pb_"))


@pytest.fixture
def source_has_gone(released):
    moved = (released / "town.pb").rename(released / "town.moved")
    yield
    moved.rename(released / "town.pb")


def test_elections_whose_source_has_gone_stay(version, home, source_has_gone):
    catalogued = rows(home, "SELECT count(*) FROM pb_harm")
    assert "does not exist" in harm("run", "--home", home, "--only", "pb", "--workers=1", status=1).stderr
    assert rows(home, "SELECT count(*) FROM pb_harm") == catalogued and rows(home, MY_RATIO) == [
        ("checked", OLD_RATIO[version])
    ]
    with OpenHome.open(Home(home), print) as opened:
        write_report(opened, STUDIES.values())
    with reading(home / "harm.duckdb") as connection:
        (election,) = stored_elections(connection, list(STUDIES["pb"].rules))
    view = election_view(election.decision_of("official"))
    assert f"is {OLD_RATIO[version]} (exact)" in points_of(view)["Harm ratio"]
    assert view.conclusion.name == ("unsettled" if version < 4 else "cleared")
    assert ("from an earlier release" in view.conclusion.cause) == (version < 4)
    assert rows(home, STORAGE) == [("v1.4.0+",)]


@pytest.mark.parametrize("version", [1, 2, 3], indirect=True)
def test_a_users_table_with_the_name_of_a_new_one_is_never_touched(version, home):
    with duckdb.connect(home / "harm.duckdb") as connection:
        connection.execute("CREATE TABLE PB_Standing AS SELECT 'town' AS instance")
    assert "rename yours" in harm("run", "--home", home, "--only", "pb", status=1).stderr
    assert rows(home, "FROM pb_standing, harm_internal.format") == [("town", version)]


def test_what_it_held_is_the_first_revision_even_if_the_source_has_moved_on(home, tmp_path):
    (tmp_path / "town.pb").write_text(ELECTION + "gym\n")
    run_pb(home, tmp_path / "town.pb")
    assert rows(home, "SELECT revision, change FROM pb_changes") == [(1, "added"), (2, "changed")]


@pytest.mark.parametrize("version", [3, 4], indirect=True)
def test_a_recent_releases_home_repeats_no_curve_and_no_grade(version, home):
    ran = set()
    with OpenHome.open(Home(home), print) as opened:
        run = opened.pool.run
        opened.pool.run = lambda tasks: ran.update(job.name for task in tasks for job in task.jobs) or run(tasks)
        stages = Stages(opened, STUDIES["pb"])
        publish_ingest(stages, ingest(stages, survey(home / "inputs" / "pabulib")))
        for stage in ("outcomes", "harm"):
            compute_and_publish(stages, stage, stages.items())
    assert ran - {"", "pb_candidates", "pb_least_harm", "pb_clear_free", "pb_firm_remedy", "pb_group"} == {
        "pb_standing"
    }
    assert rows(home, "SELECT DISTINCT standing FROM pb_standing")


@pytest.mark.parametrize("version", [4], indirect=True)
def test_an_upgrade_erases_what_could_reveal_a_voter(version, released, tmp_path):
    home = tmp_path / "home"
    write_revealing_elections(source := tmp_path / "source")
    old = [sys.executable, "-c", IN_PLAIN_PYTHON[version]]
    for command in (["run", "--only=pb", "--pabulib", source, "--workers=1"], ["export", "--format=csv"]):
        subprocess.run([*old, *command, "--home", home], cwd=released / "code", check=True)
    assert len(places_of(VOTER_ID, home)) > 4
    assert len(rows(home, GROUPS)) > 1

    harm("run", "--home", home, "--only=pb", "--workers=1")
    assert (home / "report" / "index.html").exists()
    assert_no_voter_is_revealed(home)
    harm("export", "--home", home, "--package")
    assert places_of(VOTER_ID, home) == []
