"""The cache of compiled kernels."""

import ast
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import harm_pipeline
from harm_pipeline.kernels import borrowing

FILES = {
    "constants.py": "STEP = {step}",
    "callee.py": "from harm_pipeline.constants import STEP\n@kernel\ndef inner(x):\n    return x + STEP + {more}",
    "caller.py": "from harm_pipeline import callee\n@kernel\ndef outer(x):\n    return callee.inner(x)"
    "\n@kernel\ndef twice():\n    return callee.inner(1) + callee.inner(x=5)",
}
CALL = "from harm_pipeline.caller import outer; print(outer(0), len(outer.stats.cache_hits), outer.stats.cache_path)"


@pytest.fixture
def call(tmp_path):
    """Calls a kernel in a small package that has our cache. Gives its result, whether it was cached, and where."""
    package = tmp_path / "harm_pipeline"
    package.mkdir()
    (package / "__init__.py").touch()
    for name in ("kernels.py", "kernel_cache.py", "cache.py", "progress.py"):
        shutil.copy(Path(harm_pipeline.__file__).with_name(name), package)

    def run(step=1, more=0, setup="", **variables):
        for name, text in FILES.items():
            (package / name).write_text(
                "from harm_pipeline.kernels import kernel\n" + text.format(step=step, more=more)
            )
        environment = os.environ | {"HARM_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-B", "-c", setup + CALL]
        result, hits, folder = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()
        return int(result), bool(int(hits)), folder

    return run


def test_a_change_in_a_called_kernel_or_in_its_constant_is_never_missed(call):
    found = [call()[:2], call()[:2], call(more=10)[:2], call(step=2, more=10)[:2]]
    assert found == [(1, False), (1, True), (11, False), (12, False)]


def test_it_runs_where_the_package_and_the_users_home_cannot_be_written(call, tmp_path):
    blocked = tmp_path / "harm_pipeline" / "__pycache__"
    blocked.touch()  # Not even root can make a folder below a file.
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "HARM_CACHE_DIR", "NUMBA_CACHE_DIR"), str(blocked))
    places["TMPDIR"] = str(tmp_path)
    temporary = tmp_path / f"harm-pipeline-{os.getuid()}"
    assert Path(call(**places)[2]).is_relative_to(temporary)
    temporary.chmod(0o777)
    assert call(**places) == (1, False, "None")
    assert call(setup=f"import tempfile; tempfile.tempdir = {str(blocked)!r};", **places) == (1, False, "None")


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_in_the_cache_is_compiled_again(call, tmp_path, capfd, ending):
    call()
    rng = random.Random(ending)
    for path in tmp_path.glob(f"cache/**/*.{ending}"):
        data = path.read_bytes()
        middle = len(data) // 2
        path.write_bytes(data[:middle] + (rng.randbytes(8) + data[middle + 8 :] if ending == "nbc" else b""))
    assert [call()[:2], call()[:2]] == [(1, False), (1, True)]
    assert capfd.readouterr().err.count("was damaged") == 1


def test_a_kernel_is_compiled_once_for_all_constants_that_another_calls_it_with(call):
    call(
        setup="from harm_pipeline.caller import callee, twice; assert (twice(), len(callee.inner.overloads)) == (8, 1);"
    )


def test_a_borrowing_kernel_cannot_make_an_array():
    @borrowing
    def length():
        return len(np.zeros(3))

    with pytest.raises(Exception, match="zeros"):
        length()


def test_every_order_is_stable():
    """Ties may otherwise come out differently on another processor. One function settles its ties itself."""
    package = Path(harm_pipeline.__file__).parent
    unstable = [
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") in ("argsort", "argpartition")
        and not any(keyword.arg == "kind" for keyword in node.keywords)
    ]
    assert unstable == ["allocation/listing.py"]
