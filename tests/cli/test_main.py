"""The command as a whole."""

import subprocess
import sys
from importlib.metadata import version

import pytest

from harm_pipeline import HarmError, Ratio, Witness, budgeting
from tests.support.elections import TOWN
from tests.support.homes import harm


def test_the_version_and_the_types_of_every_answer_are_at_the_top():
    assert harm("--version").stdout == f"harm-pipeline {version('harm-pipeline')}\n"
    ratio = budgeting.harm_curve(budgeting.example_election(), ["stadium"])[0]
    assert isinstance(ratio, Ratio) and isinstance(ratio.witness, Witness) and issubclass(HarmError, ValueError)


HEAVY = {"dagster", "duckdb", "pandera", "altair", "harm_pipeline.studies"}
DOMAINS = {f"harm_pipeline.{domain}" for domain in ("budgeting", "goods", "review", "public")}
IMPORTED = """
import atexit, sys
from harm_pipeline.cli.main import main
atexit.register(lambda: print(*sys.modules))
main()
"""


@pytest.mark.parametrize(
    ("command", "text", "domain"),
    [
        ("--help", "", None),
        ("audit file.pb", TOWN, "budgeting"),
        ("audit file.csv --kind goods --rule round_robin", "agent,sofa,car\nAda,3,1\nBo,1,3\n", "goods"),
        ("audit file.csv --kind outcomes", "agent,pool,park\nAda,3,1\nBo,1,3\n", "public"),
    ],
)
def test_a_command_imports_only_the_domain_that_it_works_on(command, text, domain, tmp_path):
    for name in ("file.pb", "file.csv"):
        (tmp_path / name).write_text(text)
    imported = subprocess.check_output([sys.executable, "-c", IMPORTED, *command.split()], cwd=tmp_path, text=True)
    assert set(imported.split()) & (HEAVY | DOMAINS) == {f"harm_pipeline.{domain}"} & DOMAINS
    assert domain in ("goods", "public") or "scipy.optimize" not in imported.split()
