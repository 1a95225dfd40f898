"""A study is one module and one registration."""

import subprocess
import sys

import numpy as np
import pytest

from harm_pipeline import public
from tests.support.homes import computed, rows, run_pb, write_elections


def run_dates(home, *more):
    command = [sys.executable, "-m", "tests.support.tiny_study", "run", "--home", home, "--only", "dates", *more]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)


def test_a_registered_study_gets_its_tables_settings_charts_and_pane_in_a_home_that_exists(tmp_path):
    home = tmp_path / "home"
    run_pb(home, write_elections(tmp_path / "source", 1))
    assert computed(run_dates(home)) == 3
    assert computed(run_dates(home, "--set=dates.polls=4")) == 1
    poll = public.Instance(np.random.default_rng(3).integers(1, 10, (5, 4)))
    expected = {rule: public.group_harm(poll, public.run_rule(poll, rule).index).value for rule in public.RULES}
    assert dict(rows(home, "SELECT rule, ghr FROM dates_harm WHERE instance = 'poll-3'")) == pytest.approx(expected)
    assert rows(home, "SELECT count(*) FROM dates_summary, pb_elections") == [(len(public.RULES),)]
    page = (home / "report" / "index.html").read_text()
    assert 'id="dates"' in page and (home / "report" / "charts" / "dates-means.svg").exists()
