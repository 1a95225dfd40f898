"""Following Pabulib's git mirror."""

import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from harm_pipeline.errors import HarmError
from harm_pipeline.home import Home
from harm_pipeline.settings import Settings

FILES = "pb_files"
ATTEMPTS = 3
DEFAULT_TIMEOUT = 900


def _git(folder: Path, *arguments: str, timeout: float) -> str:
    command = ["git", f"--git-dir={folder / '.git'}", f"--work-tree={folder}", "-c", "core.symlinks=false", *arguments]
    environment = {**os.environ, "GIT_TERMINAL_PROMPT": "0", "GIT_ALLOW_PROTOCOL": "https:http:ssh:git:file"}
    try:
        process = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            start_new_session=True,
        )
    except FileNotFoundError:
        raise HarmError("git is not installed") from None
    try:
        output, errors = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        raise HarmError(f"git gave no answer within {timeout:g} s") from None
    finally:
        if process.poll() is None:  # Its helpers hold the connection, so the whole group goes.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
    if process.returncode:
        raise HarmError((errors.strip().splitlines() or ["git failed"])[0].removeprefix("fatal: ").rstrip("."))
    return output


def fetch(home: Home, address: str, timeout: float = DEFAULT_TIMEOUT, pause: float = 2) -> int:
    """Bring the home's shallow clone up to date, and return its number of elections.

    The files change only after the whole commit has arrived and is seen to hold elections. The caller holds the
    home's work lock, so any lock of git's is left over from a crash.
    """
    folder = home.mirror
    folder.mkdir(parents=True, exist_ok=True)
    for attempt in range(1, ATTEMPTS + 1):
        for lock in folder.glob(".git/*.lock"):
            lock.unlink()
        try:
            _git(folder, "init", "--quiet", timeout=timeout)
            _git(folder, "fetch", "--quiet", "--depth=1", "--", address, "HEAD", timeout=timeout)
            names = _git(
                folder, "ls-tree", "-r", "-z", "--name-only", "--full-tree", "FETCH_HEAD", FILES, timeout=timeout
            )
            elections = sum(name.endswith(".pb") for name in names.split("\0"))
            if not elections:
                raise HarmError(f"it has no .pb files under {FILES}/")
            _git(folder, "reset", "--quiet", "--hard", "FETCH_HEAD", timeout=timeout)
        except HarmError as error:
            if attempt == ATTEMPTS:
                raise HarmError(f"Pabulib could not be fetched from {address} ({error}); the data is kept.") from None
            time.sleep(pause * attempt)
        else:
            break
    return elections


def commit(home: Home) -> str:
    """The commit that the home's clone is at, or ``none``."""
    with suppress(HarmError):
        if home.mirror.exists():
            return _git(home.mirror, "rev-parse", "--verify", "HEAD", timeout=DEFAULT_TIMEOUT).strip()
    return "none"


def follow(home: Home, settings: Settings, replace_source: bool, timeout: float = DEFAULT_TIMEOUT) -> int:
    """Fetch, and make the clone the source of elections. The user's own source gives way only if that is asked for."""
    elections = fetch(home, settings.mirror, timeout)
    choices = settings.choices("pb")
    if replace_source or not choices.sources:
        choices.sources = [str(home.mirror / FILES)]
    home.save(settings)
    return elections
