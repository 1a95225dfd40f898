"""No command writes over what it reads."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from harm_pipeline.messages.errors import HarmError

_PAGES = (".html", ".htm")


def _is_same(one: Path, other: Path) -> bool:
    """Also through a link, or in another letter case."""
    try:
        return one.samefile(other)
    except (OSError, ValueError):  # One is missing, or is a list of ids and no path at all.
        return False


def check_page(page: Path, inputs: Iterable[Path], option: str = "--html") -> None:
    """Refuse a file in the place of an input, or of a file of data in a folder that is one."""
    may_be_data = page.exists() and page.suffix.lower() not in _PAGES
    for source in inputs:
        is_within = may_be_data and any(_is_same(folder, source) for folder in page.resolve().parents)
        if is_within or _is_same(page, source):
            raise HarmError(f"{option} would overwrite {page}, which the audit reads; name another file.")


def check_outputs(outputs: Mapping[str, Path], inputs: Sequence[Path]) -> None:
    """Refuse the files that some options would write, if one is an input or two are the same."""
    for option, path in outputs.items():
        check_page(path, inputs, option)
    if len({path.resolve() for path in outputs.values()}) < len(outputs):
        raise HarmError(f"{' and '.join(outputs)} need a file each.")


def check_export(files: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse files in the place of a home's inputs, or in a folder from which the next run would read them."""
    inputs = list(inputs)
    for file in files:
        for source in inputs:
            if any(_is_same(place, source) for place in (file, *file.resolve().parents)):
                raise HarmError(f"The export would write {file}, and the home reads {source}; name another folder.")
