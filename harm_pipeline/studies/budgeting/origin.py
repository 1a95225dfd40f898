"""Where a home's elections come from, down to the commit."""

import os
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

from harm_pipeline.home import Home
from harm_pipeline.home.settings import Settings
from harm_pipeline.running.study import Item
from harm_pipeline.studies.budgeting import mirror
from harm_pipeline.studies.budgeting.history import Origin
from harm_pipeline.view.changes import SOURCE_SEPARATOR

_GIT_SECONDS = 30
_CREDENTIALS = re.compile(r"(?<=://)[^/]*@")


def _git(source: Path, *arguments: str) -> str | None:
    """The output of a command that only reads, or ``None`` if it fails."""
    folder = source if source.is_dir() else source.parent
    command = ["git", "-C", str(folder), "--no-optional-locks", "-c", "core.fsmonitor=false", *arguments]
    environment = {name: value for name, value in os.environ.items() if name not in ("GIT_DIR", "GIT_WORK_TREE")}
    try:
        done = subprocess.run(command, capture_output=True, env=environment, timeout=_GIT_SECONDS, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace").strip()


def _checked_out(source: Path) -> str | None:
    """The commit of a checkout of the user's own, if the source is in it and unchanged."""
    if (
        not _git(source, "ls-files", "--", str(source))
        or _git(source, "status", "--porcelain", "--", str(source)) != ""
    ):
        return None
    return _git(source, "rev-parse", "HEAD")


def _of_source(source: Path, home: Home, settings: Settings) -> Origin:
    if source != home.mirror / mirror.FILES:
        return Origin(str(source), _checked_out(source))
    commit = mirror.commit(home)
    return Origin(_CREDENTIALS.sub("", settings.mirror), None if commit == mirror.NO_COMMIT else commit)


def origin_of(home: Home, settings: Settings, drop_folder: str, items: Sequence[Item]) -> Origin:
    """The sources that the elections were read from, and their commit if they have just one."""
    origins = [_of_source(Path(source), home, settings) for source in settings.choices("pb").sources]
    dropped = home.drop_folder(drop_folder)
    if any(Path(item.origin).is_relative_to(dropped) for item in items):
        origins.append(Origin(str(dropped), None))
    commits = {origin.git_commit for origin in origins if origin.git_commit}
    source = SOURCE_SEPARATOR.join(origin.source for origin in origins) or "generated"
    return Origin(source, commits.pop() if len(commits) == 1 else None)
