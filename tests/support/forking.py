"""`harm` in a process of its own, forked from one that has imported the libraries. That saves seconds a call."""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["harm_pipeline.cli.main", "harm_pipeline.defs.update"])
_STREAMS = {1: "stdout", 2: "stderr"}
_LESS_DRAWING = Path(__file__).with_name("less_drawing")
DRAWN_CHARTS = "HARM_TEST_CHARTS"


def drawing_less(environment):
    """An environment in which new processes skip most drawing. The tests of installs and of figures draw everything."""
    paths = [str(_LESS_DRAWING), *filter(None, [environment.get("PYTHONPATH")])]
    return {**environment, "PYTHONPATH": os.pathsep.join(paths)}


def _main(arguments, environment, folder):
    from harm_pipeline.cli.main import main

    runpy.run_path(str(_LESS_DRAWING / "sitecustomize.py"))
    for descriptor, name in _STREAMS.items():
        os.dup2(os.open(folder / name, os.O_WRONLY | os.O_CREAT), descriptor)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["harm", *arguments]
    main()


def run_forked(arguments, timeout, env=None):
    with tempfile.TemporaryDirectory() as folder:
        process = _CONTEXT.Process(target=_main, args=(arguments, drawing_less(env or os.environ), Path(folder)))
        process.start()
        process.join(timeout)
        process.kill()
        output = [Path(folder, name).read_text() for name in _STREAMS.values()]
    return subprocess.CompletedProcess(arguments, process.exitcode, *output)
