"""One run of all three studies on supplied data, some of it broken, private or hostile."""

import csv
import io
import json
import re
import shutil
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from urllib.parse import quote

import duckdb
import polars as pl
import pytest

from data_contracts import CONTRACTS
from harm_pipeline import HarmError, Ratio, Witness, budgeting, review
from harm_pipeline.audit import Request, audit
from harm_pipeline.defs.storage import open_instance
from harm_pipeline.home import Home
from harm_pipeline.report.figures import load_figures
from harm_pipeline.studies.registry import STUDIES
from harm_pipeline.warehouse.queries import select
from tests.support import spliddit
from tests.support.browser import LAPTOP, PHONE, browser_page, is_too_wide
from tests.support.homes import computed, harm, rows, tables, write_elections

HOSTILE = ["</script><script>alert(1)</script>", "=1+1", "'; DROP TABLE pb_harm_steps; --"]
SMALL = [
    "--set=goods.max_agents=3",
    "--set=goods.goods_per_agent=2",
    "--set=review.samples=3",
    "--set=review.sample_size=8",
]
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    source, plain = write_elections(folder / "pb", 2), folder / "tables"
    projects = "".join(
        f'{at};{cost};"{name}";{int(at == 0)}\n' for at, (name, cost) in enumerate(zip(HOSTILE, (9, 4, 4), strict=True))
    )
    projects += "3;1;Too few votes;0\n"
    votes = "".join(f"voter{spliddit.SECRET}{at // 2};{'0' if at < 5 else '1,2'}\n" for at in range(9))
    head = f"META\nbudget;9\nvote_type;approval\nunit;{HOSTILE[0]}\ninstance;2020\n"
    head += "min_project_score_threshold;2\nPROJECTS\nproject_id;cost;name;selected\n"
    (source / "<b>hostile... 'x'.pb").write_text(f"{head}{projects}VOTES\nvoter_id;vote\n{votes}")
    town = source / "town_0.pb"
    town.write_text(re.sub("unit;.*", "unit;Gdynia", town.read_text()))
    (source / "page.pb").write_text("<html>Not found</html>")
    (source / "unknown.pb").write_text(f"{head}{projects}VOTES\nvote\n0\n5\n")
    plain.mkdir()
    for name, text in {"good": "1,2\n3,1\n", "negative": "1,2\n3,-1\n", "ragged": "1,2\n3,1,4\n"}.items():
        (plain / f"{name}.csv").write_text(text)
    (plain / "cut.sql").write_text(spliddit.dump_text()[:1500])
    (plain / "heirs.json").write_text(json.dumps({spliddit.SECRET: {"sofa": 2, "car": 1}, "Bo": {"sofa": 1, "car": 1}}))
    (plain / "allocation.json").write_text(json.dumps({spliddit.SECRET: ["sofa"], "Bo": ["car"]}))
    (plain / "twice.csv").write_text(f"agent,sofa\n{spliddit.SECRET},1\n{spliddit.SECRET.lower()},2\n")
    (folder / "venue_conflicts.csv").write_text(f"p0,{spliddit.SECRET}0\np0,{spliddit.SECRET}-without-scores\n")
    scores = review.generate_conference(papers=12, reviewers=12).scores
    (folder / "venue.csv").write_text(
        "".join(f"p{p},{spliddit.SECRET}{r},{scores[p, r]}\n" for p in range(12) for r in range(12))
    )
    sources = [
        "--pabulib",
        source,
        "--spliddit",
        spliddit.write_dump(folder),
        "--spliddit",
        plain,
        "--conference",
        folder / "venue.csv",
    ]
    return folder / "home", harm("run", "--home", folder / "home", *sources, *SMALL)


def test_broken_files_are_set_aside_and_the_others_are_measured(ran):
    home, done = ran
    assert rows(home, "SELECT file, line FROM ingest_problems WHERE severity = 'error' ORDER BY file") == [
        ("cut.sql", spliddit.dump_text().split("INSERT INTO `agents`")[0].count("\n") + 1),
        ("negative.csv", 2),
        ("page.pb", 1),
        ("ragged.csv", 2),
        ("twice.csv", 3),
        ("unknown.pb", 16),
    ]
    assert rows(home, "SELECT count(DISTINCT instance), bool_or(generated) FROM pb_harm") == [(3, False)]
    assert rows(home, "SELECT dataset, generated, count(*) FROM goods_harm GROUP BY ALL ORDER BY ALL") == [
        ("dirichlet", True, 16),
        ("spliddit", False, 9),
        ("tables", False, 8),
        ("uniform", True, 16),
    ]
    assert rows(
        home,
        "SELECT owner, ihr FROM goods_outcomes JOIN goods_harm USING (dataset, instance, rule) WHERE rule = 'official'",
    ) == [([1, 0], pytest.approx(1000 / 250.5 / 2))]
    assert rows(home, "SELECT dataset, count(*) FROM review_harm GROUP BY ALL") == [("venue", 15)]
    assert (
        "3 computed, 0 reused, 2 set aside" in done.stdout
        and "unknown.pb, line 16: votes for project '5'" in done.stdout
    )


