"""The package as users install it: outside the checkout, on the oldest and the newest Python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.browser import graphql, running_ui
from tests.support.homes import commit, rows

ROOT = Path(__file__).parents[2]
SMALL = ["--set=pb.generated_elections=1", "--set=goods.max_agents=3", "--set=review.samples=1", "--workers=1"]


def interpreter(version):
    versions = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    for path in (*versions.glob(f"{version}.*/bin/python"), shutil.which(f"python{version}")):
        if path and subprocess.run([path, "--version"], capture_output=True).returncode == 0:
            return path
    return pytest.skip(f"Python {version} is not installed")


@pytest.mark.parametrize("form", ["wheel", "git"])
@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_an_installed_package_runs_and_serves_the_ui(version, form, tmp_path):
    python, source, environment = interpreter(version), tmp_path / "source", tmp_path / "environment"
    for package in ("harm_pipeline", "data_contracts"):
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    uv = [sys.executable, "-m", "uv", "--quiet", "--system-certs"]
    if form == "wheel":
        subprocess.run([*uv, "build", "--wheel", "--python", python, "--out-dir", tmp_path, source], check=True)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        commit(source)
        requirement = f"git+{source.as_uri()}"
    subprocess.run([*uv, "venv", "--python", python, environment], check=True)
    subprocess.run(
        [
            *uv,
            "pip",
            "install",
            "--compile-bytecode",
            "--python",
            environment,
            "--constraint",
            ROOT / "constraints.txt",
            requirement,
        ],
        check=True,
    )
    shutil.rmtree(source)

    command = [environment / "bin" / "harm"]
    subprocess.run([*command, "run", *SMALL], cwd=tmp_path, check=True, timeout=600)
    home = tmp_path / "harm_home"
    assert (home / "report" / "index.html").exists()
    assert all(
        rows(home, f"SELECT bool_and(exact) FROM {study}_harm") == [(True,)] for study in ("pb", "goods", "review")
    )
    with running_ui(home, command, cwd=tmp_path) as address:
        assert graphql(address, "{runsOrError {... on Runs {count}}}")["runsOrError"]["count"] == 7
    if (version, form) == (
        "3.13",
        "wheel",
    ):  # Here PuLP is a major version newer, so the integer programs are tested again.
        shutil.copytree(ROOT / "tests", tmp_path / "tests")
        subprocess.run([*uv, "pip", "install", "--python", environment, "pytest"], check=True)
        tests = [f"tests/{domain}/test_measures.py" for domain in ("goods", "review")]
        subprocess.run(
            [environment / "bin" / "python", "-m", "pytest", "-q", "--import-mode=importlib", *tests],
            cwd=tmp_path,
            check=True,
        )
