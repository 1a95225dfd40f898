"""A user's own rules, from a file."""

import json

import pytest
from typer.testing import CliRunner

from harm_pipeline import budgeting, goods
from harm_pipeline.cli.main import app
from harm_pipeline.home import Home
from harm_pipeline.messages.errors import HarmError
from tests.support.dagster import assert_shown_is_stored, statuses
from tests.support.elections import TOWN
from tests.support.homes import SMALL, computed, harm, rows, run_pb, write_elections
from tests.support.plugins import COUNTING, calls


def audit(*arguments):
    return CliRunner().invoke(app, ["audit", *map(str, arguments)], catch_exceptions=False).stdout


def test_the_home_remembers_plugins_and_an_edit_recomputes_that_files_rules_alone(tmp_path):
    home, first, second = tmp_path / "home", tmp_path / "first.py", tmp_path / "second.py"
    for path in (first, second):
        path.write_text(COUNTING.format(name=path.stem, project=0, log=str(path.with_suffix(".log"))))
    harm("run", "--home", home, "--plugin", first, "--plugin", second, *SMALL, "--workers=2")
    assert calls(first) == calls(second) == {"pb": 2, "goods": 8}
    assert rows(home, "SELECT count(*) FROM goods_harm WHERE rule = 'first'") == [(8,)]
    assert "second" in (home / "report" / "charts" / "pb-all-rules-approval-harm.svg").read_text()

    first.write_text(COUNTING.format(name="first", project=1, log=str(first.with_suffix(".log"))))
    for folder in ("pabulib", "goods"):
        (Home(home).drop_folder(folder) / "dropped.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    harm("run", "--home", home, "--only", "goods", "--workers=1")
    assert (calls(first), calls(second)) == ({"pb": 2, "goods": 16}, {"pb": 2, "goods": 8})
    assert rows(home, "SELECT DISTINCT owner[1] FROM goods_outcomes WHERE rule = 'first'") == [(1,)]
    assert not (tmp_path / "ran").exists()

    first.unlink()
    assert "--no-plugins" in harm("run", "--home", home, status=1).stderr
    assert computed(harm("run", "--home", home, "--only", "goods", "--no-plugins")) == 0
    assert rows(home, "SELECT count(DISTINCT rule) FROM goods_harm") == [(4,)]


def test_a_rule_that_fails_on_one_election_stops_no_other(tmp_path):
    source, plugin = write_elections(tmp_path / "source", 2), tmp_path / "mine.py"
    (source / "town_0a.pb").write_text(TOWN)
    plugin.write_text(COUNTING.format(name="mine", project=4, log=str(tmp_path / "mine.log")))
    done = run_pb(tmp_path, source, "--plugin", plugin, "--workers=1", status=1)
    assert "town_0a: " in done.stderr and "mine.py raised IndexError" in done.stderr and calls(plugin) == {"pb": 6}
    assert statuses(tmp_path, "pb_harm") == {"town_0": "MATERIALIZED", "town_0a": "FAILED", "town_1": "MATERIALIZED"}
    assert_shown_is_stored(tmp_path)
    assert "1 have no results yet" in Home(tmp_path).report.read_text()


def test_an_audit_takes_a_plugin_and_leaves_the_registries_as_they_were(tmp_path):
    (tmp_path / "town.pb").write_text(TOWN)
    (tmp_path / "mine.py").write_text(COUNTING.format(name="mine", project=2, log=str(tmp_path / "mine.log")))
    found = json.loads(audit(tmp_path / "town.pb", "--plugin", tmp_path / "mine.py", "--rule", "mine", "--json"))
    assert found[0]["projects"] == ["07"] and "mine" not in {*budgeting.RULES, *goods.RULES}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("def broken(:", "mine.py, line 3: is not valid Python"),
        ("1 / 0", "mine.py, line 3: raised ZeroDivisionError"),
        ("", "adds no rule"),
        ("goods.RULES['nash'] = Rule(print)", "which goods has already"),
        ("goods.RULES['mine'] = print", "must be a Rule"),
        ("goods.RULES['given'] = Rule(print)", "other than given"),
    ],
)
def test_what_is_wrong_with_a_plugin_is_named(tmp_path, line, cause):
    (tmp_path / "town.pb").write_text(TOWN)
    (tmp_path / "mine.py").write_text(
        f"from harm_pipeline import goods\nfrom harm_pipeline.registry import Rule\n{line}\n"
    )
    before = dict(goods.RULES)
    with pytest.raises(HarmError, match=cause):
        audit(tmp_path / "town.pb", "--plugin", tmp_path / "mine.py")
    assert before == goods.RULES
