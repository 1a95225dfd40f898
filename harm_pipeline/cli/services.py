"""The three processes behind ``harm ui``: the code server, and the web server and the daemon that share it."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from harm_pipeline.cli.stopping import GRACE_SECONDS
from harm_pipeline.home import Home
from harm_pipeline.messages.errors import HarmError

HOST = "127.0.0.1"
_RUN_SCRIPT = """
import importlib.metadata, os, psutil, signal, sys, threading, time

def end_with_parent(number):
    try:
        parent = psutil.Process(number)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    except psutil.Error:
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(5)
    os._exit(1)

threading.Thread(target=end_with_parent, args=[int(sys.argv.pop(1))], daemon=True).start()
importlib.metadata.entry_points(group="console_scripts")[sys.argv.pop(1)].load()()
"""
"""Runs an installed command under this Python, wherever its script lies. It ends when we do, even by a kill.

It does not wait on standard input for that: on Windows, a pending read blocks whatever else touches that handle.
"""
_LOCATION = "harm_pipeline"
_SECONDS_TO_START = 300
"""On a busy machine, loading Dagster and the definitions can take minutes."""

_PAUSE = 0.5
"""Between two looks at the services."""


def open_port(port: int) -> int:
    """A port that is free now: the given one, or for 0 any."""
    try:
        with socket.create_server((HOST, port)) as server:
            return int(server.getsockname()[1])
    except OSError:
        raise HarmError(f"Port {port} cannot be used; choose another with --port.") from None


def _stop(services: list[subprocess.Popen[bytes]]) -> None:
    """Ask the services to stop, and then end whatever they have left, runs included."""
    started = psutil.Process().children(recursive=True)
    for service in services:
        service.terminate()
    for process in psutil.wait_procs(started, GRACE_SECONDS / 2)[1]:
        with suppress(psutil.Error):
            process.kill()


def _wait_for_port(port: int, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + _SECONDS_TO_START
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection((HOST, port)):
            return
        time.sleep(_PAUSE)
    raise HarmError("Dagster's code server did not start; its messages are above.")


def serve(home: Home, port: int) -> None:
    """Run the services until Ctrl-C, or until one of them ends."""
    environment = os.environ | {"HARM_HOME": str(home.root), "DAGSTER_HOME": str(home.dagster)}
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    started: list[subprocess.Popen[bytes]] = []
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.callback(_stop, started)

        def start(*arguments: object) -> subprocess.Popen[bytes]:
            # Dagster loads a .env file from where it starts, and one in the user's folder must not redirect it.
            command = [sys.executable, "-c", _RUN_SCRIPT, str(os.getpid()), *map(str, arguments)]
            started.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, cwd=home.dagster, env=environment))
            return started[-1]

        code_port = open_port(0)
        workspace = Path(stack.enter_context(tempfile.TemporaryDirectory()), "workspace.yaml")
        server = {"host": HOST, "port": code_port, "location_name": _LOCATION}
        workspace.write_text(json.dumps({"load_from": [{"grpc_server": server}]}))
        code = start(
            *("dagster", "code-server", "start", "--host", HOST, "--port", code_port, "--log-level", "warning"),
            *("--location-name", _LOCATION, "--module-name", "harm_pipeline.defs.definitions"),
        )
        _wait_for_port(code_port, code)
        services = {
            "code server": code,
            "daemon": start("dagster-daemon", "run", "--workspace", workspace, "--log-level", "warning"),
            "web server": start("dagster-webserver", "--workspace", workspace, "--host", HOST, "--port", port),
        }
        while not (ended := [name for name, process in services.items() if process.poll() is not None]):
            time.sleep(_PAUSE)
        raise HarmError(f"Dagster's {ended[0]} has stopped; its messages are above.")
