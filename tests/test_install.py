"""The package as users install it: outside the checkout, with the oldest and the newest Python and libraries."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.browser import graphql, running_ui
from tests.support.homes import SMALL, commit, rows, uv

ROOT = Path(__file__).parents[1]
LOWEST, TESTED = ["--resolution", "lowest-direct"], ["--constraint", ROOT / "constraints.txt"]
PACKAGES = ("harm_pipeline", "data_contracts")


def interpreter(version):
    versions = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    for path in (*versions.glob(f"{version}.*/bin/python"), shutil.which(f"python{version}")):
        if path and subprocess.run([path, "--version"], capture_output=True).returncode == 0:
            return path
    return pytest.skip(f"Python {version} is not installed")


def copy_of_source(folder):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / "source" / package, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, folder / "source")
    return folder / "source"


def assert_runs(command, folder):
    subprocess.run([*command, "run", *SMALL], cwd=folder, check=True, timeout=900)
    home = folder / "harm_home"
    assert (home / "report" / "index.html").exists()
    for study in ("pb", "goods", "review"):
        assert rows(home, f"SELECT bool_and(exact) FROM {study}_harm") == [(True,)]
    return home


def installed_files(environment):
    (packages,) = environment.glob("lib/*/site-packages")
    found = (path for package in PACKAGES for path in (packages / package).rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in found if "__pycache__" not in path.parts}


@pytest.mark.parametrize(("version", "libraries"), [("3.11", LOWEST), ("3.13", TESTED)], ids=["oldest", "newest"])
def test_a_wheel_and_a_git_address_install_the_same_package_which_runs_and_serves_the_ui(
    version, libraries, tmp_path, monkeypatch
):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    python, source, environment = interpreter(version), copy_of_source(tmp_path), tmp_path / "environment"
    commit(source)
    uv("build", "--wheel", "--python", python, "--out-dir", tmp_path, source)
    uv("venv", "--python", python, environment)
    install = ["pip", "install", "--python", environment]
    uv(*install, *libraries, "--requirements", source / "pyproject.toml")
    uv(*install, f"git+{source.as_uri()}")
    from_git = installed_files(environment)
    uv("pip", "uninstall", "--python", environment, "harm-pipeline")
    uv(*install, *tmp_path.glob("*.whl"))
    assert installed_files(environment) == from_git
    shutil.rmtree(source)

    command = [environment / "bin" / "harm"]
    assert b"audit" in subprocess.check_output([*command, "--help"])
    home = assert_runs(command, tmp_path)
    with running_ui(home, command, cwd=tmp_path) as address:
        assert graphql(address, "{runsOrError {... on Runs {count}}}")["runsOrError"]["count"] == 7
    if version == "3.13":  # Here PuLP is a major version newer, so the integer programs are tested again.
        shutil.copytree(ROOT / "tests", tmp_path / "tests")
        uv(*install, *libraries, "pytest")
        tests = [f"tests/{domain}/test_measures.py" for domain in ("goods", "review")]
        pytest_command = [environment / "bin" / "python", "-m", "pytest", "-q", "--import-mode=importlib", *tests]
        subprocess.run(pytest_command, cwd=tmp_path, check=True)
