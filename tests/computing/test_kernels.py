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
from harm_pipeline.computing.kernels import nonallocating_kernel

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
    for folder in ("computing", "messages"):
        shutil.copytree(Path(harm_pipeline.__file__).with_name(folder), package / folder)
    (package / "__init__.py").touch()

    def run(step=1, more=0, setup="", **variables):
        for name, text in FILES.items():
            (package / name).write_text(
                "from harm_pipeline.computing.kernels import kernel\n" + text.format(step=step, more=more)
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


@pytest.mark.parametrize("ending", ["cut off", "overwritten"])
def test_a_damaged_file_in_the_cache_is_compiled_again(call, tmp_path, capfd, ending):
    call()
    rng = random.Random(ending)
    for path in tmp_path.glob("cache/**/*.kernel"):
        data = path.read_bytes()
        middle = len(data) // 2
        path.write_bytes(data[:middle] + (rng.randbytes(8) + data[middle + 8 :] if ending == "overwritten" else b""))
    assert [call()[:2], call()[:2]] == [(1, False), (1, True)]
    assert capfd.readouterr().err.count("was damaged") == 1


def test_processes_that_compile_one_kernel_for_different_types_at_once_leave_the_right_code(call, tmp_path):
    call()
    shutil.rmtree(tmp_path / "cache")
    numbers = ["1", "2.5", "3j", "True"] * 2
    script = "from harm_pipeline.caller import outer; assert all(outer(x) == x + 1 for x in [{}]);"
    script += "print(len(outer.stats.cache_hits))"
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"HARM_CACHE_DIR": str(tmp_path / "cache")},
        "stdout": subprocess.PIPE,
    }
    started = [subprocess.Popen([sys.executable, "-B", "-c", script.format(number)], **options) for number in numbers]
    assert sorted(int(process.communicate()[0]) for process in started) == [0] * 4 + [1] * 4
    assert (
        int(
            subprocess.run([sys.executable, "-B", "-c", script.format(",".join(numbers))], check=True, **options).stdout
        )
        == 4
    )


def test_a_full_cache_only_makes_it_slow(call):
    full = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN);"
    full += "resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99));"
    assert [call(setup=full)[:2], call()[:2]] == [(1, False), (1, False)]


def test_a_kernel_is_compiled_once_for_all_constants_that_another_calls_it_with(call):
    call(
        setup="from harm_pipeline.caller import callee, twice; assert (twice(), len(callee.inner.linked.overloads)) == (8, 1);"
    )


def test_a_nonallocating_kernel_cannot_make_an_array():
    @nonallocating_kernel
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
