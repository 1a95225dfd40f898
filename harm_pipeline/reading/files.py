"""Finding input files in folders and zip archives, and loading them within a limit on size."""

import zipfile
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath

from harm_pipeline.messages.errors import InputError

MEGABYTE = 1_000_000
MAX_ARCHIVE_BYTES = 4_000 * MEGABYTE
MAX_ARCHIVE_MEMBERS = 100_000
_START_BYTES = 20_000
"""Enough to tell a file's kind, also below a long comment."""
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


@dataclass(frozen=True)
class InputFile:
    """A file on disk, or a member of a zip archive on disk."""

    path: str
    member: str | None = None

    def __str__(self) -> str:
        return self.path if self.member is None else f"{self.path}/{self.member}"

    @property
    def stem(self) -> str:
        """The name without folders and ending."""
        return as_text((Path(self.path) if self.member is None else PurePosixPath(self.member)).stem)

    def start(self) -> bytes:
        """The first bytes of a file on disk."""
        try:
            with Path(self.path).open("rb") as file:
                return file.read(_START_BYTES)
        except OSError as error:
            raise InputError(self, None, f"cannot be read ({error.strerror}).") from None

    def read(self, limit: int) -> bytes:
        """The content, unless it has more than ``limit`` bytes."""
        try:
            if self.member is None:
                check_size(self, Path(self.path).stat().st_size, limit)
                return Path(self.path).read_bytes()
            stat = Path(self.path).stat()
            archive = _kept_open(self.path, stat.st_size, stat.st_ctime_ns)
            check_size(self, archive.getinfo(self.member).file_size, limit)
            return archive.read(self.member)
        except OSError as error:
            raise InputError(self, None, f"cannot be read ({error.strerror}).") from None
        except (KeyError, *ZIP_ERRORS) as error:
            raise InputError(self, None, f"cannot be unpacked ({error}).") from None


def as_text(name: str) -> str:
    """A file's name with bytes that are not UTF-8 spelled out, as old archives leave them."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def check_size(file: object, size: int, limit: int) -> None:
    """Refuse a file that holds, or unpacks to, more than ``limit`` bytes."""
    if size > limit:
        raise InputError(file, None, f"holds {size / MEGABYTE:,.0f} MB, over the limit of {limit // MEGABYTE:,} MB.")


def open_zip(path: Path) -> zipfile.ZipFile:
    """Open an archive whose index is within the limits. ``zipfile`` never unpacks more than the index states."""
    try:
        archive = zipfile.ZipFile(path)
    except OSError as error:
        raise InputError(path, None, f"cannot be read ({error.strerror}).") from None
    except ZIP_ERRORS:
        raise InputError(path, None, "is not a zip archive, or is cut off.") from None
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > MAX_ARCHIVE_BYTES or len(members) > MAX_ARCHIVE_MEMBERS:
        archive.close()
        raise InputError(
            path,
            None,
            f"unpacks to {size / MEGABYTE:,.0f} MB in {len(members):,} files, over the limit of "
            f"{MAX_ARCHIVE_BYTES // MEGABYTE:,} MB and {MAX_ARCHIVE_MEMBERS:,} files.",
        )
    return archive


@lru_cache(maxsize=1)
def _kept_open(path: str, _size: int, _changed: int) -> zipfile.ZipFile:
    """The last archive stays open until it changes, so that its index is not read again for each member."""
    return open_zip(Path(path))


def is_clutter(parts: tuple[str, ...]) -> bool:
    """Whether a path is hidden, or something that an editor or an archiver left behind."""
    return any(part.startswith((".", "~$")) or part == "__MACOSX" for part in parts)


def list_folder(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """The files below a folder that have one of the endings, in order, without hidden ones."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in suffixes and path.is_file() and not is_clutter(path.relative_to(folder).parts)
    )


def list_zip(path: Path, suffix: str) -> list[InputFile]:
    """The members of an archive that have the ending, in order, without hidden ones."""
    with open_zip(path) as archive:
        names = [name for name in sorted(set(archive.namelist())) if name.lower().endswith(suffix)]
    return [InputFile(str(path), name) for name in names if not is_clutter(PurePosixPath(name).parts)]
