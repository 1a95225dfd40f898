"""The folder for what is slow to make and the same in every home: compiled kernels and the charting script."""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_NAME = "harm-pipeline"
_OWNER_ONLY = 0o700
_WRITABLE_BY_OTHERS = 0o022


def _writable(folder: Path) -> Path:
    folder.mkdir(_OWNER_ONLY, parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


def _private_temporary_folder() -> Path | None:
    """The cache holds code, so a folder that another user could have filled will not do."""
    if not hasattr(os, "getuid"):  # On Windows, each user has a temporary folder of their own.
        return _writable(Path(tempfile.gettempdir(), _NAME))
    folder = _writable(Path(tempfile.gettempdir(), f"{_NAME}-{os.getuid()}"))
    found = folder.lstat()
    return folder if found.st_uid == os.getuid() and not found.st_mode & _WRITABLE_BY_OTHERS else None


@cache
def cache_folder() -> Path | None:
    """The first place that can be written, or ``None``. Without one, everything works, but starts more slowly."""
    for variable in ("HARM_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if chosen := os.environ.get(variable):
            with suppress(OSError):
                return _writable(Path(chosen).absolute())
    with suppress(OSError, RuntimeError):  # The second comes from a user without a home folder.
        return _writable(user_cache_path(_NAME, appauthor=False))
    with suppress(OSError):
        return _private_temporary_folder()
    return None