def test_a_second_run_computes_nothing_and_more_samples_compute_only_the_new(ran, tmp_path):
    home = shutil.copytree(ran[0], tmp_path / "moved")
    assert computed(harm("run", "--home", home)) == 0 and tables(home) == tables(ran[0])
    assert computed(harm("run", "--home", home, "--only", "goods", "--set", "goods.samples=2", "--workers", "1")) == 8
    assert rows(home, "SELECT count(*) FROM pb_elections") == [(3,)]


def test_no_personal_data_is_stored_logged_or_shown(ran):
    home, done = ran
    with closing(sqlite3.connect(Home(home).store)) as store:
        results = [zlib.decompress(result) for (result,) in store.execute("SELECT result FROM results")]
    with open_instance(Home(home)) as instance:
        events = [str(event) for run in instance.get_runs() for event in instance.all_logs(run.run_id)]
    stored = [
        *results,
        *(path.read_bytes() for path in home.rglob("*") if path.suffix in (".html", ".json", ".svg", ".out", ".err")),
    ]
    # Pictures and packed details are long runs of random letters, in which any short mark turns up by chance.
    texts = [
        re.sub(r"[\w+/]{200,}", "", text) for text in (*(data.decode() for data in stored), *events, str(tables(home)))
    ]
    assert len(results) > 100 and len(events) > 100 and any("spliddit" in text for text in texts)
    assert not any(spliddit.SECRET in text for text in (*texts, done.stdout, done.stderr))


def test_tables_meet_their_contracts_and_are_described(ran):
    with duckdb.connect(ran[0] / "harm.duckdb", read_only=True) as connection:
        for table, contract in CONTRACTS.items():
            frame = connection.table(table).pl()
            assert frame.height or table.startswith("pb_whole_vote"), table  # test_whole_votes fills those.
            assert contract.breaches(frame.select(list(contract.dtypes()))) == []
    assert (
        rows(
            ran[0],
            "SELECT table_name FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal AND comment IS NULL",
        )
        == []
    )


DAMAGE = {
    "ballots_add_up": "UPDATE pb_ballots SET count = count + 1",
    "outcomes_fit_budget": "UPDATE pb_elections SET budget = 1",
    "witnesses_fit_budget": "UPDATE pb_harm_steps SET witness_projects = ['nothing']",
    "outcomes_obey_limits": "UPDATE pb_limits SET projects = ['0']",
    "witnesses_obey_limits": "UPDATE pb_limits SET projects = ['1']",
    "witnesses_give_values": "UPDATE pb_harm_steps SET witness_losers = witness_losers + 1",
    "curves_fall": "DELETE FROM pb_harm_steps WHERE from_pct = 0 AND to_pct < 100",
    "individual_within_group": "UPDATE pb_individual_harm SET ihr = 1e6",
    "core_within_group": "UPDATE pb_measures SET core_group = core_group + 1",
    "grades_follow_bounds": "UPDATE pb_grades SET grade = 'none'",
    "remedies_hold": "UPDATE pb_grades SET grade = 'clear'",
    "values_are_complete": "DELETE FROM goods_values WHERE good = 1",
    "allocations_are_complete": "UPDATE goods_outcomes SET owner = owner[2:]",
    "witnesses_hold": "UPDATE {study}_harm SET witness_loser = NULL",
    "envy_within_harm": "UPDATE {study}_harm SET ihr = 0.5",
    "scores_are_prepared": "UPDATE review_scores SET score = 0",
    "assignments_are_valid": "UPDATE review_outcomes SET reviewers = list_reverse(reviewers)",
}


def test_each_asset_check_passes_and_fails_on_damaged_tables(ran, tmp_path):
    with duckdb.connect(shutil.copy(ran[0] / "harm.duckdb", tmp_path)) as connection:
        for name, study in STUDIES.items():
            for invariant in chain(*study.invariants.values()):
                assert not connection.execute(invariant.sql).fetchall(), invariant.name
                connection.execute("BEGIN;" + DAMAGE[invariant.name].format(study=name))
                assert connection.execute(invariant.sql).fetchall(), invariant.name
                connection.rollback()


def test_the_example_queries_in_the_docs_give_rows(ran):
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "sql.md").read_text(), re.DOTALL)
    queries += re.findall(r'harm sql "(.*?)"', (ROOT / "README.md").read_text())
    assert len(queries) > 5 and all(select(ran[0] / "harm.duckdb", sql)[1] for sql in queries)


