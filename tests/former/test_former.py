"""What a released version could import still can be."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import harm_pipeline
from harm_pipeline import budgeting, review
from harm_pipeline.budgeting.profile import profile_of
from harm_pipeline.budgeting.search.judged import flat_curve, judged_outcome

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def git(*arguments):
    done = subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, text=True)
    if done.returncode:
        pytest.skip("this checkout's history lacks the release")
    return done.stdout


def released_modules(commit):
    for file in git("ls-tree", "-r", "--name-only", commit, "harm_pipeline", "data_contracts").split():
        if file.endswith(".py") and not file.endswith("__main__.py"):
            name = file.removesuffix(".py").replace("/", ".").removesuffix(".__init__")
            yield name, ast.parse(git("show", f"{commit}:{file}")).body


def exported(statements):
    for statement in statements:
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == "__all__":
            yield from ast.literal_eval(statement.value)


def defined(statements):
    for statement in statements:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            yield statement.name
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
            yield from (node.id for node in ast.walk(target) if isinstance(node, ast.Name))


def missing(commit, names_in):
    found = [(module, name) for module, body in released_modules(commit) for name in names_in(body) if name[0] != "_"]
    assert len(found) > 50
    return [(module, name) for module, name in found if not hasattr(import_module(module), name)]


@pytest.mark.parametrize("commit", ["6eeb5b7", "f4ef2f6", "6ff6164"])
def test_every_export_of_a_release_is_there(commit):
    assert missing(commit, exported) == []


@pytest.mark.parametrize("commit", ["f4ef2f6", "6ff6164"])
def test_every_name_that_a_release_defined_is_there(commit):
    assert missing(commit, defined) == []


def test_an_old_name_warns_and_says_where_it_is_now():
    with pytest.warns(DeprecationWarning, match=r"is now harm_pipeline\.messages\.errors\.InputError") as caught:
        assert issubclass(harm_pipeline.errors.InputError, harm_pipeline.HarmError)
    assert caught[0].filename == __file__


def test_a_missing_attribute_imports_nothing():
    program = """
import sys
from harm_pipeline import settings
from harm_pipeline.reading import tables
before = set(sys.modules)
assert not hasattr(tables, "no_such_name") and not hasattr(settings, "no_such_name")
assert set(sys.modules) == before
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_an_old_path_gives_the_same_objects_and_an_unknown_name_stays_unknown():
    from harm_pipeline.review.graph import Graph

    from harm_pipeline.review import readers

    assert readers.read_conference is review.read_conference
    graph = review.Instance([[0, 1, 2], [2, 0, 1], [1, 2, 0]], reviews=2).graph
    assert isinstance(graph, Graph)
    assert graph.reviewers.tolist() == [2, 1, 0, 2, 1, 0]
    assert graph.papers.tolist() == [0, 0, 1, 1, 2, 2]
    assert not hasattr(readers, "no_such_name")
    with pytest.raises(ModuleNotFoundError):
        import_module("harm_pipeline.review.no_such_module")


def test_a_retired_helper_still_works():
    from harm_pipeline.budgeting.search.judged import record_individual

    election = budgeting.from_ballots([1, 1], [[0], [1], [1]], budget=1)
    funded = np.array([True, False])
    curve = flat_curve(funded)
    record_individual(judged_outcome(profile_of(election, "approval"), funded), ~funded, curve)
    assert curve.best[0] == 100
