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

from harm_pipeline.errors import HarmError
from harm_pipeline.home import Home

HOST = "127.0.0.1"
_RUN_SCRIPT = "import sys, importlib.metadata as m; m.entry_points(group='console_scripts')[sys.argv.pop(1)].load()()"
"""Runs an installed command under this Python, wherever its script lies."""
_LOCATION = "harm_pipeline"
_SECONDS_TO_START = 300
"""On a busy machine, loading Dagster and the definitions can take minutes."""
_SECONDS_TO_STOP = 20
"""Then a service that has been asked to stop is killed."""
_PAUSE = 0.1
"""Between two looks at the services."""


def open_port(port: int) -> int:
    """A port that is free now: the given one, or for 0 any."""
    try:
        with socket.create_server((HOST, port)) as server:
            return int(server.getsockname()[1])
    except OSError:
        raise HarmError(f"Port {port} cannot be used; choose another with --port.") from None


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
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
    with suppress(KeyboardInterrupt), ExitStack() as stack:

        def start(*arguments: object) -> subprocess.Popen[bytes]:
            # Dagster loads a .env file from where it starts, and one in the user's folder must not redirect it.
            process = subprocess.Popen(
                [sys.executable, "-c", _RUN_SCRIPT, *map(str, arguments)], cwd=home.dagster, env=environment
            )
            stack.callback(_stop, process)
            return process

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
            "daemon": start("dagster-daemon", "run", "--workspace", workspace),
            "web server": start("dagster-webserver", "--workspace", workspace, "--host", HOST, "--port", port),
        }
        while not (ended := [name for name, process in services.items() if process.poll() is not None]):
            time.sleep(_PAUSE)
        raise HarmError(f"Dagster's {ended[0]} has stopped; its messages are above.")