def test_sql_is_read_only_and_keeps_text_as_text(ran, tmp_path):
    home, names = (
        ran[0],
        "SELECT name, 'inf'::DOUBLE AS ratio FROM pb_projects WHERE instance LIKE '<b>%' ORDER BY position LIMIT 3",
    )
    assert json.loads(harm("sql", names, "--home", home, "--format", "json").stdout) == [
        {"name": n, "ratio": float("inf")} for n in HOSTILE
    ]
    table = list(csv.reader(io.StringIO(harm("sql", names, "--home", home, "--format", "csv").stdout)))
    assert [row[0] for row in table[1:]] == [HOSTILE[0], "'=1+1", HOSTILE[2]]
    assert "pb_harm" in harm("sql", "SHOW TABLES", "--home", home).stdout
    for sql, cause in (
        ("DROP TABLE findings", "read-only"),
        (f"COPY findings TO '{tmp_path}/x'", "read-only"),
        ("FROM nope", "nope"),
    ):
        assert cause in harm("sql", sql, "--home", home, status=1).stderr


def test_export_writes_every_table(ran, tmp_path):
    harm("export", tmp_path, "--home", ran[0])
    harm("export", tmp_path, "--home", ran[0], "--format", "csv", "--table", "pb_projects")
    assert {name: pl.read_parquet(tmp_path / f"{name}.parquet").height for name in CONTRACTS} == {
        name: len(rows(ran[0], f"FROM {name}")) for name in CONTRACTS
    }
    assert ",'=1+1," in (tmp_path / "pb_projects.csv").read_text()


@pytest.fixture
def report(chromium, ran):
    folder = ran[0] / "report"
    with browser_page(folder.as_uri()) as (page, trouble):
        page.on("dialog", lambda dialog: (trouble.append("a script ran"), dialog.dismiss()))
        page.set_viewport_size(LAPTOP)
        page.goto((folder / "index.html").as_uri())
        yield page
        assert trouble == []


def test_the_report_opens_on_one_screen_and_draws_every_chart_that_shows_something(ran, report):
    assert "official outcomes" in report.inner_text("#summary")
    assert report.evaluate("document.documentElement.scrollHeight") == LAPTOP["height"]
    report.set_viewport_size(PHONE)
    report.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    for study in STUDIES:
        report.click(f"nav a[href='#{study}']")
        report.wait_for_selector(f"body[data-drawn] #{study} .chart svg")
        shown = [figure for figure in load_figures(ran[0] / "report" / "charts", study) if not figure.is_empty]
        assert report.locator(f"#{study} .chart svg").count() == len(shown) and not is_too_wide(report)
        assert "greedy_u" not in "".join(report.locator(f"#{study} :is(figure svg, table)").all_text_contents())
    pictures = list((ran[0] / "report").glob("charts/*.svg"))
    assert len(pictures) == len(list((ran[0] / "report").glob("charts/*.png"))) > 15
    assert not any("<script" in path.read_text() for path in pictures)


def test_only_supplied_data_gets_a_verdict_on_the_paper(report):
    parts = report.locator("#goods details").all()
    judged = {part.locator("summary").text_content().split()[0]: part.locator(".findings").count() for part in parts}
    assert judged == {"spliddit": 1, "tables": 1, "dirichlet": 0, "uniform": 0}


def test_the_elections_sort_and_open_by_keyboard_and_keep_text_as_text(ran, report):
    report.press("nav a[href='#elections']", "Enter")
    by_voters = [name for (name,) in rows(ran[0], "SELECT instance FROM pb_elections ORDER BY voters DESC")]
    for names in (by_voters, by_voters[::-1]):
        report.get_by_role("button", name="Voters").press("Enter")
        assert report.locator("#election-rows a").all_text_contents() == names
    report.fill("#search", "hostile")
    assert HOSTILE[0] in report.inner_text("#election-rows")
    report.press("#election-rows a", "Enter")
    report.wait_for_selector("#election-chart svg")
    report.reload()
    report.wait_for_selector("#election-chart svg")
    assert all(name in report.inner_text("#election") for name in HOSTILE)
    report.go_back()
    report.wait_for_selector("#election-rows a")


def test_the_report_and_the_audit_tell_the_same_story(ran, report):
    for path in (ran[0].parent / "pb").glob("*[01'].pb"):
        for utility in ("approval", "cost"):
            view = audit(Request(path, utility=utility)).answers["official"].view
            report.goto(f"{report.url.split('#')[0]}#election/{quote(path.stem)}")
            report.wait_for_selector(f"#election-name:text-is({json.dumps(path.stem)}) ~ #election-view")
            report.select_option("#utility", utility)
            sentences = [point.text for point in (*view.points, *view.evidence)]
            assert report.locator("#election dd").all_text_contents() == sentences
            assert view.headline in report.inner_text("#election .headline")


def test_the_version_and_the_types_of_every_answer_are_at_the_top():
    assert harm("--version").stdout == f"harm-pipeline {version('harm-pipeline')}\n"
    ratio = budgeting.harm_curve(budgeting.example_election(), ["stadium"])[0]
    assert isinstance(ratio, Ratio) and isinstance(ratio.witness, Witness) and issubclass(HarmError, ValueError)


def test_help_and_audit_do_not_import_dagster():
    program = "import sys, harm_pipeline.cli.main, harm_pipeline.audit.page; sys.exit('dagster' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
